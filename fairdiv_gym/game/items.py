"""The item space: which items a game allows. Whatever draws, clips, checks or lists items does it here.

The kind gives the *range* of a value, which binds every adversary. `Limits` narrow it for one that searches.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import number
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Struct


@dataclass(frozen=True)
class Limits:
    """On the items that the adversary may show."""

    grid: int | None = None  # values are multiples of 1/grid
    least: float = 0.0  # no value but 0 is smaller than this in size
    table: Table | None = None  # only its columns are items
    reorder: bool = False  # and each of them comes once

    def __bool__(self) -> bool:
        return bool(self.grid or self.least or self.table)

    @property
    def least_on_grid(self) -> float:
        """The least size but 0 that a value can have."""
        if self.grid:
            return math.ceil(self.least * self.grid - 1e-9) / self.grid
        return float(self.least)

    def for_kernels(self) -> dict[str, float]:
        """What `nearest_value` reads."""
        return {"grid": self.grid or 0, "least": self.least_on_grid}

    @cached_property
    def allow_stopping(self) -> bool:
        """Whether the adversary can keep what it has, by showing worthless items from then on."""
        return not self.table or (not self.reorder and not self.table.values.any(axis=0).all())


NO_LIMITS = Limits()


def checked_limits(grid: object = None, least: object = None) -> Limits:
    smallest = 0.0 if least is None else number("The least positive value", least, 0, 1)
    return Limits(None if grid is None else limits.grid(grid), smallest)


@dataclass(frozen=True)
class ItemSpace:
    kind: Kind
    n_agents: int = 1
    limits: Limits = NO_LIMITS  # with its table signed, and cut to these agents

    @cached_property
    def lowest(self) -> float:
        return self.kind.lowest

    @cached_property
    def highest(self) -> float:
        return self.kind.highest

    def contains(self, values: np.ndarray) -> bool:
        """Whether all are in the range. NaN is not."""
        return not values.size or bool(self.lowest <= values.min() and values.max() <= self.highest)

    def spread(self, numbers: np.ndarray) -> np.ndarray:
        """Numbers from 0 to 1, laid over the range. Of goods or chores, a larger number gives a larger size."""
        if self.highest == 0:
            return self.highest - (self.highest - self.lowest) * numbers
        return self.lowest + (self.highest - self.lowest) * numbers

    def draw(self, rng: np.random.Generator, *shape: int) -> np.ndarray:
        """(*shape, n): items that are uniform in the range."""
        return self.spread(rng.random((*shape, self.n_agents)))

    def clip(self, values: np.ndarray) -> np.ndarray:
        """The nearest values within the range, the grid and the least value. Compiled code has `nearest_value`."""
        grid = self.limits.grid
        least = self.limits.least_on_grid
        values = np.clip(values, self.lowest, self.highest)
        sizes = np.rint(np.abs(values) * grid) / grid if grid else np.abs(values)
        raised = np.where(sizes > least / 2, least, 0.0)
        return np.copysign(np.where(sizes >= least, sizes, raised), values) + 0.0

    @cached_property
    def types(self) -> np.ndarray:
        """(m, n): the table's items. With no table, there are none."""
        if self.limits.table is None:
            return np.zeros((0, self.n_agents))
        return np.ascontiguousarray(self.limits.table.values.T)

    @cached_property
    def grid_values(self) -> np.ndarray:
        """With a grid, each value on it, in the order of `spread`."""
        assert self.limits.grid
        values = self.kind.steps(self.limits.grid) / self.limits.grid
        return values[(self.lowest <= values) & (values <= self.highest)]

    def enumerate(self, most: int) -> np.ndarray | None:
        """(m, n): every item within the limits, if there are no more than `most`."""
        n = self.n_agents
        if self.limits.table:
            types = np.unique(self.types, axis=0)
            return types if len(types) <= most else None
        if not self.limits.grid or n * math.log(self.kind.span * self.limits.grid + 1) > math.log(most):
            return None
        values = self.grid_values
        values = values[(values == 0) | (np.abs(values) >= self.limits.least)]
        return values[np.indices((len(values),) * n).reshape(n, -1).T]

    def signed(self, table: Table) -> Table:
        """A user's table as items of this space: its first agents, with costs made negative."""
        return table.as_kind(self.kind).first(self.n_agents)

    def within(self, narrower: Limits) -> "ItemSpace":
        """Under these limits, as the user gave them, in place of its own."""
        if narrower.table:
            narrower = replace(narrower, table=self.signed(narrower.table))
        return replace(self, limits=narrower)


# The same, for compiled code. `game` has the range, and `me` has `Limits.for_kernels`.


@inlined
def is_signed(game: Struct) -> bool:
    """Whether a value may be negative."""
    return game.lowest < 0


@inlined
def has_goods(game: Struct) -> bool:
    return game.highest > 0


@inlined
def is_value(game: Struct, number: float) -> bool:
    return game.lowest <= number <= game.highest


@inlined
def spread(game: Struct, number: float) -> float:
    if has_goods(game):
        return game.lowest + (game.highest - game.lowest) * number
    return game.highest - (game.highest - game.lowest) * number


@inlined
def clipped(game: Struct, number: float) -> float:
    """To the range."""
    return min(game.highest, max(game.lowest, number))


@inlined
def nearest_value(game: Struct, me: Struct, number: float) -> float:
    value = clipped(game, number)
    size = np.rint(abs(value) * me.grid) / me.grid if me.grid else abs(value)
    if size < me.least:
        size = me.least if size > me.least / 2 else 0.0
    return math.copysign(size, value) + 0.0
