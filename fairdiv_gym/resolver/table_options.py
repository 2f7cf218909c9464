"""Two terms also say how a table is read: entitlements may name its column, and the kind gives its signs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from fairdiv_gym.base import syntax
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.resolver.entitlements import names_a_column, no_such_column
from fairdiv_gym.resolver.entry_points import Given
from fairdiv_gym.tables.reading import SUFFIXES, read_table

Spec = TypeVar("Spec")


def with_options(table: Spec, given: Given) -> tuple[Spec | str | Table, Given]:
    """The spec or the frame of a table, to be read as these terms say; and the terms, without a column's name."""
    rest, kind = without_column(given), GOODS if given.get("kind") is None else Kind.of(given["kind"])
    column = {} if rest is given else {"entitlements": given["entitlements"]}
    signs = {} if kind is GOODS else {"kind": str(kind)}
    if table is None or not (column or signs):
        return table, given
    if isinstance(table, str | os.PathLike):
        name, options = syntax.split(spec := str(table))
        names_a_file = any(isinstance(options.get(option), str) for option in ("table", "reorder"))
        is_a_table = Path(name).suffix.lower() in SUFFIXES or (":" not in name and names_a_file)
        if column and not any(syntax.is_file(each) for each in (name, *options.values()) if isinstance(each, str)):
            raise no_such_column(given["entitlements"])
        added = column | (signs if is_a_table and "kind" not in options else {})
        more = ",".join(f"{option}={value}" for option, value in added.items())
        return f"{spec}{',' if options else ':'}{more}" if more else table, rest
    if hasattr(table, "columns") or isinstance(table, Mapping):
        return read_table(table, **column, **signs), rest  # type: ignore[arg-type]
    if column:
        raise no_such_column(given["entitlements"])
    return table, given


def without_column(given: Given) -> Given:
    return given | {"entitlements": None} if names_a_column(given.get("entitlements")) else given
