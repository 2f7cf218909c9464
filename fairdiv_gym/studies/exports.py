"""A study's summary as JSON rows, CSV, Markdown and LaTeX. In each, a user's name stays plain text."""

import csv
import io
import re
from fractions import Fraction
from itertools import product
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.base.notices import one_line
from fairdiv_gym.game.terms import KNOWLEDGE
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.studies.leaderboards import leaderboards
from fairdiv_gym.studies.outcomes import Outcomes
from fairdiv_gym.studies.sheets import Sheet, SheetEntry, scenario_sheet
from fairdiv_gym.studies.statistics import RankedCell, Summary

FORMAT = 1
_COLUMNS_A_MEASURE = 7  # its interval, its rank, and the interval of its gap to the best
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"–": "--", "÷": r"$\div$", "√": r"$\surd$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$"},
}


def _described(row: RankedCell) -> dict[str, object]:
    scenario = row.scenario
    names = {"allocator": row.allocator, "scenario": scenario.id, "adversary": scenario.adversary}
    return names | {name: getattr(scenario, name) for name in ("model", "n_agents", "horizon", "games", "track")}


def _extras(row: RankedCell) -> dict[str, object]:
    of_attack = {"forced": row.forced and row.forced.mean, "attack_from": row.cell.attack_from}
    known = {term: row.scenario.terms.as_keywords()[term] for term in (*KNOWLEDGE, "kind")}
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
        **({"failed_measures": row.cell.reason} if row.cell.reason else {}),
        "ranked_envy": row.envy.value._asdict(),
        **_extras(row),
    }


def flat_rows(summary: Summary) -> list[dict[str, object]]:
    """One row a cell, with the same columns in each. A measure whose columns are taken gets the prefix measure_."""
    measures: dict[str, str] = {}  # by column
    for row, measure in product(summary.rows[:1], summary.outcomes.measures):
        column, taken = measure, {*_flat(row, measures), "format"}
        while len(taken | {*_flat(row, measures | {column: measure})}) < len(taken) + _COLUMNS_A_MEASURE:
            column = f"measure_{column}"
        measures[column] = measure
    return [_flat(row, measures) for row in summary.rows]


def _flat(row: RankedCell, by_column: dict[str, str]) -> dict[str, object]:
    flat = _described(row) | {"status": row.cell.status, "reason": row.cell.reason, "alpha": row.cell.alpha}
    intervals = {name: row.metrics.get(name) for name in METRICS}
    measures = {column: row.measures.get(name) for column, name in by_column.items()}
    intervals |= {name: standing.value if standing else None for name, standing in measures.items()}
    for name, standing in {"envy": row.envy, "welfare": row.welfare, **measures}.items():
        flat[f"{name}_rank"] = standing.rank if standing else None
        intervals[f"{name}_behind_best"] = standing.behind if standing else None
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
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def as_csv(flat: list[dict[str, object]]) -> str:
    rows, stream = [row | {"format": FORMAT} for row in flat], io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(csv_text, rows[0]))
    writer.writerows([csv_text(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)
    return stream.getvalue()


def markdown(sheet: Sheet) -> str:
    def escaped(text: str) -> str:
        return (
            re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", one_line(text))
            .replace("&", "&amp;")
            .replace("<", "&lt;")
            .replace(">", "&gt;")
        )

    lines = [
        list(map(escaped, sheet.header)),
        ["---"] * len(sheet.header),
        *([escaped(entry.text) for entry in row] for row in sheet.rows),
    ]
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    return "\n\n".join([f"### {escaped(sheet.title)}", table, *map(escaped, sheet.notes)]) + "\n"


def _labels(names: list[str]) -> list[str]:
    slugs = [re.sub("[^a-z0-9]+", "-", name.lower()).strip("-") for name in names]
    return [f"tab:{slug}:{k}" if slug in slugs[:k] else f"tab:{slug}" for k, slug in enumerate(slugs)]


def latex(sheet: Sheet, label: str) -> str:
    """A column of numbers becomes two, which meet at the decimal point."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in one_line(text))

    def halves(entry: SheetEntry) -> str:
        whole = re.match(r"-?[\d,]*", entry.text)
        cut = whole.end() if whole else 0
        space = "~" if entry.text[cut:].startswith(" ") else ""
        return f"{escaped(entry.text[:cut])}&{space}{escaped(entry.text[cut:].strip())}"

    numeric = [
        any(row[k].order is not None and row[k].text[:1].isdigit() for row in sheet.rows)
        for k in range(len(sheet.header))
    ]
    header = [
        rf"\multicolumn{{2}}{{l}}{{{escaped(text)}}}" if split else escaped(text)
        for text, split in zip(sheet.header, numeric, strict=True)
    ]
    rows = [
        [halves(entry) if split else escaped(entry.text) for entry, split in zip(row, numeric, strict=True)]
        for row in sheet.rows
    ]
    top, *lines = (" & ".join(cells) + r" \\" for cells in [header, *rows])
    caption = escaped(" ".join([f"{sheet.title}.", *(sheet.notes if sheet.caption is None else sheet.caption)]))
    columns = "".join("r@{}l" if split else "l" for split in numeric)
    opening = [r"\begin{table}[htp]", r"\centering\scriptsize", rf"\caption{{{caption}}}", rf"\label{{{label}}}"]
    table = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        top,
        r"\midrule",
        *lines,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join([*opening, *table, r"\end{table}", ""])


def write_summaries(folder: Path, outcomes: Outcomes) -> None:
    summary = Summary(outcomes)
    boards, legend = leaderboards(summary)
    sheets = [*boards, *(scenario_sheet(summary, scenario) for scenario in outcomes.scenarios)]
    names = [board.title.partition(" (")[0] for board in boards] + [scenario.id for scenario in outcomes.scenarios]
    stamp = f"fairdiv-gym summary, format {FORMAT}."
    files.write(folder / "summary.csv", as_csv(flat_rows(summary)))
    if curves := curve_rows(summary):
        files.write(folder / "curves.csv", as_csv(curves))
    files.write(folder / "summary.md", "\n".join([f"<!-- {stamp} -->\n{legend}\n", *map(markdown, sheets)]))
    files.write(
        folder / "summary.tex",
        "\n".join([f"% {stamp} Needs \\usepackage{{booktabs}}.\n% {legend}\n", *map(latex, sheets, _labels(names))]),
    )
