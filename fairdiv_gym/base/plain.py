"""Notes as plain JSON values, and back. Reading them runs no code, so only known types are stored."""

import random
from collections import Counter, defaultdict, deque
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from fairdiv_gym.base.copies import attributes_of
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.fingerprints import fingerprint

_COLLECTIONS = {each.__name__: each for each in (list, tuple, set, frozenset)}
_MAPPINGS = {each.__name__: each for each in (dict, Counter)}
_FACTORIES = {each.__name__: each for each in (int, float, list, dict, set)}
_BIT_GENERATORS = {name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "SFC64", "MT19937", "Philox")}
_ABSENT = object()


def as_plain(value: Any, place: str = "a note") -> object:
    """Anything but None, text, a whole number or a finite float becomes [its type's name, its parts…]."""
    name = type(value).__name__
    if value is None or type(value) in (bool, int, str) or (type(value) is float and np.isfinite(value)):
        return value
    if type(value) in (float, Fraction):
        return [name, str(value)]
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        entries = [as_plain(entry) for entry in value.ravel().tolist()]
        return ["array" if isinstance(value, np.ndarray) else "scalar", value.dtype.name, value.shape, entries]
    if type(value) in _COLLECTIONS.values():
        return [name, [as_plain(entry, place) for entry in value]]
    if type(value) is deque:
        return [name, as_plain(list(value), place), value.maxlen]
    if type(value) in _MAPPINGS.values():
        return [name, as_plain(list(value.items()), place)]
    if type(value) is defaultdict and value.default_factory in _FACTORIES.values():
        return [name, as_plain(list(value.items()), place), getattr(value.default_factory, "__name__", "")]
    if type(value) is np.random.Generator:
        return ["Generator", as_plain(value.bit_generator.state, place)]
    if type(value) is random.Random:
        return ["Random", as_plain(value.getstate(), place)]
    raise InputError(
        f"{place} cannot be saved, because it holds a {name}.\n"
        "Keep notes as numbers, text, NumPy arrays, and lists or dictionaries of those."
    )


def from_plain(plain: Any) -> Any:
    if not isinstance(plain, list):
        return plain
    match plain:
        case ["float", text]:
            return float(text)
        case ["Fraction", text]:
            return Fraction(text)
        case ["array" | "scalar" as name, dtype, shape, entries]:
            array = np.array([from_plain(entry) for entry in entries], dtype).reshape(shape)
            return array if name == "array" else array[()]
        case [name, entries] if name in _COLLECTIONS:
            return _COLLECTIONS[name](map(from_plain, entries))
        case ["deque", entries, longest]:
            return deque(from_plain(entries), longest)
        case [name, pairs] if name in _MAPPINGS:
            return _MAPPINGS[name](dict(from_plain(pairs)))
        case ["defaultdict", pairs, factory]:
            return defaultdict(_FACTORIES[factory], from_plain(pairs))
        case ["Generator", stored]:
            state = from_plain(stored)
            source = _BIT_GENERATORS[state["bit_generator"]]()
            source.state = state
            return np.random.Generator(source)
        case ["Random", stored]:
            dice = random.Random()
            dice.setstate(from_plain(stored))
            return dice
    raise ValueError(f"{plain[:1]} is no known type")


def changes_of(played: object, fresh: object, place: str) -> dict[str, object]:
    """The attributes of `played` that differ from those of `fresh`. A changed object is a dictionary of its changes."""
    before, changes = attributes_of(fresh), dict[str, object]()
    for name, note in attributes_of(played).items():
        old = before.get(name, _ABSENT)
        if note is old or (old is not _ABSENT and fingerprint(note, True) == fingerprint(old, True)):
            continue
        try:
            changes[name] = as_plain(note, f"{place}.{name}")
        except InputError:
            is_plain_object = type(note) is type(old) and type(note).__reduce_ex__ is object.__reduce_ex__
            if not is_plain_object or isinstance(note, Mapping | list | tuple | set) or not attributes_of(note):
                raise
            changes[name] = changes_of(note, old, f"{place}.{name}")
    return changes


def apply_changes(fresh: object, changes: Mapping[str, object]) -> None:
    for name, change in changes.items():
        if not isinstance(change, dict):
            object.__setattr__(fresh, name, from_plain(change))
        else:  # only into what the object itself holds, never its class or a module
            apply_changes(attributes_of(fresh)[name], change)
