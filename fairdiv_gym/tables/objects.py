"""Python's own tables: data frames, mappings, lists, arrays, tensors and sparse matrices."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.tables import columnar, nested
from fairdiv_gym.tables.cells import as_text
from fairdiv_gym.tables.loaded import Loaded
from fairdiv_gym.tables.source import Source


def is_more_than_a_matrix(table: object) -> bool:
    """Whether it may have names or weights, or needs unwrapping."""
    has_marks = any(hasattr(table, mark) for mark in ("columns", "unstack", "detach", "toarray"))
    is_records = isinstance(table, list) and bool(table) and isinstance(table[0], Mapping)
    return has_marks or is_records or isinstance(table, Table | Mapping | str | os.PathLike)


def unwrapped(numbers: Any, source: Source) -> Any:
    """A tensor or a sparse matrix as an array. Anything else as it is."""
    if hasattr(numbers, "detach") or hasattr(numbers, "toarray"):
        source.check_size(int(np.prod(numbers.shape, dtype=object)))
    if hasattr(numbers, "detach"):
        dense = numbers.detach().cpu().to_dense()
        return (dense.float() if "bfloat" in str(dense.dtype) else dense).numpy()
    return numbers.toarray() if hasattr(numbers, "toarray") else numbers


def load(table: Any, source: Source) -> Loaded:
    if hasattr(table, "columns") and hasattr(table, "to_pandas"):  # Arrow's or Polars'
        table = table.to_pandas()
    if getattr(getattr(table, "index", None), "nlevels", 1) == 2 and table.ndim == 1:  # a Series by agent and item
        table = table.rename_axis(["agent", "item"]).rename("value").reset_index()
    if hasattr(table, "columns") and hasattr(table, "index"):
        return Loaded(columnar.frame_cells(table, source), has_header=True)
    table = unwrapped(table, source)
    if hasattr(table, "__array__") and np.asarray(table).dtype.kind in "biuf":
        return Loaded(np.asarray(table))
    if isinstance(table, Mapping):
        return nested.unnest({name: _plain(row, source) for name, row in table.items()}, source)
    rows = [_plain(row, source) for row in table] if np.iterable(table) else []
    if rows and isinstance(rows[0], Mapping):
        return nested.unnest(rows, source)
    return Loaded(nested.by_name(rows, [""] * len(rows), source))


def _plain(row: object, source: Source) -> object:
    row = unwrapped(row, source)
    if hasattr(row, "to_dict"):
        return row.to_dict()
    if isinstance(row, np.ndarray | range):
        return list(row)
    return row


def in_order_of(names: Sequence[str], given: object, what: str, kind: str) -> Any:
    """A Series or a mapping is matched by its labels to a table's agents or items. A list is in their order already."""
    if not hasattr(given, "items") or not callable(given.items):
        return unwrapped(given, Source(what))
    pairs = [(as_text(label), entry) for label, entry in given.items()]
    entries = dict(pairs)
    places = [str(k) for k in range(len(names))]
    for labels in (names, places):
        if len(pairs) == len(labels) and entries.keys() == set(labels):
            return [entries[label] for label in labels]
    if len(entries) < len(pairs):
        raise InputError(f"The labels of {what} name one of the {kind}s twice.\nGive one entry for each {kind}.")
    if list(names) in (places, [f"{kind} {k}" for k in places]) and not isinstance(given, Mapping):
        return [entry for _, entry in pairs]  # the table has no names to match
    odd = [label for label in [*entries, *names] if (label in entries) != (label in names)] or list(entries) or [""]
    cause = f"The labels of {what} are not the table's {kind}s: see {brief(odd[0])}."
    raise InputError(f"{cause}\nGive one entry for each {kind}.")
