"""Two terms also say how a table is read: entitlements may name its column, and the kind gives its signs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from fairdiv_gym.base import syntax
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.resolver.entitlements import names_a_column, no_such_column
from fairdiv_gym.resolver.entry_points import Given
from fairdiv_gym.tables.reading import SUFFIXES, read_table

Spec = TypeVar("Spec")


def with_options(table: Spec, given: Given) -> tuple[Spec | str | Table, Given]:
    """The spec or the frame of a table, to be read as these terms say; and the terms, without a column's name."""
    options: Keywords = {}
    if names_a_column(given.get("entitlements")):
        options["entitlements"] = given["entitlements"]
    if given.get("kind") is not None and Kind.of(given["kind"]) is not GOODS:
        options["kind"] = str(given["kind"])
    if table is None or not options:
        return table, given
    if isinstance(table, str | os.PathLike):
        return _spec_with(table, options), without_column(given)
    if hasattr(table, "columns") or isinstance(table, Mapping):
        return read_table(table, **options), without_column(given)  # type: ignore[arg-type]
    if "entitlements" in options:
        raise no_such_column(options["entitlements"])
    return table, given


def _spec_with(table: str | os.PathLike[str], more: Keywords) -> str:
    spec = os.fspath(table)
    name, options = syntax.split(spec)
    texts = [each for each in (name, *options.values()) if isinstance(each, str)]
    if "entitlements" in more and not any(map(syntax.is_file, texts)):
        raise no_such_column(more["entitlements"])
    names_a_file = any(isinstance(options.get(option), str) for option in ("table", "reorder"))
    is_a_table = Path(name).suffix.lower() in SUFFIXES or (":" not in name and names_a_file)
    if "kind" in options or not is_a_table:
        more = {option: value for option, value in more.items() if option != "kind"}
    return syntax.Parsed.extending(spec, more) if more else spec


def without_column(given: Given) -> Given:
    if names_a_column(given.get("entitlements")):
        return given | {"entitlements": None}
    return given
