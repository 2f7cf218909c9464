"""What adversary models 1 to 3 publish, and how compiled code samples from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from fairdiv_gym.errors import CannotPlayError
from fairdiv_gym.game.jit import compiled, inlined
from fairdiv_gym.game.streams import ADVERSARY, below, high_product, seed_streams


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def as_fraction(number: Any) -> Fraction:
    """A float means its shortest decimal: 0.1 is 1/10."""
    return Fraction(str(number))


@dataclass(frozen=True, eq=False)
class Table:
    """Item types and their frequencies. Read `values` (n, m) and `probabilities` (m,).

    `raw` and `weights` keep the numbers as they were given, as floats or fractions, because scaling
    them in floating point would break the ties that an exact market needs.
    """

    raw: np.ndarray
    weights: np.ndarray
    agents: tuple[str, ...]
    items: tuple[str, ...]
    scale: float = 1.0

    @cached_property
    def values(self) -> np.ndarray:
        return _frozen(np.ascontiguousarray(self.raw, float) / self.scale)

    @cached_property
    def probabilities(self) -> np.ndarray:
        weights = self.weights.astype(float)
        weights /= weights.max()
        return _frozen(weights / weights.sum())

    def rows(self, rows: Sequence[int] | np.ndarray) -> "Table":
        return replace(self, raw=self.raw[np.asarray(rows)], agents=tuple(self.agents[i] for i in rows))

    def first(self, n: int) -> "Table":
        if n > len(self.agents):
            raise CannotPlayError(f"The table has {len(self.agents):,} agents, not {n:,}.\nAsk for fewer agents.")
        return self if n == len(self.agents) else self.rows(range(n))

    def marginals(self) -> "Marginals":
        """Each agent's own distribution."""
        return Marginals.of(list(self.raw), [self.weights] * len(self.raw), self.scale)


@dataclass(frozen=True, eq=False)
class Marginals:
    """Independent agents. Agent i draws from `values[i]`, ascending, with `probabilities[i]`."""

    each: tuple[Table, ...]  # one row each

    @staticmethod
    def of(supports: Sequence[np.ndarray], weights: Sequence[np.ndarray], scale: float = 1.0) -> "Marginals":
        tables = []
        for support, weight in zip(supports, weights, strict=True):
            distinct, which = np.unique(support[weight > 0], return_inverse=True)
            merged = weight[weight > 0][np.argsort(which)]
            if len(distinct) < len(which):
                exact = np.array([as_fraction(w) for w in merged]) if np.any(merged % 1) else merged
                merged = np.add.reduceat(exact, np.searchsorted(np.sort(which), np.arange(len(distinct))))
            tables.append(Table(distinct[None], merged, ("",), (), scale))
        return Marginals(tuple(tables))

    @property
    def values(self) -> list[np.ndarray]:
        return [table.values[0] for table in self.each]

    @property
    def probabilities(self) -> list[np.ndarray]:
        return [table.probabilities for table in self.each]

    @property
    def type_count(self) -> int:
        return math.prod(len(table.weights) for table in self.each)

    def marginals(self) -> "Marginals":
        return self

    def distinct(self) -> tuple["Marginals", np.ndarray]:
        """Each shared distribution once, and which is each agent's. Identical agents so take no more memory."""
        rows = {table: row for row, table in enumerate(dict.fromkeys(self.each))}
        return Marginals(tuple(rows)), np.array([rows[table] for table in self.each])


def stacked(rows: Sequence[np.ndarray], fill: float) -> np.ndarray:
    """Arrays of different lengths as one matrix."""
    matrix = np.full((len(rows), max(map(len, rows))), fill, rows[0].dtype)
    for target, row in zip(matrix, rows, strict=True):
        target[: len(row)] = row
    return matrix


@dataclass(frozen=True, eq=False)
class Panels:
    """Each game draws its `size` agents anew from the rows of `population`."""

    population: Table
    size: int

    def of_game(self, seed: int, game: int) -> Table:
        """The panel that the adversary draws at the start of that game."""
        stream, rows = np.empty((1, 4), np.uint64), np.empty(self.size, np.int64)
        seed_streams(stream, seed, np.array([game]), ADVERSARY)
        _draw_panel(rows, len(self.population.agents), stream[0])
        return self.population.rows(rows)


Distribution = Table | Marginals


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


@compiled
def _draw_panel(rows: np.ndarray, population: int, rng: np.ndarray) -> None:
    draw_panel(rows, population, rng)


def alias_table(probabilities: np.ndarray) -> np.ndarray:
    """Walker's alias table (m, 2) for `draw_alias`: the chance × 2^64 to stay in a cell, and where else to go."""
    count = len(probabilities)
    table = np.column_stack([np.zeros(count), np.arange(count)]).astype(np.uint64)
    if np.ptp(probabilities) > 0:
        mass = (probabilities * count).tolist()
        light = sorted((k for k in range(count) if mass[k] < 1), key=lambda k: -mass[k])
        heavy = [k for k in range(count) if mass[k] >= 1]
        while light and heavy:
            small, large = light.pop(), heavy[-1]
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
