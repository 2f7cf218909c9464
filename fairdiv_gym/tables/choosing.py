"""Which columns of a wide table hold names, which hold values, and which hold neither."""

from collections.abc import Sequence
from dataclasses import replace

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import is_number, is_word
from fairdiv_gym.tables.doubts import AS_A_LOG, AS_WORDS, DoubtError
from fairdiv_gym.tables.headings import is_date, is_name_label
from fairdiv_gym.tables.source import Source, TextRow

_MOST_NAMED = 12
_ANSWERS = {"yes", "maybe", "no", "true", "false", "y", "n", "x", "ok", "conflict"}  # neither names nor remarks


def chosen(rows: list[TextRow], source: Source) -> tuple[list[TextRow], list[int], Source, list[str]]:
    """With the options keep, drop and names applied: the rows, their columns' numbers, the options left, and notes."""
    header = rows[0].cells
    named_rows = {row.cells[0] for row in rows[1:] if is_word(row.cells[0])}
    names = None if source.names is None or isinstance(source.names, bool) else source.names
    keep = [] if source.keep == "all" else source.listed("keep", header)
    drop = source.listed("drop", [*header, *named_rows])
    other = source.time if source.transpose else source.entitlements  # a column that has another use
    if keep and other:
        keep.append(other)
    only_rows = named_rows - set(header)
    of_rows = dict.fromkeys(str(name) for name in drop if name in only_rows)
    drop = [name for name in drop if name not in of_rows]
    if source.header is None and any(isinstance(each, str) for each in (*keep, *drop, names)):
        source = replace(source, header=True)
    dropped = set(source.columns(drop, header))
    kept = [k for k in dict.fromkeys(source.columns(keep, header)) or range(len(header)) if k not in dropped]
    first: int | None
    if names is not None:
        first = source.column(names, header)
    elif keep:
        first = _names_column(rows, source)
    else:
        first = None
    if first is not None:
        kept = [first, *(k for k in kept if k != first)]
        source = replace(source, names=True)
    elif keep:
        source = replace(source, names=False)
    if not kept:
        raise source.error("", "no column is left.", "Drop fewer.")
    left_out = [header[k] if is_word(header[k]) else f"column {k + 1}" for k in sorted({*range(len(header))} - {*kept})]
    left_out += of_rows
    more = f" and {len(left_out) - _MOST_NAMED:,} more" if len(left_out) > _MOST_NAMED else ""
    notes = [f"left out {', '.join(left_out[:_MOST_NAMED])}{more}"] if left_out else []
    rows = [row for row in rows if row is rows[0] or row.cells[0] not in of_rows]
    return with_columns(rows, kept), [k + 1 for k in kept], source, notes


def with_columns(rows: list[TextRow], kept: list[int]) -> list[TextRow]:
    is_unchanged = kept == list(range(len(rows[0].cells)))
    if is_unchanged:
        return rows
    return [TextRow(line, [cells[k] for k in kept]) for line, cells in rows]


def _is_text(body: Sequence[TextRow], k: int) -> bool:
    return not any(is_number(row.cells[k]) for row in body) and any(is_word(row.cells[k]) for row in body)


def _is_of_dates(body: Sequence[TextRow], k: int) -> bool:
    return bool(body) and all(is_date(row.cells[k]) for row in body)


def _names_column(rows: list[TextRow], source: Source) -> int | None:
    """The column of text that is headed "agent", or the like; or else the first column of text."""
    body = rows[1:] or rows
    texts = [k for k in range(len(rows[0].cells)) if _is_text(body, k) and not _is_of_dates(body, k)]
    texts = [k for k in texts if not all(row.cells[k].lower() in _ANSWERS for row in body)]
    best = min(texts, key=lambda k: not is_name_label(rows[0].cells[k]), default=None)
    return None if source.names is False else best


