"""Tables that come as nested lists and mappings: JSON, and Python's own."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.base.files import Stored
from fairdiv_gym.tables.cells import as_text, is_word
from fairdiv_gym.tables.loaded import Loaded
from fairdiv_gym.tables.roles import NEEDED, roles_in
from fairdiv_gym.tables.source import WEIGHT_LABELS, Labelled, Source, TextRow


def parse_json(text: str, source: Source) -> object:
    def no_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        entries: dict[str, object] = {}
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


def from_json(text: str, source: Source) -> Loaded:
    """One document, or JSON Lines."""
    lines = [line for line in text.split("\n") if line.strip()]
    is_of_lines = len(lines) > 1 and all(line.strip()[0] + line.strip()[-1] in ("{}", "[]") for line in lines)
    is_of_lines = is_of_lines or (len(lines) == 1 and source.path.lower().removesuffix(".gz").endswith(".jsonl"))
    return unnest(parse_json(f"[{','.join(lines)}]" if is_of_lines else text, source), source)


def unnest(data: object, source: Source) -> Loaded:
    """Names and cells; or rows, where a header and names are still to be found."""
    if not isinstance(data, Mapping):
        return _rows(data, source)
    keys = {str(key).lower(): key for key in data}
    if "valuations" in keys:
        return _beside_valuations({name: data[key] for name, key in keys.items()}, source)
    if keys.keys() == {"schema", "data"} and isinstance(data[keys["data"]], list):  # pandas' layout "table"
        return _rows(data[keys["data"]], source)
    if {"columns", "data"} <= keys.keys() <= {"columns", "index", "data"}:  # and "split"
        return Loaded(_split({name: data[key] for name, key in keys.items()}, source), has_header=True)
    table = by_name(list(data.values()), [as_text(key) for key in data], source)
    has_texts = any(row and all(map(is_word, map(source.in_numbers, row))) for row in table.cells)
    if has_texts or roles_in(table.rows).keys() >= set(NEEDED) or source.agent is not None:  # the keys are columns
        body = [TextRow(line, cells) for line, cells in enumerate(table.transposed().cells, 1)]
        return Loaded([TextRow(0, table.rows), *body], has_header=True)
    return Loaded(table)


def _beside_valuations(parts: Stored, source: Source) -> Loaded:
    inner = parts["valuations"]
    used = {"valuations"}
    weights = {label: parts[label] for label in WEIGHT_LABELS if label in parts}
    if isinstance(inner, list) and inner and isinstance(inner[0], list):
        sizes = {"agents": len(inner), "items": len(inner[0])}
        names = {key: _names(parts[key], size, key, source) for key, size in sizes.items() if key in parts}
        used |= names.keys()
        if weights or names:
            rows = names.get("agents") or [f"agent {i}" for i in range(len(inner))]
            table = by_name([*inner, *weights.values()], [*rows, *weights], source)
            inner = replace(table, columns=names.get("items") or table.columns)
            used |= weights.keys()
    if isinstance(inner, Mapping):
        found = unnest({**inner, **weights}, source)
        used = used | weights.keys()
    else:
        found = Loaded(inner) if isinstance(inner, Labelled) else _rows(inner, source)
    ignored = [key for key in parts if key not in used]
    return found._replace(notes=(f"ignored the keys {', '.join(ignored)}",) if ignored else ())


def _names(given: object, count: int, key: str, source: Source) -> list[str]:
    if given == count:
        return []
    if not isinstance(given, list) or len(given) != count:
        raise source.error("", f'"{key}" does not list {count} names.', "Give one for each, or remove the key.")
    return [as_text(name) for name in given]


def _split(parts: Stored, source: Source) -> list[TextRow]:
    if not isinstance(parts["data"], list):
        raise _wrong_shape(source)
    table = by_name([parts["columns"], *parts["data"]], [""] * (len(parts["data"]) + 1), source)
    if "index" in parts:
        index = ["", *_names(parts["index"], len(parts["data"]), "index", source)]
    else:
        index = []
    is_kept = len(index) == len(table.cells) and not roles_in(table.cells[0]).keys() >= set(NEEDED)
    return [TextRow(line, index[line : line + is_kept] + cells) for line, cells in enumerate(table.cells)]


def _rows(data: object, source: Source) -> Loaded:
    if not isinstance(data, list) or not data:
        raise _wrong_shape(source)
    records = isinstance(data[0], Mapping)
    table = by_name(data, [""] * len(data), source)
    if records or any(isinstance(cell, str) for cell in data[0]):
        body = [TextRow(line, cells) for line, cells in enumerate(table.cells, 1)]
        if records:
            return Loaded([TextRow(0, table.columns), *body], has_header=bool(table.columns))
        return Loaded(body)
    return Loaded(table)


def by_name(rows: list[Any], names: list[str], source: Source) -> Labelled:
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
