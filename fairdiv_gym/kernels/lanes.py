"""Numbers side by side in vector registers, as types for compiled code.

`Lanes` are 8 floats, and singles are 64 float32s. They add, subtract, multiply and divide, with each other and with
numbers. Every operation rounds the same on every machine. Numba's own loops seldom stay in registers, and cannot
vectorise `exp`, `log` or a maximum.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, models, register_model

LANES = 8
SINGLES = 64
Lanes = Any  # inside compiled code

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_LN2_HIGH = 6.93147180369123816490e-01
_LN2_LOW = 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it rounds a float to a whole number
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class _VectorType(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number = number
        self.count = count
        super().__init__(f"Vector({number}, {count})")

    @property
    def in_llvm(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.number == types.float64 else ir.FloatType(), self.count)


_LANES = _VectorType(types.float64, LANES)
_SINGLES = _VectorType(types.float32, SINGLES)
_OF_NUMBER = {each.number: each for each in (_LANES, _SINGLES)}


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.in_llvm)


def broadcast(builder: Any, scalar: Any, count: int = LANES) -> Any:
    """An LLVM vector with `scalar` in every lane."""
    first = builder.insert_element(ir.VectorType(scalar.type, count)(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), count)(None))


def _all(number: float) -> Any:
    return (_WORDS if isinstance(number, int) else _FLOATS)([number] * LANES)


def _llvm(builder: Any, name: str, *operands: Any) -> Any:
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_FLOATS, [_FLOATS] * len(operands)), f"llvm.{name}.v{LANES}f64"
    )
    return builder.call(function, [_all(each) if isinstance(each, float) else each for each in operands])


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    return functools.reduce(lambda total, next_one: _llvm(builder, "fma", total, x, next_one), coefficients[::-1])


def _typed(given: Sequence[Any]) -> tuple[Any, ...]:
    """The vector's type, and then each operand's: that, or its numbers'."""
    vector = next(each for each in given if isinstance(each, _VectorType))
    return vector, *(each if each == vector else vector.number for each in given)


def _spread(builder: Any, called: Any, operands: Sequence[Any]) -> list[Any]:
    count = called.return_type.count
    return [each if isinstance(each.type, ir.VectorType) else broadcast(builder, each, count) for each in operands]


def _arithmetic(python: Callable[..., object], instruction: str) -> None:
    @infer_global(python)
    class Typing(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], keywords: object) -> Any:
            if any(isinstance(each, _VectorType) for each in given):
                return signature(*_typed(given))
            return None

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        return getattr(builder, instruction)(*_spread(builder, called, operands))

    for pair in ((_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType)):
        lower_builtin(python, *pair)(build)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _arithmetic(getattr(operator, _name), _instruction)


@intrinsic
def lane(typing: Any, lanes: Any, k: Any) -> Any:
    return types.float64(_LANES, types.int64), lambda context, builder, called, operands: builder.extract_element(
        *operands
    )


@intrinsic
def same_in_all(typing: Any, number: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, called, operands: broadcast(builder, operands[0])


@intrinsic
def places(typing: Any, first: Any) -> Any:
    """first, first + 1, and so on."""

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        return builder.fadd(broadcast(builder, builder.sitofp(operands[0], ir.DoubleType())), _FLOATS([*range(LANES)]))

    return _LANES(types.int64), build


def _place(context: Any, builder: Any, array: Any, operands: Any) -> Any:
    data = context.make_array(array)(context, builder, operands[0]).data
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [operands[1]])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """The array's floats from 8 × `row` on, in the order of its memory."""

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        return builder.load(_place(context, builder, array, operands), align=8)

    return _LANES(array, types.int64), build


@intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, called: Any, operands: Any) -> None:
        builder.store(operands[2], _place(context, builder, array, operands), align=8)

    return types.void(array, types.int64, _LANES), build


def _masked(context: Any, builder: Any, array: Any, operands: Any, verb: str) -> tuple[Any, Any, Any]:
    """LLVM's masked load or store; the place; and the mask. `operands` start with the array, a start and an end."""
    vector = _OF_NUMBER[array.dtype]
    start, end = operands[1:3]
    data = context.make_array(array)(context, builder, operands[0]).data
    whole = ir.IntType(32)
    place = builder.bitcast(builder.gep(data, [start]), vector.in_llvm.as_pointer())
    count = broadcast(builder, builder.trunc(builder.sub(end, start), whole), vector.count)
    mask = builder.icmp_signed("<", count.type(list(range(vector.count))), count)
    form = ir.FunctionType(vector.in_llvm, [place.type, whole, mask.type, vector.in_llvm])
    if verb == "store":
        form = ir.FunctionType(ir.VoidType(), [vector.in_llvm, place.type, whole, mask.type])
    name = f"llvm.masked.{verb}.v{vector.count}f{vector.number.bitwidth}.p0"
    return cgutils.get_or_insert_function(builder.module, form, name), place, mask


def _has_slow_masks(context: Any, array: Any) -> bool:
    """Without AVX-512, a branch and a plain move of a few floats is faster, most of all on AMD's processors."""
    return array.dtype == types.float64 and "+avx512f" not in context.codegen().magic_tuple()[2]


def _each_length(builder: Any, start: Any, end: Any) -> Iterator[int]:
    """Branch on how many lanes lie from `start` to `end`, and yield that number inside each branch."""
    count = builder.sub(end, start)
    most = start.type(LANES)
    done = builder.append_basic_block()
    cases = builder.switch(builder.select(builder.icmp_signed(">", count, most), most, count), done)
    for length in range(1, LANES + 1):
        block = builder.append_basic_block()
        cases.add_case(start.type(length), block)
        builder.position_at_end(block)
        yield length
        builder.branch(done)
    builder.position_at_end(done)


