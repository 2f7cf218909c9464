"""Which columns of a wide table hold names, which hold values, and which hold neither."""

from collections.abc import Sequence
from dataclasses import replace

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import is_blank, is_number, is_word
from fairdiv_gym.tables.headings import is_date, is_name_label
from fairdiv_gym.tables.source import Source, TextRow

_MOST_NAMED = 12
_ANSWERS = {"yes": 1, "maybe": 0.5, "no": 0, "true": 1, "false": 0, "y": 1, "n": 0, "x": 1, "conflict": 0}


def chosen(rows: list[TextRow], source: Source) -> tuple[list[TextRow], list[int], Source, list[str]]:
    """With the options keep, drop and names applied: the rows, their columns' numbers, the options left, and notes."""
    header, named_rows = rows[0].cells, {row.cells[0] for row in rows[1:] if is_word(row.cells[0])}
    names = None if source.names is None or isinstance(source.names, bool) else source.names
    keep = [] if source.keep == "all" else source.listed("keep", header)
    drop = source.listed("drop", [*header, *named_rows])
    other = source.time if source.transpose else source.entitlements  # a column that has another use
    keep += [other] if keep and other else []
    only_rows = named_rows - set(header)
    of_rows = dict.fromkeys(str(name) for name in drop if name in only_rows)
    drop = [name for name in drop if name not in of_rows]
    if source.header is None and any(isinstance(each, str) for each in (*keep, *drop, names)):
        source = replace(source, header=True)
    dropped = set(source.columns(drop, header))
    kept = [k for k in dict.fromkeys(source.columns(keep, header)) or range(len(header)) if k not in dropped]
    first = source.column(names, header) if names is not None else _names_column(rows, source) if keep else None
    if first is not None:
        kept, source = [first, *(k for k in kept if k != first)], replace(source, names=True)
    elif keep:
        source = replace(source, names=False)
    if not kept:
        raise source.error("", "no column is left.", "Drop fewer.")
    left_out = [header[k] if is_word(header[k]) else f"column {k + 1}" for k in sorted({*range(len(header))} - {*kept})]
    left_out += of_rows
    more = f" and {len(left_out) - _MOST_NAMED:,} more" if len(left_out) > _MOST_NAMED else ""
    notes = [f"left out {', '.join(left_out[:_MOST_NAMED])}{more}"] if left_out else []
    rows = [row for row in rows if row is rows[0] or row.cells[0] not in of_rows]
    return _with_columns(rows, kept), [k + 1 for k in kept], source, notes


def _with_columns(rows: list[TextRow], kept: list[int]) -> list[TextRow]:
    is_unchanged = kept == list(range(len(rows[0].cells)))
    return rows if is_unchanged else [TextRow(line, [cells[k] for k in kept]) for line, cells in rows]


def _is_text(body: Sequence[TextRow], k: int) -> bool:
    return any(is_word(row.cells[k]) for row in body) and not any(is_number(row.cells[k]) for row in body)


def _is_of_dates(body: Sequence[TextRow], k: int) -> bool:
    return bool(body) and all(is_date(row.cells[k]) for row in body)


def _names_column(rows: list[TextRow], source: Source) -> int | None:
    """The column of text that is headed "agent", or the like; or else the first column of text."""
    body = rows[1:] or rows
    texts = [k for k in range(len(rows[0].cells)) if _is_text(body, k) and not _is_of_dates(body, k)]
    texts = [k for k in texts if not all(row.cells[k].lower() in _ANSWERS for row in body)]
    return (
        None if source.names is False else min(texts, key=lambda k: not is_name_label(rows[0].cells[k]), default=None)
    )


def only_names(body: Sequence[TextRow]) -> int | None:
    """The one column of text, wherever it stands, if it has a different name in each row."""
    texts = [k for k, cell in enumerate(body[0].cells) if is_word(cell) and not is_date(cell)] if body else []
    names = [row.cells[texts[0]] for row in body] if len(texts) == 1 else []
    are_names = all(is_word(name) and name.lower() not in _ANSWERS for name in names) and len(set(names)) == len(names)
    return texts[0] if names and are_names else None


