"""Random values and items, as the attacks' searches propose them."""

import math

import numpy as np

from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.streams import below, uniform


@inlined
def log_uniform(low: float, high: float, rng: np.ndarray) -> float:
    return low * math.exp(uniform(rng) * math.log(high / low))


@inlined
def any_value(decades: float, rng: np.ndarray) -> float:
    """Often 0 or 1, and sometimes as small as 10^−decades: rules that compare ratios fail on tiny values."""
    kind = uniform(rng)
    if kind < 0.5:
        return 1.0 if kind < 0.25 else 0.0
    return uniform(rng) if kind < 0.8 else 10.0 ** (-uniform(rng) * (3.0 if kind < 0.9 else decades))


@inlined
def nudged(value: float, rng: np.ndarray) -> float:
    """A little more or less, on a linear or a logarithmic scale."""
    step = log_uniform(0.003, 1.0, rng) * (2 * uniform(rng) - 1)
    kind = uniform(rng)
    moved = value + step / 2 if kind < 0.4 else value * math.exp(2 * step) if kind < 0.8 else value ** (1 + step / 2)
    return min(1.0, moved) if moved > 1e-300 else 0.0


@inlined
def any_item(item: np.ndarray, types: np.ndarray, decades: float, rng: np.ndarray) -> None:
    """One of the `types` (m, n), if there are any. Otherwise a few agents stand out from a common value."""
    n = len(item)
    if len(types):
        chosen = below(len(types), rng)
        for i in range(n):
            item[i] = types[chosen, i]
        return
    kind = uniform(rng)
    common = 0.0 if kind < 0.4 else any_value(decades, rng)
    for i in range(n):
        item[i] = any_value(decades, rng) if kind > 0.7 else common
    for _ in range(below(3, rng)):
        item[below(n, rng)] = any_value(decades, rng)
    item[below(n, rng)] = 1.0


@inlined
def nearest_value(value: float, grid: int, least: float) -> float:
    value = np.rint(value * grid) / grid if grid else value
    return value if value >= least else least if value > least / 2 else 0.0
