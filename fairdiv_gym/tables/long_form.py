"""Long form: one row for each cell, under a header such as agent, item, value."""

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.layout import refuse_overhang
from fairdiv_gym.tables.source import WEIGHT_LABELS, Labelled, Row, Source


def columns_of(rows: list[Row]) -> dict[str, int]:
    """Where each heading is, with one name for all the words for a weight."""
    headings = (cell.lower() for cell in rows[0].cells)
    return {"weight" if name in WEIGHT_LABELS else name.removesuffix("s"): k for k, name in enumerate(headings)}


def is_long(rows: list[Row]) -> bool:
    return {"agent", "item", "value"} <= columns_of(rows).keys()


def pivot(rows: list[Row], source: Source) -> Labelled:
    refuse_overhang(rows, source)
    columns = columns_of(rows)
    _refuse_near_twins(rows, columns, source)
    by_agent: dict[str, dict[str, str]] = {}
    weights: dict[str, str] = {}
    lines: dict[str, int] = {}
    for line, cells in rows[1:]:
        agent, item, value = (cells[columns[name]] for name in ("agent", "item", "value"))
        if not agent or not item:
            raise source.error(f"row {line}", "the agent or the item is blank.", "Name both on every row.")
        if item in by_agent.setdefault(agent, {}):
            raise source.error(f"row {line}", f"{brief(agent)} values {brief(item)} a second time.", "Keep one row.")
        by_agent[agent][item] = value
        lines.setdefault(agent, line)
        weight = cells[columns["weight"]] if "weight" in columns else ""
        if weight and weights.setdefault(item, weight) != weight:
            raise source.error(f"row {line}", f"{brief(item)} has two different weights.", "Give each item one weight.")
    items = list(dict.fromkeys(row.cells[columns["item"]] for row in rows[1:]))
    source.check_size(len(by_agent) * len(items))
    valuations = [*by_agent.values(), *[weights] * bool(weights)]
    table = Labelled.of(
        [[row.get(item, "") for item in items] for row in valuations], [*by_agent, *["weight"] * bool(weights)], items
    )
    table.row_numbers[: len(lines)] = lines.values()
    return table


def _refuse_near_twins(rows: list[Row], columns: dict[str, int], source: Source) -> None:
    """Otherwise Ann and ann would be two agents, each with half of the values."""
    for k in (columns["agent"], columns["item"]) if not source.duplicates else ():
        spellings: dict[str, str] = {}
        for line, cells in rows[1:]:
            first = spellings.setdefault(" ".join(cells[k].casefold().split()).rstrip("."), cells[k])
            if first != cells[k]:
                fix = "Spell them alike, or count each separately with {}:duplicates=keep"
                raise source.error(f"row {line}", f"{brief(cells[k])} may be {brief(first)} again.", fix)
