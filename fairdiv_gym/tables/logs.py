"""A log's columns, and the choice of its rows. Each distinct text is looked at once, so long logs are quick."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.errors import brief, unknown
from fairdiv_gym.base.notices import counted
from fairdiv_gym.tables.cells import is_blank
from fairdiv_gym.tables.doubts import DoubtError
from fairdiv_gym.tables.headings import is_id_label
from fairdiv_gym.tables.numbers import to_matrix
from fairdiv_gym.tables.roles import NEEDED, Roles
from fairdiv_gym.tables.source import Labelled, Source, TextRow, parts_of


class Coded(NamedTuple):
    """A column, as its distinct texts in the order of their first rows, and each row's place among them."""

    texts: list[str]
    codes: np.ndarray

    @staticmethod
    def of(cells: Sequence[str]) -> "Coded":
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells], np.int64)
        return Coded(list(places), codes)

    def first_rows(self) -> np.ndarray:
        return np.flatnonzero(np.diff(np.maximum.accumulate(self.codes), prepend=-1))

    def of_rows(self, rows: np.ndarray) -> "Coded":
        used, first, codes = np.unique(self.codes[rows], return_index=True, return_inverse=True)
        order = np.argsort(first)
        return Coded([self.texts[k] for k in used[order]], np.argsort(order)[codes])

    def joined(self, other: "Coded") -> "Coded":
        """Each row's two texts, with a space between."""
        pairs, codes = np.unique(self.codes * len(other.texts) + other.codes, return_inverse=True)
        ours, theirs = np.divmod(pairs, len(other.texts))
        days = [text.removesuffix(" 00:00:00") for text in self.texts]
        texts = [f"{days[a]} {other.texts[b]}" for a, b in zip(ours, theirs, strict=True)]
        return Coded(texts, codes)


class Log(NamedTuple):
    columns: Mapping[str, Coded]  # by role
    lines: np.ndarray
    roles: Roles
    times: np.ndarray | None = None  # where they are numbers already

    @staticmethod
    def of(rows: list[TextRow], roles: Roles, source: Source) -> "Log":
        body = [row for row in rows[roles.first :] if not all(map(is_blank, row.cells))]
        width = len(roles.header)
        if not body:
            raise source.error("", "it holds headings but no values.", "Add a row for each valuation.")
        if width:
            for line, cells in body:
                if any(cells[width:]):
                    fix = "Name every column, and quote cells that hold a separator."
                    raise source.error(f"row {line}", "it has more cells than the header.", fix)
        columns = {role: Coded.of([row.at(k) for row in body]) for role, k in roles.columns.items()}
        return Log(columns, np.array([row.line for row in body]), roles)

    def of_rows(self, rows: np.ndarray) -> "Log":
        columns = {role: column.of_rows(rows) for role, column in self.columns.items()}
        return Log(columns, self.lines[rows], self.roles, None if self.times is None else self.times[rows])

    def first_rows(self) -> list[TextRow]:
        """Of the columns that are used."""
        used = {k: self.columns[role] for role, k in self.roles.columns.items() if role in self.columns}
        return [TextRow(0, self.roles.header)] + [
            TextRow(int(line), [used[k].texts[used[k].codes[i]] if k in used else "" for k in range(max(used) + 1)])
            for i, line in enumerate(self.lines[:5])
        ]

    def numbers(self, role: str, source: Source, prefers_point: bool) -> np.ndarray:
        column = self.columns[role]
        lines = self.lines[column.first_rows()].tolist()
        labels = Labelled([[text] for text in column.texts], [""] * len(lines), [role], lines, [0])
        return to_matrix(labels, source, prefers_point)[:, 0][column.codes]


