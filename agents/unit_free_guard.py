"""The kernels of the unit-free guard, which bounds each envy in that agent's own unit, with no horizon.

Let x be an envy in its agent's unit, and ψ(y) = cosh(max(0, y)). A winner is safe if afterwards the mean of ψ(s·x)
over the pairs is at most exp(s·D), where s and D are those of the default guard with no horizon. When a unit grows, x
moves towards 0, and ψ cannot rise. With exp in its place, it would rise for a negative envy.
"""

import math

import numpy as np

from fairdiv_gym.game.compiled_seats import inner_choice, is_preferred
from fairdiv_gym.game.eligibility import is_eligible
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.own_units import in_own_unit, unit_notes, update_units
from fairdiv_gym.lookahead.potentials import SLACK_OF_A_PROOF, open_ended_steepness, rise_at, steepness_for


def unit_free_memory(n: int) -> tuple[dict[str, Own], dict[str, Own]]:
    """Notes and scratch. The note `risen` is D, after the first `counted` items."""
    return {**unit_notes(n), "counted": Own((), np.int64)}, {"changes": Own((n,))}


@kernel
def unit_free_guarded(game: Struct, me: Struct) -> int:
    """Keep the inner allocator's choice if it is safe; otherwise take the safe agent who is preferred."""
    choice = inner_choice(game, me)
    update_units(game, me)
    if choice == game.n_agents or _is_far_from_the_limit(game, me):
        return choice
    _mark_safe(game, me)
    if me.safe[choice]:
        return choice
    winner = -1
    for a in range(game.n_agents):
        if me.safe[a] and (winner < 0 or _is_preferred(game, me, a, winner)):
            winner = a
    me.overruled += 1
    return winner


@kernel
def mark_unit_free_safe(game: Struct, me: Struct) -> int:
    update_units(game, me)
    _mark_safe(game, me)
    return 0


@inlined
def _is_preferred(game: Struct, me: Struct, agent: int, other: int) -> bool:
    if me.inner_ranking:
        return is_preferred(game, me, agent, other)
    return in_own_unit(me, agent, game.item[agent]) > in_own_unit(me, other, game.item[other])


@inlined
def _raise_limit(game: Struct, me: Struct, wanted: float) -> None:
    """Count further items into D, up to the one on show, until D is as high as wanted. Most items need none."""
    while me.risen < wanted and me.counted <= game.t:
        me.counted += 1
        me.risen += rise_at(game, steepness_for(game, me.counted))


@inlined
def _is_far_from_the_limit(game: Struct, me: Struct) -> bool:
    """Whether no x can pass D. Every winner is then safe, since ψ(s·x) ≤ exp(s·D)."""
    least_unit = np.inf
    for i in range(game.n_agents):
        if 0 < me.units[i] < least_unit:
            least_unit = me.units[i]
    reach = game.envy / least_unit + 1 / game.least_entitlement
    _raise_limit(game, me, reach)
    return reach <= me.risen


@inlined
def _psi(y: float, top: float, flat: float) -> float:
    """ψ(y) ÷ exp(top), so that nothing overflows. `flat` is its value below 0."""
    if y <= 0:
        return flat
    return (math.exp(y - top) + math.exp(-y - top)) / 2


@inlined
def _mark_safe(game: Struct, me: Struct) -> None:
    """The least change is always safe, unless a caller has given items past the limit. It then leads back."""
    n = game.n_agents
    s = open_ended_steepness(game)
    _raise_limit(game, me, np.inf)
    top = 0.0
    for i in range(n):
        me.changes[i] = 0.0
        for j in range(n):
            top = max(top, s * in_own_unit(me, i, envy(game, i, j)))
    flat = math.exp(-top)
    total = 0.0
    for i in range(n):
        for j in range(n):
            if i != j:
                felt = envy(game, i, j)
                term = _psi(s * in_own_unit(me, i, felt), top, flat)
                me.changes[j] += _psi(s * in_own_unit(me, i, felt + gain(game, i, j)), top, flat) - term
                me.changes[i] += _psi(s * in_own_unit(me, i, felt - gain(game, i, i)), top, flat) - term
                total += term
    room = n * (n - 1) * math.exp(s * me.risen - top + SLACK_OF_A_PROOF) - total
    least = np.inf
    for a in range(n):
        if not is_eligible(game, a):
            me.changes[a] = np.inf
        least = min(least, me.changes[a])
    for a in range(n):
        me.safe[a] = me.changes[a] <= max(room, least)
