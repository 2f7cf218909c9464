"""Whether a table is in long form, with one row a valuation; and if so, which column is what."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fairdiv_gym.tables.cells import is_number, is_word
from fairdiv_gym.tables.doubts import AS_A_LOG, COUNTED, DoubtError
from fairdiv_gym.tables.headings import is_date, is_id_label, is_of_costs, role_of
from fairdiv_gym.tables.order import time_columns
from fairdiv_gym.tables.source import TITLE_ROWS, Source, TextRow, joined, parts_of

NEEDED = ("agent", "item", "value")
_SAMPLE = 5000
WIDEST_UNHEADED_LOG = 6
_LOOKS_LIKE_A_LOG = "it has the shape of a log, in which agents and items come again and again."
_LOG_OR_WIDE = AS_A_LOG | COUNTED | {"keep=all": "each row is an agent"}
_LONG = 20  # rows, in which no column of values is in order by chance
_LUCK = 9  # repeated pairs that chance would bring to a wide table. To see none is then a strong sign of long form


@dataclass(frozen=True)
class Roles:
    columns: dict[str, int]  # by role
    header: list[str]  # empty if there is none
    first: int  # the place of the first row of the log

    def heading(self, role: str) -> str:
        k = self.columns[role]
        return self.header[k] if k < len(self.header) and self.header[k] else f"column {k + 1}"

    def unused(self) -> list[str]:
        return [name for k, name in enumerate(self.header) if name and k not in self.columns.values()]

    def notes(self) -> list[str]:
        unused = self.unused()
        skipped = ["skipped a title"] if self.first > (1 if self.header else 0) else []
        return ["in long form", *skipped, *([f"ignored the columns {', '.join(unused)}"] if unused else [])]


def roles_in(cells: list[str]) -> dict[str, int]:
    """By their headings. Of several with one role, the plainest heading wins, and then the first. A cost comes last."""
    found: dict[str, int] = {}
    roles = {k: role for k, role in enumerate(map(role_of, cells)) if role}
    for k in sorted(roles, key=lambda k: cells[k].lower().removesuffix("s") not in NEEDED):
        found.setdefault(roles[k], k)
    for k in (k for k, cell in enumerate(cells) if is_of_costs(cell) and k not in roles):
        found.setdefault("value", k)
    return found


def find_roles(rows: list[TextRow], source: Source) -> Roles | None:
    """None for a wide table."""
    given = {role: getattr(source, role) for role in NEEDED if getattr(source, role) not in (None, False)}
    if not given and (source.names is not None or source.keep or source.header is False):
        return None
    top = rows[:TITLE_ROWS]
    counts_rows = source.value == "count" and not any("count" in map(str.casefold, row.cells) for row in top)
    needed = NEEDED[:2] if counts_rows else NEEDED
    given = {role: column for role, column in given.items() if role in needed}
    for place, (line, cells) in enumerate(top):
        headings = [cell.casefold() for cell in cells]
        parts = {role: joined(column, cells) if role != "value" else [column] for role, column in given.items()}
        named = [part for each in parts.values() for part in each if isinstance(part, str)]
        if any(part.casefold() not in headings for part in named):
            continue
        chosen = {
            name: k
            for role, each in parts.items()
            for name, k in zip(parts_of(role), source.columns(each, cells, len(rows[-1].cells)), strict=False)
        }
        by_heading = {} if source.header is False else roles_in(cells)
        unwanted = {"time", *NEEDED} - {*needed}
        columns = {role: k for role, k in by_heading.items() if k not in chosen.values() and role not in unwanted}
        columns |= chosen
        if not columns.keys() >= set(needed) or max(columns[role] for role in NEEDED[:2]) >= len(cells):
            continue
        if counts_rows and source.header is None and not (named or by_heading.keys() >= set(needed)):
            options = {"header=true": "it holds headings", "header=false": "it is a row like the others"}
            raise DoubtError(source, f"row {line}", "with no column of values, nothing shows a header.", options)
        is_headed = counts_rows or bool(named) or is_word(top[place].at(columns["value"]))
        has_header = is_headed if source.header is None else source.header
        header = cells if has_header else []
        body = rows[place + has_header : _SAMPLE]
        roles = Roles(_with_other_roles(columns, header, body, source), header, place + has_header)
        if not given and not counts_rows:
            _refuse_if_it_may_be_wide(body, roles, line, source)
        return roles
    if given or counts_rows:
        widest = max((row.cells for row in top), key=len, default=[])
        source.columns([part for column in given.values() for part in joined(column, widest)], widest)
        raise DoubtError(source, "", "a log needs an agent, an item and a value.", AS_A_LOG | COUNTED)
    return None


def _with_other_roles(needed: dict[str, int], header: list[str], body: list[TextRow], source: Source) -> dict[str, int]:
    """The time, the entitlements, and for the agent and the item a "twin": their name beside an id, or the reverse."""
    unwanted = ["names"] if source.keep == "all" else ["names", "keep"]
    source.refuse_options(unwanted, "a log's columns are agent=, item= and value=")
    columns = dict(needed)
    width = len(body[0].cells) if body else 0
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


def _refuse_if_it_may_be_wide(body: list[TextRow], roles: Roles, line: int, source: Source) -> None:
    """Under "student, book, points", each row could be an agent's values for two items."""
    agents, items = ([row.at(roles.columns[role]) for row in body] for role in NEEDED[:2])
    headings = [roles.header[roles.columns[role]].lower() for role in NEEDED]
    is_plain = headings[1].removesuffix("s") == "item" or headings[1].endswith("id")
    if not is_plain and len(set(agents)) == len(agents) and all(map(is_number, items)):
        options = {f"agent={roles.columns['agent'] + 1}": "each row is one valuation", "names=true": "it is an agent"}
        raise DoubtError(source, f"row {line}", "these headings could be a log's, or the names of items.", options)