def _picked(builder: Any, vector: Any, lanes: Sequence[int]) -> Any:
    """Those lanes of the vector, with 0 for one that is just past its end."""
    return builder.shuffle_vector(vector, vector.type(None), ir.VectorType(ir.IntType(32), len(lanes))([*lanes]))


@intrinsic
def read(typing: Any, array: Any, start: Any, end: Any) -> Any:
    """The array's numbers from `start` on, in the order of its memory; and 0 for those from `end` on."""
    vector = _OF_NUMBER[array.dtype]

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        function, place, mask = _masked(context, builder, array, operands, "load")
        if not _has_slow_masks(context, array):
            return builder.call(function, [place, ir.IntType(32)(4), mask, vector.in_llvm(None)])
        found = cgutils.alloca_once(builder, _FLOATS)
        builder.store(_FLOATS(None), found)
        for length in _each_length(builder, *operands[1:3]):
            piece = builder.load(builder.bitcast(place, ir.VectorType(ir.DoubleType(), length).as_pointer()), align=8)
            builder.store(_picked(builder, piece, [min(k, length) for k in range(LANES)]), found)
        return builder.load(found)

    return vector(array, types.int64, types.int64), build


@intrinsic
def write(typing: Any, array: Any, start: Any, end: Any, vector: Any) -> Any:
    """The reverse of `read`. Nothing from `end` on is touched."""

    def build(context: Any, builder: Any, called: Any, operands: Any) -> None:
        function, place, mask = _masked(context, builder, array, operands, "store")
        if _has_slow_masks(context, array):
            for length in _each_length(builder, *operands[1:3]):
                piece = _picked(builder, operands[3], range(length))
                builder.store(piece, builder.bitcast(place, piece.type.as_pointer()), align=8)
        else:
            builder.call(function, [operands[3], place, ir.IntType(32)(4), mask])

    return types.void(array, types.int64, types.int64, _OF_NUMBER[array.dtype]), build


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _reduced(combine: Callable[[Any, Any, Any], Any]) -> tuple[Any, Callable[..., Any]]:
    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        (x,) = operands
        for step in (4, 2, 1):
            order = ir.VectorType(ir.IntType(32), LANES)([k ^ step for k in range(LANES)])
            x = combine(builder, x, builder.shuffle_vector(x, x, order))
        return builder.extract_element(x, ir.IntType(32)(0))

    return types.float64(_LANES), build


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    return _reduced(lambda builder, first, second: builder.fadd(first, second))


@intrinsic
def greatest(typing: Any, lanes: Any) -> Any:
    return _reduced(_larger)


@intrinsic
def greater(typing: Any, first: Any, second: Any) -> Any:
    """In each lane. A NaN in the first loses."""
    return _LANES(_LANES, _LANES), lambda context, builder, called, operands: _larger(builder, *operands)


def _chosen(relation: str, given: Sequence[Any]) -> tuple[Any, Callable[..., Any]]:
    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        first, second, *answers = _spread(builder, called, operands)
        return builder.select(builder.fcmp_ordered(relation, first, second), *answers)

    return signature(*_typed(given)), build


@intrinsic
def if_greater(typing: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """In each lane. Any three may be plain numbers."""
    return _chosen(">", (first, second, then, otherwise))


@intrinsic
def if_equal(typing: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return _chosen("==", (first, second, then, otherwise))


@intrinsic
def matches(typing: Any, first: Any, second: Any) -> Any:
    """A bit for each lane, lowest first: whether the two are equal there."""

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("==", *operands), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_LANES, _LANES), build


@intrinsic
def exp(typing: Any, lanes: Any) -> Any:
    """To 1e-15, as 2^k · (the series of e^r); and 0 below e^−700."""

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        (x,) = operands
        fma = functools.partial(_llvm, builder, "fma")
        rounded = fma(x, 1 / math.log(2), _ROUNDER)  # its low bits are k
        k = fma(rounded, 1.0, -_ROUNDER)
        series = _polynomial(
            builder, fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x)), [1 / math.factorial(k) for k in range(13)]
        )
        power = builder.shl(builder.add(builder.bitcast(rounded, _WORDS), _all(1023)), _all(52))
        is_large = builder.fcmp_ordered(">", x, _all(-700.0))
        return builder.select(is_large, builder.fmul(series, builder.bitcast(power, _FLOATS)), _FLOATS(None))

    return _LANES(_LANES), build


@intrinsic
def log(typing: Any, lanes: Any) -> Any:
    """Of positive numbers, to 1e-12: k ln 2 + 2 artanh((m − 1) / (m + 1)), where x = 2^k · m and m is near 1."""

    def build(context: Any, builder: Any, called: Any, operands: Any) -> Any:
        bits = builder.bitcast(operands[0], _WORDS)
        k = builder.ashr(builder.sub(bits, _all(_ROOT_HALF_BITS)), _all(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, _all(52))), _FLOATS)
        y = builder.fdiv(builder.fsub(m, _all(1.0)), builder.fadd(m, _all(1.0)))
        series = _polynomial(builder, builder.fmul(y, y), [2 / odd for odd in range(1, 14, 2)])
        return _llvm(builder, "fma", builder.sitofp(k, _FLOATS), math.log(2), builder.fmul(y, series))

    return _LANES(_LANES), build
