"""Standard normal numbers from a stream, by the ziggurat method of Marsaglia and Tsang.

The half bell is covered by 256 layers of equal area. Most points of a layer lie under the curve, and cost one draw.
"""

import math

import numpy as np

from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.streams import U64, bits, uniform

_LAYERS = 256
_TAIL_START = 3.654152885361009


def _half_widths() -> np.ndarray:
    """From the bottom up. The lowest layer is wider by the area of the tail."""
    height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    widths = [area / height, _TAIL_START]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _half_widths()


@jitted
def _from_the_tail(rng: np.ndarray) -> float:
    while True:
        past = -math.log(1 - uniform(rng)) / _TAIL_START
        if -2 * math.log(1 - uniform(rng)) > past * past:
            return _TAIL_START + past


@inlined
def normal(rng: np.ndarray) -> float:
    while True:
        word = bits(rng)
        layer = word & U64(_LAYERS - 1)
        wide = _WIDTHS[layer]
        narrow = _WIDTHS[layer + U64(1)]
        x = (np.int64(word) >> 11) * 2.0**-52 * wide
        if abs(x) < narrow:
            return x
        if layer == 0:
            return math.copysign(_from_the_tail(rng), x)
        bottom = math.exp(-wide * wide / 2)
        top = math.exp(-narrow * narrow / 2)
        if bottom + uniform(rng) * (top - bottom) < math.exp(-x * x / 2):
            return x