def refuse_unnamed_log(rows: list[TextRow], source: Source, has_lines_above: bool = False) -> list[str]:
    """Asks about a rectangle that has the shape of long form. Where the signs are weak, returns a note."""
    if source.names is not None or source.keep or source.drop or len(rows[0].cells) < 3:
        return []
    has_header = source.header is not False and all(is_word(cell) for cell in rows[0].cells if cell)
    body = rows[has_header:_SAMPLE]
    width = len(rows[0].cells)
    times = [k for k in range(width) if all(is_date(row.cells[k]) or _is_epoch(row.cells[k]) for row in body)]
    if has_header and not source.duplicates and _has_repeated_keys(rows[0].cells, body, bool(times)):
        raise DoubtError(source, "", _LOOKS_LIKE_A_LOG, _LOG_OR_WIDE)
    if width > WIDEST_UNHEADED_LOG or not body:
        return []
    columns = list(zip(*(row.cells for row in body), strict=True))
    if len(body) >= _LONG and sum(map(_never_falls, columns)) > 1:
        raise DoubtError(
            source, "", "several of its columns never fall, as the ids and times of a log do.", _LOG_OR_WIDE
        )
    others = [k for k in range(width) if k not in times]
    values = [k for k in others[2:] if any(map(is_number, columns[k]))]
    if not values:
        return []
    keys = [columns[k] for k in others[:2]]
    count = len(keys[0])
    is_text = [all(map(is_word, key)) for key in keys]
    if not all(text or all(map(str.isdigit, key)) for text, key in zip(is_text, keys, strict=True)):
        return []
    alike = [sum(n * (n - 1) for n in Counter(key).values()) / max(1, count * (count - 1)) for key in keys]
    luck = count * (count - 1) / 2 * alike[0] * alike[1]
    pairs = len(set(zip(*keys, strict=True)))
    if not alike[0] or count - pairs > (luck / 20 if luck > _LUCK else 0):
        return []
    if luck > _LUCK or times or is_text[1] or (is_text[0] and alike[1] and not source.duplicates):
        raise DoubtError(source, "", _LOOKS_LIKE_A_LOG, _LOG_OR_WIDE)
    is_a_grid = pairs == len(set(keys[0])) * len(set(keys[1]))
    options = f"agent={others[0] + 1},item={others[1] + 1},value={values[0] + 1}"
    is_odd = luck > 2 or (alike[1] and (is_a_grid or has_lines_above))
    return [f"each row read as an agent (for a log, use {options})"] if is_odd else []


def _has_repeated_keys(header: list[str], body: list[TextRow], has_times: bool) -> bool:
    """Whether ids of agents or items come again and again, beside a time or more such ids."""
    keys = {k: [row.cells[k] for row in body] for k, heading in enumerate(header) if role_of(heading) in NEEDED[:2]}
    ids = [cells for k, cells in keys.items() if is_id_label(header[k]) or all(map(is_word, cells))]
    return (has_times or len(ids) > 1) and any(len(set(cells)) < len(cells) for cells in ids)


def _never_falls(column: Sequence[str]) -> bool:
    """Of whole numbers that are not all the same."""
    numbers = [int(cell) for cell in column if cell.isascii() and cell.isdigit() and len(cell) < 30]
    return len(numbers) == len(column) and numbers == sorted(numbers) and numbers[0] < numbers[-1]


def _is_epoch(cell: str) -> bool:
    return cell.isdigit() and len(cell) in (9, 10, 13)
