"""From a log, with one row a valuation, to a matrix."""

from dataclasses import replace

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import brief
from fairdiv_gym.base.notices import counted
from fairdiv_gym.tables.cells import is_blank
from fairdiv_gym.tables.headings import is_clock
from fairdiv_gym.tables.logs import Log, chosen_rows
from fairdiv_gym.tables.meaning import as_values
from fairdiv_gym.tables.order import PARTS_OF_TIME
from fairdiv_gym.tables.source import Labelled, Source
from fairdiv_gym.tables.times import instants


def pivot(log: Log, source: Source, prefers_point: bool) -> tuple[np.ndarray, Labelled]:
    """The matrix, with NaN where the log has no value, and its labels. With times, items are in order of arrival."""
    notes = log.roles.notes()
    log = chosen_rows(log, source, notes)
    agents = log.columns["agent"]
    items = log.columns["item"]
    if (size := len(agents.texts) * len(items.codes if source.arrivals else items.texts)) > limits.TABLE_CELLS:
        cause = f"as a table it would have {size:,} cells, and the limit is {limits.TABLE_CELLS:,}."
        fewer = max(2, min(20, len(agents.texts) // 2))
        fix = f"Take the most active agents, with {{}}:agents={fewer}; valued_by=5 leaves out rare items."
        raise source.error("", cause, fix)
    if "value" in log.columns:
        values = as_values(log.numbers("value", source, prefers_point), [log.roles.heading("value")], "", source, notes)
        matrix = np.full((len(agents.texts), len(items.texts)), np.nan, values.dtype)
    else:
        values = np.ones(len(log.lines))
        matrix = np.zeros((len(agents.texts), len(items.texts)))
        source = replace(source, repeats=source.repeats or "sum")
        notes.append("each row is worth 1")
    times = _times(log, source, notes)
    rows = np.arange(len(values)) if source.arrivals else items.first_rows()
    if times is not None:
        earliest = np.full(len(items.texts), times.max())
        np.minimum.at(earliest, items.codes, times)
        rows = rows[np.argsort(times if source.arrivals else earliest, kind="stable")]
    order = items.codes[rows]
    places = np.arange(len(items.texts)) if source.arrivals else np.argsort(order)
    _fill(matrix, agents.codes * len(places) + places[items.codes], values, times, log, source, notes)
    if source.arrivals:
        matrix = matrix[:, order]
    names = list(agents.texts), [items.texts[k] for k in order]
    labels = Labelled([], *names, log.lines[agents.first_rows()].tolist(), (order + 1).tolist())
    if "weight" in log.columns and not all(map(is_blank, log.columns["weight"].texts)):
        matrix = np.vstack([matrix, _one_each(log, "weight", "item", source, prefers_point)[order]])
        labels.rows = [*labels.rows, "weight"]
        labels.row_numbers = [*labels.row_numbers, labels.row_numbers[0]]
    if "entitlements" in log.columns:
        owed = _one_each(log, "entitlements", "agent", source, prefers_point)
        matrix = np.column_stack([matrix, np.resize(owed, len(matrix))])
        labels.entitled_by = log.roles.heading("entitlements")
        labels.columns = [*labels.columns, labels.entitled_by]
        labels.column_numbers = [*labels.column_numbers, 0]
    labels.notes = tuple(notes)
    labels.is_log = True
    return matrix, labels


def _times(log: Log, source: Source, notes: list[str]) -> np.ndarray | None:
    """Of each row."""
    if not (roles := [role for role in PARTS_OF_TIME if role in log.roles.columns]):
        return None
    notes.append(f"items in order of time, by {' and '.join(map(log.roles.heading, roles))}")
    if log.times is not None:
        return log.times
    parts = [log.columns[role] for role in roles]
    if len(parts) > 1 and any(map(is_clock, parts[-1].texts)) and not parts[-2].texts[0].isdigit():
        parts[-2:] = [parts[-2].joined(parts[-1])]  # since a time zone can change the date
    keys = [instants(part.texts, source)[part.codes] for part in parts]
    if len(keys) == 1:
        return keys[0]
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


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
    is_filled[cells] = True
    matrix.flat[cells] = values
    if not (repeated := len(cells) - np.count_nonzero(is_filled)):
        return
    order = np.lexsort((cells,) if times is None else (times, cells))
    starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    if not source.repeats:
        row = np.setdiff1d(np.arange(len(cells)), np.unique(cells, return_index=True)[1])[0]
        agent, item = (brief(log.columns[role].texts[log.columns[role].codes[row]]) for role in ("agent", "item"))
        fix = "Keep the latest with {}:repeats=last; or use repeats=max, repeats=mean or repeats=sum."
        if others := log.roles.unused():
            fix += f"\nIf another column tells two items apart, join it: item={log.roles.heading('item')}+{others[0]}"
        raise source.error(f"row {log.lines[row]}", f"{agent} values {item} a second time.", fix)
    ends = np.append(starts[1:], len(order))
    kept = values[order[ends - 1]]
    if source.repeats != "last":  # a blank adds nothing, and is not counted
        is_stated = ~np.isnan(values[order].astype(float))
        counts = np.add.reduceat(is_stated, starts, dtype=int)
        merge, nothing = (np.maximum, -np.inf) if source.repeats == "max" else (np.add, 0)
        totals = merge.reduceat(np.where(is_stated, values[order], nothing), starts)
        kept = np.where(counts, totals / counts.clip(1) if source.repeats == "mean" else totals, kept)
    matrix.flat[cells[order[starts]]] = kept
    notes.append(f"{counted(repeated, 'repeated valuation')} merged, keeping the {source.repeats}")


def _one_each(log: Log, role: str, of: str, source: Source, prefers_point: bool) -> np.ndarray:
    """An item's weight or an agent's entitlement, which all their rows must agree on."""
    keys = log.columns[of]
    given = log.numbers(role, source, prefers_point)
    stated = np.flatnonzero(~np.isnan(given.astype(float)))
    each = np.full(len(keys.texts), np.nan, given.dtype)
    each[keys.codes[stated[::-1]]] = given[stated[::-1]]
    conflicting = stated[each[keys.codes[stated]] != given[stated]]
    if len(conflicting):
        row = conflicting[0]
        what = role.removesuffix("s")
        cause = f"{brief(keys.texts[keys.codes[row]])} has two different {what}s."
        raise source.error(f"row {log.lines[row]}", cause, f"Give each {of} one {what}.")
    return each
