"""Tracks: scenarios of one kind, ranked apart from the others.

An allocator's rank in a track follows the mean of its ranks in the scenarios. A mean of the scores themselves would
let the one scenario with the largest numbers decide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairdiv_gym.attacks.bounds import UNDER_PEAK_ENVY
from fairdiv_gym.attacks.growth import Growth
from fairdiv_gym.base.notices import counted
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.intervals import Interval, interval
from fairdiv_gym.metrics.measures.measure import Better
from fairdiv_gym.outcomes.cells import OBJECTIVE
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.sweeps import Point, in_words
from fairdiv_gym.outcomes.whole_study import sample_of
from fairdiv_gym.reports.comparisons import Score, mean_over, standings
from fairdiv_gym.reports.sheets import Sheet, SheetEntry, lower_bound, number, upper_bound
from fairdiv_gym.reports.statistics import RankedCell, Summary

BOUNDS = "≥ marks the worst that an attack found, and so a lower bound. ≤ marks a proved upper bound."
TYPICAL = "typical"  # the track of models 1 to 3, unless a scenario names another
NASH_WELFARE = "Nash welfare × n ÷ T"
Scorer = Callable[[RankedCell], Score]


def legend(waste_weight: float) -> str:
    return (
        "Means with 95% intervals. A rank follows the mean of the ranks in the track's scenarios; in brackets is its "
        f"range when any one scenario is left out. Cost is envy + {waste_weight:g} × waste, and hindsight is the best "
        f"fractional allocation of the same items. {BOUNDS}"
    )


class Place(NamedTuple):
    rank: int
    best: int  # when one scenario is left out
    worst: int

    @property
    def entry(self) -> SheetEntry:
        return SheetEntry(
            f"{self.rank} ({self.best}–{self.worst})" if self.best < self.worst else f"{self.rank}", self.rank
        )


@dataclass(frozen=True)
class Track:
    name: str
    scenarios: list[Scenario]
    rows: dict[str, list[RankedCell]]  # of the allocators that played every scenario
    absent: list[str]  # the others

    def places(self, scorer: Scorer, better: Better = "lower") -> dict[str, Place]:
        names = list(self.rows)
        ranks = []
        for k in range(len(self.scenarios)):
            standing = standings({name: [scorer(rows[k])] for name, rows in self.rows.items()}, better)
            shared = np.array([standing[name].rank for name in names])
            ranks.append([rank + ((shared == rank).sum() - 1) / 2 for rank in shared])  # a tie shares its places
        table = np.array(ranks)
        trials = [table, *(np.delete(table, k, axis=0) for k in range(len(table)) if len(table) > 1)]
        placed = np.array([1 + (sums[:, None] > sums).sum(axis=1) for sums in (each.sum(axis=0) for each in trials)])
        return {
            name: Place(int(own[0]), int(own.min()), int(own.max())) for name, own in zip(names, placed.T, strict=True)
        }

    def mean(self, name: str, scorer: Scorer) -> Interval:
        return mean_over([scorer(row) for row in self.rows[name]])

    @property
    def attacked_for(self) -> str:
        return self.scenarios[0].attacked_for

    @property
    def ranked_by(self) -> str:
        return self.scenarios[0].ranked_by

    @property
    def point(self) -> Point:
        return self.scenarios[0].point

    @property
    def is_typical(self) -> bool:
        return self.name == TYPICAL + in_words(self.point) and not self.attacked_for

    @property
    def series(self) -> list[int]:
        """The places of the scenarios that differ only in T and reach the furthest, shortest first."""
        groups: dict[object, list[int]] = {}
        for k, each in sorted(enumerate(self.scenarios), key=lambda pair: pair[1].horizon):
            groups.setdefault(each.but_for_horizon, []).append(k)
        return max(groups.values(), key=lambda group: (self.scenarios[group[-1]].horizon, len(group)))


def _is_ranked(row: RankedCell) -> bool:
    """A measure may have failed in a cell that was played."""
    ranked_by = row.scenario.ranked_by
    return not ranked_by or ranked_by in row.metrics or ranked_by in row.measures


def tracks(summary: Summary) -> list[Track]:
    """None, unless the study names a track or holds an attack. Each point of a sweep has tracks of its own."""
    groups: dict[str, list[Scenario]] = {}
    for scenario in summary.outcomes.scenarios:
        if name := scenario.track or (TYPICAL if scenario.model <= 3 else ""):
            groups.setdefault(name + in_words(scenario.point), []).append(scenario)
    found = []
    if any(each.track for each in summary.outcomes.scenarios):
        for name, scenarios in groups.items():
            played = {(row.allocator, row.scenario): row for row in summary.with_status("played") if _is_ranked(row)}
            whole = [each for each in summary.outcomes.allocators if all((each, s) in played for s in scenarios)]
            absent = [each for each in summary.outcomes.allocators if each not in whole]
            if whole:
                found.append(
                    Track(name, scenarios, {each: [played[each, s] for s in scenarios] for each in whole}, absent)
                )
    return found


def _score(row: RankedCell, sample: np.ndarray, scale: float = 1.0) -> Score:
    cell = row.cell
    measured = interval(sample, row.scenario.horizon, cell.has_chance, cell.unit)
    return Score(sample, measured, cell.has_chance, cell.unit).scaled(scale)


def _per_root(column: str) -> Scorer:
    return lambda row: _score(row, row.cell.columns[column], 1 / math.sqrt(row.scenario.horizon))


def share(column: str) -> Scorer:
    return lambda row: Score(row.cell.columns[column].astype(float), row.metrics[column], row.cell.has_chance)


def _cost(row: RankedCell) -> np.ndarray:
    return row.cell.columns["envy"] + row.scenario.waste_weight * row.cell.columns["waste"]


def forced(row: RankedCell) -> Score:
    return _score(row, row.cell.columns[OBJECTIVE])


def track_sheet(summary: Summary, track: Track) -> Sheet:
    header, rows = _attacked(track) if track.attacked_for else _unattacked(summary, track)
    if track.absent:
        notes = [f"Not ranked, since they cannot play every scenario: {', '.join(track.absent)}."]
    else:
        notes = []
    if track.attacked_for and any(forced(row).value.mean < 0 for own in track.rows.values() for row in own):
        notes.append("An objective that the allocator wants high is negated here, so that more is always worse.")
    title = f"{track.name[0].upper()}{track.name[1:]} ({counted(len(track.scenarios), 'scenario')})"
    return Sheet(title, ["allocator", *header], sorted(rows, key=lambda row: row[1].order or 0), notes)


def track_json(summary: Summary, track: Track) -> list[dict[str, object]]:
    """The sheet's rows, with each figure as a plain number."""
    sheet = track_sheet(summary, track)
    figures = [list(map(_as_plain, row)) for row in sheet.rows]
    return [dict(zip(sheet.header, row, strict=True)) for row in figures]


