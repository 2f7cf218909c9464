"""The network's tensors, declared once. The torch module, the compiled kernel and the search all follow this.

One small network scores every agent, so one set of weights plays any n and T:

    first_i  = relu(features_i · embed + embed_bias)
    second_i = relu(first_i · own + mean_j(first_j) · pooled + mix_bias)
    score_i  = second_i · head + features_i · direct + head_bias
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fairdiv_gym.kernels.vectors import AFFINE_WIDTH

WIDTH = AFFINE_WIDTH


@dataclass(frozen=True)
class Tensor:
    shape: tuple[int, ...]
    start: float = 0.0  # the standard deviation of its weights when training starts
    spread: float = 0.2  # the natural size of a weight: random weights of this size make varied, unsaturated players
    is_last_layer: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Layout:
    inputs: int

    @cached_property
    def tensors(self) -> dict[str, Tensor]:
        """In the order in which a flat vector of weights holds them."""
        per_input, per_unit = 1 / math.sqrt(self.inputs), 1 / math.sqrt(WIDTH)
        return {
            "embed": Tensor((self.inputs, WIDTH), start=1.5 * per_input, spread=1.5 * per_input),
            "embed_bias": Tensor((WIDTH,)),
            "own": Tensor((WIDTH, WIDTH), start=per_unit, spread=per_unit),
            "pooled": Tensor((WIDTH, WIDTH), start=0.5 * per_unit, spread=0.5 * per_unit),
            "mix_bias": Tensor((WIDTH,)),
            "head": Tensor((WIDTH,), start=0.05 * per_unit, spread=per_unit, is_last_layer=True),
            "direct": Tensor((self.inputs,), spread=0.3, is_last_layer=True),
            "head_bias": Tensor((1,), spread=0.5, is_last_layer=True),
        }

    @property
    def size(self) -> int:
        return sum(tensor.size for tensor in self.tensors.values())

    def split(self, weights: np.ndarray) -> dict[str, np.ndarray]:
        """Flat weights (…, size) as one flat part for each tensor."""
        ends = np.cumsum([tensor.size for tensor in self.tensors.values()])
        return dict(zip(self.tensors, np.split(weights, ends[:-1], axis=-1), strict=True))

    @property
    def spreads(self) -> np.ndarray:
        return np.concatenate([np.full(tensor.size, tensor.spread, np.float32) for tensor in self.tensors.values()])

    @property
    def in_last_layer(self) -> np.ndarray:
        return np.concatenate([np.full(tensor.size, tensor.is_last_layer) for tensor in self.tensors.values()])
