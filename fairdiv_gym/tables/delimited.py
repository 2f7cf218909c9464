"""Text split into rows of cells, at whichever separator it uses."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from fairdiv_gym.base import limits
from fairdiv_gym.tables.cells import as_text, is_number, is_word
from fairdiv_gym.tables.roles import NEEDED, roles_in
from fairdiv_gym.tables.source import Source, TextRow

_SEPARATORS = ("\t", ";", ",", "|", " ")  # of two that do equally well, the earlier wins
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # Excel's first line
_SAMPLE = 50
_UNTIDY = '" \t\r\v\f\x1c\x1d\x1e\x1f'  # without these, no cell needs trimming


def split_rows(text: str, source: Source) -> tuple[list[TextRow], str]:
    """The rows, and the separator."""
    declared = _DECLARED.match(text)
    if declared and declared[1] in _SEPARATORS:
        separator = declared[1]
        text = "\n" + text[declared.end() :]
    else:
        head = text[:1_000_000]
        separator = _of_a_log(head, source) or max(_SEPARATORS, key=lambda separator: _score(head, separator))
    if separator != " ":
        source.check_size(text.count(separator))
    elif len(text) > limits.TABLE_CELLS:
        source.check_size(sum(1 for _ in islice(re.finditer(r"\S+", text), limits.TABLE_CELLS + 1)))
    rows = []
    cells = 0
    try:
        for row in rows_of(text, separator):
            rows.append(row)
            cells += len(row.cells)
            source.check_size(cells)
    except csv.Error as error:
        place = f"after row {rows[-1].line}" if rows else ""
        raise source.error(place, f"the text does not split into cells ({error}).", "Close every quote.") from None
    if '"' in text:
        for row in rows:
            if "\n" in "".join(row.cells) and any(
                _swallows_rows(cell, separator) for cell in row.cells if "\n" in cell
            ):
                raise source.error(f"row {row.line}", "a quoted cell runs on over the next rows.", "Close its quote.")
    return rows, separator


def _swallows_rows(cell: str, separator: str) -> bool:
    """A name may hold a line break, but not the separated numbers of the rows below it."""
    return any(is_number(part) for line in cell.split("\n") for part in line.split(separator)[1:])


def rows_of(text: str, separator: str) -> Iterator[TextRow]:
    lines: Iterator[str] = io.StringIO(text)
    body = text.partition("\n")[2]
    is_tidy = body.isascii() and not any(mark in body for mark in set(_UNTIDY) - {separator})
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        texts = cells if is_tidy and reader.line_num > 1 else list(map(as_text, cells))
        comment = texts and texts[0].startswith("#") and (texts[0] == "#" if separator == " " else not any(texts[1:]))
        if any(texts) and not comment:
            yield TextRow(reader.line_num, texts)


def _of_a_log(text: str, source: Source) -> str | None:
    """The separator that gives rows with two columns of text or more, which `_score` would not count as clean."""
    for separator in _SEPARATORS:
        try:
            rows = [list(map(source.in_numbers, row.cells)) for row in islice(rows_of(text, separator), _SAMPLE)]
        except csv.Error:
            continue
        body = rows[len(rows) // 2 :]
        is_even = len(rows) > 1 and len({len(cells) for cells in body}) == 1 and len(body[0]) > 2
        is_headed = any(roles_in(row).keys() >= set(NEEDED) and len(row) >= len(rows[-1]) > 1 for row in rows[:20])
        if is_headed and (is_even or separator != " "):
            return separator
        if source.value == "count" and separator != " " and body and min(map(len, body)) > 1:
            return separator
        is_asked_for = source.value is not None or source.spellings
        if is_even and all(_is_a_record(cells, bool(is_asked_for)) for cells in body):
            # Spaces also part the words of a name, so they count only if no other separator gives clean rows.
            has_rival = separator == " " and any(_score(text, other)[0] >= len(rows) - 1 for other in _SEPARATORS)
            return None if has_rival and not is_asked_for else separator
    return " " if source.value is not None else None


def _is_a_record(cells: list[str], is_asked_for: bool) -> bool:
    has_second_name = any(is_word(cell) and any(map(str.isalpha, cell)) for cell in cells[1:])
    return any(map(is_number, cells)) and (has_second_name or is_asked_for)


def _score(text: str, separator: str) -> tuple[int, float]:
    """How many rows it splits into a name or a number, and then numbers; failing that, how many numbers, or any."""
    try:
        rows = [row.cells[:_SAMPLE] for row in islice(rows_of(text, separator), _SAMPLE) if len(row.cells) > 1]
    except csv.Error:
        return -1, 0

    def is_uncut(cell: str) -> bool:  # "52 304" is what a comma leaves of 717,52 304,79
        return separator != ";" and " " in cell and "/" not in cell and all(map(is_number, cell.split()))

    def is_clean(cells: list[str]) -> bool:
        return any(map(is_number, cells[1:])) and not any(map(is_word, cells[1:])) and not any(map(is_uncut, cells))

    clean = sum(map(is_clean, rows))
    splits_all = separator != " " and len(rows) >= min(_SAMPLE, text.strip().count("\n") + 1)
    if clean:
        return clean, 0
    # A number in one row alone, such as the 3 of a heading "pick 3", is no sign of a separator.
    counts = [sum(map(is_number, cells)) for cells in rows]
    numbers = sum(counts) if any(counts[1:]) or len(rows) == 1 else 0
    return clean, numbers + splits_all / 2
