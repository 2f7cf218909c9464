"""From the rows of a file to a rectangle: without titles and empty columns, and with the cells lined up."""

from collections import Counter
from itertools import takewhile

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import is_blank, is_number, is_word
from fairdiv_gym.tables.choosing import with_columns
from fairdiv_gym.tables.doubts import AS_WORDS, SKIP, DoubtError
from fairdiv_gym.tables.headings import is_name_label, is_unit
from fairdiv_gym.tables.source import TITLE_ROWS, Source, TextRow, is_weight_label


def trim(rows: list[TextRow], source: Source, spaced: bool) -> tuple[list[TextRow], list[str]]:
    """The rectangle, and notes of what was dropped. In `spaced` text, a blank cell leaves no trace."""
    if not any(is_number(cell) for row in rows for cell in row.cells):
        options = {"agent=COLUMN,item=COLUMN,value=count": "each row says that an agent chose an item"}
        raise DoubtError(source, "", "it holds no numbers.", options | AS_WORDS if rows else {})
    rows, notes = _without_subheadings(rows)
    start = _first_row(rows, spaced)
    _refuse_answers_as_titles(rows[: start + 1], source)
    if start:
        notes.append(f"skipped a title ({brief(' '.join(filter(None, rows[0].cells)), 30)})")
    rows = rows[start:]
    if _is_a_size(rows):
        rows = rows[1:]
        notes = [*notes, "skipped a line with the size"]
    source.check_size(len(rows) * max(len(row.cells) for row in rows))
    if len(rows[-1].cells) == 1 < len(rows[0].cells) and is_word(rows[-1].cells[0]):
        raise source.error(f"row {rows[-1].line}", "it has text but no values.", "Remove it, or give it values.")
    rows = _with_corner(_beside_weights(rows), source, spaced)
    width = max(len(row.cells) for row in rows)
    is_short = 2 * len(rows[0].cells) <= width and all(map(str.isdigit, rows[0].cells)) and source.header is None
    suspects = []
    if spaced:
        suspects = rows
    elif is_short and source.missing is None:
        suspects = rows[:1]
    for row in suspects:
        if len(row.cells) != len(rows[-1].cells):
            cause = f"it has {len(row.cells)} cells, and the last row has {len(rows[-1].cells)}."
            cause += " Among spaces, a name with a space needs quotes, and a blank is NA." * spaced
            if len(row.cells) + 1 == width:
                options = {"names=true": "the rows are numbered in front"}
            else:
                options = {}
            if not spaced:
                options["missing=0"] = "the cells that it lacks are worth 0"
            raise DoubtError(source, f"row {row.line}", cause, options | SKIP if row is rows[0] else {})
    rows = [row if len(row.cells) == width else TextRow(row.line, (row.cells + [""] * width)[:width]) for row in rows]
    used = [k for k in range(width) if any(row.cells[k] for row in rows)]
    is_set_apart = len(used) > 2 and used[-2] + 1 < used[-1] and is_word(rows[0].cells[used[-1]])
    if is_set_apart and not any(row.cells[used[-1]] for row in rows[1:]):
        notes.append(f"left out the remark {brief(rows[0].cells[used.pop()], 30)}")
    return with_columns(rows, used), notes


def _refuse_answers_as_titles(top: list[TextRow], source: Source) -> None:
    """No title or header has one word again and again, as the rows of a poll have."""
    for word, count in Counter(cell for row in top for cell in row.cells[1:] if is_word(cell)).most_common(1):
        if count > 2 and len(lines := [row.line for row in top if word in row.cells[1:]]) > 1 and not source.header:
            options = {f"words={word}:1": "it is a value", "header=true": "these rows are headings"} | SKIP
            raise DoubtError(source, f"row {lines[0]}", f"{brief(word)} is in {count} cells of text.", options)


