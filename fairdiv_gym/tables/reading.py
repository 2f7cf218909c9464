"""`read_table` and `as_table`: any supported file or Python value as a `Table`. The stages, in order:

formats, objects    a file or a value becomes cells
roles, order        a log's columns are found,
logs, long_form     its rows are chosen, and it becomes a matrix; or else
trimming, layout    a rectangle is found, and in it the names and the values
numbers             the values become numbers
screening, meaning  what is no value, or is not what it seems, is questioned
summaries, checks   totals, weights, blanks, signs and scale
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import files, syntax
from fairdiv_gym.base.errors import brief, unknown
from fairdiv_gym.base.notices import counted, log, one_line
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import MIXED
from fairdiv_gym.tables import layout, nested, objects
from fairdiv_gym.tables.checks import checked_weights, to_table
from fairdiv_gym.tables.doubts import showing
from fairdiv_gym.tables.formats import load
from fairdiv_gym.tables.loaded import Loaded
from fairdiv_gym.tables.logs import Log
from fairdiv_gym.tables.long_form import pivot
from fairdiv_gym.tables.numbers import to_matrix
from fairdiv_gym.tables.roles import find_roles
from fairdiv_gym.tables.screening import in_order_of_arrival, screened, with_entitlements
from fairdiv_gym.tables.source import OPTIONS, Labelled, Source, TextRow

TableLike = Table | Source | files.PathLike | ArrayLike | Mapping[str, object]  # a data frame is an `ArrayLike`
_SHOWN = 6  # rows, in a doubt
_USUAL_NOTES = ("not scaled", "divided", "with ", "each row could")
_FOR_LOGS = ("repeats", "unnamed", "agents", "valued_by", "arrivals")
SUFFIXES = tuple(f".{each}" for each in "csv tsv txt dat json jsonl xlsx xlsm xls npy parquet gz instance".split())  # noqa: SIM905


def read_table(path: TableLike, **options: object) -> Table:
    """Read a valuation table. One line on stderr says what was read.

    Returns a table with `.values` (n, m) of size at most 1, `.probabilities` (m,), `.agents` and `.items`.

    Args:
        path: the file, which options may follow, as in "table.csv:missing=0". Or a data frame, or another such value.
        options: how to read it; the page on tables lists them.

    Example:
        >>> _ = Path("pantries.csv").write_text("pantry,rice,beans\\nNorth,4,2\\nSouth,1,3")
        >>> fd.read_table("pantries.csv").agents
        ('North', 'South')
    """
    if isinstance(path, str | os.PathLike):
        source = source_of(path, options)
        return table_of(load(source), source)
    source = replace(source_of("The table", options), is_object=True)
    source.refuse_options(["skip"], "only text and workbooks have lines")
    return table_of(objects.load(path, source), source)


def source_of(path: files.PathLike, options: Keywords) -> Source:
    name, inline = syntax.split(os.fspath(path))
    for option in {**inline, **options}:
        if option not in OPTIONS:
            raise unknown(f"option for the table {name}", option, OPTIONS)
    return Source(name, **{**inline, **options})


def table_of(loaded: Loaded, source: Source) -> Table:
    table, notes = parse(loaded, source)
    sizes = _counted(table.agents, "agent", "agent"), _counted(table.items, "item type", "item")
    log.info(f"{source.path}: {', '.join([*sizes, *notes])}.")
    return table


def _counted(names: Sequence[str], what: str, unnamed: str) -> str:
    """With the first and last names, so that a swap of agents and items is plain, and so is a stray column."""
    few = [one_line(name)[:24] for name in (names if len(names) <= 4 else [*names[:2], "…", names[-1]])]
    count = counted(len(names), what)
    if names[0] == f"{unnamed} 0":
        return count
    return f"{count} ({', '.join(few)})"


def parse(loaded: Loaded, source: Source) -> tuple[Table, list[str]]:
    """The table, and notes of all that was skipped or changed."""
    with showing(loaded.cells if isinstance(loaded.cells, list) else _first_rows(loaded.cells, source)):
        return _parse(loaded, source)


def _first_rows(cells: Labelled | Log | np.ndarray, source: Source) -> list[TextRow]:
    if isinstance(cells, Log):
        return cells.first_rows()
    if isinstance(cells, Labelled):
        return _as_rows(cells, source, _SHOWN)
    return _as_rows(cells[:_SHOWN, : 2 * _SHOWN], source) if cells.ndim == 2 else []


def _parse(loaded: Loaded, source: Source) -> tuple[Table, list[str]]:
    cells = loaded.cells
    prefers_point = loaded.separator != ";"
    notes = list(loaded.notes)
    if isinstance(cells, list):
        cells = _in_numbers(cells, source)
        roles = find_roles(cells, source)
        spaced = loaded.separator == " "
        if roles:
            cells = Log.of(cells, roles, source)
        else:
            cells = layout.label(cells, source, spaced, loaded.has_header)
    elif isinstance(cells, Labelled | np.ndarray) and (source.keep or source.drop or source.agent or source.time):
        return _parse(loaded._replace(cells=_as_rows(cells, source), has_header=True), source)
    if isinstance(cells, Log):
        matrix, labels = pivot(cells, source, prefers_point)
        table, done = to_table(matrix, labels, source, may_repeat=True)  # `logs` has checked the names
        return table, notes + done
    source.refuse_options(_FOR_LOGS, "this is no log, with an agent, an item and a value on each row")
    if isinstance(cells, np.ndarray):
        matrix, labels = _of_array(cells, source)
    else:
        if loaded.numbers is None:
            matrix = to_matrix(cells, source, prefers_point)
        else:
            matrix = loaded.numbers
        labels = cells
    labels = with_entitlements(replace(labels, cells=[]), source)
    if not source.is_object or any(labels.columns):
        notes += screened(matrix, labels, source)
    matrix, labels, are_arrivals = in_order_of_arrival(matrix, labels, source, notes)
    table, done = to_table(matrix, labels, source, are_arrivals)
    return table, notes + done


def _in_numbers(rows: list[TextRow], source: Source) -> list[TextRow]:
    if source.spellings:
        return [TextRow(line, list(map(source.in_numbers, cells))) for line, cells in rows]
    return rows


def _of_array(cells: np.ndarray, source: Source) -> tuple[np.ndarray, Labelled]:
    if cells.ndim != 2:
        raise source.error("", f"the array has shape {cells.shape}.", "Give a matrix: (agents, item types).")
    source.check_size(cells.size or max(cells.shape))
    # By way of text, so that a float32 0.1 is still one tenth.
    matrix = (cells.astype(str) if cells.dtype.kind == "f" and cells.itemsize < 8 else cells).astype(float)
    return matrix, Labelled.of([], [""] * cells.shape[0], [""] * cells.shape[1])


def _as_rows(cells: Labelled | np.ndarray, source: Source, most: int | None = None) -> list[TextRow]:
    """So that options can choose among its columns."""
    if isinstance(cells, np.ndarray):
        matrix, labels = _of_array(cells, source)
        cells = replace(labels, cells=[[repr(value).removesuffix(".0") for value in row] for row in matrix.tolist()])
    names = int(any(cells.rows))
    header = [name or f"item {k}" for k, name in enumerate(cells.columns)]
    rows = islice(zip(cells.row_numbers, cells.rows, cells.cells, strict=False), most)
    return [TextRow(0, [""] * names + header), *(TextRow(line, [name] * names + row) for line, name, row in rows)]


def as_table(
    table: TableLike, probabilities: ArrayLike | None = None, what: str = "The table", may_be_signed: bool = False
) -> Table:
    """The one door for tables: a `Table`, a path, a matrix, a data frame, {agent: {item: value}}, a tensor…

    A Python value has no options. With `may_be_signed` it may hold negative numbers all the same, and the caller must
    go on to `as_kind`.
    """
    source = Source(what, is_object=True, kind=MIXED if may_be_signed else None)
    if isinstance(table, str | os.PathLike):
        table = read_table(table)
    elif isinstance(table, Source):
        table = table_of(load(table), table)
    elif not isinstance(table, Table):
        table, notes = parse(objects.load(table, source), source)
        table = replace(table, kind=None)
        if unusual := [note for note in notes if not note.startswith(_USUAL_NOTES)]:
            log.info(f"{what}: {', '.join(unusual)}.")
        if table.scale > 1 and what == "The table":
            log.info(f"The table's values were divided by the largest, {table.scale:g}.")
    if probabilities is None:
        return table
    probabilities = objects.in_order_of(table.items, probabilities, "probabilities", "item")
    return replace(table, weights=as_weights(probabilities, len(table.items), source))


def as_weights(probabilities: object, count: int, source: Source) -> np.ndarray:
    weights = as_numbers(probabilities, source)
    if len(weights) != count:
        raise source.error("", f"there are {len(weights)} probabilities for {count} values.", "Give one for each.")
    return checked_weights(weights, [f"probability {k + 1}" for k in range(count)], source)


def as_numbers(row: object, source: Source) -> np.ndarray:
    """A flat list of numbers, fractions or texts."""
    if isinstance(row, str | Mapping) or not np.iterable(row):
        raise source.error("", f"{brief(row)} is not a list of numbers.", "Give a list, such as [0.25, 0.75].")
    return to_matrix(nested.by_name([list(objects.unwrapped(row, source))], [""], source), source)[0]