def without_times(
    rows: list[TextRow], numbers: list[int], source: Source
) -> tuple[list[TextRow], list[int], tuple[str, list[str]] | None]:
    """Under a header, where rows are items: the column of their times is taken out, as its heading and its cells."""
    header, body = rows[0].cells, rows[1:]
    if source.time and not source.transpose:
        fix = "If each row is an item, use {}:transpose=true"
        raise source.error("", "time= orders items, and these rows are agents.", fix)
    found = [k for k in range(len(header)) if source.transpose and source.time is None and _is_of_dates(body, k)]
    if source.time:
        found = [numbers.index(source.time)] if source.time in numbers else [source.column(str(source.time), header)]
    if len(found) > 1:
        fix = f"Name the one that gives the order, as in {{}}:time={numbers[found[0]]}; or use time=false."
        raise source.question("several columns could be the time.", header, body, fix)
    if not found or (
        found == [0] and _is_of_dates(body, 0) and _names_column(rows, source) is None
    ):  # they are the names
        return rows, numbers, None
    kept, times = [k for k in range(len(header)) if k != found[0]], [row.cells[found[0]] for row in body]
    return _with_columns(rows, kept), [numbers[k] for k in kept], (header[found[0]], times)


def tidied(rows: list[TextRow], numbers: list[int], source: Source) -> tuple[list[TextRow], list[int], list[str]]:
    """Under a header: the names go first, and a saved index or a column of dates beside them goes."""
    header, body = rows[0].cells, rows[1:]
    kept, notes, first = list(range(len(header))), [], _names_column(rows, source)
    counts_rows = [row.cells[0] for row in body] in ([str(k + start) for k in range(len(body))] for start in (0, 1))
    is_index = not header[0] or header[0].startswith("Unnamed") or (is_name_label(header[0]) and counts_rows)
    is_index = is_index and all(row.cells[0].isdigit() for row in body)
    if (
        first
        and source.names is None
        and (is_index or _is_of_dates(body, 0) or is_name_label(header[first]) or only_names(body) == first)
    ):
        kept = [first, *(k for k in kept[is_index:] if k != first)]
        if is_index:
            notes.append("left out a saved index")
    dates = {k for k in kept[1:] if _is_of_dates(body, k)}
    kept = [k for k in kept if k not in dates]
    notes += [f"left out the dates in {brief(header[k])}" for k in sorted(dates)[:_MOST_NAMED]]
    rows, numbers = _with_columns(rows, kept), [numbers[k] for k in kept]
    texts = [k for k in range(1, len(kept)) if len(body) > 1 and _is_text(rows[1:], k)]
    if texts:
        refuse_answers([row.cells[k] for row in rows[1:] for k in texts], source)
        fix = f"Leave it out with {{}}:drop={source.naming([(rows[0].cells[k], numbers[k]) for k in texts], 'drop')}"
        cause = "it holds text, not values."
        raise source.error(
            f'column "{rows[0].cells[texts[0]]}"',
            cause,
            f"{fix}; if it names the agents, use names={numbers[texts[0]]}.",
        )
    return rows, numbers, notes


def refuse_answers(cells: Sequence[str], source: Source) -> None:
    """Where words such as yes and maybe stand for values, asks what they are worth."""
    words = [cell.lower() for cell in cells if not is_blank(cell)]
    if answers := [answer for answer in _ANSWERS if answer in words and (len(answer) > 1 or len(set(words)) < 3)]:
        worths = (source.words or {}) | {each: _ANSWERS[each] for each in answers if each not in (source.words or {})}
        mapping = ",".join(f"{word}:{worth}" for word, worth in worths.items())
        cause = f"it holds words such as {brief(answers[0])}, not numbers."
        raise source.error("", cause, f"Say what each is worth, as in {{}}:words={mapping}")
