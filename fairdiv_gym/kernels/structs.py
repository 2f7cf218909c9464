"""Structs: how compiled code sees a game or a player. All packing is here, and `intrinsics.py` teaches it to Numba.

A `Structs` table has one row of 8-byte words for each game. Compiled code gets a pointer to a row and
reads `game.worth[i, j]` or `me.rng`; Python reads the same memory as `table["worth"]`. Passing one
pointer costs far less than passing arrays, and it gives every kernel the same machine signature.

    row = | shared scalars, and each array's address and shape | own scalars | own arrays |
          '----------------------- fixed ----------------------'--- zero at the start ----'
"""

import math
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

Struct = Any  # a pointer to a row, inside compiled code


class Own(NamedTuple):
    """Memory that each game has to itself. Matrices are column-major by default: one bundle is contiguous."""

    shape: tuple[int, ...] = ()
    dtype: type = np.float64
    row_major: bool = False


class Field(NamedTuple):
    name: str
    word: int
    dtype: str
    ndim: int
    own: bool
    writable: bool
    row_major: bool


class StructType(types.Type):
    def __init__(self, fields: tuple[Field, ...]) -> None:
        self.fields = {field.name: field for field in fields}
        layout = ", ".join(" ".join(map(str, field)) for field in fields)
        super().__init__(f"Struct({layout})")

    def __reduce__(self) -> tuple[Any, ...]:
        return StructType, (tuple(self.fields.values()),)

    def view(self, read: Collection[str], write: Collection[str] = ()) -> "StructType":
        """The same memory with fewer rights: code that oversteps them does not compile."""
        seen = (field for name, field in self.fields.items() if name in read or name in write)
        return StructType(tuple(field._replace(writable=field.name in write) for field in seen))

    def type_of(self, name: str) -> Any:
        field = self.fields[name]
        scalar = numba.from_dtype(np.dtype(field.dtype))
        if field.ndim == 0:
            return scalar
        order = "C" if field.row_major or field.ndim == 1 else "F"
        return types.Array(scalar, field.ndim, order, readonly=not field.writable)


def struct_type(own: Mapping[str, Own], shared: Mapping[str, Any]) -> StructType:
    """The layout of a row. It depends on names, types and ranks, and never on sizes."""
    owned = tuple((name, x.dtype, len(x.shape), x.row_major) for name, x in own.items())
    arrays = {name: np.asarray(x) for name, x in shared.items()}
    return _laid_out(owned, tuple((name, x.dtype, x.ndim) for name, x in arrays.items()))


@cache
def _laid_out(
    own: tuple[tuple[str, type, int, bool], ...], shared: tuple[tuple[str, np.dtype, int], ...]
) -> StructType:
    """Kept, since a search may make thousands of matches a second."""
    mine = [Field(name, 0, np.dtype(dtype).name, ndim, True, True, row_major) for name, dtype, ndim, row_major in own]
    common = [Field(name, 0, dtype.name, ndim, False, False, True) for name, dtype, ndim in shared]
    fields = []
    word = 0
    for field in [f for f in mine if f.ndim] + common + [f for f in mine if not f.ndim]:
        fields.append(field._replace(word=word))
        word += 1 + field.ndim
    return StructType(tuple(fields))


class Structs:
    """`count` rows of one layout. It can be copied and pickled."""

    def __init__(self, count: int, own: Mapping[str, Own], shared: Mapping[str, Any]) -> None:
        self.type = struct_type(own, shared)
        self._own = dict(own)
        self._fixed = sum(1 + f.ndim for f in self.type.fields.values() if f.ndim or not f.own)
        width = self._fixed
        self._starts = {}
        for name in sorted(own, key=lambda name: bool(own[name].shape)):
            self._starts[name] = width
            width += _words(own[name])
        self.words = np.zeros((count, width), np.int64)
        self._shared: dict[int | None, dict[str, np.ndarray]] = {}  # keeps the addressed arrays alive
        arrays = [name for name in own if own[name].shape]
        self._pointers = [self.type.fields[name].word for name in arrays]
        self._offsets = 8 * np.array([self._starts[name] for name in arrays], np.int64)
        for name, word in zip(arrays, self._pointers, strict=True):
            self.words[:, word + 1 : word + 1 + len(own[name].shape)] = own[name].shape
        self._link()
        self.share(shared)

    def __getitem__(self, name: str) -> np.ndarray:
        """An own field of every game, as a view whose first axis is the game."""
        if name not in self._views:
            own = self._own[name]
            start = self._starts[name]
            flat: np.ndarray = self.words[:, start : start + _words(own)].view(own.dtype)[:, : math.prod(own.shape)]
            by_columns = flat.reshape(len(flat), *own.shape[::-1]).transpose(0, *range(len(own.shape), 0, -1))
            self._views[name] = flat.reshape(len(flat), *own.shape) if own.row_major else by_columns
        return self._views[name]

    def __contains__(self, name: str) -> bool:
        return name in self._own

    def share(self, shared: Mapping[str, Any], row: int | None = None) -> None:
        """Point one row, or all, at these read-only values."""
        arrays = {name: np.asarray(value, order="C") for name, value in shared.items()}
        self._shared[row] = self._shared.get(row, {}) | arrays
        for name, array in arrays.items():
            word = self.type.fields[name].word
            packed = [array.ctypes.data, *array.shape] if array.ndim else [array.view(np.int64)]
            self.words[slice(None) if row is None else row, word : word + len(packed)] = packed

    def clear(self) -> None:
        self.words[:, self._fixed :] = 0

    def select(self, rows: np.ndarray) -> "Structs":
        """A new table whose row k is a copy of row `rows[k]`."""
        twin = object.__new__(Structs)
        vars(twin).update(vars(self), words=self.words.take(rows, axis=0), _shared={None: self._shared[None]})
        if len(self._shared) > 1:
            twin._shared |= {k: self._shared[row] for k, row in enumerate(rows.tolist()) if row in self._shared}
        twin._link()
        return twin

    def span(self, name: str) -> tuple[int, int]:
        """Where an own field starts in a row, and its length, in words."""
        return self._starts[name], _words(self._own[name])

    def addresses(self) -> np.ndarray:
        return self.words.ctypes.data + self.words.strides[0] * np.arange(len(self.words))

    def _link(self) -> None:
        """Point each row's arrays into that row."""
        self._views: dict[str, np.ndarray] = {}
        self.words[:, self._pointers] = self.addresses()[:, None] + self._offsets

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_views"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()
        for row, shared in list(self._shared.items()):
            self.share(shared, row)


def _words(own: Own) -> int:
    return -(-math.prod(own.shape) * np.dtype(own.dtype).itemsize // 8)


def row_bytes(own: Mapping[str, Own]) -> int:
    return 8 * sum(_words(field) + len(field.shape) + 1 for field in own.values())
