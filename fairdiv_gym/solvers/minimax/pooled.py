"""A lower bound on the game's value for any number of agents, by backward induction over two numbers.

Only agents 0 and 1 value the items, at x and y steps of the grid. The other m = n − 2 agents are *pooled*. Name the two
so that E[0, 1] ≥ E[1, 0], and let S be the sum of those envies. A position is

    the gap    g = E[0, 1] − E[1, 0],  and
    the pool   z = (the sum of the two agents' 2m envies of the pooled ones) − m·S.

A largest envy is at least any mean, so 2m times it is at least m·S + max(m·g, z). The table holds what the adversary
can add to that with r items left. It may always stop, so it loses nothing but strength by taking 0 outside the table.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.slices import slices
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.solvers.minimax.sizes import checked_size


class PooledTable(NamedTuple):
    gains: np.ndarray  # [r, g, z + depth]
    depth: int
    items: np.ndarray  # (k, 2): those that the adversary may show
    forced: float  # from the start


@inlined
def _value(gains: np.ndarray, depth: int, m: int, g: int, z: int) -> int:
    """2m times the envy that the adversary is sure of, less m·S. `gains` is the table for the items that are left."""
    return max(m * g, z) + (gains[g, z + depth] if g < len(gains) and 0 <= z + depth < gains.shape[1] else 0)


@inlined
def forced_by(gains: np.ndarray, depth: int, m: int, g: int, z: int, x: int, y: int) -> int:
    """Whether the item goes to agent 0, to agent 1, or to the pool."""
    first = m * (y - x) + _value(gains, depth, m, abs(g - x - y), z - m * y)
    second = m * (x - y) + _value(gains, depth, m, g + x + y, z - m * x)
    return min(first, second, _value(gains, depth, m, g, z + x + y))


@jitted
def _fill_values(gains: np.ndarray, depth: int, m: int, lowest: int, values: np.ndarray) -> None:
    for g in range(len(values)):
        for k in range(values.shape[1]):
            values[g, k] = _value(gains, depth, m, g, lowest + k)


@jitted
def _fill_best(values: np.ndarray, margin: int, m: int, items: np.ndarray, first_gap: int, best: np.ndarray) -> None:
    """The most of `forced_by` over the items, for many z at once. `values` reach `margin` further on both sides."""
    for g in range(first_gap, first_gap + len(best)):
        row = best[g - first_gap]
        for x, y in items:
            first = values[abs(g - x - y), margin - m * y :]
            second = values[g + x + y, margin - m * x :]
            third = values[g, margin + x + y :]
            lead = np.int32(m * (y - x))
            for k in range(np.uint64(len(row))):
                row[k] = max(row[k], min(np.int32(first[k] + lead), np.int32(second[k] - lead), third[k]))


def _shape(n: int, horizon: int, grid: int) -> tuple[int, int, int]:
    """The gaps in the table, and how far z reaches below 0 and above it. These sizes were found by trial."""
    root = grid * (3 + math.sqrt(horizon))
    depth = grid * (horizon + 10) * min(2, max(1, n / 7))
    return math.ceil(1.1 * root), math.ceil(depth), math.ceil(min(0.6 * n * root, 2 * grid * horizon + 1))


@lru_cache(maxsize=1)
def pooled_table(n: int, horizon: int, grid: int, every_item: bool = True) -> PooledTable:
    """For three agents or more. Without `every_item`, each item is worthless, or worth 1 to one of the two."""

    def cells(horizon: int, grid: int) -> int:
        gaps, depth, height = _shape(n, horizon, grid)
        return (horizon + 1) * gaps * (depth + height)

    checked_size(horizon, grid, lambda *size: 2 * cells(*size), lambda *size: cells(*size) * (size[1] + 1) ** 2 // 16)
    items = np.indices((grid + 1, grid + 1)).reshape(2, -1).T
    items = np.ascontiguousarray(items if every_item else items[np.isin(items.max(axis=1), (0, grid))])
    gaps, depth, height = _shape(n, horizon, grid)
    m = n - 2
    margin = max(2, n - 2) * grid
    gains = np.zeros((horizon + 1, gaps, depth + height), np.uint16)
    for left in range(1, horizon + 1):
        given = horizon - left
        lowest = -min(depth, m * grid * given, 2 * grid * left)  # no lower z is reached, or has anything to gain
        zs = np.arange(lowest, min(height, 2 * grid * given + 1))
        reached = min(gaps, 2 * grid * given + 1)
        values = np.empty((reached + 2 * grid, len(zs) + 2 * margin), np.int32)
        _fill_values(gains[left - 1], depth, m, lowest - margin, values)
        best = values[:reached, margin:-margin].copy()
        for rows in slices(reached):
            _fill_best(values, margin, m, items, rows.start, best[rows.start : rows.stop])
        at_once = np.maximum(m * np.arange(reached)[:, None], zs)
        places = slice(depth + lowest, depth + lowest + len(zs))
        gains[left, :reached, places] = (best - at_once).clip(max=2**16 - 1)  # less than the truth is true too
    return PooledTable(gains, depth, items, float(gains[horizon, 0, depth]) / (2 * m * grid))
