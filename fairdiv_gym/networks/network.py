"""One small network scores every agent, so one set of weights plays any n and T.

    first_i  = relu(features_i · embed + embed_bias)
    second_i = relu(first_i · own + mean_j(first_j) · pooled + mix_bias)
    score_i  = second_i · head + features_i · direct + head_bias

An allocator gives the item to the highest score. An adversary reads each score, from −1 to 1, as a value.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fairdiv_gym.game import features
from fairdiv_gym.game.jit import inlined
from fairdiv_gym.game.maths import broadcast
from fairdiv_gym.game.structs import Own, Struct

WIDTH = 32

# What a network reads: the first so many of its seat's features.
INPUTS = {
    "allocator": {"all": len(features.ALLOCATOR_FEATURES), "envy": features.ENVY_FEATURES},
    "adversary": {"all": len(features.ADVERSARY_FEATURES), "blind": features.BLIND_FEATURES},
}


def shapes(inputs: int) -> dict[str, tuple[int, ...]]:
    """The tensors, in the order in which a flat vector of weights holds them."""
    return {
        "embed": (inputs, WIDTH),
        "embed_bias": (WIDTH,),
        "own": (WIDTH, WIDTH),
        "pooled": (WIDTH, WIDTH),
        "mix_bias": (WIDTH,),
        "head": (WIDTH,),
        "direct": (inputs,),
        "head_bias": (1,),
    }


@dataclass(frozen=True, eq=False)
class Network:
    seat: str
    reads: str
    weights: np.ndarray  # float32, flat; the search holds a whole population here, one a row
    grid: int | None = None  # an adversary rounds its values to this grid
    about: Mapping[str, Any] = field(default_factory=dict)  # configuration, seed and versions

    @property
    def inputs(self) -> int:
        return INPUTS[self.seat][self.reads]

    def tensors(self) -> dict[str, np.ndarray]:
        sizes = shapes(self.inputs)
        parts = np.split(self.weights, np.cumsum([math.prod(shape) for shape in sizes.values()])[:-1])
        return {name: part.reshape(shape) for (name, shape), part in zip(sizes.items(), parts, strict=True)}

    def shared(self) -> dict[str, Any]:
        return {"weights": np.atleast_2d(self.weights), "inputs": self.inputs, "grid": self.grid or 0}

    def memory(self, n: int) -> dict[str, Own]:
        floats = {
            "rows": (n, max(INPUTS[self.seat].values())),
            "first": (WIDTH, n),
            "mean": (WIDTH,),
            "common": (WIDTH,),
            "second": (WIDTH,),
            "scores": (n,),
        }
        own = {name: Own(shape, np.float32) for name, shape in floats.items()}
        return {**features.feature_memory(n), **own, "member": Own((), np.int64)}


@inlined
def forward(me: Struct) -> None:
    """From `me.rows` to `me.scores`. The sums have one fixed order, so no batch size can change a move."""
    weights, inputs, n = me.weights[me.member], me.inputs, len(me.scores)
    embed_bias = inputs * WIDTH
    own = embed_bias + WIDTH
    pooled = own + WIDTH * WIDTH
    mix_bias = pooled + WIDTH * WIDTH
    head, direct = mix_bias + WIDTH, mix_bias + 2 * WIDTH
    for h in range(WIDTH):
        me.mean[h] = 0
    for i in range(n):
        first = me.first[:, i]
        affine(first, weights[embed_bias:], me.rows[i, :inputs], weights)
        for h in range(WIDTH):
            first[h] = max(first[h], np.float32(0))
            me.mean[h] += first[h] / np.float32(n)
    affine(me.common, weights[mix_bias:], me.mean, weights[pooled:])
    for i in range(n):
        affine(me.second, me.common, me.first[:, i], weights[own:])
        score = weights[direct + inputs]
        for h in range(WIDTH):
            score += max(me.second[h], np.float32(0)) * weights[np.uint64(head + h)]
        for f in range(inputs):
            score += me.rows[i, f] * weights[np.uint64(direct + f)]
        me.scores[i] = score


@intrinsic
def affine(typing: Any, out: Any, bias: Any, vector: Any, matrix: Any) -> Any:
    """out = bias + vector · matrix, for a flat matrix of WIDTH columns.

    Written with LLVM's vectors so that the sums stay in registers, which Numba's loops do not manage.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(ir.FloatType(), WIDTH)
        target, start, factors, rows = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        total = cgutils.alloca_once_value(builder, builder.load(builder.bitcast(start.data, row.as_pointer()), align=4))
        with cgutils.for_range(builder, builder.extract_value(factors.shape, 0)) as loop:
            factor = builder.load(cgutils.get_item_pointer(context, builder, vector, factors, [loop.index]))
            line = builder.load(builder.gep(builder.bitcast(rows.data, row.as_pointer()), [loop.index]), align=4)
            builder.store(
                builder.fadd(builder.load(total), builder.fmul(broadcast(builder, factor, WIDTH), line)), total
            )
        builder.store(builder.load(total), builder.bitcast(target.data, row.as_pointer()), align=4)

    return types.void(out, bias, vector, matrix), build
