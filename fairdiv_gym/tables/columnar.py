"""Large tables, by way of Arrow: delimited text, Parquet files and data frames."""

import io
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.tables import layout
from fairdiv_gym.tables.cells import as_text, is_word
from fairdiv_gym.tables.delimited import rows_of, split_rows
from fairdiv_gym.tables.doubts import showing
from fairdiv_gym.tables.headings import is_id_label
from fairdiv_gym.tables.loaded import Loaded
from fairdiv_gym.tables.logs import Coded, Log
from fairdiv_gym.tables.roles import WIDEST_UNHEADED_LOG, Roles, find_roles, refuse_unnamed_log
from fairdiv_gym.tables.source import Source, TextRow

if TYPE_CHECKING:
    import pyarrow as pa
    from pandas import DataFrame, Series

_SAMPLE = 50
_FLOAT_DIGITS = 16  # with the point. A float would round a longer time
_HEAD = 30_000  # characters that show a text's layout
_LARGE = 300_000  # the fewest characters that are worth Arrow


def large_text(text: str, source: Source) -> Loaded | None:
    """A log, or plain numbers under a header. None if the text is short or irregular, and so is read row by row."""
    if len(text) < _LARGE or text.find("\n\n", _HEAD, -2) >= 0:
        return None
    import pyarrow as pa

    with suppress(pa.ArrowException, InputError):
        if plain := _plain_numbers(text, source):
            return plain
    try:
        rows, separator = split_rows(text[: text.rfind("\n", 0, _HEAD) + 1], source)
    except InputError:
        return None
    with showing(rows), suppress(pa.ArrowException):
        if (roles := find_roles(rows, source)) and roles.first < len(rows) and separator != " ":
            first = rows[roles.first].line
            width = len(roles.header or rows[roles.first].cells)
            table = _read(text, first, separator, width, dict.fromkeys(roles.columns.values(), "string"))
            log = _log({role: table[str(k)] for role, k in roles.columns.items()}, first, roles)
            names = log.columns["agent"].texts + log.columns["item"].texts
            if all(name[0] not in '#"' if name else source.unnamed for name in names):
                return Loaded(log, separator)
    return None


def _read(text: str, first_line: int, separator: str, width: int, kinds: dict[int, object]) -> "pa.Table":
    from pyarrow import BufferReader, csv

    types = {str(k): kind for k, kind in kinds.items()}
    lines = csv.ReadOptions(skip_rows=first_line - 1, column_names=list(map(str, range(width))))
    columns = csv.ConvertOptions(include_columns=list(types), column_types=types)
    return csv.read_csv(BufferReader(text.encode()), lines, csv.ParseOptions(delimiter=separator), columns)


def _plain_numbers(text: str, source: Source) -> Loaded | None:
    """The first rows decide the layout, where no later row could: all are numbers, and no column can hold ids."""
    marks = text.partition("\n")[2].encode().translate(None, b"0123456789.\n")
    separator = marks[:1].decode("latin1")
    if source != Source(source.path) or separator not in (",", "\t") or marks.strip(marks[:1]):
        return None
    head = list(islice(rows_of(text[:_HEAD].rpartition("\n")[0], separator), _SAMPLE))
    header = head[0].cells if head else []
    may_be_ids = len({row.cells[0] for row in head}) == len(head) or any(map(is_id_label, header))
    if may_be_ids or len(header) <= WIDEST_UNHEADED_LOG or not all(map(is_word, header)) or find_roles(head, source):
        return None
    if (labels := layout.label(head, source, spaced=False)).columns != header:
        return None
    table = _read(text, 2, separator, len(header), dict.fromkeys(range(len(header)), "float64"))
    labels = replace(labels, rows=[""] * len(table), row_numbers=list(range(2, len(table) + 2)))
    numbers = np.column_stack([column.to_numpy() for column in table.columns])
    return None if np.isnan(numbers).any() else Loaded(labels, separator, numbers=numbers)


