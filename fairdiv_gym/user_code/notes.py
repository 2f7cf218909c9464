"""What a user's player remembers, as plain JSON values; or else a refusal, by the name of the note.

Notes are stored as their changes from the player's first state. An object that is held twice is stored once, as
["shared", its number, it], and from then on as ["same", its number]. Number 0 is the seat's own random stream.
"""

import random
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fairdiv_gym.base import plain
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.players import name_of
from fairdiv_gym.user_code import copies
from fairdiv_gym.user_code.copies import base_of
from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.walker import Walker, attributes_of

_DELETED = ["deleted"]
_CODE = (type, FunctionType, MethodType, ModuleType)
_MUTABLE = (list, dict, set, deque, np.ndarray, np.random.Generator, np.random.BitGenerator, random.Random)


def _key(value: object) -> int:
    """The same for all values that change together."""
    return id(base_of(value) if isinstance(value, np.ndarray) else value)


def _is_users_object(value: object) -> bool:
    """Whether each copy of the player has its own, which is all attributes. A `Fraction` is its own copy."""
    is_special = hasattr(type(value), "__deepcopy__") or type(value).__reduce_ex__ is not object.__reduce_ex__
    has_attributes = hasattr(value, "__dict__") or hasattr(value, "__slots__")
    return has_attributes and not is_special and not isinstance(value, (*_MUTABLE, tuple, *_CODE))


def _mutable_parts(player: object) -> Iterator[tuple[str, object]]:
    parts = Walker(player).walk(into_code=False)
    return ((place, part) for place, part in parts if isinstance(part, _MUTABLE) or _is_users_object(part))


def _sharing(player: object, stream: np.random.Generator) -> set[tuple[str, str]]:
    """Each place that holds what an earlier place holds too, and that earlier place."""
    first = dict.fromkeys((id(stream), id(stream.bit_generator)), "state.rng")
    parts = list(_mutable_parts(player))
    return {(place, first[_key(part)]) for place, part in parts if first.setdefault(_key(part), place) != place}


class _Writer:
    def __init__(self, played: object, fresh: object, stream: np.random.Generator) -> None:
        self.numbers = {_key(stream): 0}
        self.held = Counter(_key(part) for _, part in list(_mutable_parts(played)))
        self.regrouped = [place for pair in _sharing(played, stream) ^ _sharing(fresh, stream) for place in pair]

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
        before = attributes_of(fresh)
        now = attributes_of(played)
        changes: dict[str, object] = {name: _DELETED for name in before if name not in now}
        for name, note in now.items():
            place = f"{home}.{name}"
            old = before.get(name, _DELETED)
            is_regrouped = any(f"{each}.".startswith((f"{place}.", f"{place}[")) for each in self.regrouped)
            if is_regrouped or (note is not old and fingerprint(note, True) != fingerprint(old, True)):
                is_nested = type(note) is type(old) and _is_users_object(note)
                changes[name] = self.changes(note, old, place) if is_nested else self.value(note, place)
        return changes


def restore(fresh: object, changes: Mapping[str, object], stream: np.random.Generator) -> None:
    shared: dict[int, object] = {0: stream}

    def value(stored: Any) -> object:
        match stored:
            case ["shared", int(number), inner]:
                return shared.setdefault(number, value(inner))
            case ["same", int(number)]:
                return shared[number]
            case ["view", base, int(offset), [*shape], [*strides]] if isinstance(array := value(base), np.ndarray):
                return copies.view_of(array, offset, shape, strides)
        return plain.from_plain(stored, value)

    def changed(holder: object, changes: Mapping[str, object]) -> object:
        """Never a class or a module; and of what may be a constant, a new object."""
        if holder is not fresh and not _is_users_object(holder):
            changes = {name: plain.as_plain(part) for name, part in attributes_of(holder).items()} | dict(changes)
            holder = object.__new__(type(holder))
        for name, change in changes.items():
            if change == _DELETED:
                object.__delattr__(holder, name)
            else:
                if isinstance(change, dict):
                    note = changed(attributes_of(holder)[name], change)
                else:
                    note = value(change)
                object.__setattr__(holder, name, note)
        return holder

    changed(fresh, changes)


def saved(played: object, fresh: object, stream: np.random.Generator) -> dict[str, object]:
    """The changes that turn `fresh` into `played`."""
    twin = copies.for_a_batch(fresh)
    changes = _Writer(played, twin, stream).changes(played, twin, name_of(played))
    try:
        if twin is not fresh:  # one that forbids copies has played as itself, and has no changes
            restore(twin, changes, stream)
    except KeyError:
        raise InputError(f"{name_of(played)} cannot be saved: a note holds itself.\nStore no circles.") from None
    lost = sorted(_sharing(played, stream) ^ _sharing(twin, stream))
    if lost:
        place, other = lost[0]
        raise InputError(
            f"{place} cannot be saved, because whether it is the same object as {other} would be lost.\n"
            "Keep each object in one note, and refer to it by an index or a name."
        )
    return changes
