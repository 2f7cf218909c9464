"""Envy, defined once. `worth[i, j]` is agent i's value for j's bundle (U), and i's envy of j is E[i, j].

A game holds each bundle's values *for each unit of its owner's entitlement*. So envy, EF1 and the rules that compare
utilities are weighted as they stand. Entitlements have a mean of 1, and with equal ones nothing changes.

A chore is a negative value. Envy, waste and Pareto optimality keep their definitions.
"""

import numpy as np

from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.kernels.vectors import larger

# Sums of floats that differ by less than this share of their size count as equal.
TOLERANCE = 1e-9
MOST_ROUNDING = 1e-3  # of an item, so that however long the game, no real envy passes for rounding


@inlined
def envy_between(theirs: float, own: float) -> float:
    """The definition of envy, from an agent's values for another's bundle and for their own."""
    return theirs - own


@inlined
def envy(game: Struct, i: int, j: int) -> float:
    return envy_between(game.worth[i, j], game.utilities[i])


@inlined
def envy_felt(game: Struct, i: int) -> float:
    """The largest of i's envies, or 0."""
    return envy_between(game.best_bundle[i], game.utilities[i])


def envy_matrix(worth: np.ndarray) -> np.ndarray:
    """`envy` for arrays (…, n, n)."""
    return envy_between.py_func(worth, worth.diagonal(0, -2, -1)[..., None])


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
