"""Values as plain JSON, and back. Reading them runs no code, so only known types are stored."""

import random
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from fairdiv_gym.base.errors import InputError

_COLLECTIONS = {each.__name__: each for each in (list, tuple, set, frozenset)}
_MAPPINGS = {each.__name__: each for each in (dict, Counter)}
_FACTORIES = {each.__name__: each for each in (int, float, list, dict, set)}
_BIT_GENERATORS = {name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "SFC64", "MT19937", "Philox")}


def as_plain(value: Any, place: str = "a note", part: Callable[[object], object] | None = None) -> object:
    """Anything but None, text, a whole number or a finite float becomes [its type's name, its parts…].

    `part` makes plain what the value holds.
    """
    name = type(value).__name__
    part = part or (lambda entry: as_plain(entry, place))
    if value is None or type(value) in (bool, int, str) or (type(value) is float and np.isfinite(value)):
        return value
    if type(value) in (float, Fraction):
        return [name, str(value)]
    if (type(value) is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biuf":
        entries = [as_plain(entry) for entry in value.ravel().tolist()]
        return ["array" if isinstance(value, np.ndarray) else "scalar", value.dtype.name, value.shape, entries]
    if type(value) in _COLLECTIONS.values():
        return [name, list(map(part, value))]
    if type(value) is deque:
        return [name, part(list(value)), value.maxlen]
    if type(value) in _MAPPINGS.values():
        return [name, part(list(value.items()))]
    if type(value) is defaultdict and value.default_factory in _FACTORIES.values():
        return [name, part(list(value.items())), getattr(value.default_factory, "__name__", "")]
    if type(value) is np.random.Generator:
        return ["Generator", as_plain(value.bit_generator.state)]
    if type(value) is random.Random:
        return ["Random", as_plain(value.getstate())]
    raise InputError(
        f"{place} cannot be saved, because it holds a {name}.\n"
        "Keep notes as numbers, text, NumPy arrays, and lists or dictionaries of those."
    )


def from_plain(plain: Any, part: Callable[[object], Any] | None = None) -> Any:
    part = part or from_plain
    match plain:
        case ["float", text]:
            return float(text)
        case ["Fraction", text]:
            return Fraction(text)
        case ["array" | "scalar" as name, dtype, shape, entries] if np.dtype(dtype).kind in "biuf":
            array = np.array([from_plain(entry) for entry in entries], dtype).reshape(shape).copy()
            return array if name == "array" else array[()]
        case [name, entries] if name in _COLLECTIONS:
            return _COLLECTIONS[name](map(part, entries))
        case ["deque", entries, longest]:
            return deque(part(entries), longest)
        case [name, pairs] if name in _MAPPINGS:
            return _MAPPINGS[name](dict(part(pairs)))
        case ["defaultdict", pairs, factory]:
            return defaultdict(_FACTORIES[factory], part(pairs))
        case ["Generator", stored]:
            state = from_plain(stored)
            source = _BIT_GENERATORS[state["bit_generator"]]()
            source.state = state
            return np.random.Generator(source)
        case ["Random", stored]:
            dice = random.Random()
            dice.setstate(from_plain(stored))
            return dice
        case [*_]:
            raise ValueError(f"{plain[:1]} is no known type")
    return plain


def like(model: np.ndarray, plain: object, what: str) -> np.ndarray:
    """A stored array that compiled code may be shown in place of `model`."""
    array = from_plain(plain)
    if not isinstance(array, np.ndarray) or (array.shape, array.dtype) != (model.shape, model.dtype):
        raise ValueError(f"{what} has the wrong shape or type")
    return array