def _is_a_size(rows: list[TextRow]) -> bool:
    """Whether the first row is shorter than the rest, and counts them, or them and their columns."""
    first = [cell for cell in rows[0].cells if cell]
    width = len(rows[-1].cells)
    names = is_word(rows[-1].cells[0])
    is_count = first in ([str(len(rows) - 1)], [str(len(rows) - 1), str(width - names)])
    return is_count and len(rows[0].cells) < width


def _without_subheadings(rows: list[TextRow]) -> tuple[list[TextRow], list[str]]:
    """Rows between the header and the values: units, a survey's questions, or the name of a pivot table's index."""
    top = list(takewhile(lambda row: not any(map(is_number, row.cells[1:])), rows[:TITLE_ROWS]))
    skipped = []
    for k, row in enumerate(top[1:], 1):
        label, *rest = row.cells
        filled = [cell for cell in rest if cell]
        is_below_names = sum(map(bool, top[k - 1].cells)) >= max(2, len(rest))
        is_empty = all(map(is_blank, row.cells)) and is_word(rows[-1].cells[0])  # dashes, where all agents have names
        if filled and is_below_names and (is_empty or all(map(is_unit, filled)) or label.lower() in ("unit", "units")):
            skipped += top[k - 1 : k + 1] if k > 1 and "ImportId" in filled[0] else [row]
        elif rest and not filled and is_below_names and (is_name_label(label) or (k > 1 and not top[k - 2].cells[0])):
            skipped.append(row)
    notes = [f"skipped row {row.line} ({brief(' '.join(filter(None, row.cells)), 30)})" for row in skipped]
    return [row for row in top if row not in skipped] + rows[len(top) :], notes


def _first_row(rows: list[TextRow], spaced: bool) -> int:
    filled = [[cell for cell in row.cells if cell] for row in rows[: TITLE_ROWS + 1]]
    width = max(len(row.cells) - row.cells.count("") for row in rows[len(rows) // 2 :])
    start = 0
    while start < min(len(rows) - 1, TITLE_ROWS) and _is_title(filled[start], filled[start + 1], width, spaced):
        start += 1
    return start


def _is_title(cells: list[str], below: list[str], width: int, spaced: bool) -> bool:
    """A title starts with a word, and could be neither the header nor an agent."""
    numbers = sum(map(is_number, cells))
    if not is_word(cells[0]) or is_weight_label(cells[0]):
        return False
    header_below = len(below) >= max(width - 1, min(2, width)) and all(map(is_word, below))
    if header_below:
        return numbers == 0 or (numbers == 1 and (spaced or len(cells) < width))
    if len(cells) == 1:
        return width > 1
    could_be_agent = numbers >= width - 1 or numbers == len(cells) - 1
    return spaced and len(cells) not in (width - 1, width) and not could_be_agent


def _beside_weights(rows: list[TextRow]) -> list[TextRow]:
    """Where only the row of weights has a label, give the other rows a blank one."""
    weights = next((row for row in rows if is_weight_label(row.cells[0])), None)
    others = [row.cells for row in rows if row is not weights] if weights else []
    if weights and others and is_number(others[-1][0]) and {len(cells) + 1 for cells in others} == {len(weights.cells)}:
        return [row if row is weights else TextRow(row.line, ["", *row.cells]) for row in rows]
    return rows


def _with_corner(rows: list[TextRow], source: Source, spaced: bool) -> list[TextRow]:
    """R, and any whitespace-separated text, writes no header cell above the names."""
    first = rows[0].cells
    last = rows[-1].cells
    is_index = len(last) > 2 and is_word(last[1]) and last[0] in (str(len(rows) - 2), str(len(rows) - 1))
    one_short = len(first) + 1 == len(last) and last[-1] and (is_word(last[0]) or source.names or is_index)
    if one_short and (all(map(is_word, first)) or (spaced and is_number(first[0]))):
        return [TextRow(rows[0].line, ["", *first]), *rows[1:]]
    return rows
