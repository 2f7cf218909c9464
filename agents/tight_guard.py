"""The kernels of the tight guard. A winner is safe if afterwards Σ_{i≠j} h(B − E[i, j]) is at most 1."""

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.rules import envy
from fairdiv_gym.game.seats import proposed
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead import tight_bounds
from fairdiv_gym.lookahead.tight_bounds import GAUSSIAN_STEPS, gaussian_tail, spread


@kernel
def tightly_guarded(game: Struct, me: Struct) -> int:
    """Keep the inner allocator's choice if it is safe; otherwise take the safe agent who values the item most."""
    n, proposal = game.n_agents, proposed(game, me)
    _look_at_time(game, me)
    if n * (n - 1) * _chance(me, game.envy + 1, False) <= 1:  # so far from the bound that every winner is safe
        return proposal
    whole = _add_up(game, me, False)
    if _sum_if_won(game, me, whole, proposal, False) <= 1:
        return proposal
    for a in range(n):
        me.safe[a] = a != proposal  # not yet found unsafe
    for _ in range(n - 1):
        winner = _keenest_safe(game, me)
        if _sum_if_won(game, me, whole, winner, False) <= 1:
            me.overruled += 1
            return winner
        me.safe[winner] = False
    winner = _safest(game, me)
    me.overruled += winner != proposal
    return winner


@kernel
def mark_tightly_safe(game: Struct, me: Struct) -> int:
    _look_at_time(game, me)
    whole, is_any_safe = _add_up(game, me, False), False
    for a in range(game.n_agents):
        me.safe[a] = _sum_if_won(game, me, whole, a, False) <= 1
        is_any_safe |= me.safe[a]
    if not is_any_safe:
        me.safe[_safest(game, me)] = True
    return 0


@inlined
def _look_at_time(game: Struct, me: Struct) -> None:
    left = game.horizon - game.t - 1
    me.row, me.scale = (left, 1.0) if len(me.chances) > 1 else (0, GAUSSIAN_STEPS / spread(game.n_agents, left))


@inlined
def _chance(me: Struct, level: float, exactly: bool) -> float:
    """h(B − level), by straight lines. Between samples of the Gaussian tail these err upwards, unless `exactly`."""
    place = min((me.bound - level) * me.scale, me.chances.shape[1] - 1.0)
    if exactly and len(me.chances) == 1 and place > 0:
        return gaussian_tail(place / GAUSSIAN_STEPS)
    d = np.uint64(max(0.0, min(place, me.chances.shape[1] - 2.0)))
    near, far = me.chances[me.row, d], me.chances[me.row, d + np.uint64(1)]
    return near + (far - near) * (place - d)


@inlined
def _add_up(game: Struct, me: Struct, exactly: bool) -> float:
    """The sum, if no one got the item. `me.involving[a]` becomes the part of it that an item for a would change."""
    n, whole = game.n_agents, 0.0
    for a in range(n):
        me.involving[a] = 0.0
    for i in range(n):
        felt = 0.0
        for j in range(n):
            chance = _chance(me, envy(game, i, j), exactly) if i != j else 0.0
            felt += chance
            me.involving[j] += chance
        me.involving[i] += felt
        whole += felt
    return whole


@inlined
def _sum_if_won(game: Struct, me: Struct, whole: float, a: int, exactly: bool) -> float:
    after = whole - me.involving[a]
    for i in range(game.n_agents):
        if i != a:
            after += _chance(me, envy(game, i, a) + game.item[i], exactly)
            after += _chance(me, envy(game, a, i) - game.item[a], exactly)
    return after


@inlined
def _keenest_safe(game: Struct, me: Struct) -> int:
    winner = -1
    for a in range(game.n_agents):
        if me.safe[a] and (winner < 0 or game.item[a] > game.item[winner]):
            winner = a
    return winner


@inlined
def _safest(game: Struct, me: Struct) -> int:
    """For when rounding leaves no one safe, or a caller has given items past the bound. It leads back towards it."""
    whole, winner, least = _add_up(game, me, True), 0, np.inf
    for a in range(game.n_agents):
        after = _sum_if_won(game, me, whole, a, True)
        if after < least:
            winner, least = a, after
    return winner


def tight_memory(terms: Terms, bound: float) -> tuple[dict[str, ArrayLike], dict[str, Own]]:
    """What the kernels share, and their scratch."""
    n = terms.n_agents
    shared: dict[str, ArrayLike] = {
        "chances": tight_bounds.chances(n, terms.horizon),
        "bound": bound * (1 - tight_bounds.MARGIN),
    }
    return shared, {"row": Own((), np.int64), "scale": Own(), "involving": Own((n,))}
