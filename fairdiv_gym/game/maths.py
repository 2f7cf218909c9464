"""Arithmetic that several kernels share."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from fairdiv_gym.game.jit import inlined
from fairdiv_gym.game.rules import TOLERANCE, larger
from fairdiv_gym.game.structs import Own, Struct

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13))


@intrinsic
def _power_of_two(typing: Any, rounded: Any) -> Any:
    """2^k, from k + 1.5 × 2^52: the low bits of that float are k."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.get_value_type(types.int64)
        exponent = builder.add(builder.bitcast(arguments[0], word), word(1023))
        return builder.bitcast(builder.shl(exponent, word(52)), arguments[0].type)

    return types.float64(types.float64), build


@inlined
def exp(x: float) -> float:
    """e^x for x ≤ 700, to 1e-15, and 0 below −700. Unlike libm's, it lets LLVM vectorise a loop."""
    rounded = x * (1 / math.log(2)) + 1.5 * 2.0**52
    k = rounded - 1.5 * 2.0**52
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    c, r2 = _TAYLOR, r * r
    r4 = r2 * r2
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2 + c[12] * r4
    return (low + (middle + high * r4) * r4) * _power_of_two(rounded) if x > -700 else 0.0


def potential_memory(n: int) -> dict[str, Own]:
    return {"terms": Own((-(-n * (n + 1) // 8) * 8,)), "changes": Own((n,))}


@inlined
def potential_changes(game: Struct, me: Struct, s: float, group_of: np.ndarray | None) -> float:
    """Set `me.changes[a]` to the change in Σ_{i≠j} exp(s·E[i, j]) if the item goes to a.

    An agent who does not value the item adds nothing to any change. The changes are divided by the
    largest term of the others, so nothing overflows and what decides never underflows. Returns the
    sum of those agents' terms, on the same scale. Pairs within one of `group_of`'s groups are left out.
    """
    n, item, terms, changes = game.n_agents, game.item, me.terms, me.changes
    top = -np.inf
    for j in range(n):
        of_j = -np.inf
        for i in range(n):
            counts = (i != j if group_of is None else group_of[i] != group_of[j]) & (item[i] > 0)
            exponent = game.worth[i, j] - game.utilities[i] if counts else -np.inf
            terms[j * n + i] = exponent
            of_j = larger(exponent, of_j)
        top = larger(of_j, top)
    for k in range(n * n):
        terms[k] -= top if top > -np.inf else 0.0
    growth = terms[n * n :]  # becomes e^(s·v) − 1, in the same vectorised pass
    for i in range(len(growth)):
        growth[i] = item[i] if i < n else 0.0
    for k in range(len(terms)):
        terms[k] = exp(s * terms[k])
    for i in range(n):
        x = s * item[i]
        growth[i] = growth[i] - 1 if x > 1e-4 else x + x * x * (1 / 2 + x / 6)
    total = 0.0
    for a in range(n):
        drawn = felt = 0.0
        for i in range(n):
            drawn += terms[a * n + i] * growth[i]
            felt += terms[i * n + a]
        changes[a] = drawn - felt * growth[a] / (1 + growth[a])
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
