"""All that a study has produced so far. Summaries, exports and reports read only this."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.measures.measure import Scale
from fairdiv_gym.metrics.measures.readings import column_of
from fairdiv_gym.outcomes.cells import OBJECTIVE, Outcome, Part, parts
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.sweeps import Point
from fairdiv_gym.resolver.entry_points import KEYWORDS

COST, FORCED = DERIVED = "cost", "forced"  # envy + weight × waste; and under the adversary `attack`, its objective


def sample_of(cell: Outcome, scenario: Scenario, name: str) -> np.ndarray | None:
    """A metric, a measure, or one of `DERIVED`, for each game. None if the cell does not hold it."""
    columns = cell.columns
    if name in METRICS or column_of(name) in columns:
        return columns.get(name if name in METRICS else column_of(name))
    if name == COST and "waste" in columns:
        return columns["envy"] + scenario.waste_weight * columns["waste"]
    return columns.get(OBJECTIVE) if name == FORCED else None


@dataclass
class Outcomes:
    name: str
    seed: int
    allocators: list[str]
    scenarios: list[Scenario]
    done: dict[Part, Outcome] = field(default_factory=dict)
    manifest: dict[str, Any] = field(default_factory=dict)
    hindsight: dict[str, np.ndarray] = field(default_factory=dict)  # by scenario's id: the cost of its first games
    measures: dict[str, Scale] = field(default_factory=dict)
    at: tuple[int, ...] = ()

    @property
    def waste_weight(self) -> float:
        return self.scenarios[0].waste_weight if self.scenarios else DEFAULT_WASTE_WEIGHT

    @property
    def swept(self) -> list[str]:
        """The names of its sweep."""
        return list(dict.fromkeys(name for scenario in self.scenarios for name, _ in scenario.point))

    @property
    def terms_in_use(self) -> list[str]:
        """The names of those in which some scenario departs from the plain game."""
        departures = {name for scenario in self.scenarios for name in scenario.terms.departures}
        return [name for name in KEYWORDS if name in departures]

    def scale_of(self, name: str) -> Scale:
        """Of anything that `sample_of` gives."""
        metric = METRICS.get(name)
        return Scale(metric.better, metric.scale) if metric else self.measures.get(name, Scale())

    def parts(self) -> list[Part]:
        return list(parts(len(self.allocators), self.scenarios, self.manifest.get("earlier_games", {})))

    def cells(self) -> dict[tuple[str, Scenario], Outcome]:
        """Each cell's parts, joined in order. A cell with a part that is not played is not played."""
        grouped: dict[tuple[str, Scenario], list[Outcome]] = {}
        for part in self.parts():
            outcome = self.done.get(part, Outcome("failed", "It has not been run yet."))
            grouped.setdefault((self.allocators[part.allocator], self.scenarios[part.scenario]), []).append(outcome)
        return {key: _joined(pieces) for key, pieces in grouped.items()}

    def samples(self) -> dict[tuple[str, Scenario], Outcome]:
        """The cells as the statistics take them: with one entry for each game, or for each of a set of instances."""
        return {key: _once_each(cell, key[1]) for key, cell in self.cells().items()}

    def by_point(self) -> dict[Point, list[Scenario]]:
        """The scenarios at each point of the sweep. Nothing is averaged over different points."""
        groups: dict[Point, list[Scenario]] = {}
        for scenario in self.scenarios:
            groups.setdefault(scenario.point, []).append(scenario)
        return groups


def by_instance(values: np.ndarray, instances: np.ndarray) -> np.ndarray:
    """One figure for each instance: the mean of its games. `instances` numbers each game's, from 0.

    An instance that is played again is no new evidence of how the allocators do on such instances.
    """
    means = np.bincount(instances, values.astype(float)) / np.bincount(instances)
    firsts = values[np.unique(instances, return_index=True)[1]]
    return firsts if np.array_equal(firsts[instances], values) else means


def _once_each(cell: Outcome, scenario: Scenario) -> Outcome:
    if not scenario.repeats_instances:
        return cell
    instances = np.arange(scenario.games) % len(scenario.instances)
    return replace(cell, columns={name: by_instance(column, instances) for name, column in cell.columns.items()})


def _joined(pieces: list[Outcome]) -> Outcome:
    unplayed = next((piece for piece in pieces if piece.status != "played"), None)
    if unplayed or len(pieces) == 1:
        return unplayed or pieces[0]
    held = [name for name in pieces[0].columns if all(name in piece.columns for piece in pieces)]
    columns = {name: np.concatenate([piece.columns[name] for piece in pieces]) for name in held}
    counts = [len(piece.columns["envy"]) for piece in pieces]
    squares = [piece.trace_squares for piece in pieces]
    trace = np.average([piece.trace for piece in pieces], axis=0, weights=counts).tolist()
    if all(squares):
        squared = np.average(np.array(squares), axis=0, weights=counts).tolist()
    else:
        squared = None
    drew = any(piece.drew for piece in pieces) or pieces[0].drew
    joined = replace(pieces[-1], columns=columns, trace=trace, trace_squares=squared, alpha=pieces[0].alpha, drew=drew)
    return replace(joined, reason=max(piece.reason for piece in pieces))
