"""The tables that people read, once for the terminal, Markdown, LaTeX and HTML."""

from dataclasses import dataclass
from typing import NamedTuple

from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.kinds import CHORES, MIXED
from fairdiv_gym.game.terms import WINNERS
from fairdiv_gym.metrics.declarations import METRICS, VERDICTS
from fairdiv_gym.metrics.intervals import Interval, decimals_for, figure
from fairdiv_gym.metrics.measures.measure import Scale
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.sweeps import Point, in_words
from fairdiv_gym.reports.comparisons import Standing
from fairdiv_gym.reports.statistics import Leaderboard, Summary

_WELFARE = {
    CHORES: ["Welfare is the least possible cost of the chores ÷ their cost to those who got them."],
    MIXED: ["Welfare is (the goods' value + the chores' least cost) ÷ (the goods' most value + the chores' cost)."],
}


class SheetEntry(NamedTuple):
    text: str
    order: float | None = None  # what a numeric column sorts by
    ends: Interval | None = None  # a figure, as it is shown. `text` has a {} in its place, until a `Sheet` fills that


@dataclass(frozen=True)
class Sheet:
    title: str
    header: list[str]
    rows: list[list[SheetEntry]]
    notes: list[str]

    def __post_init__(self) -> None:
        """Every figure of a column gets the same number of decimals."""
        for k in range(len(self.header)):
            places = decimals_for([ends.mean for row in self.rows if (ends := row[k].ends)])
            for row in self.rows:
                if ends := row[k].ends:
                    row[k] = SheetEntry(ends.filled(row[k].text, places), row[k].order)


def number(measured: Interval, percent: bool = False) -> SheetEntry:
    return SheetEntry("{}%" if percent else "{}", measured.mean, measured.scaled(100) if percent else measured)


def mean_of(entry: SheetEntry) -> SheetEntry:
    """Without its interval."""
    return entry._replace(ends=entry.ends and Interval(*[entry.ends.mean] * 3))


def lower_bound(measured: Interval) -> SheetEntry:
    """What an attack forced. A better attack may force more."""
    return SheetEntry("≥ {}", measured.mean, measured)


def upper_bound(proved: float | None) -> SheetEntry:
    if proved is None:
        return SheetEntry("")
    return SheetEntry("≤ {}", proved, Interval(proved, proved, proved))


def _standing(standing: Standing, percent: bool = False) -> list[SheetEntry]:
    return [SheetEntry(standing.place, standing.rank), number(standing.value, percent)]


def _of_measure(standing: Standing | None, scale: Scale) -> list[SheetEntry]:
    return _standing(standing, scale.kind == "verdict") if standing else [SheetEntry("")] * 2


def measures_sheet(summary: Summary, point: Point) -> Sheet:
    """Means over the scenarios at one point of the sweep, best first by the first measure."""
    outcomes = summary.outcomes
    scenarios = outcomes.by_point()[point]
    ranked = {name: summary.measure_standings(name, scenarios) for name in outcomes.measures}
    first = next(iter(ranked.values()))
    rows = [
        [
            SheetEntry(each),
            *(entry for name in ranked for entry in _of_measure(ranked[name].get(each), outcomes.measures[name])),
        ]
        for each in sorted(first, key=lambda each: first[each].rank)
    ]
    header = ["allocator", *(heading for name in ranked for heading in (f"{name} rank", name))]
    told = "; for ".join(f"{name}, {scale.better}" for name, scale in outcomes.measures.items())
    return Sheet(
        f"Measures{in_words(point)} ({counted(len(scenarios), 'scenario')})", header, rows, [f"Better is, for {told}."]
    )


def sweep_sheet(summary: Summary) -> Sheet:
    """The answer of a sweep: each allocator's cost at each point."""
    by_point = {point: summary.cost_standings(scenarios) for point, scenarios in summary.outcomes.by_point().items()}
    rows = [
        [SheetEntry(name), *(number(own[name].value) if name in own else SheetEntry("") for own in by_point.values())]
        for name in summary.outcomes.allocators
    ]
    header = ["allocator", *(in_words(point).removeprefix(", ") or "not swept" for point in by_point)]
    return Sheet("Cost at each point of the sweep", header, rows, ["Each is the mean over that point's scenarios."])


def board_sheet(board: Leaderboard) -> Sheet:
    rows = [
        [SheetEntry(name), *_standing(envy), *_standing(welfare, True)]
        for name, (envy, welfare) in board.standings.items()
    ]
    partial = ", ".join(f"{name} ({count})" for name, count in board.partial.items())
    if partial:
        notes = [f"Not ranked, having played only so many of the scenarios: {partial}."]
    else:
        notes = []
    if board.left_out:
        notes.append(f"Left out, because one game gives no measure of error: {'; '.join(board.left_out)}.")
    title = f"{board.title} ({counted(board.scenarios, 'scenario')})"
    return Sheet(title, ["allocator", "envy rank", "envy ÷ √T", "welfare rank", "welfare"], rows, notes)


