"""Whether a table is in long form, with one row a valuation; and if so, which column is what."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.tables.cells import is_number, is_word
from fairdiv_gym.tables.headings import is_date, is_id_label, role_of
from fairdiv_gym.tables.order import time_columns
from fairdiv_gym.tables.source import Source, TextRow

NEEDED = ("agent", "item", "value")
_TITLE_ROWS = 20
_SAMPLE = 5000
_WIDEST_LOG = 40
_LOOKS_LIKE_A_LOG = "it has the shape of a log: an agent, an item and a value on each row."
_IF_WIDE = "; if each row is an agent, add keep=all."
_LUCK = 9  # repeated pairs that chance would bring to a wide table. To see none is then a strong sign of long form


@dataclass(frozen=True)
class Roles:
    columns: dict[str, int]  # by role
    header: list[str]  # empty if there is none
    first: int  # the place of the first row of the log

    def heading(self, role: str) -> str:
        k = self.columns[role]
        return self.header[k] if k < len(self.header) and self.header[k] else f"column {k + 1}"

    def notes(self) -> list[str]:
        unused = [name for k, name in enumerate(self.header) if name and k not in self.columns.values()]
        skipped = ["skipped a title"] if self.first > (1 if self.header else 0) else []
        return ["in long form", *skipped, *([f"ignored the columns {', '.join(unused)}"] if unused else [])]


def roles_in(cells: list[str]) -> dict[str, int]:
    """By their headings. Of several with one role, the plainest heading wins, and then the first."""
    found: dict[str, int] = {}
    for k in sorted(range(len(cells)), key=lambda k: cells[k].lower().removesuffix("s") not in NEEDED):
        if role := role_of(cells[k]):
            found.setdefault(role, k)
    return found


def find_roles(rows: list[TextRow], source: Source) -> Roles | None:
    """None for a wide table."""
    given = {role: getattr(source, role) for role in NEEDED if getattr(source, role) not in (None, False)}
    if not given and (source.names is not None or source.keep or source.header is False):
        return None
    for place, (line, cells) in enumerate(rows[:_TITLE_ROWS]):
        headings = [cell.casefold() for cell in cells]
        named = {role: column for role, column in given.items() if isinstance(column, str)}
        if any(column.casefold() not in headings for column in named.values()):
            continue
        chosen = {role: source.column(column, cells, len(rows[-1].cells)) for role, column in given.items()}
        by_heading = {} if source.header is False else roles_in(cells)
        columns = {role: k for role, k in by_heading.items() if k not in chosen.values() and role != "time"} | chosen
        if not columns.keys() >= set(NEEDED) or max(columns[role] for role in NEEDED[:2]) >= len(cells):
            continue
        value = cells[columns["value"]] if columns["value"] < len(cells) else ""
        has_header = bool(named) or is_word(value) if source.header is None else source.header
        header, body = cells if has_header else [], rows[place + has_header : _SAMPLE]
        roles = Roles(_with_other_roles(columns, header, body, source), header, place + has_header)
        if not given:
            _refuse_if_it_may_be_wide(body, roles, line, source)
        return roles
    if given:
        source.columns(
            list(given.values()), max(rows[:_TITLE_ROWS], key=lambda row: len(row.cells)).cells if rows else []
        )
        raise _ask_for_columns("long form needs three columns.", rows, source, "")
    return None


def _with_other_roles(needed: dict[str, int], header: list[str], body: list[TextRow], source: Source) -> dict[str, int]:
    """The time, the entitlements, and for the agent and the item a "twin": their name beside an id, or the reverse."""
    source.refuse_options(["names", *["keep"] * (source.keep != "all")], "a log's columns are agent=, item= and value=")
    columns, width = dict(needed), len(body[0].cells) if body else 0
    dropped = source.columns(source.listed("drop", header), header, width)
    if source.entitlements is not None:
        columns["entitlements"] = source.column(source.entitlements, header, width)
    for role in NEEDED[:2]:
        twins = [k for k, each in enumerate(header) if role_of(each) == role and k not in [*columns.values(), *dropped]]
        twins = [k for k in twins if is_id_label(header[k]) != is_id_label(header[columns[role]])]
        if twins and getattr(source, role) is None:
            columns[f"{role} twin"] = twins[0]
    columns |= time_columns(header, body, columns | {f"dropped {k}": k for k in dropped}, source)
    if len({*columns.values(), *dropped}) < len(columns) + len(set(dropped)):
        raise source.error("", "two options name the same column, or drop one that is needed.", "Give each its own.")
    return columns


def _ask_for_columns(cause: str, rows: list[TextRow], source: Source, otherwise: str) -> InputError:
    """Its advice takes what the options and the headings say, and guesses the rest."""
    has_header = source.header is not False and all(is_word(cell) for cell in rows[0].cells if cell) and len(rows) > 1
    header, body = rows[0].cells if has_header else [], rows[has_header:_SAMPLE]
    columns = dict(enumerate(zip(*(row.cells for row in body), strict=False)))
    guess = {role: k for role, k in roles_in(header).items() if role in NEEDED}
    with suppress(InputError):
        given = (role for role in NEEDED if getattr(source, role) not in (None, False))
        told = {role: source.column(getattr(source, role), header, len(columns)) for role in given}
        guess = {role: k for role, k in guess.items() if k not in told.values()} | told
    times = [k for k, cells in columns.items() if all(is_date(cell) or _is_epoch(cell) for cell in cells)]
    free = [k for k in columns if k not in [*times, *guess.values()] and (not header or header[k : k + 1] != [""])]
    for role in (role for role in NEEDED if role not in guess and free):
        if role == "value":
            free.sort(key=lambda k: (not any(map(is_number, columns[k])), k < guess["item"], k))
        elif header:
            free.sort(key=lambda k: not all(map(is_word, columns[k])))
        guess |= {role: free.pop(0)} if free else {}
    if len(guess) < len(NEEDED):
        return source.question(cause, header, body, "Give a file with an agent, an item and a value on each row.")
    options = ",".join(f"{role}={guess[role] + 1}" for role in NEEDED) + (
        f",time={times[0] + 1}" if len(times) == 1 else ""
    )
    fix = f"If each row is one valuation, name its columns. This is only a guess: {{}}:{options}{otherwise}"
    return source.question(cause, header, body, fix)


def _refuse_if_it_may_be_wide(body: list[TextRow], roles: Roles, line: int, source: Source) -> None:
    """Under "student, book, points", each row could be an agent's values for two items."""
    agents, items = (
        [row.cells[k] for row in body if k < len(row.cells)]
        for k in map(roles.columns.get, NEEDED[:2])
        if k is not None
    )
    headings = [roles.header[roles.columns[role]].lower() for role in NEEDED]
    is_plain = headings[1].removesuffix("s") == "item" or headings[1].endswith("id")
    if not is_plain and len(set(agents)) == len(agents) and all(map(is_number, items)):
        fix = (
            f"If each row is one valuation, use {{}}:agent={roles.columns['agent'] + 1}; if it is an agent, names=true."
        )
        raise source.error(f"row {line}", "these headings could be those of a log, or the names of items.", fix)


