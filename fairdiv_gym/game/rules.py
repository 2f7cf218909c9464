"""The rules: what a game remembers, and what happens when an item is given.

`worth[i, j]` is agent i's value for j's bundle (U), and `envy_between` says what that makes of i's envy of j (E).

A game holds each bundle's values *for each unit of its owner's entitlement*. So envy, EF1 and the rules that compare
utilities are weighted as they stand. Entitlements have a mean of 1, and with equal ones nothing changes.

A chore is a negative value. Envy, waste and Pareto optimality keep their definitions.
"""

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.entitlements import for_kernels
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, greater, greatest, if_equal, places, read, same_in_all, write
from fairdiv_gym.kernels.structs import Own, Struct, struct_type
from fairdiv_gym.kernels.vectors import larger

# Sums of floats that differ by less than this share of their size count as equal.
TOLERANCE = 1e-9
NO_ONE = -1
MOST_ROUNDING = 1e-3  # of an item, so that however long the game, no real envy passes for rounding


def game_memory(n: int, advice: int = 0) -> dict[str, Own]:
    return {
        "t": Own((), np.int64),  # items given so far
        "number": Own((), np.int64),  # of this game, among those of its seed
        "last_winner": Own((), np.int64),  # NO_ONE before the first item
        "item_type": Own((), np.int64),  # where the adversary publishes a distribution
        "last_reward": Own(),  # of the last winner, in a game that is seen under `bandit`; otherwise NO_ONE
        "envy": Own(),  # the largest envy of any agent for any other, or 0
        "peak_envy": Own(),
        "waste": Own(),
        "item": Own((n,)),  # the item on show; between rounds, the last one
        "utilities": Own((n,)),  # the diagonal of `worth`
        "offered": Own((n,)),  # each agent's value for all items given so far
        "best_bundle": Own((n,)),  # the largest in each row of `worth`
        "counts": Own((n,), np.int64),
        "worth": Own((n, n)),
        "best_item": Own((n, n)),  # [i, j]: i's value for the best good of j's, or 0
        "best_rate": Own((n, n)),  # [i, j]: the largest v_i / v_j over j's goods, and over i's chores
        "worst_chore": Own((n,)),  # the largest cost among each agent's own items, or 0
        "unwasted": Own(),  # with signed values: the goods' worth to their owners, and the chores' least costs
        "advice": Own((advice,)),  # flat
    }


def game_constants(terms: Terms) -> dict[str, ArrayLike]:
    size = {"n_agents": terms.n_agents, "horizon": terms.horizon, "is_weighted": int(terms.is_weighted)}
    size |= {"lowest": terms.kind.lowest, "highest": terms.kind.highest}  # of a value
    return {**size, "n_types": terms.n_types, **for_kernels(terms.weights)}


GAME = struct_type(game_memory(2), game_constants(Terms(2, 1)))

# What each seat may know, and change.
_BLIND = (*game_constants(Terms(2, 1)), "t", "number", "offered")
_ALLOCATION = (
    *_BLIND,
    "item",
    "item_type",
    "worth",
    "utilities",
    "counts",
    "last_winner",
    "last_reward",
    "advice",
    "envy",
    "peak_envy",
    "waste",
)
NON_ADAPTIVE_VIEW = GAME.view(_BLIND, write=("item", "item_type", "advice"))
ADAPTIVE_VIEW = GAME.view(_ALLOCATION, write=("item", "item_type"))
ALLOCATOR_VIEW = GAME.view(_ALLOCATION)


@inlined
def envy_between(theirs: float, own: float) -> float:
    """The definition of envy, from an agent's values for another's bundle and for their own."""
    return theirs - own


@inlined
def envy(game: Struct, i: int, j: int) -> float:
    return envy_between(game.worth[i, j], game.utilities[i])


@inlined
def gain(game: Struct, i: int, winner: int) -> float:
    """By how much the item on show would raise `worth[i, winner]`."""
    return game.item[i] * game.per_entitlement[winner]


@inlined
def envy_felt(game: Struct, i: int) -> float:
    """The largest of i's envies, or 0."""
    return envy_between(game.best_bundle[i], game.utilities[i])


def envy_matrix(worth: np.ndarray) -> np.ndarray:
    """`envy` for arrays (…, n, n)."""
    return envy_between.py_func(worth, worth.diagonal(0, -2, -1)[..., None])


@inlined
def is_signed(game: Struct) -> bool:
    return game.lowest < 0


