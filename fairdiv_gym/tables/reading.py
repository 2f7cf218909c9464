"""`read_table` and `as_table`: any supported file or Python value as a `Table`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import files, syntax
from fairdiv_gym.base.errors import InputError, brief, unknown
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.tables import binary, layout, long_form, nested
from fairdiv_gym.tables.checks import checked_weights, to_table
from fairdiv_gym.tables.delimited import split_rows
from fairdiv_gym.tables.numbers import to_matrix
from fairdiv_gym.tables.source import OPTIONS, Labelled, Row, Source
from fairdiv_gym.tables.trimming import trim

TableLike = Table | Source | files.PathLike | ArrayLike | Mapping[str, object]  # a data frame is an `ArrayLike`
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".xlsx", ".xlsm", ".xls", ".npy")


def read_table(path: files.PathLike, **options: Any) -> Table:
    """Read a valuation table. One line on stderr says what was read.

    Returns a table with `.values` (n, m) in [0, 1], `.probabilities` (m,), `.agents` and `.items`.

    Args:
        path: the file. Options may follow it, as in "table.csv:missing=0".
        options: how to read it; the page on formats lists them.

    Example:
        >>> _ = Path("pantries.csv").write_text("pantry,rice,beans\\nNorth,4,2\\nSouth,1,3")
        >>> fd.read_table("pantries.csv").agents
        ('North', 'South')
    """
    source = source_of(path, options)
    return table_of(*load(source), source)


def source_of(path: files.PathLike, options: Mapping[str, Any]) -> Source:
    name, inline = syntax.split(os.fspath(path))
    for option in {**inline, **options}:
        if option not in OPTIONS:
            raise unknown(f"option for the table {name}", option, OPTIONS)
    return Source(name, **{**inline, **options})


def load(source: Source) -> tuple[np.ndarray | Labelled | list[Row], str]:
    """The file's cells, and its separator if it is delimited text. The contents decide the format."""
    content = files.read_bytes(source.path)
    if content.startswith(b"\x93NUMPY"):
        return binary.npy_array(content, source), ""
    if content.startswith(b"PK\x03\x04"):
        return binary.workbook_rows(content, source), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("", "it is an old or password-protected workbook.", "Save it as xlsx or CSV.")
    text = files.decode(content, source.path, source.encoding)
    if source.path.lower().endswith(".json") or "".join(text[:200].split()).startswith(('{"', "[[", "[{")):
        return nested.unnest(nested.parse_json(text, source), source), ""
    return split_rows(text, source)


def table_of(cells: np.ndarray | Labelled | list[Row], separator: str, source: Source, quiet: bool = False) -> Table:
    if isinstance(cells, np.ndarray):
        if cells.ndim != 2:
            raise source.error("", f"the array has shape {cells.shape}.", "Give a matrix: (agents, item types).")
        source.check_size(cells.size or max(cells.shape))
        labels = Labelled.of([], [""] * cells.shape[0], [""] * cells.shape[1])
        # By way of text, so that a float32 0.1 is still one tenth.
        matrix = (cells.astype(str) if cells.dtype.kind == "f" and cells.itemsize < 8 else cells).astype(float)
    else:
        if isinstance(cells, list):
            rows, notes = trim(cells, source, spaced=separator == " ")
            cells = replace((long_form.pivot if long_form.is_long(rows) else layout.label)(rows, source), notes=notes)
        labels, matrix = cells, to_matrix(cells, source, point_is_usual=separator != ";")
    table, done = to_table(matrix, labels, source)
    if not quiet:
        log.info(f"{source.path}: {len(table.agents):,} agents, {len(table.items):,} item types, {', '.join(done)}.")
    return table


def as_table(table: TableLike, probabilities: ArrayLike | None = None, what: str = "The table") -> Table:
    """A `Table`, a path, a matrix, a data frame or {agent: {item: value}}, as a `Table`."""
    source = Source(what, totals=False)
    if isinstance(table, str | os.PathLike):
        table = read_table(table)
    elif isinstance(table, Source):
        table = table_of(*load(table), table)
    elif not isinstance(table, Table):
        table = table_of(_from_python(table, source), "", source, quiet=True)
        if table.scale > 1 and what == "The table":
            log.info(f"The table's values were divided by the largest, {table.scale:g}.")
    if probabilities is None:
        return table
    return replace(table, weights=as_weights(probabilities, len(table.items), source))


def as_weights(probabilities: object, count: int, source: Source) -> np.ndarray:
    weights = as_numbers(probabilities, source)
    if len(weights) != count:
        raise InputError(
            f"{source.path}: there are {len(weights)} probabilities for {count} values.\nGive one for each."
        )
    return checked_weights(weights, [f"probability {k + 1}" for k in range(count)], source)


def as_numbers(row: Any, source: Source) -> np.ndarray:
    """A flat list of numbers, fractions or texts."""
    if isinstance(row, str | Mapping) or not np.iterable(row):
        raise source.error("", f"{brief(row)} is not a list of numbers.", "Give a list, such as [0.25, 0.75].")
    labels = nested.unnest({"": list(row)}, source)
    assert isinstance(labels, Labelled)
    return to_matrix(labels, source)[0]


def _from_python(table: Any, source: Source) -> np.ndarray | Labelled | list[Row]:
    if hasattr(table, "columns") and hasattr(table, "index"):  # a data frame
        labels = nested.unnest(dict(enumerate(table.to_numpy().tolist())), source)
        assert isinstance(labels, Labelled)
        return replace(labels, rows=list(map(str, table.index)), columns=list(map(str, table.columns)))
    if hasattr(table, "__array__") and np.asarray(table).dtype.kind in "biuf":
        return np.asarray(table)
    if isinstance(table, Mapping):
        return nested.unnest({name: _listed(row) for name, row in table.items()}, source)
    rows = [_listed(row) for row in table] if np.iterable(table) else []
    labels = nested.unnest(dict(enumerate(rows)), source)
    assert isinstance(labels, Labelled)
    return replace(labels, rows=[""] * len(rows))


def _listed(row: object) -> object:
    return list(row) if isinstance(row, np.ndarray | range) else row