def refuse_unnamed_log(rows: list[TextRow], source: Source) -> list[str]:
    """Asks about a rectangle that has the shape of long form. Where the signs are weak, returns a note."""
    if source.names is not None or source.keep or source.drop or not 3 <= len(rows[0].cells) <= _WIDEST_LOG:
        return []
    has_header = source.header is not False and all(is_word(cell) for cell in rows[0].cells if cell)
    columns = list(zip(*(row.cells for row in rows[has_header:_SAMPLE]), strict=True))
    times = [k for k, column in enumerate(columns) if all(is_date(cell) or _is_epoch(cell) for cell in column)]
    others = [k for k in range(len(columns)) if k not in times]
    if has_header and not source.duplicates and _has_repeated_keys(rows[0].cells, columns, bool(times)):
        raise _ask_for_columns(_LOOKS_LIKE_A_LOG, rows, source, _IF_WIDE)
    if len(columns) > 6:
        return []
    values = [k for k in others[2:] if any(map(is_number, columns[k]))]
    if not values:
        return []
    keys = [columns[k] for k in others[:2]]
    count, is_text = len(keys[0]), [all(map(is_word, key)) for key in keys]
    if not all(text or all(map(str.isdigit, key)) for text, key in zip(is_text, keys, strict=True)):
        return []
    alike = [sum(n * (n - 1) for n in Counter(key).values()) / max(1, count * (count - 1)) for key in keys]
    luck, pairs = count * (count - 1) / 2 * alike[0] * alike[1], len(set(zip(*keys, strict=True)))
    if not alike[0] or count - pairs > (luck / 20 if luck > _LUCK else 0):
        return []
    options = f"agent={others[0] + 1},item={others[1] + 1},value={values[0] + 1}" + (
        f",time={times[0] + 1}" if times else ""
    )
    if luck > _LUCK or times or is_text[1] or (is_text[0] and alike[1] and not source.duplicates):
        raise _ask_for_columns(_LOOKS_LIKE_A_LOG, rows, source, _IF_WIDE)
    is_a_grid = pairs == len(set(keys[0])) * len(set(keys[1])) and alike[1]
    return [f"each row read as an agent (for a log, use {options})"] if luck > 2 or is_a_grid else []


def _has_repeated_keys(header: list[str], columns: list[tuple[str, ...]], has_times: bool) -> bool:
    """Whether ids of agents or items come again and again, beside a time or more such ids."""
    keys = [k for k, heading in enumerate(header[: len(columns)]) if role_of(heading) in NEEDED[:2]]
    keys = [k for k in keys if is_id_label(header[k]) or all(map(is_word, columns[k]))]
    return (has_times or len(keys) > 1) and any(len(set(columns[k])) < len(columns[k]) for k in keys)


def _is_epoch(cell: str) -> bool:
    return cell.isdigit() and len(cell) in (9, 10, 13)
