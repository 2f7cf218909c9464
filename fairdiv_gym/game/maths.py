"""Arithmetic that several kernels share."""

import functools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fairdiv_gym.game.jit import inlined
from fairdiv_gym.game.rules import TOLERANCE, larger
from fairdiv_gym.game.structs import Own, Struct

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it rounds a float to a whole number
_LANES = 8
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
        x = builder.fsub(builder.load(place, align=8), broadcast(builder, arguments[2], _LANES))
        x = builder.fmul(x, broadcast(builder, arguments[3], _LANES))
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


def broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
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


def potential_memory(n: int) -> dict[str, Own]:
    return {"terms": padded(n * n), "growth": padded(n), "changes": Own((n,))}


@inlined
def potential_changes(game: Struct, me: Struct, s: float, group_of: np.ndarray | None) -> float:
    """Set `me.changes[a]` to the change in Σ_{i≠j} exp(s·E[i, j]) if the item goes to a.

    An agent who does not value the item adds nothing to any change. The changes are divided by the
    largest term of the others, so nothing overflows and what decides never underflows. Returns the
    sum of those agents' terms, on the same scale. Pairs within one of `group_of`'s groups are left out.
    """
    n, item, terms, growth = np.uint64(game.n_agents), game.item, me.terms, me.growth
    for k in range(1, _LANES + 1):  # the padding; a loop of fixed length is a single store
        terms[len(terms) - k], growth[len(growth) - k] = -np.inf, 0.0
    top = -1e300
    for i in range(n):
        own, of_i = game.utilities[i] if item[i] > 0 else np.inf, -np.inf
        for j in range(n):
            apart = i != j if group_of is None else group_of[i] != group_of[j]
            terms[i * n + j] = envy = game.worth[i, j] - own if apart else -np.inf
            of_i = larger(envy, of_i)
        top, growth[i], me.changes[i] = larger(of_i, top), item[i], 0.0
    exponentiate(terms, top, s)
    exponentiate(growth, 0.0, s)
    total = 0.0
    for i in range(n):
        x, felt = s * item[i], 0.0
        rise = growth[i] - 1 if x > 1e-4 else x + x * x * (1 / 2 + x * (1 / 6))
        for j in range(n):
            felt += terms[i * n + j]
            me.changes[j] += rise * terms[i * n + j]  # i's envy of j grows if j wins
        me.changes[i] -= felt * rise / growth[i]  # and all of i's envy shrinks if i wins
        total += felt
    return total


@inlined
def first_least(scores: np.ndarray, scale: float) -> int:
    """The lowest index whose score is least, where rounding in numbers of size `scale` is a tie."""
    least = scores[0]
    for i in range(1, len(scores)):
        least = scores[i] if scores[i] < least else least
    first = 0
    for i in range(len(scores) - 1, -1, -1):
        first = i if scores[i] <= least + TOLERANCE * scale else first
    return first


@inlined
def envy_after(game: Struct, felt: np.ndarray, after: np.ndarray) -> None:
    """Set `felt[i]` to max_{j≠i} E[i, j], and `after[a]` to the largest E if the item goes to a."""
    n, item = game.n_agents, game.item
    for i in range(n):
        felt[i] = -np.inf
    for j in range(n):
        for i in range(n):
            felt[i] = larger(game.worth[i, j] - game.utilities[i] if i != j else -np.inf, felt[i])
    for a in range(n):
        largest = felt[a] - item[a]
        for i in range(n):
            if i != a:
                largest = larger(larger(felt[i], game.worth[i, a] - game.utilities[i] + item[i]), largest)
        after[a] = largest


@inlined
def highest_value(game: Struct) -> float:
    highest = 0.0
    for i in range(game.n_agents):
        highest = larger(game.item[i], highest)
    return highest
