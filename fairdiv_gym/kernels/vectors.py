"""Arithmetic on short vectors, in the machine's vector registers."""

import functools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it rounds a float to a whole number
_LANES = 8
AFFINE_WIDTH = 32
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13))


@intrinsic
def _exp_lanes(typing: Any, numbers: Any, start: Any, shift: Any, scale: Any) -> Any:
    """Replace the _LANES numbers x from `start` on by e^(scale·(x − shift)), to 1e-15; by 0 below e^−700.

    Numba cannot vectorise libm's exp, so this is 2^k · (the series of e^r), in LLVM's vectors.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, words = ir.VectorType(ir.DoubleType(), _LANES), ir.VectorType(ir.IntType(64), _LANES)
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(floats, [floats] * 3), f"llvm.fma.v{_LANES}f64"
        )

        def fma(*terms: Any) -> Any:
            return builder.call(fused, [floats([term] * _LANES) if isinstance(term, float) else term for term in terms])

        data = context.make_array(numbers)(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), floats.as_pointer())
        x = builder.fsub(builder.load(place, align=8), _broadcast(builder, arguments[2], _LANES))
        x = builder.fmul(x, _broadcast(builder, arguments[3], _LANES))
        rounded = fma(x, 1 / math.log(2), _ROUNDER)  # its low bits are k
        k = fma(rounded, 1.0, -_ROUNDER)
        r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
        series = functools.reduce(lambda total, coefficient: fma(total, r, coefficient), _TAYLOR[::-1])
        power = builder.shl(builder.add(builder.bitcast(rounded, words), words([1023] * _LANES)), words([52] * _LANES))
        large = builder.fcmp_ordered(">", x, floats([-700.0] * _LANES))
        builder.store(
            builder.select(large, builder.fmul(series, builder.bitcast(power, floats)), floats(None)), place, align=8
        )

    return types.void(numbers, types.int64, types.float64, types.float64), build


def _broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    """An LLVM vector with `scalar` in every lane."""
    vector = ir.VectorType(scalar.type, lanes)(None)
    first = builder.insert_element(vector, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.VectorType(ir.IntType(32), lanes)(None))


@inlined
def exponentiate(numbers: np.ndarray, shift: float, scale: float) -> None:
    """In place, x becomes e^(scale·(x − shift)). The length must come from `padded`."""
    for start in range(0, len(numbers), _LANES):
        _exp_lanes(numbers, start, shift, scale)


def padded(length: int) -> Own:
    return Own((-(-length // _LANES) * _LANES,))


@inlined
def fill_padding(numbers: np.ndarray, value: float) -> None:
    """Fill the end of a `padded` array. Call this first, because it may reach beyond the padding."""
    for k in range(1, _LANES + 1):  # a loop of fixed length is a single store
        numbers[len(numbers) - k] = value


@inlined
def larger(candidate: float, best: float) -> float:
    """One machine instruction, unlike `max`. A NaN candidate loses."""
    return candidate if candidate > best else best


@inlined
def affine(out: np.ndarray, bias: np.ndarray, vector: np.ndarray, matrix: np.ndarray) -> None:
    """out = bias + vector · matrix. The matrix is flat, in blocks of AFFINE_WIDTH columns, each row by row."""
    for first in range(0, len(out), AFFINE_WIDTH):
        _affine_block(out[first:], bias[first:], vector, matrix[first * len(vector) :])


@intrinsic
def _affine_block(typing: Any, out: Any, bias: Any, vector: Any, matrix: Any) -> Any:
    """`affine` for the first block.

    Written with LLVM's vectors so that the sums stay in registers, which Numba's loops do not manage.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(ir.FloatType(), AFFINE_WIDTH)
        target, start, factors, rows = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        total = cgutils.alloca_once_value(builder, builder.load(builder.bitcast(start.data, row.as_pointer()), align=4))
        with cgutils.for_range(builder, builder.extract_value(factors.shape, 0)) as loop:
            factor = builder.load(cgutils.get_item_pointer(context, builder, vector, factors, [loop.index]))
            line = builder.load(builder.gep(builder.bitcast(rows.data, row.as_pointer()), [loop.index]), align=4)
            builder.store(
                builder.fadd(builder.load(total), builder.fmul(_broadcast(builder, factor, AFFINE_WIDTH), line)), total
            )
        builder.store(builder.load(total), builder.bitcast(target.data, row.as_pointer()), align=4)

    return types.void(out, bias, vector, matrix), build
