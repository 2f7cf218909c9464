"""A sweep: names, each with a list of values. Each *point* of their grid fills `{name}` in specs and terms."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import TypeVar, cast

import numpy as np

from fairdiv_gym.base import syntax
from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.declarations import METRICS

Value = bool | int | float | str
Point = tuple[tuple[str, Value], ...]
Filled = TypeVar("Filled")

_PLACE = re.compile(r"\{([A-Za-z_]\w*)\}")
# The columns of a study's games and of its summary, and the keys of a row in JSON.
_TAKEN = {
    *("allocator", "adversary", "scenario", "model", "game", "games", "instance", "track", "format"),
    *("status", "reason", "skipped", "failed", "failed_measures", "metrics", "measures", "curves", "ranks"),
    *("alpha", "stop", "envy_bound", "overruled", "forced", "attack_from", "behind_best", "cost_weight"),
    *(name + end for name in (*METRICS, "cost", "ranked_envy") for end in ("", "_low", "_high", "_rank")),
    *(f"{name}_behind_best{end}" for name in ("envy", "welfare") for end in ("", "_low", "_high")),
}


def points_of(sweep: object) -> list[Point]:
    """From unchecked input. With no sweep, there is one point, which is empty."""
    if not isinstance(sweep, Mapping | None):
        raise InputError(f'sweep is {brief(sweep)}.\nGive names and their values, as in {{"error": [1, 1.25, 2]}}.')
    axes = []
    for name, given in (sweep or {}).items():
        values = list(given) if np.iterable(given) and not isinstance(given, str | Mapping) else []
        axes.append([pair for each in values for pair in point_of({name: each})])
        if not values or len(set(axes[-1])) < len(values):
            raise InputError(f"The sweep of {name} is {brief(given)}.\nList one value or more, each once.")
    return list(product(*axes))


def point_of(given: object) -> Point:
    """From an unchecked mapping of names to values."""
    if not isinstance(given, Mapping):
        raise InputError(f"A point is {brief(given)}.\nGive names and their values, as in {{error = 1.25}}.")
    point = tuple((name, each.item() if isinstance(each, np.generic) else each) for name, each in given.items())
    for name, value in point:
        if not _PLACE.fullmatch(f"{{{name}}}") or name in _TAKEN:
            raise InputError(f"A sweep cannot be named {brief(name)}.\nTake one word that is no column of a study.")
        if not isinstance(value, Value) or value != value:
            raise InputError(f'The sweep of {name} has {brief(value)}.\nGive numbers or texts; a list as "3,2,1".')
    return point


def check_sizes(point: Point, terms: Terms) -> None:
    """A sweep that is named like a size takes its column, so it must be that size."""
    sizes = {"n_agents": terms.n_agents, "horizon": terms.horizon}
    for name, value in point:
        if sizes.get(name, value) != value:
            raise InputError(
                f"The sweep's {name} is {brief(value)} in a scenario whose {name} is {sizes[name]:,}.\n"
                "Give the sweep another name."
            )


def from_flags(flags: Iterable[str]) -> dict[str, list[object]]:
    """From texts such as "error=1,1.25,2"."""
    sweep: dict[str, list[object]] = {}
    for name, equals, values in (flag.partition("=") for flag in flags):
        if not equals or name in sweep:
            raise InputError(f"--sweep {name} is given {'twice' if equals else 'no values'}.\nWrite NAME=A,B,C once.")
        sweep[name] = [syntax.literal(each.strip()) for each in values.split(",")]
    return sweep


def names_in(given: object) -> Iterator[str]:
    """Those of the places in a text, or in a list or mapping of them."""
    if isinstance(given, str):
        yield from _PLACE.findall(given)
    elif isinstance(given, list | tuple | dict):
        parts = given.values() if isinstance(given, dict) else given
        for part in parts:
            yield from names_in(part)


def filled(given: Filled, point: Point) -> Filled:
    """A text that is nothing but one place becomes the value itself, which may be a number."""
    if not point or not any(names_in(given)):
        return given
    if isinstance(given, dict):
        return cast(Filled, {key: filled(part, point) for key, part in given.items()})
    if isinstance(given, list | tuple):
        return cast(Filled, [filled(part, point) for part in given])
    values = dict(point)
    text = cast(str, given)
    unswept = sorted(set(names_in(text)) - set(values), key=str)
    if unswept:
        name = unswept[0]
        raise InputError(f"{brief(text)} has {{{name}}}, which the sweep lacks.\nSweep it too, or write its value.")
    if whole := _PLACE.fullmatch(text):
        return cast(Filled, values[whole[1]])
    return cast(Filled, _PLACE.sub(lambda place: str(values[place[1]]), text))


def in_words(point: Point) -> str:
    """To follow a scenario's name."""
    return "".join(f", {name}={value}" for name, value in point)