@inlined
def is_value(game: Struct, number: float) -> bool:
    """NaN is none. For arrays, there is `Kind.holds`."""
    return game.lowest <= number <= game.highest


@inlined
def spread(game: Struct, number: float) -> float:
    """As `Kind.spread`."""
    return game.lowest + (game.highest - game.lowest) * number if game.highest else 0.0 - number


@inlined
def envy_beyond(game: Struct, items: int) -> float:
    """The largest envy once so many items, 0 or 1, are removed: a good of the envied, or a chore of the envier's.

    Rounding counts as 0.
    """
    largest = 0.0
    for j in range(game.n_agents):
        for i in range(game.n_agents):
            removed = larger(game.worst_chore[i], game.best_item[i, j])
            excess = envy(game, i, j) - items * removed
            size = larger(larger(game.worth[i, j], -game.utilities[i]), removed)
            largest = larger(excess if excess > min(TOLERANCE * size, MOST_ROUNDING * removed) else 0.0, largest)
    return largest


@inlined
def give(game: Struct, agent: int) -> None:
    """Give the item on show to `agent`, for good. O(n): only the winner's bundle changes."""
    if is_signed(game):
        _add_signed_item(game, agent)
    else:
        _add_good(game, agent)
    game.peak_envy = larger(game.envy, game.peak_envy)
    game.counts[np.uint64(agent)] += 1
    game.last_winner = agent
    game.t += 1


@inlined
def _add_signed_item(game: Struct, winner: int) -> None:
    n, own, highest, game.envy = game.n_agents, game.item[winner], -np.inf, 0.0
    game.utilities[winner] += gain(game, winner, winner)
    game.worst_chore[winner] = larger(-gain(game, winner, winner), game.worst_chore[winner])
    for i in range(n):
        value, was_best = game.item[i], game.worth[i, winner] == game.best_bundle[i]
        game.worth[i, winner] += gain(game, i, winner)
        game.offered[i] += value
        game.best_item[i, winner] = larger(gain(game, i, winner), game.best_item[i, winner])
        if own < 0:  # no rate makes it efficient for the winner to keep a chore that i would do for nothing
            game.best_rate[winner, i] = larger(own / value if value < 0 else np.inf, game.best_rate[winner, i])
        elif value > 0:
            game.best_rate[i, winner] = larger(value / abs(own), game.best_rate[i, winner])
        best = game.worth[i, winner] if was_best else larger(game.worth[i, winner], game.best_bundle[i])
        for j in range(n if was_best and value < 0 else 0):
            best = larger(game.worth[i, j], best)
        game.best_bundle[i] = best
        highest, game.envy = larger(value, highest), larger(envy_felt(game, i), game.envy)
    game.waste += highest - own
    game.unwasted += max(0.0, own) + max(0.0, -highest)


@inlined
def _add_good(game: Struct, agent: int) -> None:
    """The same, faster, where no bundle can lose value."""
    n, winner = game.n_agents, np.uint64(agent)  # unsigned, so that Numba checks for no negative index
    own = game.item[winner] + 0.0  # −0.0 becomes 0.0, or a rate would be −∞ in place of ∞
    per_entitlement = game.per_entitlement[winner]
    bundle = agent * n
    utility = game.utilities[winner] + own * per_entitlement
    highest = largest = same_in_all(0.0)
    for i in range(0, n, LANES):  # several agents at a time. All reads come first, or each would wait for a write
        values, start, end = read(game.item, i, n), bundle + i, bundle + n
        gains, rates = values * per_entitlement, values / own  # 0 / 0 is NaN, which raises no maximum
        worth, offered = read(game.worth, start, end) + gains, read(game.offered, i, n) + values
        best_bundle = greater(worth, read(game.best_bundle, i, n))
        best_item = greater(gains, read(game.best_item, start, end))
        best_rate = greater(rates, read(game.best_rate, start, end))
        utilities = if_equal(places(i), float(agent), utility, read(game.utilities, i, n))
        write(game.worth, start, end, worth)
        write(game.offered, i, n, offered)
        write(game.best_bundle, i, n, best_bundle)
        write(game.best_item, start, end, best_item)
        write(game.best_rate, start, end, best_rate)
        highest, largest = greater(values, highest), greater(envy_between(best_bundle, utilities), largest)
    game.utilities[winner] = utility
    game.envy = greatest(largest)
    game.waste += greatest(highest) - own