def _as_plain(entry: SheetEntry) -> object:
    if entry.order is not None:
        return entry.order
    return entry.text or None


def excess_cost(summary: Summary, track: Track) -> tuple[str, Scorer]:
    """Its name, and how it is scored. It is the whole cost, if hindsight is not known in every scenario."""
    hindsight = summary.outcomes.hindsight
    has_hindsight = all(each.id in hindsight for each in track.scenarios)

    def excess(row: RankedCell) -> Score:
        cost = _cost(row)
        least = hindsight[row.scenario.id][: len(cost)] if has_hindsight else np.zeros(len(cost))
        return _score(row, np.maximum(0, cost[: len(least)] - least), 1 / math.sqrt(row.scenario.horizon))

    return "cost above hindsight ÷ √T" if has_hindsight else "cost ÷ √T", excess


class Figure(NamedTuple):
    """What sums up a track that is not attacked."""

    label: str
    scorer: Scorer


def leading_figure(summary: Summary, track: Track) -> Figure:
    name = track.ranked_by
    if not name:
        return Figure(*excess_cost(summary, track))

    def score(row: RankedCell) -> Score:
        sample = sample_of(row.cell, row.scenario, name)
        assert sample is not None
        measured = row.metrics[name] if name in METRICS else row.measures[name].value
        return Score(sample.astype(float), measured, row.cell.has_chance, row.cell.unit)

    return Figure(METRICS[name].label if name in METRICS else name.replace("_", " "), score)


def efficiency(track: Track, name: str) -> dict[str, SheetEntry]:
    """Welfare; and for goods Nash welfare, since a sum rewards starving an agent who scores low.

    Its geometric mean over the scenarios compares two allocators in the same way in any units.
    """
    entries = {"welfare": number(track.mean(name, share("welfare")), True)}
    rows = track.rows[name]
    if all("nash_welfare" in row.metrics for row in rows):
        each = [row.metrics["nash_welfare"].mean * row.scenario.n_agents / row.scenario.horizon for row in rows]
        mean = math.prod(each) ** (1 / len(each))
        entries[NASH_WELFARE] = SheetEntry(f"{mean:.3f}", mean)
    return entries


def _unattacked(summary: Summary, track: Track) -> tuple[list[str], list[list[SheetEntry]]]:
    leading = leading_figure(summary, track)
    if track.ranked_by:
        rank = "rank"
        places = track.places(leading.scorer, summary.outcomes.scale_of(track.ranked_by).better)
    else:
        rank = "cost rank"
        places = track.places(lambda row: _score(row, _cost(row)))
    by_envy = track.places(_per_root("envy"))
    cost, excess = excess_cost(summary, track)
    rows = []
    for name in track.rows:
        entries = {rank: places[name].entry}
        entries[leading.label] = number(track.mean(name, leading.scorer))
        if track.ranked_by:
            entries[cost] = number(track.mean(name, excess))
        else:
            entries["envy rank"] = by_envy[name].entry
            entries["envy ÷ √T"] = number(track.mean(name, _per_root("envy")))
            entries["peak envy ÷ √T"] = number(track.mean(name, _per_root("peak_envy")))
        entries |= efficiency(track, name)
        entries["Pareto optimal"] = number(track.mean(name, share("pareto_optimal")), True)
        rows.append([SheetEntry(name), *entries.values()])
    return list(entries), rows


def _attacked(track: Track) -> tuple[list[str], list[list[SheetEntry]]]:
    places = track.places(forced)
    series = track.series
    rows = []
    longest = track.scenarios[series[-1]]
    is_of_envy = track.attacked_for in UNDER_PEAK_ENVY
    for name, own in track.rows.items():
        growth = Growth({own[k].scenario.horizon: forced(own[k]).value for k in series})
        bound = own[series[-1]].cell.envy_bound
        rows.append(
            [
                SheetEntry(name),
                places[name].entry,
                lower_bound(forced(own[series[-1]]).value),
                SheetEntry(growth.text if len(series) > 1 else "", growth.exponent),
            ]
            + ([upper_bound(bound)] if is_of_envy else [])
        )
    worst = f"worst found at n = {longest.n_agents}, T = {longest.horizon:,}"
    return ["rank", worst, "growth", *(["proved bound"] if is_of_envy else [])], rows
