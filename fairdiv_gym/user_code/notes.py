"""Saving what a user's player remembers, so that it goes on exactly as it would have; or else refusing, by name.

Notes are stored as their changes from the player's first state. An object that is held twice is stored once, as
["shared", its number, it], and from then on as ["same", its number]. Number 0 is the seat's own random stream.
"""

import ast
import inspect
import random
import textwrap
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from types import FunctionType

import numpy as np

from fairdiv_gym.base import plain
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.players import name_of
from fairdiv_gym.user_code import copies
from fairdiv_gym.user_code.closures import code_and_shared_values, is_library, names_in
from fairdiv_gym.user_code.copies import attributes_of, base_of, parts_of
from fairdiv_gym.user_code.fingerprints import fingerprint

_DELETED = ["deleted"]
_MUTABLE = (list, dict, set, deque, np.ndarray, np.random.Generator, random.Random)
_ORDERLESS_METHODS = ("add", "discard", "remove", "update", "clear", "issubset", "issuperset", "isdisjoint")
_ORDERLESS_FUNCTIONS = ("len", "bool", "sorted", "min", "max")


def _key(value: object) -> int:
    """The same for all values that change together."""
    if isinstance(value, np.random.Generator):
        return id(value.bit_generator)
    return id(base_of(value) if isinstance(value, np.ndarray) else value)


def _mutable_parts(holder: object, place: str, seen: set[int]) -> Iterator[tuple[str, object]]:
    for step, part in parts_of(holder):
        if isinstance(part, _MUTABLE) or attributes_of(part) or not is_library(type(part).__module__):
            yield place + step, part
            if id(part) in seen:
                continue
            seen.add(id(part))
        yield from _mutable_parts(part, place + step, seen)


def _sharing(player: object, stream: np.random.Generator) -> dict[str, str]:
    """For each place that holds what an earlier place holds too, that earlier place."""
    first, sharing = {_key(stream): "state.rng", id(player): "self"}, {}
    for place, part in _mutable_parts(player, name_of(player), {id(player)}):
        if first.setdefault(_key(part), place) != place:
            sharing[place] = first[_key(part)]
    return sharing


class _Writer:
    def __init__(self, played: object, fresh: object, stream: np.random.Generator) -> None:
        self.numbers = {_key(stream): 0}
        self.held = Counter(_key(part) for _, part in _mutable_parts(played, "", {id(played)}))
        now, before = (_sharing(player, stream).items() for player in (played, fresh))
        self.regrouped = [place for pair in now ^ before for place in pair]

    def value(self, value: object, place: str) -> object:
        key = _key(value)
        if not isinstance(value, _MUTABLE) or (self.held[key] < 2 and key not in self.numbers):
            return plain.as_plain(value, place, lambda part: self.value(part, place))
        if isinstance(value, np.ndarray) and base_of(value) is not value:
            return ["view", self.value(base_of(value), place), *copies.place_in_base(value)]
        if key in self.numbers:
            return ["same", self.numbers[key]]
        number = self.numbers[key] = len(self.numbers)
        return ["shared", number, plain.as_plain(value, place, lambda part: self.value(part, place))]

    def changes(self, played: object, fresh: object, home: str) -> dict[str, object]:
        """A changed object of the user's own is a dictionary of its changes."""
        before, now = attributes_of(fresh), attributes_of(played)
        changes: dict[str, object] = {name: _DELETED for name in before if name not in now}
        for name, note in now.items():
            place, old = f"{home}.{name}", before.get(name, _DELETED)
            is_regrouped = any(f"{each}.".startswith((f"{place}.", f"{place}[")) for each in self.regrouped)
            if not is_regrouped and (note is old or fingerprint(note, True) == fingerprint(old, True)):
                continue
            is_own_object = type(note) is type(old) and type(note).__reduce_ex__ is object.__reduce_ex__
            if is_own_object and not isinstance(note, (*_MUTABLE, tuple)) and attributes_of(note) | attributes_of(old):
                changes[name] = self.changes(note, old, place)
            else:
                changes[name] = self.value(note, place)
        return changes


def restore(fresh: object, changes: Mapping[str, object], stream: np.random.Generator) -> None:
    shared: dict[int, object] = {0: stream}

    def value(stored: object) -> object:
        match stored:
            case ["shared", int(number), inner]:
                return shared.setdefault(number, value(inner))
            case ["same", int(number)]:
                return shared[number]
            case ["view", base, int(offset), list(shape) | tuple(shape), list(strides) | tuple(strides)] if isinstance(
                array := value(base), np.ndarray
            ):
                return copies.view_of(array, offset, shape, strides)
        return plain.from_plain(stored, value)

    def apply(holder: object, changes: Mapping[str, object]) -> None:
        for name, change in changes.items():
            if isinstance(change, dict):  # only into what the object itself holds, never its class or a module
                apply(attributes_of(holder)[name], change)
            elif change == _DELETED:
                object.__delattr__(holder, name)
            else:
                object.__setattr__(holder, name, value(change))

    apply(fresh, changes)


def saved(played: object, fresh: object, stream: np.random.Generator) -> dict[str, object]:
    """The changes that turn `fresh` into `played`. They are tried on a copy before they are trusted."""
    _refuse_iterated_sets(played)
    twin = copies.for_a_batch(fresh)
    changes = _Writer(played, twin, stream).changes(played, twin, name_of(played))
    try:
        if twin is not fresh:  # one that forbids copies has played as itself, and has no changes
            restore(twin, changes, stream)
    except KeyError:
        raise InputError(f"{name_of(played)} cannot be saved: a note holds itself.\nStore no circles.") from None
    for place, other in sorted(_sharing(played, stream).items() ^ _sharing(twin, stream).items()):
        raise InputError(
            f"{place} cannot be saved, because whether it is the same object as {other} would be lost.\n"
            "Keep each object in one note, and refer to it by an index or a name."
        )
    return changes


def shared_state(player: object) -> dict[str, str]:
    """A fingerprint of each value outside the player that its code reads. A saved game holds none of them."""
    return {name: fingerprint(value, True) for name, value in code_and_shared_values(player)[1].items()}


def _refuse_iterated_sets(player: object) -> None:
    """The order of a set depends on its history and on the process, so no file can restore it."""
    for place, part in _mutable_parts(player, "", {id(player)}):
        if isinstance(part, set):
            attribute = place.partition("[")[0].rpartition(".")[2]
            if any(_may_iterate(function, attribute) for function in code_and_shared_values(player)[0]):
                raise InputError(
                    f"{name_of(player)}{place} cannot be saved, because it is a set whose order may matter.\n"
                    "Iterate over sorted(…) of it, or keep a list or a dictionary instead."
                )


def _may_iterate(function: FunctionType, attribute: str) -> bool:
    if attribute not in names_in(function):
        return False
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError):
        return True
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}

    def is_orderless(use: ast.AST) -> bool:
        match parents[use]:
            case ast.Subscript(value=value) if value is use:
                return is_orderless(parents[use])
            case ast.Attribute(attr=method):
                return method in _ORDERLESS_METHODS
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return name in _ORDERLESS_FUNCTIONS
            case ast.Compare() | ast.If() | ast.UnaryOp():
                return True
        return not isinstance(getattr(use, "ctx", None), ast.Load)

    return not all(is_orderless(node) for node in parents if isinstance(node, ast.Attribute) and node.attr == attribute)
