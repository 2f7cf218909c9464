"""Drawing from a table of probabilities, and drawing without replacement."""

from collections.abc import Sequence

import numpy as np

from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.streams import ADVERSARY, below, high_product, seed_streams


@inlined
def draw_panel(rows: np.ndarray, population: int, rng: np.ndarray) -> None:
    """Fill `rows` with distinct agents, by rejection."""
    filled = 0
    while filled < len(rows):
        rows[filled] = below(population, rng)
        fresh = True
        for k in range(filled):
            fresh &= rows[k] != rows[filled]
        filled += fresh


@jitted
def _draw_panel(rows: np.ndarray, population: int, rng: np.ndarray) -> None:
    draw_panel(rows, population, rng)


def panel_of(seed: int, game: int, size: int, population: int) -> np.ndarray:
    """What `draw_panel` gives at the start of that game's adversary's stream."""
    stream = np.empty((1, 4), np.uint64)
    rows = np.empty(size, np.int64)
    seed_streams(stream, seed, np.array([game]), ADVERSARY)
    _draw_panel(rows, population, stream[0])
    return rows


def alias_table(probabilities: np.ndarray) -> np.ndarray:
    """Walker's alias table (m, 2) for `draw_alias`: the chance × 2^64 to stay in a cell, and where else to go."""
    count = len(probabilities)
    table = np.column_stack([np.zeros(count), np.arange(count)]).astype(np.uint64)
    if np.ptp(probabilities) > 0:
        mass = (probabilities * count).tolist()
        light = sorted((k for k in range(count) if mass[k] < 1), key=lambda k: -mass[k])
        heavy = [k for k in range(count) if mass[k] >= 1]
        while light and heavy:
            small = light.pop()
            large = heavy[-1]
            table[small] = max(0, int(mass[small] * 2**64)), large
            mass[large] -= 1 - mass[small]
            if mass[large] < 1:
                light.append(heavy.pop())
    return table


@inlined
def draw_alias(table: np.ndarray, count: int, word: np.uint64) -> np.uint64:
    """word × count has a uniform cell in its upper half, and a uniform fraction in its lower."""
    cell = high_product(word, count)
    other = table[cell, 1]
    return cell if word * np.uint64(count) < table[cell, 0] else other


def stacked(rows: Sequence[np.ndarray], fill: float) -> np.ndarray:
    """Arrays of different lengths as one matrix."""
    matrix = np.full((len(rows), max(map(len, rows))), fill, rows[0].dtype)
    for target, row in zip(matrix, rows, strict=True):
        target[: len(row)] = row
    return matrix
