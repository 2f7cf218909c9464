"""Whether a table is in long form, with one row a valuation; and if so, which column is what."""

from collections import Counter
from dataclasses import dataclass

from fairdiv_gym.tables.cells import is_number, is_word
from fairdiv_gym.tables.headings import is_date, role_of
from fairdiv_gym.tables.source import Row, Source

NEEDED = ("agent", "item", "value")
_TITLE_ROWS = 20
_SAMPLE = 5000
_LUCK = 9  # repeated pairs that chance would bring to a wide table. To see none is then a strong sign of long form


@dataclass(frozen=True)
class Roles:
    columns: dict[str, int]  # by role
    header: list[str]  # empty if there is none
    first: int  # the place of the first row of the log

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


def find_roles(rows: list[Row], source: Source) -> Roles | None:
    """None for a wide table."""
    given = {role: getattr(source, role) for role in (*NEEDED, "time") if getattr(source, role) not in (None, False)}
    is_asked_for = bool(given.keys() & NEEDED)
    if not is_asked_for and (source.names is not None or source.keep or source.header is False):
        return None
    for place, (line, cells) in enumerate(rows[:_TITLE_ROWS]):
        headings = [cell.casefold() for cell in cells]
        named = {role: column for role, column in given.items() if isinstance(column, str)}
        if any(column.casefold() not in headings for column in named.values()):
            continue
        chosen = {role: source.column(column, cells, len(rows[-1].cells)) for role, column in given.items()}
        by_heading = {} if source.header is False else roles_in(cells)
        columns = {role: k for role, k in by_heading.items() if k not in chosen.values()} | chosen
        columns = {role: k for role, k in columns.items() if role != "time" or source.time is not False}
        if not columns.keys() >= set(NEEDED) or max(columns[role] for role in NEEDED[:2]) >= len(cells):
            continue
        if len(set(columns.values())) < len(columns):
            raise source.error("", "two options name the same column.", "Give each its own.")
        value = cells[columns["value"]] if columns["value"] < len(cells) else ""
        has_header = bool(named) or is_word(value) if source.header is None else source.header
        roles = Roles(columns, cells if has_header else [], place + has_header)
        if not is_asked_for:
            _refuse_if_it_may_be_wide(rows[roles.first : _SAMPLE], roles, line, source)
        return roles
    if is_asked_for:
        for column in given.values():
            source.column(column, max(rows[:_TITLE_ROWS], key=lambda row: len(row.cells)).cells if rows else [])
        raise source.error("", "long form needs three columns.", "Name them all with agent=, item= and value=.")
    return None


def _refuse_if_it_may_be_wide(body: list[Row], roles: Roles, line: int, source: Source) -> None:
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


def refuse_unnamed_log(rows: list[Row], source: Source) -> list[str]:
    """Asks about a rectangle that has the shape of long form. Where the signs are weak, returns a note."""
    if source.names is not None or source.keep or source.drop or not 3 <= len(rows[0].cells) <= 6:
        return []
    has_header = source.header is not False and all(is_word(cell) for cell in rows[0].cells if cell)
    columns = list(zip(*(row.cells for row in rows[has_header:_SAMPLE]), strict=True))
    times = [k for k, column in enumerate(columns) if all(is_date(cell) or _is_epoch(cell) for cell in column)]
    others = [k for k in range(len(columns)) if k not in times]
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
        fix = f"If each row is one valuation, use {{}}:{options}; if each is an agent, add keep=all."
        raise source.error("", "it has the shape of a log: an agent, an item and a value on each row.", fix)
    is_a_grid = pairs == len(set(keys[0])) * len(set(keys[1])) and alike[1]
    return [f"each row read as an agent (for a log, use {options})"] if luck > 2 or is_a_grid else []


def _is_epoch(cell: str) -> bool:
    return cell.isdigit() and len(cell) in (9, 10, 13)
