"""The metrics of one allocation, wherever it was made."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.moves import IllegalMoveError, as_indices
from fairdiv_gym.game.players import Setting
from fairdiv_gym.metrics.alpha import alpha, distinct_items
from fairdiv_gym.metrics.declarations import Metrics, measure


@dataclass(frozen=True)
class Evaluation(Metrics[float, bool]):
    """The outcome of a single allocation: the fields of `Results`, without the axis for the game, and `alpha`."""

    utilities: np.ndarray
    worth: np.ndarray = field(repr=False)
    values: np.ndarray = field(repr=False)
    owners: np.ndarray = field(repr=False)

    @cached_property
    def alpha(self) -> float:
        """No fractional allocation gives every agent more than 1 / alpha times their utility."""
        items, counts = distinct_items(self.values)
        return alpha(items * counts, self.utilities)


def evaluate(values: ArrayLike, owners: ArrayLike) -> Evaluation:
    """Measure the allocation that gives item t, worth `values[i, t]` to agent i, to `owners[t]`."""
    if isinstance(values, np.ndarray):
        limits.fits("A copy of values", 8 * values.size, limits.RESULT_BYTES, "Measure a shorter game.")
    try:
        items = np.array(values, float, order="C")
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"values must be a matrix of numbers, agents first: {error}") from None
    if items.ndim != 2 or not items.size:
        raise InputError(f"values has shape {items.shape}.\nGive a matrix (agents, items) with at least one item.")
    n, horizon = limits.agents(len(items)), items.shape[1]
    for i, t in np.argwhere(~((items >= 0) & (items <= 1)))[:1]:
        raise InputError(f"values[{i}, {t}] is {items[i, t]}.\nValues lie in [0, 1]: divide by the largest.")
    try:
        winners = as_indices(owners, (horizon,), n, "an agent").astype(np.int64)
    except IllegalMoveError as error:
        raise InputError(f"owners: {error}.\nGive one agent for each column of values.") from None
    game = Board(Setting(n, horizon), 1)
    game.give_in_order(items, winners)
    return Evaluation(
        **{name: column[0].item() for name, column in measure(game).items()},
        utilities=game.memory["utilities"][0].copy(),
        worth=game.memory["worth"][0].copy(),
        values=items,
        owners=winners,
    )
