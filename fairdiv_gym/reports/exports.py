"""A study's summary as JSON rows, CSV, Markdown and LaTeX. In each, a user's name stays plain text."""

import csv
import io
from fractions import Fraction
from itertools import product
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.game.terms import KNOWLEDGE, WINNERS
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.outcomes.whole_study import Outcomes
from fairdiv_gym.reports import typesetting
from fairdiv_gym.reports.leaderboards import Leaderboards
from fairdiv_gym.reports.paper_tables import every_table
from fairdiv_gym.reports.sheets import Sheet, scenario_sheet
from fairdiv_gym.reports.statistics import RankedCell, Summary

FORMAT = 1
_OF_COST = {"cost", "cost_low", "cost_high", "cost_weight"}  # a user's measure of that name has them instead
_COLUMNS_A_MEASURE = 7  # its interval, its rank, and the interval of its gap to the best


def _described(row: RankedCell) -> dict[str, object]:
    scenario = row.scenario
    names = {"allocator": row.allocator, "scenario": scenario.id, "adversary": scenario.adversary}
    return (
        names
        | {name: getattr(scenario, name) for name in ("model", "n_agents", "horizon", "games", "track")}
        | dict(scenario.point)
    )


def _extras(row: RankedCell) -> dict[str, object]:
    of_attack = {"forced": row.forced and row.forced.mean, "attack_from": row.cell.attack_from}
    known = {term: row.scenario.terms.as_keywords()[term] for term in (*KNOWLEDGE, "kind", *WINNERS)}
    return {"stop": row.cell.stop, "envy_bound": row.cell.envy_bound, "overruled": row.overruled, **of_attack, **known}


def json_row(summary: Summary, row: RankedCell) -> dict[str, object]:
    if not row.envy or not row.welfare:
        return _described(row) | {row.cell.status: row.cell.reason}
    ranked = {"envy": row.envy, "welfare": row.welfare, **row.measures}
    names = (*METRICS, *row.measures) if summary.outcomes.at else ()
    return _described(row) | {
        "metrics": {name: measured._asdict() for name, measured in row.metrics.items()},
        "measures": {name: standing.value._asdict() for name, standing in row.measures.items()},
        "curves": {name: {t: point._asdict() for t, point in summary.curve(row, name).items()} for name in names},
        "entitlements": [float(Fraction(each)) for each in row.scenario.entitlements] or None,
        "ranks": {name: standing.rank for name, standing in ranked.items()},
        "behind_best": {name: standing.behind._asdict() for name, standing in ranked.items()},
        "alpha": row.cell.alpha,
        "cost": row.cost and row.cost._asdict() | {"waste_weight": row.scenario.waste_weight},
        **({"failed_measures": row.cell.reason} if row.cell.reason else {}),
        "ranked_envy": row.envy.value._asdict(),
        **_extras(row),
    }


def flat_rows(summary: Summary) -> list[dict[str, object]]:
    """One row a cell, with the same columns in each. A measure whose columns are taken gets the prefix measure_."""
    measures: dict[str, str] = {}  # by column
    for row, measure in product(summary.rows[:1], summary.outcomes.measures):
        column = measure
        taken = {*_flat(row, measures), "format"} - (_OF_COST if measure == "cost" else set())
        while len(taken | {*_flat(row, measures | {column: measure})}) < len(taken) + _COLUMNS_A_MEASURE:
            column = f"measure_{column}"
        measures[column] = measure
    rows = [_flat(row, measures) for row in summary.rows]
    names = dict.fromkeys(name for row in rows for name in row)  # a scenario may lack a name of the sweep
    return [names | row for row in rows]


def _flat(row: RankedCell, by_column: dict[str, str]) -> dict[str, object]:
    flat = _described(row) | {"status": row.cell.status, "reason": row.cell.reason, "alpha": row.cell.alpha}
    intervals = {name: row.metrics.get(name) for name in METRICS}
    measures = {column: row.measures.get(name) for column, name in by_column.items()}
    intervals |= {name: standing.value if standing else None for name, standing in measures.items()}
    for name, standing in {"envy": row.envy, "welfare": row.welfare, **measures}.items():
        flat[f"{name}_rank"] = standing.rank if standing else None
        intervals[f"{name}_behind_best"] = standing.behind if standing else None
    if "cost" not in measures:
        intervals["cost"] = row.cost
        flat["cost_weight"] = row.scenario.waste_weight
    intervals["ranked_envy"] = row.envy.value if row.envy else None
    for name, measured in intervals.items():
        flat |= dict(zip((name, f"{name}_low", f"{name}_high"), measured or (None,) * 3, strict=True))
    return flat | _extras(row)


def curve_rows(summary: Summary) -> list[dict[str, object]]:
    """One row for each cell, each metric or measure, and each number of items."""
    return [
        {"allocator": row.allocator, "scenario": row.scenario.id, "name": name, "t": t, **point._asdict()}
        for row in summary.in_study_order()
        for name in (*METRICS, *summary.outcomes.measures)
        for t, point in summary.curve(row, name).items()
    ]


def csv_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe makes it text."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        return f"'{text}"
    return text


def as_csv(flat: list[dict[str, object]]) -> str:
    rows = [row | {"format": FORMAT} for row in flat]
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(csv_text, rows[0]))
    writer.writerows([csv_text(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)
    return stream.getvalue()


def markdown(sheet: Sheet) -> str:
    table = typesetting.markdown_table([sheet.header, *([entry.text for entry in row] for row in sheet.rows)])
    title, *notes = map(typesetting.in_markdown, [sheet.title, *sheet.notes])
    return "\n\n".join([f"### {title}", table, *notes]) + "\n"


def write_summaries(folder: Path, outcomes: Outcomes) -> None:
    summary = Summary(outcomes)
    boards = Leaderboards.of(summary)
    sheets = [*boards.every, *(scenario_sheet(summary, scenario) for scenario in outcomes.scenarios)]
    stamp = f"fairdiv-gym summary, format {FORMAT}."
    files.write(folder / "summary.csv", as_csv(flat_rows(summary)))
    if curves := curve_rows(summary):
        files.write(folder / "curves.csv", as_csv(curves))
    files.write(folder / "summary.md", "\n".join([f"<!-- {stamp} -->\n{boards.legend}\n", *map(markdown, sheets)]))
    files.write(folder / "summary.tex", f"% {stamp} Needs \\usepackage{{booktabs}}.\n{every_table(outcomes)}")
