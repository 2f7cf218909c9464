"""What is read from games beyond their final metrics: measures, and curves over time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief, whole
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.declarations import METRICS, measure, metrics_under
from fairdiv_gym.metrics.measures.measure import Measure

_MOST_STOPS = 1000


def column_of(name: str, t: int | None = None) -> str:
    """Of a measure at the end, or of a metric or a measure after t items. Studies store them under these names."""
    return f"measure/{name}" if t is None else f"curve/{t}/{name}"


@dataclass(frozen=True, eq=False)
class Readings:
    measures: Mapping[str, Measure]
    at: tuple[int, ...] = ()

    def prepared(self, match: Match) -> Match:
        """Games keep their items only if a measure needs them."""
        if not self.measures:
            return match
        terms = match.terms
        for each in self.measures.values():
            each.check(terms)
        size = (8 * terms.n_agents + 4) * terms.horizon
        limits.fits("The items of one game, which a measure needs,", size, limits.RESULT_BYTES, "Play shorter games.")
        return replace(match, terms=replace(terms, records=True))

    def pauses(self, horizon: int) -> list[int]:
        return [*(t for t in self.at if t < horizon), horizon]

    def columns(self, terms: Terms, metrics: Iterable[str] | None = None) -> set[str]:
        """Those that `of` gives over a whole game; or with `metrics`, without the curves of the other metrics."""
        names = *(metrics_under(terms) if metrics is None else metrics), *self.measures
        curves = {column_of(name, t) for name in names for t in self.at if t <= terms.horizon}
        return curves | set(map(column_of, self.measures))

    def of(self, games: Board) -> dict[str, np.ndarray]:
        """What is to be read from the games as they now stand."""
        is_at = games.t in self.at
        is_over = games.t == games.horizon
        measured = {name: each.of_games(games) for name, each in self.measures.items() if is_at or is_over}
        on_curves = measure(games) | measured if is_at else {}
        columns = {column_of(name, games.t): column for name, column in on_curves.items()}
        return columns | {column_of(name): column for name, column in measured.items() if is_over}

    def taken_from(self, columns: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The measures (games,) and the curves (games, len(at)). They are removed from `columns`."""
        names = [name for name in (*METRICS, *self.measures) if self.at and column_of(name, self.at[0]) in columns]
        curves = {name: np.column_stack([columns.pop(column_of(name, t)) for t in self.at]) for name in names}
        return {name: columns.pop(column_of(name)) for name in self.measures}, curves


NO_READINGS = Readings({})


def stops_of(at: object, horizon: int) -> tuple[int, ...]:
    """From an unchecked `at`."""
    if at is None:
        listed = []
    elif isinstance(at, Iterable) and not isinstance(at, str):
        listed = list(at)
    else:
        listed = [at]
    stops = tuple(whole("Each number of items in `at`", each, 1, horizon) for each in listed)
    if len(stops) > _MOST_STOPS or any(np.diff(stops) <= 0):
        raise InputError(f"`at` is {brief(stops)}.\nList up to {_MOST_STOPS:,} numbers of items, in rising order.")
    return stops
