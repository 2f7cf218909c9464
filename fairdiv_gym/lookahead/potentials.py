"""The soft potential Φ = Σ_{i≠j} exp(s·E[i, j]), and what an item would do to it and to the largest envy.

The rules, the guard, the prices of envy, the networks' features and the attacks all take Φ from here.
"""

import math
from typing import NamedTuple

import numpy as np

from fairdiv_gym.game.envy import TOLERANCE, envy, envy_between
from fairdiv_gym.game.items import is_signed
from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, greater, greatest, read, same_in_all
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import exponentiate, fill_padding, larger, padded

# In ln Φ. A guard's proof can hold with equality, and rounding must not then overrule a safe choice.
SLACK_OF_A_PROOF = 1e-10


def potential_memory(n: int) -> dict[str, Own]:
    return {"summands": padded(n * n), "growth": padded(n), "changes": Own((n,))}


class Drift(NamedTuple):
    """How the bundles are expected to grow."""

    rises: np.ndarray  # [i, j]: of i's value for j's bundle, with each item
    items: float


@inlined
def set_summands(
    game: Struct,
    summands: np.ndarray,
    s: float,
    least_top: float,
    item: np.ndarray | None = None,
    group_of: np.ndarray | None = None,
    drift: Drift | None = None,
) -> float:
    """Set `summands[i * n + j]` to exp(s·(E[i, j] − top)), and to 0 where i = j. Returns the top.

    That is the largest envy, or `least_top`. So nothing overflows, and what decides never underflows. With an `item`,
    agents who do not value it are left out; with `group_of`, so are pairs within a group. With `drift`, the bundles
    are taken as they will be.
    """
    n = np.uint64(game.n_agents)
    top = least_top
    fill_padding(summands, -np.inf)
    for i in range(n):
        if drift is None:
            own = game.utilities[i]
        else:
            own = game.utilities[i] + drift.items * drift.rises[i, i]
        of_i = -np.inf
        if item is not None:  # a test of its own, which Numba removes where there is no item
            own = own if item[i] != 0 else np.inf
        for j in range(n):
            apart = i != j if group_of is None else group_of[i] != group_of[j]
            if drift is None:
                theirs = game.worth[i, j]
            else:
                theirs = game.worth[i, j] + drift.items * drift.rises[i, j]
            summands[i * n + j] = felt = envy_between(theirs, own) if apart else -np.inf
            of_i = larger(felt, of_i)
        top = larger(of_i, top)
    exponentiate(summands, top, s)
    return top


@inlined
def set_changes(game: Struct, me: Struct, s: float) -> float:
    """Set `me.changes[a]` to the change in the sum of `me.summands` if the item goes to a. Returns that sum."""
    if game.is_weighted:
        return _set_weighted_changes(game, me, s)
    n = np.uint64(game.n_agents)
    summands = me.summands
    growth = me.growth
    total = 0.0
    fill_padding(growth, 0.0)
    for i in range(n):  # one loop: LLVM would make slow calls of two
        growth[i] = game.item[i]
        me.changes[i] = 0.0
    exponentiate(growth, 0.0, s)
    for i in range(n):
        x = s * game.item[i]
        felt = 0.0
        rise = growth[i] - 1 if abs(x) > 1e-4 else x + x * x * (1 / 2 + x * (1 / 6))
        for j in range(n):
            felt += summands[i * n + j]
            me.changes[j] += rise * summands[i * n + j]  # i's envy of j grows if j wins
        me.changes[i] -= felt * rise / growth[i]  # and all of i's envy shrinks if i wins
        total += felt
    return total


@inlined
def _set_weighted_changes(game: Struct, me: Struct, s: float) -> float:
    """Each winner now moves the summands by factors of their own."""
    n = game.n_agents
    total = 0.0
    for a in range(n):
        felt = drawn = 0.0
        for i in range(n):
            felt += me.summands[a * n + i]
            drawn += me.summands[i * n + a] * math.expm1(s * gain(game, i, a))
        me.changes[a] = drawn + felt * math.expm1(-s * gain(game, a, a))
        total = total + felt
    return total


