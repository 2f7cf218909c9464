"""Random values and items, as the attacks' searches propose them."""

import math
from typing import NamedTuple

import numpy as np

from fairdiv_gym.kernels.jit import inlined, subroutine
from fairdiv_gym.kernels.streams import below, uniform


@subroutine
def log_uniform(low: float, high: float, rng: np.ndarray) -> float:
    return low * math.exp(uniform(rng) * math.log(high / low))


class Choices(NamedTuple):
    """What a search may draw its items from."""

    types: np.ndarray  # (m, n); with none, any values
    decades: float  # how many powers of ten their sizes may span
    chores: float  # the chance that a value is negative


@inlined
def any_sign(chores: float, rng: np.ndarray) -> float:
    if chores == 0:
        return 1.0
    if chores == 1 or uniform(rng) < chores:
        return -1.0
    return 1.0


@inlined
def any_size(decades: float, rng: np.ndarray) -> float:
    """Often 0 or 1, and sometimes as small as 10^−decades: rules that compare ratios fail on tiny values."""
    form = uniform(rng)
    if form < 0.5:
        return 1.0 if form < 0.25 else 0.0
    if form < 0.8:
        return uniform(rng)
    return 10.0 ** (-uniform(rng) * (3.0 if form < 0.9 else decades))


@subroutine
def any_value(choices: Choices, rng: np.ndarray) -> float:
    return any_size(choices.decades, rng) * any_sign(choices.chores, rng) + 0.0


@subroutine
def nudged(value: float, chores: float, rng: np.ndarray) -> float:
    """A little larger or smaller in size, on a linear or a logarithmic scale."""
    size = abs(value)
    step = log_uniform(0.003, 1.0, rng) * (2 * uniform(rng) - 1)
    form = uniform(rng)
    if form < 0.4:
        moved = size + step / 2
    elif form < 0.8:
        moved = size * math.exp(2 * step)
    else:
        moved = size ** (1 + step / 2)
    if moved > 1e-300:
        return math.copysign(min(1.0, moved), value or any_sign(chores, rng))
    return 0.0


@subroutine
def any_item(item: np.ndarray, choices: Choices, rng: np.ndarray) -> None:
    """One of the types, if there are any. Otherwise a few agents stand out from a common value."""
    n = len(item)
    types = choices.types
    if len(types):
        chosen = below(len(types), rng)
        for i in range(n):
            item[i] = types[chosen, i]
        return
    if 0 < choices.chores < 1:  # an item that is a good to one agent and a chore to another is easy to give
        choices = Choices(types, choices.decades, below(3, rng) / 2)
    form = uniform(rng)
    common = 0.0 if form < 0.4 and choices.chores < 1 else any_value(choices, rng)
    for i in range(n):
        item[i] = any_value(choices, rng) if form > 0.7 else common
    for _ in range(below(3, rng)):
        item[below(n, rng)] = any_value(choices, rng)
    item[below(n, rng)] = any_sign(choices.chores, rng)
