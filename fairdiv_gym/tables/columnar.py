"""Long logs, by way of Arrow: large delimited text, Parquet files and data frames."""

import io
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.tables.cells import as_text
from fairdiv_gym.tables.delimited import split_rows
from fairdiv_gym.tables.logs import Coded, Log
from fairdiv_gym.tables.roles import Roles, find_roles, refuse_unnamed_log
from fairdiv_gym.tables.source import Source, TextRow

if TYPE_CHECKING:
    import pyarrow as pa
    from pandas import DataFrame, Series

_HEAD = 30_000  # characters, which show whether a text is a log. Only a far longer text is worth Arrow


def large_log(text: str, source: Source) -> tuple[Log, str] | None:
    """With its separator. None if the text is short, wide or irregular, and so is for the row-by-row reader."""
    if len(text) < 10 * _HEAD or text.find("\n\n", _HEAD, -2) >= 0:
        return None
    import pyarrow as pa
    from pyarrow import csv

    try:
        rows, separator = split_rows(text[: text.rfind("\n", 0, _HEAD) + 1], source)
    except InputError:
        return None
    if not (roles := find_roles(rows, source)) or roles.first >= len(rows) or separator == " ":
        return None
    first, names = rows[roles.first], [str(k) for k in range(len(roles.header or rows[roles.first].cells))]
    used = {role: str(k) for role, k in roles.columns.items()}
    try:
        table = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(skip_rows=first.line - 1, column_names=names),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(include_columns=list(used.values()), column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    log = _log({role: table[name] for role, name in used.items()}, first.line, roles)
    is_regular = all(
        text[0] not in '#"' if text else source.unnamed
        for text in log.columns["agent"].texts + log.columns["item"].texts
    )
    return (log, separator) if is_regular else None


def _log(columns: dict[str, "pa.ChunkedArray"], first_line: int, roles: Roles) -> Log:
    times = _as_numbers(columns["time"]) if "time" in columns and "clock" not in columns else None
    coded = {role: _coded(column) for role, column in columns.items() if role != "time" or times is None}
    return Log(coded, first_line + np.arange(len(columns["agent"])), roles, times)


def _as_numbers(times: "pa.ChunkedArray") -> np.ndarray | None:
    import pyarrow as pa

    for kind in (pa.float64(), pa.timestamp("us")) if not times.null_count else ():
        try:
            numbers = times.cast(kind).to_numpy().astype(float)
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
    if not (roles := find_roles(head, source)):
        is_labelled = not is_indexed and flat.index.dtype.kind != "i"
        if len(head) > 1 and not is_labelled:
            refuse_unnamed_log(head, source)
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
        header, columns = ["", *header], [_texts(frame.index.to_series()), *columns]
    return [
        TextRow(0, header),
        *(TextRow(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1)),
    ]
