"""Entitlements as users give them: a list, a mapping or Series by name, text from a command, or a table's column."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, brief, unknown
from fairdiv_gym.game.entitlements import Entitlements, checked_entitlements

EntitlementsLike = ArrayLike | Sequence[Fraction] | Mapping[str, object] | str
Listed = list[object] | dict[str, object]  # in the agents' order, or by their labels


def no_such_column(text: object) -> InputError:
    return InputError(
        f"entitlements is {brief(text)}, which is no list of numbers, and there is no table with such a column.\n"
        "Write it like 3,2,1 or North=3,South=2; or give a table's file or data frame."
    )


def names_a_column(given: object) -> bool:
    return isinstance(given, str) and _from_text(given) is None


def listed(given: Any) -> Listed:
    """From any form but a column's name. The numbers are not yet checked."""
    if isinstance(given, str):
        if (numbers := _from_text(given)) is None:
            raise no_such_column(given)
        return numbers
    if callable(getattr(given, "items", None)):
        return _by_label([(str(label), _plain(each)) for label, each in given.items()])
    if not np.iterable(given) or isinstance(given, set):
        raise InputError(f"entitlements is {brief(given)}.\nGive a number for each agent, such as [3, 2, 1].")
    return list(map(_plain, given))


def in_agents_order(given: Listed, n: int, names: tuple[str, ...], draws_agents: bool) -> Entitlements:
    """For the first n of a table's agents; or for all of them, where games draw theirs and all are given."""
    if not draws_agents:
        names = names[:n] if len(names) >= n else ()
    if isinstance(given, dict):
        numbers = _matched(given, names or tuple(f"agent {i}" for i in range(n)))
    else:
        numbers = given
    if draws_agents and isinstance(given, dict) and list(given) == list(map(str, range(n))) and None in numbers:
        numbers = list(given.values())  # the places in each game, and not the table's rows
    if len(numbers) != n and not (draws_agents and len(numbers) == len(names)):
        raise InputError(f"There are {len(numbers)} entitlements for {n} agents.\nGive one for each, or set n_agents.")
    return checked_entitlements(numbers, names if len(names) == len(numbers) else ())


def _matched(by_label: Mapping[str, object], names: tuple[str, ...]) -> list[object]:
    """A label is an agent's name; or else, for all of them, the agent's number."""
    places = [str(i) for i in range(len(names))]
    if not by_label.keys() >= set(names) and by_label.keys() >= set(places):
        return [by_label[place] for place in places]
    if by_label.keys().isdisjoint([*names, *places]):
        raise unknown("agent among the entitlements", next(iter(by_label), ""), names)
    return [by_label.get(label) for label in (places if by_label.keys().isdisjoint(names) else names)]


def _from_text(text: str) -> Listed | None:
    """From "3,2,1" or "North=3,South=1". None if it is neither, and so names a column."""
    parts = [part.rpartition("=") for part in text.strip("[] ").split(",")]
    try:
        pairs: list[tuple[str, object]] = [(name.strip(), Fraction(number.strip())) for name, _, number in parts]
    except (ValueError, ZeroDivisionError):
        return None
    if all(name for name, _ in pairs):
        return _by_label(pairs)
    if any(name for name, _ in pairs):
        raise InputError(f"entitlements is {brief(text)}, which names only some agents.\nName all of them, or none.")
    return [number for _, number in pairs] if len(pairs) > 1 else None


def _by_label(pairs: Sequence[tuple[str, object]]) -> dict[str, object]:
    for label, count in Counter(label for label, _ in pairs).items():
        if count > 1:
            raise InputError(f"The entitlements name {brief(label)} twice.\nGive each agent one.")
    return dict(pairs)


def _plain(number: object) -> object:
    return number.item() if isinstance(number, np.generic) else number
