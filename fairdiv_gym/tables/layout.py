"""Where the names and the values are in a rectangle of cells. What could be either is refused, never guessed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import is_number, is_word, to_number
from fairdiv_gym.tables.choosing import chosen, only_names, tidied, without_times
from fairdiv_gym.tables.doubts import AS_A_LOG, COUNTED, SKIP, DoubtError
from fairdiv_gym.tables.headings import is_name_label, is_plain_name_label
from fairdiv_gym.tables.roles import refuse_unnamed_log
from fairdiv_gym.tables.source import TITLE_ROWS, Labelled, Source, TextRow, is_weight_label
from fairdiv_gym.tables.trimming import trim


def label(rows: list[TextRow], source: Source, spaced: bool, has_header: bool = False) -> Labelled:
    """`has_header` is for formats that say so themselves."""
    notes = list[str]()
    title = ""
    if not has_header:
        top = rows[:TITLE_ROWS]
        rows, notes = trim(rows, source, spaced)
        kept = {row.line for row in rows[:TITLE_ROWS]}
        title = " ".join(cell for row in top if row.line not in kept for cell in row.cells)
        notes += refuse_unnamed_log(rows, source, has_lines_above=bool(title or source.skip))
        if source.names is None and len(rows) > 1 and any(map(is_number, rows[0].cells)) and (k := only_names(rows)):
            source = replace(source, names=k + 1)
    rows, numbers, source, left_out = chosen(rows, replace(source, header=True) if has_header else source)
    header = _has_header(rows, source) if source.header is None else source.header
    times = None
    was_tidied = False
    if header:
        if not has_header:
            refuse_overhang(rows, source)
        rows, numbers, times = without_times(rows, numbers, source)
        rows, numbers, tidy = tidied(rows, numbers, source)
        left_out += tidy
        was_tidied = bool(tidy)
    body = rows[header:]
    corner = rows[0].cells[0] if header else None
    names = bool(_has_names(body, corner, source) if source.names is None else source.names)
    width = len(rows[0].cells)
    if not body or width == names:
        raise source.error("", "it holds names but no values.", "Check the header and names options.")
    if was_tidied and width - names == 1 and not source.keep:
        _ask_about_the_one_column_left(rows[0].cells[-1], numbers[-1], source)
    columns = rows[0].cells[names:] if header else [""] * (width - names)
    row_names = [row.cells[0] if names else "" for row in body]
    lines = [row.line for row in body]
    cells = [row.cells[names:] for row in body]
    return Labelled(cells, row_names, columns, lines, numbers[names:], (*notes, *left_out), title, times=times)


def _ask_about_the_one_column_left(heading: str, number: int, source: Source) -> None:
    """A list of things with one figure each looks like that, once the reader has left out its text and its dates."""
    cause = "it would be the only column of values, since the others hold text, dates or an index."
    options = {f"keep={number}": "the table has just that one"} | AS_A_LOG | COUNTED
    raise DoubtError(source, f'column "{heading}"', cause, options)


def refuse_overhang(rows: list[TextRow], source: Source) -> None:
    """A cell beyond the header is most often the second half of a name or a decimal with a comma in it."""
    if not rows[0].cells[-1]:
        for row in rows:
            if row.cells[-1] and not (is_word(row.cells[0]) and is_word(row.cells[-1])):  # or else it is a remark
                cause = "it has more cells than the header. A cell that holds a separator needs quotes."
                options = {
                    "names=true": "the rows are numbered in front",
                    "drop=COLUMN": "the last column holds no values",
                }
                raise DoubtError(source, f"row {row.line}", cause, options | SKIP)


def _has_header(rows: list[TextRow], source: Source) -> bool:
    corner, *rest = rows[0].cells
    if not rest:
        return is_word(corner)
    words = [cell for cell in rest if is_word(cell)]
    if words and not any(map(is_number, rest)) and (len(rest) > 1 or not is_number(corner)):
        return True
    place = f"row {rows[0].line}"
    options = {"header=true": "it names the items"}
    if words:
        is_like_the_rest = all(list(map(is_word, row.cells)) == list(map(is_word, rows[0].cells)) for row in rows[:9])
        if is_like_the_rest:
            options = AS_A_LOG | {"drop=COLUMN": "a column holds no values"}
        else:
            options = options | SKIP
        raise DoubtError(source, place, f"it mixes numbers with text ({brief(words[0])}).", options)
    if len(rows) > 1 and _could_be_header(rows):
        cause = "these numbers could be item names or an agent's values."
        raise DoubtError(source, place, cause, options | {"header=false": "it holds values"} | SKIP)
    return False


def _could_be_header(rows: list[TextRow]) -> bool:
    """A first row of numbers is in doubt if its corner is unlike the cells below, or if it counts up."""
    corner = rows[0].cells[0]
    below = [row.cells[0] for row in rows[1:]]
    if is_weight_label(corner):
        return False
    if is_plain_name_label(corner) or (not corner and all(below) and not all(map(is_weight_label, below))):
        return True
    if is_word(corner) and all(map(is_number, below)):
        return True
    start = int(all(map(is_word, below)) or not is_number(corner))
    return _counts_up(rows[0].cells[start:], (row.cells[start:] for row in rows[1:]))


def _has_names(body: list[TextRow], corner: str | None, source: Source) -> bool:
    firsts = [row.cells[0] for row in body]
    numbers = [row for row in body if is_number(row.cells[0])]
    words = [row for row in body if is_word(row.cells[0])]
    if not body or len(body[0].cells) == 1:
        return False
    if not numbers or (corner is not None and (not corner or is_name_label(corner))):
        return bool(words or numbers) or corner == ""
    options = {"names=true": "the first column names the agents"}
    if words:
        if all(is_weight_label(row.cells[0]) and row.cells[-1] for row in words):
            return True
        cause = f"the first column mixes numbers with text ({brief(words[0].cells[0])})."
        raise DoubtError(source, f"row {words[0].line}", cause, options | {"blank=TEXT": "a text means no value"})
    if _counts_up(firsts, ([row.cells[k] for row in body] for k in range(1, len(body[0].cells)))):
        cause = "these numbers could be agents' ids or an item's values."
        options |= {
            "names=true,transpose=true": "it numbers the items, and the columns are agents",
            "names=true,transpose=true,kind=chores": "those items are jobs, with their costs",
            "names=false": "it holds values",
        }
        raise DoubtError(source, "column 1", cause, options | AS_A_LOG)
    return False


def _counts_up(line: Sequence[str], beside: Iterable[Sequence[str]]) -> bool:
    """Do these cells look like numbering: 1, 2, 3, or distinct whole numbers on another scale than the rest?"""
    if len(set(line)) < max(2, len(line)) or not all(re.fullmatch("[0-9]{1,29}", cell) for cell in line):
        return False
    others = list(beside)
    if all(sorted(other) == sorted(line) for other in others):  # rankings
        return False
    ids = list(map(int, line))
    steps = {after - before for before, after in pairwise(ids)}
    cells = {cell for other in others for cell in other}
    rest = [to_number(cell, "point") or to_number(cell, "comma") or 0 for cell in cells]
    if len(set(ids)) < len(ids) or not rest:
        return False
    has_fractions = any(value % 1 for value in rest)
    counting = steps == {1} and (len(ids) > 2 or has_fractions)
    rising_far_above = min(steps) > 0 and len(ids) > 3 and min(ids) > max(rest)
    above_shares = has_fractions and max(rest) <= 1 < sorted(ids)[1] and max(ids) > 9
    return counting or rising_far_above or above_shares or min(ids) > max(100, 10 * max(rest))
