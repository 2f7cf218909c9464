"""The best online allocator for two agents, when item types are i.i.d. and lie on a grid.

This is the game's induction, with a mean over the types in place of the adversary's maximum.
"""

import math
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import slices
from fairdiv_gym.game.distributions import Table, as_fraction
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, jitted, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.solvers.minimax.sizes import two_agents

MOST_STEPS = 2 * 10**10  # of the induction: about half a minute


@dataclass(frozen=True)
class Types:
    items: np.ndarray  # (m, 2), in grid units
    chances: np.ndarray
    grid: int

    @staticmethod
    def of(table: Table) -> "Types":
        two_agents(len(table.agents))
        possible = table.probabilities > 0
        exact = [as_fraction(value) / as_fraction(table.scale) for value in table.raw[:, possible].T.flat]
        near = [value.limit_denominator(limits.SOLVER_GRID) for value in exact]  # so that 1/3 may come as a float
        grid = math.lcm(*(value.denominator for value in near))
        if grid > limits.SOLVER_GRID or any(abs(a - b) > 1e-12 * a for a, b in zip(exact, near, strict=True)):
            raise CannotPlayError(
                f"The table's values lie on no grid 0, 1/K, …, 1 with K up to {limits.SOLVER_GRID:,}.\n"
                "Round them, to tenths for example."
            )
        items = np.array([int(value * grid) for value in near]).reshape(-1, 2)
        return Types(items, table.probabilities[possible], grid)

    def sides(self, t: int) -> tuple[int, int]:
        """Those of the rectangle of states that t items can reach, with (0, 0) at its centre."""
        first, second = self.items.max(axis=0).tolist()
        return 2 * first * t + 1, 2 * second * t + 1

    def states(self, horizon: int) -> int:
        """About as many as all the times have together."""
        return math.prod(self.sides(horizon + 1)) * (horizon + 1) // 3

    def fits(self, horizon: int, with_policy: bool, most_steps: int = MOST_STEPS) -> bool:
        size = 16 * math.prod(self.sides(horizon)) + 4 * self.states(horizon) * with_policy
        return size <= limits.SOLVER_BYTES and self.states(horizon) * len(self.items) <= most_steps

    def check_size(self, horizon: int, with_policy: bool) -> None:
        if not self.fits(horizon, with_policy):
            longest = next(length for length in range(horizon) if not self.fits(length + 1, with_policy))
            raise CannotPlayError(
                f"With {len(self.items):,} item types on grid {self.grid}, horizon {horizon:,} is too large to solve.\n"
                f"Use a horizon of at most {longest:,}, or round the table to a coarser grid."
            )


@jitted
def _step(
    later: np.ndarray, now: np.ndarray, items: np.ndarray, chances: np.ndarray, weight: float, first: int, last: int
) -> None:
    down = (len(later) - len(now)) // 2
    across = (later.shape[1] - now.shape[1]) // 2
    for a in range(first, last):
        for k in range(len(items)):
            x = items[k, 0]
            y = items[k, 1]
            if_first = later[a + down - x, across + y :]
            if_second = later[a + down + x, across - y :]
            first_loss = weight * max(0, y - x)
            second_loss = weight * max(0, x - y)
            row = now[a]
            for b in range(len(row)):
                one = if_first[b] + first_loss
                other = if_second[b] + second_loss
                row[b] += chances[k] * (other if other < one else one)


def solve_online(types: Types, horizon: int, weight: float, with_policy: bool = False) -> tuple[float, np.ndarray]:
    """The least expected cost; and if asked, every time's rectangle of values, flat and in the order of time."""
    types.check_size(horizon, with_policy)
    ends = np.cumsum([math.prod(types.sides(t)) for t in range(horizon + 1)] if with_policy else [0])
    values = np.empty(ends[-1], np.float32)
    first, second = (np.arange(side) - side // 2 for side in types.sides(horizon))
    later = np.maximum(np.maximum.outer(first, second), 0).astype(float)
    for t in reversed(range(horizon)):
        if with_policy:
            values[ends[t] : ends[t + 1]] = later.ravel()
        now = np.zeros(types.sides(t))
        for rows in slices(len(now)):
            _step(later, now, types.items, types.chances, weight, rows.start, rows.stop)
        later = now
    return float(later[0, 0]) / types.grid, values


@inlined
def _cost_to_come(game: Struct, me: Struct, a: float, b: float) -> float:
    """After this item, with those envies. A state off the grid counts as the nearest on it."""
    reach_a = me.highest[0] * (game.t + 1)
    reach_b = me.highest[1] * (game.t + 1)
    row = min(max(round(a * me.grid), -reach_a), reach_a) + reach_a
    column = min(max(round(b * me.grid), -reach_b), reach_b) + reach_b
    return me.values[me.starts[game.t] + row * (2 * reach_b + 1) + column] / me.grid


@kernel
def best_online(game: Struct, me: Struct) -> int:
    a = envy(game, 0, 1)
    b = envy(game, 1, 0)
    x = game.item[0]
    y = game.item[1]
    first = _cost_to_come(game, me, a - x, b + y) + me.weight * max(0.0, y - x)
    second = _cost_to_come(game, me, a + x, b - y) + me.weight * max(0.0, x - y)
    return int(second < first)


class BestOnline(CompiledAllocator):
    name = "best online"
    unsolvable_because = None

    def __init__(self, types: Types, horizon: int, weight: float) -> None:
        self.types = types
        self.horizon = horizon
        self.weight = weight
        self.cost, self._values = solve_online(types, horizon, weight, with_policy=True)

    def setup(self, terms: Terms) -> Setup:
        two_agents(terms.n_agents)
        if terms.horizon != self.horizon:
            raise CannotPlayError(f"This allocator was solved for {self.horizon:,} items, not {terms.horizon:,}.")
        starts = np.cumsum([math.prod(self.types.sides(t)) for t in range(self.horizon)])
        sizes = {"starts": starts, "highest": self.types.items.max(axis=0), "grid": self.types.grid}
        return Setup(best_online, {"values": self._values, "weight": self.weight, **sizes})
