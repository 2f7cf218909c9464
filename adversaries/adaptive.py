"""Model 5: the adversary sees every past decision before it sets the next item.

These scripts are for two agents. There, a chore for one moves both envies as a good for the other would. So each plays
chores by negating its items, and among mixed items it keeps to goods.
"""

import math
from dataclasses import dataclass

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import number
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.items import has_goods
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.solvers.minimax.optimal import best_item, excess_table
from fairdiv_gym.solvers.minimax.sizes import two_agents
from fairdiv_gym.solvers.minimax.weighted import best_weighted_item


@inlined
def show_pair(game: Struct, first: float, second: float) -> None:
    if has_goods(game):
        game.item[0] = first
        game.item[1] = second
    else:
        game.item[0] = 0.0 - first
        game.item[1] = 0.0 - second


@inlined
def lead_of(game: Struct) -> int:
    """Of agent 0 over agent 1: by goods, or by having fewer chores."""
    return (game.counts[0] - game.counts[1]) * (1 if has_goods(game) else -1)


@inlined
def tempt_leader(game: Struct, lead: int, trailer_value: float, target: float) -> None:
    """Of agents 0 and 1, whoever is ahead values the item at 1. Once envy hits the target, nobody does."""
    for i in range(game.n_agents):
        game.item[i] = 0.0
    if game.peak_envy < target:
        show_pair(game, 1.0 if lead >= 0 else trailer_value, 1.0 if lead <= 0 else trailer_value)


@dataclass(frozen=True, kw_only=True)
class Walk(CompiledAdversary):
    target: float | None = None

    adaptive = True

    def __post_init__(self) -> None:
        if self.target is not None:
            number(f"{self.name}'s target", self.target, 0)

    @property
    def stop_at(self) -> float:
        return math.inf if self.target is None else float(self.target)


@kernel
def envy_walk(game: Struct, me: Struct) -> int:
    lead = lead_of(game)
    tempt_leader(game, lead, (abs(lead) + 1) ** me.r - abs(lead) ** me.r, me.target)
    return 0


@register(
    "envy-walk",
    "Whoever leads by d items values the next at 1, the other at (d+1)^r − d^r. "
    "Envy can fall again: read peak_envy, or stop at a target.",
    guarantee="For n = 2 and a fixed r < 1, forces peak envy Ω(T^(r/2)) on any allocator. At r = 1, all items are "
    "alike, and it forces only 1.",
    source="Benadè, Kazachkov, Procaccia and Psomas 2018",
    model=5,
)
@dataclass(frozen=True)
class EnvyWalk(Walk):
    r: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        number("envy-walk's r", self.r, 1e-9, 1)

    def setup(self, terms: Terms) -> Setup:
        return Setup(envy_walk, {"r": float(self.r), "target": self.stop_at})


@kernel
def staircase(game: Struct, me: Struct) -> int:
    lead = lead_of(game)
    tempt_leader(game, lead, max(0, me.steps - abs(lead)) / me.steps, me.target)
    return 0


@register(
    "staircase",
    "The same walk with 1 − d/K, for K = ⌈√(T/2)⌉.",
    guarantee="For n = 2, forces peak envy of about 0.35 √T on any allocator.",
    model=5,
)
@dataclass(frozen=True)
class Staircase(Walk):
    @staticmethod
    def steps(horizon: int) -> int:
        return math.ceil(math.sqrt(horizon / 2))

    @classmethod
    def forced_envy(cls, horizon: int) -> float:
        """The peak envy that it forces on any allocator of two agents."""
        steps = cls.steps(horizon)
        return min((steps + 1) / 2, (horizon - steps) // 2 / (2 * steps))

    def setup(self, terms: Terms) -> Setup:
        return Setup(staircase, {"steps": self.steps(terms.horizon), "target": self.stop_at})


@inlined
def envies_on_grid(game: Struct, grid: int) -> tuple[int, int]:
    return round(envy(game, 0, 1) * grid), round(envy(game, 1, 0) * grid)


@kernel
def minimax(game: Struct, me: Struct) -> int:
    a, b = envies_on_grid(game, me.grid)
    _, x, y = best_item(me.excess[game.horizon - game.t - 1], a, b, me.grid)
    show_pair(game, x / me.grid, y / me.grid)
    return 0


@kernel
def minimax_for_cost(game: Struct, me: Struct) -> int:
    a, b = envies_on_grid(game, me.grid)
    x, y = best_weighted_item(me.excess[game.horizon - game.t - 1], a, b, me.grid, me.weight)
    show_pair(game, x / me.grid, y / me.grid)
    return 0


@register(
    "minimax",
    "Optimal play in the two-agent game whose values are multiples of 1/grid, for envy + waste_weight × waste.",
    guarantee="Forces the game's value on every allocator, in every game.",
    needs="2 agents.",
    model=5,
)
@dataclass(frozen=True)
class Minimax(CompiledAdversary):
    grid: int = 4
    waste_weight: float = 0.0

    adaptive = True

    def __post_init__(self) -> None:
        limits.grid(self.grid)
        limits.waste_weight(self.waste_weight)

    def own_terms(self) -> OwnTerms:
        return OwnTerms(n_agents=2)

    def setup(self, terms: Terms) -> Setup:
        two_agents(terms.n_agents)
        cost = Objective("envy", float(self.waste_weight))
        excess = excess_table(terms.horizon, self.grid, cost)
        moves = minimax_for_cost if cost.waste_weight else minimax
        return Setup(moves, {"excess": excess, "grid": int(self.grid), "weight": cost.waste_weight})