def only_names(body: Sequence[TextRow]) -> int | None:
    """The one column of text, wherever it stands, if it has a different name in each row."""
    if body:
        texts = [k for k, cell in enumerate(body[0].cells) if is_word(cell) and not is_date(cell)]
    else:
        texts = []
    names = [row.cells[texts[0]] for row in body] if len(texts) == 1 else []
    are_names = all(is_word(name) and name.lower() not in _ANSWERS for name in names) and len(set(names)) == len(names)
    return texts[0] if names and are_names else None


def without_times(
    rows: list[TextRow], numbers: list[int], source: Source
) -> tuple[list[TextRow], list[int], tuple[str, list[str]] | None]:
    """Under a header, where rows are items: the column of their times is taken out, as its heading and its cells."""
    header = rows[0].cells
    body = rows[1:]
    if source.time and not source.transpose:
        cause = "time= orders items, and these rows are agents."
        raise DoubtError(source, "", cause, {"transpose=true": "each row is an item"})
    found = [k for k in range(len(header)) if source.transpose and source.time is None and _is_of_dates(body, k)]
    if source.time:
        if source.time in numbers:
            found = [numbers.index(source.time)]
        else:
            found = [source.column(str(source.time), header)]
    if len(found) > 1:
        options = {f"time={numbers[k]}": "that column gives the order" for k in found}
        raise DoubtError(source, "", "several columns could be the time.", options | {"time=false": "the file does"})
    are_the_names = found == [0] and _is_of_dates(body, 0) and _names_column(rows, source) is None
    if not found or are_the_names:
        return rows, numbers, None
    kept = [k for k in range(len(header)) if k != found[0]]
    times = [row.cells[found[0]] for row in body]
    return with_columns(rows, kept), [numbers[k] for k in kept], (header[found[0]], times)


def tidied(rows: list[TextRow], numbers: list[int], source: Source) -> tuple[list[TextRow], list[int], list[str]]:
    """Under a header: the names go first, and a saved index, or dates or remarks beside them, go."""
    header = rows[0].cells
    body = rows[1:]
    kept = list(range(len(header)))
    notes = []
    first = _names_column(rows, source)
    counting = [str(k) for k in range(len(body) + 1)]
    counts_rows = [row.cells[0] for row in body] in (counting[:-1], counting[1:])
    is_index = not header[0] or header[0].startswith("Unnamed") or (is_name_label(header[0]) and counts_rows)
    is_index = is_index and all(row.cells[0].isdigit() for row in body)
    surely_names = first and (is_name_label(header[first]) or only_names(body) == first)
    if first and source.names is None and (is_index or surely_names or _is_of_dates(body, 0)):
        kept = [first, *(k for k in kept[is_index:] if k != first)]
        if is_index:
            notes.append("left out a saved index")
    dates = {k for k in kept[1:] if _is_of_dates(body, k)}
    kept = [k for k in kept if k not in dates]
    notes += [f"left out the dates in {brief(header[k])}" for k in sorted(dates)[:_MOST_NAMED]]
    rows = with_columns(rows, kept)
    numbers = [numbers[k] for k in kept]
    texts = [k for k in range(1, len(kept)) if len(body) > 1 and _is_text(rows[1:], k)]
    if not texts:
        return rows, numbers, notes
    headed = [(rows[0].cells[k], numbers[k]) for k in texts]
    names = [row.cells[0] for row in rows[1:]]
    has_names = _is_text(rows[1:], 0) and len(set(names)) == len(names) and source.names is not False
    has_answers = any(row.cells[k].lower() in _ANSWERS for row in rows[1:] for k in texts)
    if has_answers or not has_names or source.keep or len(texts) == len(kept) - 1:
        options = {source.dropping([k for _, k in headed]): "it holds remarks"}
        options |= {f"names={numbers[texts[0]]}": "it names the agents"} | AS_WORDS | AS_A_LOG
        raise DoubtError(source, f'column "{headed[0][0]}"', "it holds text, not values.", options)
    notes += [f"left out the text in {brief(name) if name else f'column {k}'}" for name, k in headed[:_MOST_NAMED]]
    kept = [k for k in range(len(kept)) if k not in texts]
    return with_columns(rows, kept), [numbers[k] for k in kept], notes
