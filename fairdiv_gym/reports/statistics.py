"""A study's summary: each cell's intervals and ranks, and the leaderboards over its scenarios."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from fairdiv_gym.legacy.studies import envy_with_no_stop
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.intervals import Interval, interval
from fairdiv_gym.metrics.measures.readings import column_of
from fairdiv_gym.outcomes.cells import ENVY_AT_STOP, OBJECTIVE, OVERRULED, Outcome
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.sweeps import Point, in_words
from fairdiv_gym.outcomes.whole_study import COST, Outcomes, sample_of
from fairdiv_gym.reports.comparisons import Score, Standing, standings

MODELS = {1: "identical agents", 2: "independent agents", 3: "correlated agents", 4: "non-adaptive", 5: "adaptive"}
ENVY_LABELS = {"envy": "final envy", ENVY_AT_STOP: "envy at the best stop", "peak_envy": "peak envy"}


@dataclass(frozen=True)
class RankedCell:
    allocator: str
    scenario: Scenario
    cell: Outcome
    envy: Standing | None = None  # by `Summary.ranked_envy`; None if the cell was not played
    welfare: Standing | None = None
    measures: dict[str, Standing] = field(default_factory=dict)

    @property
    def overruled(self) -> float | None:
        """Under a guard, the share of the choices that it overruled."""
        counts = self.cell.columns.get(OVERRULED)
        return None if counts is None else float(counts.mean()) / self.scenario.horizon

    @property
    def forced(self) -> Interval | None:
        """Under the adversary `attack`, its objective."""
        sample = self.cell.columns.get(OBJECTIVE)
        if sample is None:
            return None
        return interval(sample, self.scenario.horizon, self.cell.has_chance, self.cell.unit)

    @property
    def cost(self) -> Interval | None:
        sample = sample_of(self.cell, self.scenario, COST)
        if sample is None:
            return None
        return interval(sample, self.scenario.horizon, self.cell.has_chance, self.cell.unit)

    @cached_property
    def metrics(self) -> dict[str, Interval]:
        """Those that the cell holds. One that an earlier release stored may lack the newest."""
        return {name: _interval(self.cell, name, self.scenario) for name in METRICS if name in self.cell.columns}


@dataclass(frozen=True)
class Leaderboard:
    """Means over scenarios, of the allocators that played them all. Envy is divided by √T."""

    title: str
    scenarios: int
    standings: dict[str, tuple[Standing, Standing]]  # envy and welfare, least envy first
    partial: dict[str, int]  # how many scenarios each of the others played
    left_out: list[str]  # scenarios of a single game, whose error is unknown


def _interval(cell: Outcome, column: str, scenario: Scenario) -> Interval:
    metric = METRICS["envy" if column == ENVY_AT_STOP else column]
    return metric.interval(cell.columns[column], scenario.horizon, cell.has_chance, cell.unit)


def _ranked_envy(scenario: Scenario, cells: list[Outcome]) -> str:
    """The column that holds the most envy that this adversary could be sure of.

    An adaptive adversary can stop at the peak of each game. A non-adaptive one must fix its stop beforehand.
    """
    if scenario.model <= 3 or not scenario.may_stop:
        return "envy"
    if scenario.model == 5:
        return "peak_envy"
    if all(ENVY_AT_STOP in cell.columns for cell in cells):
        return ENVY_AT_STOP
    return envy_with_no_stop([cell.has_chance for cell in cells])


class Summary:
    def __init__(self, outcomes: Outcomes) -> None:
        self.outcomes = outcomes
        self._cells = outcomes.samples()
        self.rows: list[RankedCell] = []  # by scenario; within one, by envy and then welfare
        self.ranked_envy: dict[Scenario, str] = {}
        self._envies: dict[Scenario, dict[str, Score]] = {}
        self._welfares: dict[Scenario, dict[str, Score]] = {}
        for scenario in outcomes.scenarios:
            self._add(scenario, {name: self._cells[name, scenario] for name in outcomes.allocators})

    def _add(self, scenario: Scenario, cells: dict[str, Outcome]) -> None:
        played = {name: cell for name, cell in cells.items() if cell.status == "played"}

        def score(cell: Outcome, column: str) -> Score:
            unit = 1.0 if column == "welfare" else cell.unit
            return Score(cell.columns[column], _interval(cell, column, scenario), cell.has_chance, unit)

        def scores(column: str) -> dict[str, Score]:
            return {name: score(cell, column) for name, cell in played.items()}

        self.ranked_envy[scenario] = _ranked_envy(scenario, list(played.values()))
        self._envies[scenario] = scores(self.ranked_envy[scenario])
        self._welfares[scenario] = scores("welfare")
        ranked = _ranked(
            {name: [score] for name, score in self._envies[scenario].items()},
            {name: [score] for name, score in self._welfares[scenario].items()},
        )
        by_measure = {measure: self.measure_standings(measure, [scenario]) for measure in self.outcomes.measures}
        for name, places in ranked.items():
            measured = {measure: own[name] for measure, own in by_measure.items() if name in own}
            self.rows.append(RankedCell(name, scenario, cells[name], *places, measured))
        self.rows += [RankedCell(name, scenario, cell) for name, cell in cells.items() if name not in played]

    def measure_standings(self, measure: str, scenarios: list[Scenario]) -> dict[str, Standing]:
        """By the mean over these scenarios, of the allocators that have the measure in all of them."""
        scale = self.outcomes.measures[measure]
        column = column_of(measure)
        scores = dict[str, list[Score]]()
        for name in self.outcomes.allocators:
            cells = [self._cells[name, each] for each in scenarios]
            if all(column in cell.columns for cell in cells):
                samples = [(cell.columns[column], cell.has_chance) for cell in cells]
                scores[name] = [Score(each.astype(float), scale.interval(each, drew), drew) for each, drew in samples]
        return standings(scores, scale.better)

    def cost_standings(self, scenarios: list[Scenario]) -> dict[str, Standing]:
        """By the mean over these scenarios, of the allocators that played them all."""
        scores = dict[str, list[Score]]()
        for scenario in scenarios:
            for row in self.of(scenario):
                if row.cost and (costs := sample_of(row.cell, scenario, COST)) is not None:
                    scores.setdefault(row.allocator, []).append(Score(costs, row.cost, row.cell.has_chance))
        return standings({name: own for name, own in scores.items() if len(own) == len(scenarios)}, "lower")

    def curve(self, row: RankedCell, name: str) -> dict[int, Interval]:
        """Of a metric or a measure, by the number of items."""
        cell = row.cell
        scale = self.outcomes.measures.get(name)
        samples = {t: cell.columns[column] for t in self.outcomes.at if (column := column_of(name, t)) in cell.columns}
        if scale:
            return {t: scale.interval(sample, cell.has_chance) for t, sample in samples.items()}
        return {t: METRICS[name].interval(sample, t, cell.has_chance, cell.unit) for t, sample in samples.items()}

    def envy_label(self, scenario: Scenario) -> str:
        return ENVY_LABELS[self.ranked_envy[scenario]]

    def of(self, scenario: Scenario) -> list[RankedCell]:
        return [row for row in self.rows if row.scenario == scenario]

    def in_study_order(self) -> list[RankedCell]:
        order = self.outcomes.allocators.index
        return [
            row
            for each in self.outcomes.scenarios
            for row in sorted(self.of(each), key=lambda row: order(row.allocator))
        ]

    def with_status(self, status: str) -> list[RankedCell]:
        return [row for row in self.rows if row.cell.status == status]

    def overall(self, point: Point) -> Leaderboard:
        return self._board(f"Overall{in_words(point)}", self.outcomes.by_point()[point])

    def by_model(self, point: Point) -> list[Leaderboard]:
        """None, unless there are several models."""
        scenarios = self.outcomes.by_point()[point]
        boards = []
        for model, name in MODELS.items():
            group = [each for each in scenarios if each.model == model]
            if 0 < len(group) < len(scenarios):
                boards.append(self._board(f"Model {model}: {name}{in_words(point)}", group))
        return boards

    def _board(self, title: str, group: list[Scenario]) -> Leaderboard:
        scenarios = [each for each in group if each.games > 1] or group
        counts = {name: sum(name in self._envies[each] for each in scenarios) for name in self.outcomes.allocators}
        whole = [name for name, count in counts.items() if count == len(scenarios)]
        ranked = _ranked(
            {name: [self._envies[s][name].scaled(1 / math.sqrt(s.horizon)) for s in scenarios] for name in whole},
            {name: [self._welfares[s][name] for s in scenarios] for name in whole},
        )
        partial = {name: count for name, count in counts.items() if name not in whole}
        return Leaderboard(title, len(scenarios), ranked, partial, [each.id for each in group if each not in scenarios])


def _ranked(envies: dict[str, list[Score]], welfares: dict[str, list[Score]]) -> dict[str, tuple[Standing, Standing]]:
    """Each allocator's standing by envy and by welfare, least envy first."""
    envy = standings(envies, METRICS["envy"].better)
    welfare = standings(welfares, METRICS["welfare"].better)
    unit = max((score.unit for scores in envies.values() for score in scores), default=1.0)
    order = sorted(envy, key=lambda name: (round(envy[name].value.mean / unit, 9), -welfare[name].value.mean))
    return {name: (envy[name], welfare[name]) for name in order}
