"""Arithmetic on short vectors, in the machine's vector registers."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, broadcast, exp, load, matches, read, same_in_all, store
from fairdiv_gym.kernels.structs import Own

AFFINE_WIDTH = 32


@inlined
def exponentiate(numbers: np.ndarray, shift: float, scale: float) -> None:
    """In place, x becomes e^(scale·(x − shift)). The length must come from `padded`."""
    for row in range(len(numbers) // LANES):
        store(numbers, row, exp((load(numbers, row) - shift) * scale))


def padded(length: int) -> Own:
    return Own((-(-length // LANES) * LANES,))


@inlined
def fill_padding(numbers: np.ndarray, value: float) -> None:
    """Fill the end of a `padded` array. Call this first, because it may reach beyond the padding."""
    for k in range(1, LANES + 1):  # a loop of fixed length is a single store
        numbers[len(numbers) - k] = value


@inlined
def larger(candidate: float, best: float) -> float:
    """One machine instruction, unlike `max`. A NaN candidate loses."""
    return candidate if candidate > best else best


@inlined
def only_place_of(number: float, numbers: np.ndarray) -> int:
    """Where a positive number stands among the numbers; or −1, if it is there more than once."""
    place = count = 0
    for first in range(0, len(numbers), LANES):
        found = matches(read(numbers, first, len(numbers)), same_in_all(number))
        count += (found != 0) + (found & (found - 1) != 0)
        place += (first + trailing_zeros(found)) * (found != 0)  # no branch, because none could be predicted
    return place if count == 1 else -1


@inlined
def first_difference(numbers: np.ndarray, others: np.ndarray, start: int) -> int:
    """The first place in their memory, from `start` on, where two arrays differ; or else their size."""
    first = start
    while first < numbers.size:
        differences = matches(read(numbers, first, numbers.size), read(others, first, numbers.size)) ^ (2**LANES - 1)
        if differences:
            return first + trailing_zeros(differences)
        first += LANES
    return numbers.size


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
                builder.fadd(builder.load(total), builder.fmul(broadcast(builder, factor, AFFINE_WIDTH), line)), total
            )
        builder.store(builder.load(total), builder.bitcast(target.data, row.as_pointer()), align=4)

    return types.void(out, bias, vector, matrix), build
