"""Every objective as an account in each cell: what its agent *has*, what they are *owed*, and the *relief* of one item.

    objective           has          is owed                         relief, the most by any one item
    envy                own bundle   the other's bundle
    cost                the same     the same, and weighted waste
    ef1, breach         the same     the other's bundle              a good of the other's, or a chore of their own
    shortfall           own bundle   a share of all the items
    prop1_ratio         the same     the same                        a good that they lack, or a chore of their own
    mms_ratio           the same     their maximin share, which is no sum

An amount is owed − has − relief. A ratio divides the two sides, once the relief has been taken off or added to one.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fairdiv_gym.solvers.small.games import SmallGame


class Accounts(NamedTuple):
    """Three arrays of one shape, in the cells' units."""

    has: np.ndarray
    owed: np.ndarray
    relief: np.ndarray


def has_relief(game: SmallGame) -> bool:
    return game.objective in ("ef1", "breach", "ef1_ratio", "prop1_ratio")


def entries_of(game: SmallGame) -> Accounts:
    """(items, winners, cells): what each move enters in each cell's account."""
    *factors, weight, plain = game.whole_factors
    values = game.items
    shape = (*game.may_win.shape, len(game.cells))
    has, owed, relief = (np.zeros(shape, np.int32) for _ in Accounts._fields)
    for c, cell in enumerate(game.cells):
        if not cell:
            continue
        i = cell[0]
        if game.objective in ("shortfall", "prop1_ratio"):
            has[:, i, c] = values[:, i] * plain
            owed[:, :, c] = values[:, [i]] * factors[i]
        else:
            has[:, i, c] = values[:, i] * factors[i]
        if len(cell) == 2:
            owed[:, cell[1], c] = values[:, i] * factors[cell[1]]
        if game.objective == "prop1_ratio":
            relief[:, :, c] = values[:, [i]] * plain
            relief[:, i, c] = -has[:, i, c]
    if weight:
        received = np.pad(values, ((0, 0), (0, int(game.discard))))
        owed += weight * (values.max(axis=1, keepdims=True) - received)[..., None]
    if has_relief(game) and game.objective != "prop1_ratio":
        relief = owed - has
    return Accounts(has, owed, relief.clip(min=0))


class Promise(NamedTuple):
    """That in every cell, these multiples of owed, less those of has and of relief, come to at most `limit`."""

    of_has: int
    of_owed: int
    of_relief: int
    limit: int

    @staticmethod
    def of(game: SmallGame, bound: Fraction) -> "Promise":
        """That the harm stays at most `bound`."""
        if game.objective == "breach" and bound >= 1:
            return Promise(0, 0, 0, 0)
        if not game.is_ratio:
            return Promise(1, 1, 1, int(bound))
        smaller, larger = (1 - bound).as_integer_ratio()
        if game.has_chores:
            return Promise(smaller, larger, smaller, 0)
        return Promise(larger, smaller, smaller if game.objective == "ef1_ratio" else larger, 0)

    def rises(self, accounts: Accounts) -> np.ndarray:
        return self.of_owed * accounts.owed - self.of_has * accounts.has

    def is_breached(self, accounts: Accounts) -> np.ndarray:
        return self.rises(accounts) - self.of_relief * accounts.relief > self.limit


def harms(game: SmallGame, accounts: Accounts) -> np.ndarray:
    """As floats."""
    has, owed, relief = accounts
    amounts = (owed - has - relief).clip(min=0).astype(float)
    if not game.is_ratio:
        return amounts if game.has_units else np.sign(amounts)
    if game.has_chores:
        larger = -(has + relief)
    elif game.objective == "ef1_ratio":
        larger = owed - relief
    else:
        larger = owed
    return amounts / larger.clip(min=1)