def _log(columns: dict[str, "pa.ChunkedArray"], first_line: int, roles: Roles) -> Log:
    if "time" in columns and "time 1" not in columns:
        times = _as_numbers(columns["time"])
    else:
        times = None
    coded = {role: _coded(column) for role, column in columns.items() if role != "time" or times is None}
    return Log(coded, first_line + np.arange(len(columns["agent"])), roles, times)


def _as_numbers(times: "pa.ChunkedArray") -> np.ndarray | None:
    import pyarrow as pa
    from pyarrow import compute

    is_long = pa.types.is_string(times.type) and compute.max(compute.utf8_length(times)).as_py() > _FLOAT_DIGITS
    if not times.null_count:
        kinds = [pa.int64(), pa.timestamp("ns")]
    if not is_long:
        kinds.append(pa.float64())
    for kind in kinds:
        try:
            numbers = times.cast(kind).to_numpy().astype(float if kind == pa.float64() else np.int64)
        except pa.ArrowException:
            continue
        return numbers if np.isfinite(numbers).all() else None
    return None


def _coded(column: "pa.ChunkedArray") -> Coded:
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = Coded.of([as_text(cell) for cell in encoded.dictionary.to_pylist()])  # trimming may make two alike
    return Coded(distinct.texts, distinct.codes[encoded.indices.to_numpy()])


def parquet_frame(content: bytes, source: Source) -> "DataFrame":
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        source.check_size(file.metadata.num_rows * max(1, file.metadata.num_columns))
        unpacked = sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups))
        limits.fits(f"Unpacking {source.path}", unpacked, limits.FILE_BYTES, "Use a part of the file.")
        texts = [field.name for field in file.schema_arrow if "string" in str(field.type)]  # each is then held once
        return pq.read_table(io.BytesIO(content), read_dictionary=texts).to_pandas()
    except InputError:
        raise
    except Exception as error:  # Arrow's own, or any that damaged pandas metadata brings
        raise source.error("", f"it is not a readable Parquet file ({error}).", "Save it again, or as CSV.") from None


def frame_cells(frame: "DataFrame", source: Source) -> Log | list[TextRow]:
    """A wide frame's index becomes its first column."""
    import pyarrow as pa

    source.check_size(frame.size)
    is_indexed = any(name is not None for name in frame.index.names) and not set(frame.index.names) & set(frame.columns)
    flat = frame.reset_index() if is_indexed else frame
    head = _rows(flat.head(5000 if flat.shape[1] <= 12 else 20), with_index=False)
    with showing(head):
        roles = find_roles(head, source)
        if not roles and len(head) > 1 and (is_indexed or flat.index.dtype.kind == "i"):
            refuse_unnamed_log(head, source)
    if not roles:
        return _rows(flat if frame.index.nlevels > 1 else frame, with_index=True)
    if not len(flat) or roles.first > 1:
        return head

    def column(k: int) -> "pa.ChunkedArray":
        series = flat.iloc[:, k]
        is_plain = isinstance(series.dtype, np.dtype) and (series.dtype.kind in "iuM" or series.dtype == float)
        return pa.chunked_array([pa.array(series if is_plain else _texts(series), from_pandas=True)])

    return _log({role: column(k) for role, k in roles.columns.items()}, 1, roles)


def _texts(series: "Series") -> list[str]:
    cells = series.to_numpy() if series.dtype == np.float32 else series.tolist()  # a float32 0.1 is still one tenth
    return ["" if is_missing else as_text(cell) for cell, is_missing in zip(cells, series.isna(), strict=True)]


def _rows(frame: "DataFrame", with_index: bool) -> list[TextRow]:
    header = [as_text(name[-1] if isinstance(name, tuple) else name) for name in frame.columns]
    columns = [_texts(column) for _, column in frame.items()]
    if with_index:
        header = ["", *header]
        columns = [_texts(frame.index.to_series()), *columns]
    body = (TextRow(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1))
    return [TextRow(0, header), *body]
