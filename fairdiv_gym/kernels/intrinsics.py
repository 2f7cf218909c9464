"""What compiled code can do with a struct: find one, read and write its fields, and call a kernel on it by address."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model

from fairdiv_gym.kernels.jit import Kernel
from fairdiv_gym.kernels.structs import StructType

_WORD = ir.IntType(64)
_POINTER = _WORD.as_pointer()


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
