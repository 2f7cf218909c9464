"""The metrics of one allocation, wherever it was made."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym import limits
from fairdiv_gym.errors import InputError
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.jit import compiled
from fairdiv_gym.game.moves import IllegalMoveError, as_indices
from fairdiv_gym.game.players import Setting
from fairdiv_gym.game.rules import GAME, give
from fairdiv_gym.game.structs import row_at
from fairdiv_gym.metrics.alpha import alpha, distinct_items
from fairdiv_gym.metrics.results import METRICS, measure


@dataclass(frozen=True)
class Evaluation:
    """The fields of `Results`, for a single allocation."""

    envy: float
    peak_envy: float
    envy_free: bool
    ef1: bool
    pareto_optimal: bool
    welfare: float
    waste: float
    nash_welfare: float
    least_utility: float
    shortfall: float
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
    games = Games(Match(None, None, Setting(n, horizon)), 1)
    _replay(games.memory.words, items, winners)
    found = measure(games)
    return Evaluation(
        **{name: found[name][0].item() for name in METRICS},
        utilities=found["utilities"][0],
        worth=games.memory["worth"][0].copy(),
        values=items,
        owners=winners,
    )


@compiled
def _replay(games: np.ndarray, values: np.ndarray, owners: np.ndarray) -> None:
    game = row_at(GAME, games, 0)
    for t in range(len(owners)):
        for i in range(game.n_agents):
            game.item[i] = values[i, t]
        give(game, owners[t])
