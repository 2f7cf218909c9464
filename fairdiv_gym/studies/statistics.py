"""Intervals, paired differences, ranks and leaderboards.

Game g has the same seed for every allocator, and so under models 1 to 4 the same items. Games are
therefore resampled in step, and allocators compared by the difference of their resampled means.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.intervals import Interval, around, interval, resampled_means
from fairdiv_gym.metrics.results import METRICS
from fairdiv_gym.studies.cells import Outcome
from fairdiv_gym.studies.outcomes import Outcomes
from fairdiv_gym.studies.study import Scenario

_ROUNDING = 1e-9
_RANKED = ("envy", "welfare")
MODELS = {1: "identical agents", 2: "independent agents", 3: "correlated agents", 4: "non-adaptive", 5: "adaptive"}


@dataclass(frozen=True)
class Standing:
    """One allocator among others, by one metric."""

    value: Interval
    rank: int  # shared with the first of its group, until one is significantly worse than that first
    tied: bool  # whether another has the same rank
    behind: Interval  # the paired difference from the best mean

    @property
    def place(self) -> str:
        return f"{self.rank}{'=' * self.tied}"


@dataclass(frozen=True)
class Row:
    allocator: str
    scenario: Scenario
    cell: Outcome
    metrics: dict[str, Interval]
    envy: Standing | None = None  # by `deciding_envy`
    welfare: Standing | None = None


@dataclass(frozen=True)
class Board:
    """Means over scenarios, of the allocators that played them all. Envy is divided by √T."""

    title: str
    scenarios: int
    standings: dict[str, tuple[Standing, Standing]]  # envy and welfare, least envy first
    partial: dict[str, int]  # how many scenarios each of the others played


def deciding_envy(scenario: Scenario) -> str:
    """An adversary of models 4 and 5 could stop at any item, so against it the peak is what counts."""
    return "peak_envy" if scenario.model > 3 else "envy"


def _most(metric: str) -> float:
    return 1 if metric == "welfare" else math.inf


def standings(draws: dict[str, np.ndarray], metric: str, games: int) -> dict[str, Standing]:
    """`draws` holds each allocator's mean, followed by its resampled means. One game can tell nothing apart."""
    if not draws:
        return {}
    sign = -1 if metric == "welfare" else 1
    order = sorted(draws, key=lambda name: sign * draws[name][0])
    best, ranks, leader = draws[order[0]], {}, 0
    for place, name in enumerate(order):
        worse_by = sign * (draws[name] - draws[order[leader]])
        if games > 1 and _interval(worse_by).low > _ROUNDING:
            leader = place
        ranks[name] = leader + 1
    shared = Counter(ranks.values())
    return {
        name: Standing(_interval(own, 0, _most(metric)), ranks[name], shared[ranks[name]] > 1, _interval(own - best))
        for name, own in draws.items()
    }


def _interval(draws: np.ndarray, *bounds: float) -> Interval:
    return around(float(draws[0]), draws[1:], *bounds)


class Summary:
    def __init__(self, outcomes: Outcomes) -> None:
        self.outcomes, cells = outcomes, outcomes.cells()
        self.rows: list[Row] = []  # by scenario; within one, by envy and then welfare
        self._draws: dict[Scenario, list[dict[str, np.ndarray]]] = {}
        for scenario in outcomes.scenarios:
            own = {name: cells[name, scenario] for name in outcomes.allocators}
            played = {name: cell.columns for name, cell in own.items() if cell.status == "played"}
            self._draws[scenario] = [
                {
                    name: np.append(columns[metric].mean(), resampled_means(columns[metric]))
                    for name, columns in played.items()
                }
                for metric in (deciding_envy(scenario), "welfare")
            ]
            envy, welfare = (
                standings(*pair, scenario.games) for pair in zip(self._draws[scenario], _RANKED, strict=True)
            )
            for name in _in_order(envy, welfare):
                metrics = {metric: interval(played[name][metric], _most(metric)) for metric in METRICS}
                self.rows.append(Row(name, scenario, own[name], metrics, envy[name], welfare[name]))
            self.rows += [Row(name, scenario, cell, {}) for name, cell in own.items() if name not in played]

    def of(self, scenario: Scenario) -> list[Row]:
        return [row for row in self.rows if row.scenario == scenario]

    def in_study_order(self) -> list[Row]:
        order = self.outcomes.allocators.index
        return [
            row
            for each in self.outcomes.scenarios
            for row in sorted(self.of(each), key=lambda row: order(row.allocator))
        ]

    def with_status(self, status: str) -> list[Row]:
        return [row for row in self.rows if row.cell.status == status]

    def boards(self) -> list[Board]:
        """Overall, and then for each model if there are several."""
        scenarios = self.outcomes.scenarios
        by_model = {
            f"Model {model}: {name}": [each for each in scenarios if each.model == model]
            for model, name in MODELS.items()
        }
        groups = {"Overall": scenarios} | {
            title: group for title, group in by_model.items() if 0 < len(group) < len(scenarios)
        }
        return [self._board(title, group) for title, group in groups.items()]

    def _board(self, title: str, scenarios: list[Scenario]) -> Board:
        counts = {name: sum(name in self._draws[each][0] for each in scenarios) for name in self.outcomes.allocators}
        whole = [name for name, count in counts.items() if count == len(scenarios)]
        roots = np.sqrt([[each.horizon] for each in scenarios])
        envies, welfares = (
            {name: np.array([self._draws[each][k][name] for each in scenarios]) for name in whole} for k in (0, 1)
        )
        games = min(each.games for each in scenarios)
        envy = standings({name: (draws / roots).mean(axis=0) for name, draws in envies.items()}, "envy", games)
        welfare = standings({name: draws.mean(axis=0) for name, draws in welfares.items()}, "welfare", games)
        partial = {name: count for name, count in counts.items() if name not in whole}
        return Board(
            title, len(scenarios), {name: (envy[name], welfare[name]) for name in _in_order(envy, welfare)}, partial
        )


def _in_order(envy: dict[str, Standing], welfare: dict[str, Standing]) -> list[str]:
    return sorted(envy, key=lambda name: (envy[name].rank, round(envy[name].value.mean, 9), -welfare[name].value.mean))
