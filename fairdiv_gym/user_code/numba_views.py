"""Compiling a user's rule, so that its `state` and its `self` are views of one seat's struct."""

import inspect
import linecache
import operator
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from ctypes import c_void_p, cast
from functools import cache
from types import CellType, FunctionType

import numba
import numpy as np
from llvmlite.ir import IRBuilder, Value
from numba.core import cgutils, ir, types
from numba.core.base import BaseContext
from numba.core.dispatcher import Dispatcher
from numba.core.imputils import (
    impl_ret_borrowed,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
)
from numba.core.typing.templates import AttributeTemplate, Signature, infer_getattr
from numba.extending import intrinsic, models, overload, overload_method, register_model

from fairdiv_gym.kernels.compilers import OfShortLoops
from fairdiv_gym.kernels.intrinsics import RowModel, read_field, write_field
from fairdiv_gym.kernels.jit import Kernel
from fairdiv_gym.kernels.structs import Field, StructType
from fairdiv_gym.user_code.hazards import hazards
from fairdiv_gym.user_code.walker import globals_read, is_library

# With Numba's runtime, so that NumPy's expressions can allocate. A NumPy number divided by zero is inf.
_OPTIONS = {"boundscheck": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
IS_SET = "is_set_"  # the prefix of the flag that says whether a note that starts as None holds a value


class View(StructType):
    """Some fields of a seat's struct, under the names that the user's code knows. It records how they are used."""

    name: str

    def __init__(self, label: str, fields: Iterable[Field], others: Mapping[str, "View | str | None"]) -> None:
        """`others` are attributes that are None, texts, or views. The field `rng` is a NumPy generator."""
        super().__init__(tuple(fields))
        self.name = f"{label}({self.name}, {list(others.items())})"
        self.others = dict(others)
        self.methods: dict[str, Dispatcher] = {}
        self.read: set[str] = set()
        self.too_narrow: dict[str, type] = {}  # fields that need a wider type for what the code assigns to them

    def type_of(self, name: str) -> types.Type | None:
        return _GENERATOR if name == "rng" else super().type_of(name)


def view_of(struct: StructType, prefix: str, label: str, others: Mapping[str, View | str | None]) -> View:
    """The fields whose names start with `prefix`. Numba knows a type by its name, so `label` must be unique."""
    fields = [f._replace(name=f.name.removeprefix(prefix)) for f in struct.fields.values() if f.name.startswith(prefix)]
    return View(label, [*fields, struct.fields["rng"]] if prefix == "state_" else fields, others)


class _ArrayOrNone(types.Array):
    """A note that starts as None. Numba's own `Optional` would allow it few of an array's operations."""

    def __init__(self, held: types.Array) -> None:
        super().__init__(held.dtype, held.ndim, held.layout, name=f"{held.name} or None")


@lower_builtin(operator.is_, _ArrayOrNone, types.none)
def _is_none(
    context: BaseContext, builder: IRBuilder, signature: Signature, arguments: tuple[Value, Value | None]
) -> Value:
    return cgutils.is_null(builder, context.make_array(signature.args[0])(context, builder, arguments[0]).data)


@lower_cast(types.Array, _ArrayOrNone)
@lower_cast(_ArrayOrNone, types.Array)
@lower_cast(_ArrayOrNone, _ArrayOrNone)
@lower_cast(types.NoneType, _ArrayOrNone)
def _as_array(context: BaseContext, builder: IRBuilder, given: types.Type, wanted: types.Type, value: Value) -> Value:
    if given == types.none:
        return context.get_constant_null(wanted)
    if (given.dtype, given.ndim) != (wanted.dtype, wanted.ndim):
        raise TypeError(f"A note of type {wanted} cannot take {given}.")
    return value


register_model(View)(RowModel)
register_model(_ArrayOrNone)(models.ArrayModel)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> types.Type | None:
        view.read.add(name)
        if name in view.others:
            other = view.others[name]
            return types.literal(other) if isinstance(other, str) else other or types.none
        if name in view.fields:
            held = view.type_of(name)
            is_array = isinstance(held, types.Array)
            if IS_SET + name not in view.fields:
                return held
            if is_array:
                return _ArrayOrNone(held)
            return types.Optional(held)
        return None


@lower_getattr_generic(View)
def _read(context: BaseContext, builder: IRBuilder, view: View, row: Value, name: str) -> Value:
    if name in view.others:
        return row if isinstance(view.others[name], View) else context.get_dummy_value()
    if name == "rng":
        return _generator_at(context, builder, builder.load(builder.gep(row, [cgutils.intp_t(view.fields[name].word)])))
    value = read_field(context, builder, view, row, name)
    if IS_SET + name not in view.fields:
        return value
    is_set = builder.icmp_signed("!=", read_field(context, builder, view, row, IS_SET + name), cgutils.intp_t(0))
    if isinstance(held := view.type_of(name), types.Array):
        return builder.select(is_set, value, value.type(None))
    return builder.select(
        is_set, context.make_optional_value(builder, held, value), context.make_optional_none(builder, held)
    )


def _generator_at(context: BaseContext, builder: IRBuilder, stream: Value) -> Value:
    """A NumPy generator whose state is the seat's stream, which is laid out as NumPy's own SFC64 is."""
    source = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bit_generator"))(context, builder)
    source.state = source.state_address = stream
    for name in ("next_uint64", "next_uint32", "next_double"):
        address = cast(getattr(np.random.SFC64(0).ctypes, name), c_void_p).value
        setattr(source, f"fnptr_{name}", cgutils.intp_t(address))
    generator = cgutils.create_struct_proxy(_GENERATOR)(context, builder)
    generator.bit_generator = source._getvalue()
    return impl_ret_borrowed(context, builder, _GENERATOR, generator._getvalue())


def _copy_into(note: np.ndarray, value: np.ndarray) -> None:
    if note.shape != value.shape:
        raise ValueError("a compiled player's note must keep its shape")
    for place in np.ndindex(note.shape):
        note[place] = value[place]


@lower_setattr_generic(View)
def _write(
    context: BaseContext, builder: IRBuilder, signature: Signature, arguments: tuple[Value, Value], name: str
) -> None:
    view, given = signature.args
    row, value = arguments
    held = signature.args[0].type_of(name)
    is_set = cgutils.true_bit
    if isinstance(given, types.Optional):
        optional = context.make_helper(builder, given, value)
        is_set = cgutils.as_bool_bit(builder, optional.valid)
        value = optional.data
    elif isinstance(given, _ArrayOrNone):
        is_set = builder.not_(_is_none(context, builder, types.boolean(given, types.none), (value, None)))
    if IS_SET + name in view.fields:
        write_field(context, builder, types.void(view, types.boolean), (row, is_set), IS_SET + name)
    with builder.if_then(is_set):
        if isinstance(held, types.Array):
            note = read_field(context, builder, view, row, name)
            context.compile_internal(builder, _copy_into, types.void(held, held.copy(layout="A")), (note, value))
        else:
            write_field(context, builder, types.void(view, held), (row, value), name)


def _note_widenings(dispatchers: Iterable[Dispatcher], notes: View) -> None:
    """Numba would cut a float down to fit a note that began as a whole number, and say nothing."""
    for code in (code for dispatcher in dispatchers for code in dispatcher.overloads.values()):
        type_of = code.type_annotation.typemap
        for block in code.type_annotation.blocks.values():
            for step in block.find_insts(ir.SetAttr):
                if type_of[step.target.name] == notes:
                    given = type_of[step.value.name]
                    held = notes.type_of(step.attr)
                    if isinstance(given, types.Float) and not isinstance(held, types.Float):
                        notes.too_narrow[step.attr] = np.float64
                    elif isinstance(given, types.Integer) and isinstance(held, types.Boolean):
                        notes.too_narrow.setdefault(step.attr, np.int64)


@intrinsic
def _as(typing: object, view: types.TypeRef, struct: StructType) -> tuple[Signature, object]:
    return view.instance_type(view, struct), lambda context, builder, signature, arguments: arguments[1]


@cache
def _allow_method(name: str) -> None:
    @overload_method(View, name, strict=False)
    def call(view: View, *arguments: types.Type) -> object:
        method = view.methods.get(name)
        return (lambda view, *arguments: method(view, *arguments)) if method else None


def _with_helpers(function: FunctionType, done: dict[FunctionType, Dispatcher]) -> Dispatcher:
    """The function, compiled along with the user's own functions that it calls."""
    if function not in done:
        cells = tuple(CellType() for _ in function.__closure__ or ())
        twin = FunctionType(function.__code__, dict(function.__globals__), None, function.__defaults__, cells)
        done[function] = numba.njit(twin, pipeline_class=OfShortLoops, **_OPTIONS)

        def compiled_if_own(value: object) -> object:
            value = getattr(value, "uncompiled", value)
            is_own = isinstance(value, FunctionType) and not is_library(value.__module__ or "")
            return _with_helpers(value, done) if is_own else value  # type: ignore[arg-type]

        for name in set(globals_read(function.__code__)) & function.__globals__.keys():
            twin.__globals__[name] = compiled_if_own(function.__globals__[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = compiled_if_own(original.cell_contents)
    return done[function]


class CannotCompileError(Exception):
    """Says the line and the cause, in short."""


def users_call(
    function: FunctionType,
    state: View,
    notes: View | None,
    methods: Mapping[str, FunctionType],
    more: tuple[object, ...],
) -> Dispatcher:
    """Compiled code `(me) -> answer` that calls `function(self, state)`, or `function(state, *more)`."""
    done: dict[FunctionType, Dispatcher] = {}
    rule = _with_helpers(function, done)
    if notes:
        for name, method in methods.items():
            _allow_method(name)
            notes.methods[name] = _with_helpers(method, done)
    try:
        with warnings.catch_warnings(action="ignore"):
            rule.compile((notes, state) if notes else (state, *map(numba.typeof, more)))
    except Exception as error:
        raise CannotCompileError(_short_cause(error, function)) from None
    for dispatcher in done.values():
        faults = [fault for code in dispatcher.overloads.values() for fault in hazards(code, View)]
        if faults:
            line, cause = faults[0]
            raise CannotCompileError(_line(dispatcher.py_func.__code__.co_filename, line) + cause)
    answer = rule.nopython_signatures[0].return_type
    if not isinstance(answer, types.Integer | types.List | types.UniTuple) and getattr(answer, "ndim", 0) != 1:
        place = _line(function.__code__.co_filename, function.__code__.co_firstlineno)
        raise CannotCompileError(f"{place}It returns {answer}, and not a whole number or one number for each agent.")
    if notes:
        _note_widenings(done.values(), notes)
        return numba.njit(lambda me: rule(_as(notes, me), _as(state, me)), forceinline=True, **_OPTIONS)
    if more:
        return numba.njit(lambda me: rule(_as(state, me), *more), forceinline=True, **_OPTIONS)
    return numba.njit(lambda me: rule(_as(state, me)), forceinline=True, **_OPTIONS)


class UsersKernel(Kernel):
    """Made anew in each process, by calling `again`."""

    def __init__(self, function: Callable[..., object], again: Callable[[], Kernel], read: set[str]) -> None:
        self.read = read  # the attributes of the state that its code names
        self.dispatcher = numba.njit(function, pipeline_class=OfShortLoops, **_OPTIONS)
        self._again = again

    def __reduce__(self) -> tuple[object, ...]:
        return self._again, ()


def by_answer(whole: Callable[..., int], numbers: Callable[..., int]) -> Callable[..., int]:
    """A function `(answer, game, me)` for compiled code, which is `whole` if the answer is a whole number."""

    def chosen(answer: object, game: object, me: object) -> int:
        raise NotImplementedError

    @overload(chosen, strict=False, jit_options={"forceinline": True})
    def choose(answer: object, game: object, me: object) -> Callable[..., object]:
        return whole if isinstance(answer, types.Integer) else numbers

    return chosen


def _line(path: str, number: int) -> str:
    code = linecache.getline(path, number).strip()
    return f"{path}, line {number}:\n" + (f"    {code}\n" if code else "")


def _short_cause(error: Exception, function: FunctionType) -> str:
    """Numba's messages run to pages, and spell out our struct types."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    text = re.sub(r"(state|self|distribution)_\w+\(Struct\(.*?\), \[.*?\]\)(\), \[.*?\]\))*(\)\]\))?", r"\1", text)
    places = [(path, int(line)) for path, line in re.findall(r'File "(.+?)", line (\d+)', text) if "numba" not in path]
    own_lines = [line for *_, line in function.__code__.co_lines() if line]
    if not places:  # Numba gives a place in its own form for bytecode that it lacks
        places = [(path, int(line)) for path, line in re.findall(r"Raised from (\S+) \((\d+)\)", text)]
    path, line = places[0] if places else (inspect.getfile(function), min(own_lines))
    if not path.startswith(("/", "<")):  # Numba shortens paths
        path = next((each for each in [inspect.getfile(function)] if each.endswith(path.lstrip("./"))), path)
    innermost = re.split(r"Failed in nopython mode pipeline.*", text.partition('File "')[0])[-1]
    lines = [each.strip() for each in innermost.splitlines() if each.strip()] or [type(error).__name__]
    cause = " ".join(lines[:2] if lines[0].endswith(":") else lines[:1])
    return _line(path, line) + (cause if len(cause) < 300 else cause[:300] + "…")