def chosen_rows(log: Log, source: Source, notes: list[str]) -> Log:
    """Those that name both an agent and an item, and that `agents` and `valued_by` ask for."""
    for role in NEEDED[:2]:
        log = _with_parts_joined(log, role)
    is_named = np.ones(len(log.lines), bool)
    for names in map(log.columns.__getitem__, NEEDED[:2]):
        is_named &= ~np.isin(names.codes, [k for k, text in enumerate(names.texts) if not text])
    if not is_named.all():
        if not source.unnamed:
            fix = "Name both on every row, or leave such rows out with {}:unnamed=skip"
            raise source.error(f"row {log.lines[is_named.argmin()]}", "the agent or the item is blank.", fix)
        notes.append(f"skipped {counted(np.count_nonzero(~is_named), 'row')} with no agent or no item")
        log = _with_rows(log, is_named, source)
    for role in NEEDED[:2]:
        log = _told_apart(log, role, source, notes)
    if source.agents is not None:
        log = _with_rows(log, np.isin(log.columns["agent"].codes, _wanted(log.columns["agent"], source)), source)
    if source.valued_by is not None:
        agents = log.columns["agent"]
        items = log.columns["item"]
        counts = np.bincount(np.unique(items.codes * len(agents.texts) + agents.codes) // len(agents.texts))
        notes.append(f"left out {counted(np.count_nonzero(counts < source.valued_by), 'item')} that too few valued")
        log = _with_rows(log, counts[items.codes] >= source.valued_by, source)
    return log


def _with_parts_joined(log: Log, role: str) -> Log:
    """Where several columns name an agent or an item, as a ward and a shift do."""
    parts = [log.columns[part] for part in parts_of(role) if part in log.columns]
    if len(parts) == 1:
        return log
    names = reduce(Coded.joined, parts).of_rows(np.arange(len(log.lines)))
    return log._replace(columns={**log.columns, role: names._replace(texts=[text.strip() for text in names.texts])})


def _with_rows(log: Log, is_kept: np.ndarray, source: Source) -> Log:
    if not is_kept.any():
        raise source.error("", "no row is left.", "Ask for more agents, or a lower valued_by.")
    return log.of_rows(np.flatnonzero(is_kept))


def _told_apart(log: Log, role: str, source: Source, notes: list[str]) -> Log:
    """Where each id has one name, the ids tell agents or items apart, and the names label them."""
    twin = f"{role} twin"
    if twin in log.columns:
        id_role, name_role = (role, twin) if is_id_label(log.roles.heading(role)) else (twin, role)
        ids = log.columns[id_role]
        names = log.columns[name_role]
        name_of = names.codes[ids.first_rows()]
        if all(ids.texts) and np.array_equal(name_of[ids.codes], names.codes):
            labels = [names.texts[k] for k in name_of]
            counts = Counter(labels)
            texts = [
                name if name and counts[name] == 1 else f"{name} ({own})".strip()
                for name, own in zip(labels, ids.texts, strict=True)
            ]
            notes.append(f"{role}s told apart by {log.roles.heading(id_role)}")
            return log._replace(columns={**log.columns, role: Coded(texts, ids.codes)})
        notes.append(f"ignored the column {log.roles.heading(twin)}")
    _check_spellings(log.columns[role], log, source)
    return log


def _check_spellings(names: Coded, log: Log, source: Source) -> None:
    """Otherwise Ann and ann would be two agents, each with half of the values."""
    spellings: dict[str, str] = {}
    if not source.duplicates:
        for k, name in enumerate(names.texts):
            first = spellings.setdefault(" ".join(name.casefold().split()).rstrip("."), name)
            if first != name:
                cause = f"{brief(name)} may be {brief(first)} again."
                options = {"duplicates=keep": "they are two"}
                raise DoubtError(source, f"row {log.lines[names.first_rows()[k]]}", cause, options)


def _wanted(agents: Coded, source: Source) -> list[int]:
    """The most active are those with the most rows. Of equals, the earlier comes first."""
    if isinstance(source.agents, int):
        if source.agents > len(agents.texts):
            raise source.error("", f"it has only {len(agents.texts):,} agents.", "Ask for fewer.")
        return np.argsort(-np.bincount(agents.codes), kind="stable")[: source.agents].tolist()
    places = {name: k for k, name in enumerate(agents.texts)}
    names = list(map(str, source.listed("agents", agents.texts)))
    strangers = [name for name in names if name not in places]
    if strangers:
        name = strangers[0]
        raise unknown(f"agent of {source.path}", name, agents.texts)
    return [places[name] for name in names]
