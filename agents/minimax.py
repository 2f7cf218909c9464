"""The optimal allocator of the two-agent grid game."""

import math
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.solvers.minimax.optimal import excess_table, value
from fairdiv_gym.solvers.minimax.sizes import two_agents
from fairdiv_gym.solvers.minimax.weighted import TIE


@kernel
def minimax(game: Struct, me: Struct) -> int:
    excess = me.excess[game.horizon - game.t - 1]
    a = (envy(game, 0, 1)) * me.grid
    b = (envy(game, 1, 0)) * me.grid
    x = game.item[0] * me.grid
    y = game.item[1] * me.grid
    first = outlook(excess, a - x, b + y)
    second = outlook(excess, a + x, b - y)
    first = first + me.weight * max(0.0, y - x)
    second = second + me.weight * max(0.0, x - y)
    return int(y > x if abs(first - second) < TIE else second < first)  # a tie goes to the higher value


@inlined
def outlook(excess: np.ndarray, a: float, b: float) -> float:
    """The state's value, interpolated between the grid's points."""
    gap = math.floor(a - b)
    part = a - b - gap
    return b + (1 - part) * value(excess, gap, 0) + part * value(excess, gap + 1, 0)


@register(
    "minimax",
    "Optimal play in the two-agent game whose values are multiples of 1/grid, for envy + waste_weight × waste.",
    guarantee="On that grid, that cost is at most the game's value, and no allocator can promise less.",
    needs="2 agents.",
)
@dataclass(frozen=True)
class Minimax(CompiledAllocator):
    grid: int = 4
    waste_weight: float = 0.0

    supports = ("kind",)
    unsolvable_because = None

    def __post_init__(self) -> None:
        limits.grid(self.grid)
        limits.waste_weight(self.waste_weight)

    def setup(self, terms: Terms) -> Setup:
        two_agents(terms.n_agents)
        cost = Objective("envy", float(self.waste_weight))
        excess = excess_table(terms.horizon, self.grid, cost)
        return Setup(minimax, {"excess": excess, "grid": int(self.grid), "weight": cost.waste_weight})
