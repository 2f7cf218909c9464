"""Structs: how compiled code sees a game or a player. All packing and addresses are here.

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
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model

from fairdiv_gym.kernels.jit import Kernel

Struct = Any  # a pointer to a row, inside compiled code

_WORD = ir.IntType(64)
_POINTER = _WORD.as_pointer()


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


class MachineCode:
    """A kernel's machine code for these struct types. A pickled entry finds its address again."""

    def __init__(self, kernel: Kernel, structs: tuple[StructType, ...], returns: type = int) -> None:
        self._arguments = (kernel, structs, returns)
        code = kernel.dispatcher.get_compile_result((types.int64 if returns is int else types.float64)(*structs))
        self.address: int = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)

    def __reduce__(self) -> tuple[Any, ...]:
        return MachineCode, self._arguments

    def __deepcopy__(self, memo: object) -> "MachineCode":
        return self


# What follows teaches Numba the above.


@register_model(StructType)
class RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, _POINTER)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.type_of(name) if name in struct.fields else None


def _slot(builder: Any, row: Any, word: int, held: Any) -> Any:
    return builder.bitcast(builder.gep(row, [_WORD(word)]), held.as_pointer())


@lower_getattr_generic(StructType)
def read_field(context: Any, builder: Any, struct: StructType, row: Any, name: str) -> Any:
    field = struct.fields[name]
    held = struct.type_of(name)

    def load(word: int, of: Any, fixed: bool = True) -> Any:
        value = builder.load(_slot(builder, row, word, of))
        if fixed:  # lets LLVM hoist the load out of loops that store to arrays
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if field.ndim == 0:
        stored = load(field.word, context.get_data_type(held), fixed=not field.own)
        return context.data_model_manager[held].from_data(builder, stored)
    shape = [load(field.word + 1 + axis, _WORD) for axis in range(field.ndim)]
    size = np.dtype(field.dtype).itemsize
    strides = [_WORD(size)]
    for extent in shape[:-1] if held.layout == "F" else shape[:0:-1]:
        strides.append(builder.mul(strides[-1], extent))
    array = context.make_array(held)(context, builder)
    data = load(field.word, array.data.type)
    if held.layout != "F":
        strides = strides[::-1]
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@lower_setattr_generic(StructType)
def write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    field = struct.fields[name]
    held = struct.type_of(name)
    if field.ndim or not field.writable:
        raise TypeError(f"This code may not assign to {name}.")
    value = context.get_value_as_data(builder, held, context.cast(builder, arguments[1], given, held))
    builder.store(value, _slot(builder, arguments[0], field.word, value.type))


def _copy_array(context: Any, builder: Any, held: Any, value: Any, wanted: Any, into: Any) -> None:
    """As much as the target has room for. A single row fills a target of any shape, in order."""
    source = context.make_array(held)(context, builder, value)
    target = context.make_array(wanted)(context, builder, into)
    if held.ndim == 1:
        with cgutils.for_range(builder, target.nitems) as loop:
            builder.store(builder.load(builder.gep(source.data, [loop.index])), builder.gep(target.data, [loop.index]))
        return
    with cgutils.loop_nest(builder, cgutils.unpack_tuple(builder, target.shape), _WORD) as place:
        element = builder.load(cgutils.get_item_pointer(context, builder, held, source, place))
        builder.store(element, cgutils.get_item_pointer(context, builder, wanted, target, place))


def copier(names: Mapping[str, str]) -> Any:
    """A compiled `copy(source, target)` of structs. `names` maps each field to copy to its name in the target."""

    @intrinsic
    def copy(typing: Any, source: Any, target: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
            for name, new_name in names.items():
                held = source.type_of(name)
                value = read_field(context, builder, source, rows[0], name)
                if isinstance(held, types.Array):
                    into = read_field(context, builder, target, rows[1], new_name)
                    _copy_array(context, builder, held, value, target.type_of(new_name), into)
                else:
                    write_field(context, builder, types.void(target, held), (rows[1], value), new_name)
            return context.get_dummy_value()

        return types.void(source, target), build

    return copy


@intrinsic
def row_at(typing: Any, struct: Any, words: Any, index: Any) -> Any:
    """`row_at(GAME, table.words, g)` is the struct of game g."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(words)(context, builder, arguments[1])
        return builder.gep(table.data, [builder.mul(arguments[2], builder.extract_value(table.shape, 1))])

    return struct.instance_type(struct, words, types.int64), build


@intrinsic
def row_from(typing: Any, struct: Any, address: Any) -> Any:
    """The struct at one of a table's `addresses`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], _POINTER)

    return struct.instance_type(struct, types.int64), build


@intrinsic
def words_at(typing: Any, address: Any) -> Any:
    """The row at one of a table's `addresses`, as a pointer to its words."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], _POINTER)

    return types.CPointer(types.int64)(types.int64), build


@intrinsic
def floats_at(typing: Any, address: Any) -> Any:
    """Likewise, a field of floats."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float64)(types.int64), build


def _call_by_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """In Numba's own calling convention, so that an exception in the kernel reaches Python."""
    convention = context.call_conv
    returned = signature.return_type
    structs = signature.args[1:]
    function = builder.inttoptr(arguments[0], convention.get_function_type(returned, structs).as_pointer())
    status, answer = convention.call_function(builder, function, returned, structs, arguments[1:])
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return answer


@intrinsic
def call(typing: Any, address: Any, game: Any, seat: Any) -> Any:
    """Run the player's kernel at `MachineCode.address`."""
    return types.int64(types.int64, game, seat), _call_by_address


@intrinsic
def call_formula(typing: Any, address: Any, game: Any) -> Any:
    """Run a kernel that maps a game to a number."""
    return types.float64(types.int64, game), _call_by_address