@inlined
def potential_changes(game: Struct, me: Struct, s: float, group_of: np.ndarray | None) -> float:
    """`set_changes`, on the scale of the agents who value the item. The others add nothing to any change."""
    set_summands(game, me.summands, s, -1e300, game.item, group_of, None)
    return set_changes(game, me, s)


@inlined
def first_least(scores: np.ndarray, scale: float) -> int:
    """The lowest index whose score is least, where rounding in numbers of size `scale` is a tie."""
    least = scores[0]
    for i in range(1, len(scores)):
        if scores[i] < least:
            least = scores[i]
    first = 0
    for i in range(len(scores) - 1, -1, -1):
        if scores[i] <= least + TOLERANCE * scale:
            first = i
    return first


@inlined
def envy_after(game: Struct, felt: np.ndarray, after: np.ndarray) -> None:
    """Set `felt[i]` to max_{j≠i} E[i, j], and `after[a]` to the largest E if the item goes to a."""
    n = game.n_agents
    for i in range(n):
        felt[i] = -np.inf
    for j in range(n):
        for i in range(n):
            felt[i] = larger(envy(game, i, j) if i != j else -np.inf, felt[i])
    for a in range(n):
        largest = felt[a] - gain(game, a, a)
        for i in range(n):
            if i != a:
                largest = larger(larger(felt[i], envy(game, i, a) + gain(game, i, a)), largest)
        after[a] = largest
    if is_signed(game):
        _signed_envy_after(game, felt, after)


@inlined
def _signed_envy_after(game: Struct, felt: np.ndarray, after: np.ndarray) -> None:
    """A chore can lower an agent's largest envy, and their second largest may then count."""
    n = game.n_agents
    for a in range(n):
        after[a] = felt[a] - gain(game, a, a)
    for i in range(n):
        most_envied = -1
        second = -np.inf
        for j in range(n):
            if j != i and most_envied < 0 and envy(game, i, j) == felt[i]:
                most_envied = j
            elif j != i:
                second = larger(envy(game, i, j), second)
        for a in range(n):
            of_others = second if a == most_envied else felt[i]
            if a != i:
                after[a] = larger(larger(of_others, envy(game, i, a) + gain(game, i, a)), after[a])


@inlined
def highest_value(game: Struct) -> float:
    if is_signed(game):
        best = -np.inf
        for i in range(game.n_agents):
            best = larger(game.item[i], best)
        return best
    highest = same_in_all(0.0)
    for i in range(0, game.n_agents, LANES):
        highest = greater(read(game.item, i, game.n_agents), highest)
    return greatest(highest)


@inlined
def item_size(game: Struct) -> float:
    """The largest of its values and its costs."""
    size = highest_value(game)
    if is_signed(game):
        for i in range(game.n_agents):
            size = larger(-game.item[i], size)
    return size


@inlined
def pool(game: Struct) -> float:
    """The least sum of entitlements that a proof draws the winner from, as `envy_bounds.py` explains."""
    return 2 * game.least_entitlement if game.eligibility else 1.0 * game.n_agents


@inlined
def steepness_for(game: Struct, number: int) -> float:
    """The potential's s for the item of that number, from 1, when no one knows how many will come."""
    n = game.n_agents
    least = game.least_entitlement
    return min(least, math.sqrt(least * pool(game) * math.log(n * (n - 1)) / (2 * number)))


@inlined
def open_ended_steepness(game: Struct) -> float:
    """For the item on show."""
    return steepness_for(game, game.t + 1)


@inlined
def rise_at(game: Struct, s: float) -> float:
    """The most that one item need add to ln Φ / s. `envy_bounds.py` has the proof."""
    least = game.least_entitlement
    return math.log1p(4 * least * math.sinh(s / (2 * least)) ** 2 / pool(game)) / s


@inlined
def whose_turn(game: Struct) -> int:
    """Under entitlements, whoever holds the fewest items for each unit of theirs."""
    if not game.is_weighted:
        return game.t % game.n_agents
    turn = 0
    fewest = np.inf
    for i in range(game.n_agents):
        held = game.counts[i] * game.per_entitlement[i]
        if held < fewest * (1 - TOLERANCE):
            turn = i
            fewest = held
    return turn