def scenario_sheet(summary: Summary, scenario: Scenario, wide: bool = False) -> Sheet:
    """`wide` adds the paired difference from the least envy, and ex-ante alpha."""
    header = [
        "allocator",
        "rank",
        summary.envy_label(scenario),
        "rank",
        "welfare",
        "cost",
        *(METRICS[name].label for name in VERDICTS),
    ]
    measures = summary.outcomes.measures
    header += [heading for name in measures for heading in ("rank", name)]
    if scenario.attacked_for:
        header += [f"{scenario.attacked_for} forced", "by the attack on"]
    if wide:
        header += ["envy above the least", "ex-ante alpha"]
    rows = []
    reasons = dict[tuple[str, str], list[str]]()
    for row in summary.of(scenario):
        if row.envy and row.welfare:
            rates = [number(row.metrics[rate], True) if rate in row.metrics else SheetEntry("") for rate in VERDICTS]
            alpha = SheetEntry("" if row.cell.alpha is None else f"{row.cell.alpha:.3f}", row.cell.alpha)
            rows.append(
                [
                    SheetEntry(row.allocator),
                    *_standing(row.envy),
                    *_standing(row.welfare, True),
                    number(cost) if (cost := row.cost) else SheetEntry(""),
                    *rates,
                    *(entry for name in measures for entry in _of_measure(row.measures.get(name), measures[name])),
                    *([lower_bound(row.forced), SheetEntry(row.cell.attack_from or "")] if row.forced else []),
                    *([number(row.envy.behind), alpha] if wide else []),
                ]
            )
        else:
            reason = row.cell.reason.removeprefix(f"{row.allocator} ")  # so that one note serves several
            reasons.setdefault((row.cell.status, reason), []).append(row.allocator)
    notes = [f"{status.title()} {', '.join(names)}: {reason}" for (status, reason), names in reasons.items()]
    of_guards = [
        f"{row.allocator}: envy is proved to stay under {figure(row.cell.envy_bound or 0)}; "
        f"{figure(100 * row.overruled)}% of its choices were overruled."
        for row in summary.of(scenario)
        if row.overruled is not None
    ]
    kind = scenario.terms.kind
    of_kind = _WELFARE.get(kind, [])
    what = kind.in_words if of_kind else "items"
    agents = "agents with entitlements" if scenario.entitlements else "agents"
    size = f"{scenario.n_agents} {agents}, {scenario.horizon:,} {what}, {scenario.games:,} games"
    if scenario.repeats_instances:
        size += f" of {len(scenario.instances):,} instances, which count once each"
    size += "".join(f", {term.name} {term}" for term in (scenario.terms.information, scenario.terms.advice) if term)
    size += "".join(f", with {term}" for term in WINNERS if term in scenario.terms.departures)
    if scenario.id.startswith(scenario.adversary):
        size += in_words(scenario.point)
    if scenario.id.startswith(scenario.adversary):
        title = f"{scenario.adversary}: {size}"
    elif len(scenario.adversary) < 60:
        title = f"{scenario.id} ({scenario.adversary}): {size}"
    else:
        title = f"{scenario.id}: {size}"
    return Sheet(title, header, rows, of_kind + notes + of_guards)


def curve_sheets(summary: Summary, scenario: Scenario) -> list[Sheet]:
    """For envy and for each measure: its mean after each number of items."""
    sheets = []
    played = [row for row in summary.of(scenario) if row.envy]
    for name in ("envy", *summary.outcomes.measures):
        curves = {row.allocator: summary.curve(row, name) for row in played}
        rows = [[SheetEntry(allocator), *map(number, curve.values())] for allocator, curve in curves.items() if curve]
        header = ["allocator", *(f"{t:,} items" for t in summary.outcomes.at if t <= scenario.horizon)]
        if rows:
            sheets.append(Sheet(f"{scenario.id}: {name} over time", header, rows, []))
    return sheets


def legend(waste_weight: float) -> str:
    return (
        "Means with 95% intervals. = marks allocators that paired games cannot tell from the first of their rank, "
        "allowing for the number of comparisons. Envy is ranked at the end where chance draws or orders items, at the "
        "adversary's best fixed stop under model 4, and at each game's peak under model 5. "
        f"Cost is the final envy + {waste_weight:g} × waste."
    )
