"""The outcome of one allocation."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.board import Board
from fairdiv_gym.metrics.alpha import alpha, distinct_items
from fairdiv_gym.metrics.declarations import Metrics, measure


@dataclass(frozen=True)
class Evaluation(Metrics[float, bool]):
    """The outcome of a single allocation: the fields of `Results`, without the axis for the game, and `alpha`.

    Example:
        >>> outcome = fd.evaluate([[1, 1], [0.5, 1]], owners=[0, 0])
        >>> outcome.envy, outcome.ef1, outcome.utilities
        (1.5, False, array([2., 0.]))
    """

    utilities: np.ndarray
    worth: np.ndarray = field(repr=False)
    values: np.ndarray | None = field(repr=False)  # None for a `Game` that does not record
    owners: np.ndarray | None = field(repr=False)
    measures: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def of(game: Board, values: np.ndarray | None = None, owners: np.ndarray | None = None) -> "Evaluation":
        metrics = {name: column[0].item() for name, column in measure(game).items()}
        utilities, worth = game.utilities()[0], game.worth()[0]
        return Evaluation(**metrics, utilities=utilities, worth=worth, values=values, owners=owners)

    @cached_property
    def alpha(self) -> float:
        """No fractional allocation gives every agent more than 1 / alpha times their utility."""
        if self.values is None:
            raise InputError("Alpha needs the items, which this game did not keep.\nUse Game(..., record=True).")
        items, counts = distinct_items(self.values)
        return alpha(items * counts, self.utilities)
