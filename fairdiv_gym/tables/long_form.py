"""From a log, with one row a valuation, to a matrix. Each distinct text is looked at once, so long logs are quick."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import is_blank
from fairdiv_gym.tables.numbers import to_matrix
from fairdiv_gym.tables.roles import Roles
from fairdiv_gym.tables.source import Labelled, Row, Source
from fairdiv_gym.tables.times import instants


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


class Log(NamedTuple):
    columns: Mapping[str, Coded]  # by role
    lines: np.ndarray
    notes: list[str]
    times: np.ndarray | None = None  # where they are numbers already

    @staticmethod
    def of(rows: list[Row], roles: Roles, source: Source) -> "Log":
        body, width = [row for row in rows[roles.first :] if not all(map(is_blank, row.cells))], len(roles.header)
        if not body:
            raise source.error("", "it holds headings but no values.", "Add a row for each valuation.")
        for line, cells in body if width else ():
            if any(cells[width:]):
                fix = "Name every column, and quote cells that hold a separator."
                raise source.error(f"row {line}", "it has more cells than the header.", fix)
        columns = {
            role: Coded.of([cells[k] if k < len(cells) else "" for _, cells in body])
            for role, k in roles.columns.items()
        }
        return Log(columns, np.array([row.line for row in body]), roles.notes())

    def numbers(self, role: str, source: Source, point_is_usual: bool) -> np.ndarray:
        column = self.columns[role]
        texts = [source.in_numbers(text) for text in column.texts]
        lines = self.lines[column.first_rows()].tolist()
        labels = Labelled([[text] for text in texts], [""] * len(texts), [role], lines, [0])
        return to_matrix(labels, source, point_is_usual)[:, 0][column.codes]


def pivot(log: Log, source: Source, point_is_usual: bool) -> tuple[np.ndarray, Labelled]:
    """The matrix, with NaN where the log has no value, and its labels. With times, items are in order of arrival."""
    agents, items, notes = log.columns["agent"], log.columns["item"], list(log.notes)
    _check_names(agents, log, source)
    _check_names(items, log, source)
    source.check_size(len(agents.texts) * len(items.texts))
    values, times, order = log.numbers("value", source, point_is_usual), log.times, np.arange(len(items.texts))
    if "time" in log.columns:
        times = instants(log.columns["time"].texts, source)[log.columns["time"].codes]
    if times is not None:
        arrivals = np.full(len(items.texts), np.inf)
        np.minimum.at(arrivals, items.codes, times)
        order = np.argsort(arrivals, kind="stable")
        notes.append("items in order of time")
    columns, has_weights = np.argsort(order)[items.codes], "weight" in log.columns
    matrix = np.full((len(agents.texts), len(order)), np.nan, values.dtype)
    _fill(matrix, agents.codes * len(order) + columns, values, times, log, source, notes)
    names, lines = list(agents.texts), log.lines[agents.first_rows()].tolist()
    if has_weights and not all(map(is_blank, log.columns["weight"].texts)):
        matrix = np.vstack([matrix, _weights(log, source, point_is_usual)[order]])
        names, lines = [*names, "weight"], [*lines, lines[0]]
    labels = Labelled(
        [], names, [items.texts[k] for k in order], lines, (order + 1).tolist(), tuple(notes), is_log=True
    )
    return matrix, labels


def _fill(
    matrix: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    times: np.ndarray | None,
    log: Log,
    source: Source,
    notes: list[str],
) -> None:
    """Put each value in its cell of the flat matrix."""
    is_filled = np.zeros(matrix.size, bool)
    is_filled[cells], matrix.flat[cells] = True, values
    if not (repeated := len(cells) - np.count_nonzero(is_filled)):
        return
    order = np.lexsort((cells,) if times is None else (times, cells))
    starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    if not source.repeats:
        row = np.setdiff1d(np.arange(len(cells)), np.unique(cells, return_index=True)[1])[0]
        agent, item = (brief(log.columns[role].texts[log.columns[role].codes[row]]) for role in ("agent", "item"))
        fix = "Keep the latest with {}:repeats=last, or their mean with repeats=mean."
        raise source.error(f"row {log.lines[row]}", f"{agent} values {item} a second time.", fix)
    ends = np.append(starts[1:], len(order))
    kept = (
        values[order[ends - 1]]
        if source.repeats == "last"
        else np.add.reduceat(values[order], starts) / (ends - starts)
    )
    matrix.flat[cells[order[starts]]] = kept
    notes.append(f"{repeated:,} repeated valuations merged, keeping the {source.repeats}")


def _weights(log: Log, source: Source, point_is_usual: bool) -> np.ndarray:
    items, given = log.columns["item"], log.numbers("weight", source, point_is_usual)
    stated = np.flatnonzero(~np.isnan(given.astype(float)))
    weights = np.full(len(items.texts), np.nan, given.dtype)
    weights[items.codes[stated[::-1]]] = given[stated[::-1]]
    for row in stated[weights[items.codes[stated]] != given[stated]][:1]:
        cause = f"{brief(items.texts[items.codes[row]])} has two different weights."
        raise source.error(f"row {log.lines[row]}", cause, "Give each item one weight.")
    return weights


def _check_names(names: Coded, log: Log, source: Source) -> None:
    """Otherwise Ann and ann would be two agents, each with half of the values."""
    spellings: dict[str, str] = {}
    for k, name in enumerate(names.texts):
        first = spellings.setdefault(" ".join(name.casefold().split()).rstrip("."), name)
        if not name or (first != name and not source.duplicates):
            place = f"row {log.lines[names.first_rows()[k]]}"
            if not name:
                raise source.error(place, "the agent or the item is blank.", "Name both on every row.")
            fix = "Spell them alike, or count each separately with {}:duplicates=keep"
            raise source.error(place, f"{brief(name)} may be {brief(first)} again.", fix)
