"""Entitlements as users give them: a list, a mapping or Series by name, text from a command, or a table's column."""

import os
from collections.abc import Mapping, Sequence, Sized
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import syntax
from fairdiv_gym.base.errors import InputError, brief, unknown
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.entitlements import Entitlements, checked_entitlements
from fairdiv_gym.tables.reading import read_table

EntitlementsLike = ArrayLike | Sequence[Fraction] | Mapping[str, object] | str
Spec = TypeVar("Spec")


def _from_text(text: str) -> list[Fraction] | dict[str, Fraction] | None:
    """From "3,2,1" or "North=3,South=1". None if it is neither, and so names a column."""
    parts = [part.rpartition("=") for part in text.strip("[] ").split(",")]
    try:
        numbers = [Fraction(number.strip()) for _, _, number in parts]
    except (ValueError, ZeroDivisionError):
        return None
    if all(name for name, _, _ in parts):
        return dict(zip((name.strip() for name, _, _ in parts), numbers, strict=True))
    return numbers if len(numbers) > 1 else None


def is_column(given: object) -> bool:
    return isinstance(given, str) and _from_text(given) is None


def with_column(table: Spec, given: EntitlementsLike | None) -> tuple[Spec | str | Table, Any]:
    """Where `given` names a column: the table's spec or frame, to be read with that column; and None in its place."""
    if not isinstance(given, str):
        return table, given
    if (listed := _from_text(given)) is not None:
        return table, listed
    if isinstance(table, str | os.PathLike):
        name, options = syntax.split(spec := str(table))
        if any(syntax.is_file(each) for each in (name, *options.values()) if isinstance(each, str)):
            return f"{spec}{',' if options else ':'}entitlements={given}", None
    elif hasattr(table, "columns") or isinstance(table, Mapping):
        return read_table(table, entitlements=given), None  # type: ignore[arg-type]
    raise InputError(
        f"entitlements is {brief(given)}, which is no list of numbers, and there is no table with such a column.\n"
        "Write it like 3,2,1 or North=3,South=2; or give a table's file or data frame."
    )


def entitlements_of(
    given: Any, n: int, table: Table | None = None, names: tuple[str, ...] = (), is_drawn_from: bool = False
) -> Entitlements | None:
    """For n agents, or for all the rows of a table that games draw them from. By default, the table's own."""
    if given is None:
        return table.entitlements if table else None
    given, names = with_column(None, given)[1], table.agents if table else names
    is_by_name = isinstance(given, Mapping) or (hasattr(given, "items") and given.index.dtype.kind != "i")
    if is_by_name:
        by_name = {str(name): each for name, each in given.items()}
        is_unnamed = not names or names[0] == "agent 0"
        names = tuple(map(str, range(len(names) or n))) if is_unnamed and "agent 0" not in by_name else names
        if not any(name in by_name for name in names):
            raise unknown("agent among the entitlements", next(iter(by_name), ""), names)
        given = [by_name.get(name) for name in names]
    if not np.iterable(given) or isinstance(given, set):
        raise InputError(f"entitlements is {brief(given)}.\nGive a number for each agent, such as [3, 2, 1].")
    listed = [each.item() if isinstance(each, np.generic) else each for each in given]
    if len(listed) != n and not (is_drawn_from and len(listed) == len(names)):
        raise InputError(f"There are {len(listed)} entitlements for {n} agents.\nGive one for each, or set n_agents.")
    return checked_entitlements(listed, names if len(names) == len(listed) else ())


def count_of(given: Any) -> int | None:
    """The number of agents that they imply, if any."""
    return (
        len(given)
        if isinstance(given, Sized) and np.iterable(given) and not isinstance(given, str) and len(given) > 1
        else None
    )
