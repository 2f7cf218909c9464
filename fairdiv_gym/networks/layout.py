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

WIDTH = 32  # the default number of units in a layer
MOST_WIDTH = 1024


@dataclass(frozen=True)
class Tensor:
    shape: tuple[int, ...]
    unit_axes: int  # how many of its last axes run over a layer's units
    start: float = 0.0  # the standard deviation of its weights when training starts
    spread: float = 0.2  # the natural size of a weight: random weights of this size make varied, unsaturated players
    is_last_layer: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Layout:
    inputs: int
    width: int = WIDTH

    @cached_property
    def tensors(self) -> dict[str, Tensor]:
        """In the order in which a flat vector of weights holds them."""
        width = self.width
        per_input = 1 / math.sqrt(self.inputs)
        per_unit = 1 / math.sqrt(width)
        return {
            "embed": Tensor((self.inputs, width), 1, start=1.5 * per_input, spread=1.5 * per_input),
            "embed_bias": Tensor((width,), 1),
            "own": Tensor((width, width), 2, start=per_unit, spread=per_unit),
            "pooled": Tensor((width, width), 2, start=0.5 * per_unit, spread=0.5 * per_unit),
            "mix_bias": Tensor((width,), 1),
            "head": Tensor((width,), 1, start=0.05 * per_unit, spread=per_unit, is_last_layer=True),
            "direct": Tensor((self.inputs,), 0, spread=0.3, is_last_layer=True),
            "head_bias": Tensor((1,), 0, spread=0.5, is_last_layer=True),
        }

    @property
    def size(self) -> int:
        return sum(tensor.size for tensor in self.tensors.values())

    def split(self, weights: np.ndarray) -> dict[str, np.ndarray]:
        """Flat weights (…, size) as one flat part for each tensor."""
        ends = np.cumsum([tensor.size for tensor in self.tensors.values()])
        return dict(zip(self.tensors, np.split(weights, ends[:-1], axis=-1), strict=True))

    @property
    def padded_width(self) -> int:
        return -(-self.width // AFFINE_WIDTH) * AFFINE_WIDTH

    def for_kernel(self, population: np.ndarray) -> dict[str, np.ndarray]:
        """`split`, with each layer padded by idle units, and each matrix in the blocks that `affine` reads."""
        parts = self.split(population)
        idle = self.padded_width - self.width
        members = len(population)
        if self.width != AFFINE_WIDTH:
            for name, tensor in self.tensors.items():
                if tensor.unit_axes:
                    padding = [(0, 0)] * (1 + len(tensor.shape) - tensor.unit_axes) + [(0, idle)] * tensor.unit_axes
                    padded = np.pad(parts[name].reshape(members, *tensor.shape), padding)
                    blocks = padded.reshape(members, -1, self.padded_width // AFFINE_WIDTH, AFFINE_WIDTH)
                    parts[name] = blocks.transpose(0, 2, 1, 3).reshape(members, -1)
        return parts

    @property
    def spreads(self) -> np.ndarray:
        return np.concatenate([np.full(tensor.size, tensor.spread, np.float32) for tensor in self.tensors.values()])

    @property
    def in_last_layer(self) -> np.ndarray:
        return np.concatenate([np.full(tensor.size, tensor.is_last_layer) for tensor in self.tensors.values()])
