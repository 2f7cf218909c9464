"""Tables that come as nested lists and mappings: JSON, and Python's own."""

import json
from collections.abc import Mapping
from typing import Any

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.tables.cells import as_text
from fairdiv_gym.tables.source import WEIGHT_LABELS, Labelled, Row, Source


def parse_json(text: str, source: Source) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if as_text(key) in entries:
                raise source.error("", f"the key {brief(key)} appears twice in one object.", "Rename or remove one.")
            entries[as_text(key)] = value
        return entries

    try:
        return json.loads(text, object_pairs_hook=no_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise source.error("", f"it is not valid JSON ({error}).", "Correct it at that place.") from None


def unnest(data: Any, source: Source) -> Labelled | list[Row]:
    """Names and cells; or rows, where a header and names are still to be found."""
    if isinstance(data, Mapping):
        keys = {str(key).lower(): key for key in data}
        if "valuations" in keys:
            inner = data[keys["valuations"]]
            weights = {label: data[keys[label]] for label in WEIGHT_LABELS if label in keys}
            if weights and isinstance(inner, list):
                inner = {f"agent {i}": row for i, row in enumerate(inner)}
            return unnest({**inner, **weights}, source) if isinstance(inner, Mapping) else _rows(inner, source)
        return _by_name(list(data.values()), [as_text(key) for key in data], source)
    return _rows(data, source)


def _rows(data: Any, source: Source) -> Labelled | list[Row]:
    if not isinstance(data, list) or not data:
        raise _wrong_shape(source)
    records = isinstance(data[0], Mapping)
    table = _by_name(data, [""] * len(data), source)
    if records or any(isinstance(cell, str) for cell in data[0]):
        return [Row(0, table.columns)] * records + [Row(line, cells) for line, cells in enumerate(table.cells, 1)]
    return table


def _by_name(rows: list[Any], names: list[str], source: Source) -> Labelled:
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        source.check_size(len(keys) * len(rows))
        return Labelled.of([[as_text(row.get(key)) for key in keys] for row in rows], names, list(map(as_text, keys)))
    if not rows or not all(isinstance(row, list | tuple) for row in rows):
        raise _wrong_shape(source)
    source.check_size(sum(map(len, rows)))
    table = Labelled.of([[as_text(cell) for cell in row] for row in rows], names, [""] * len(rows[0]))
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            cause = f"it has {len(row)} values, and the first row has {len(rows[0])}."
            raise source.error(table.row_place(i), cause, "Give every agent a value for every item.")
    return table


def _wrong_shape(source: Source) -> InputError:
    fix = 'Give a matrix, [[1, 0], [0, 1]], or {"agent": {"item": value}}, bare or under "valuations".'
    return source.error("", "it is not a table of values.", fix)
