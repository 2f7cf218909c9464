"""The adversary that forces the proved lower bound of `solvers/minimax/pooled.py`."""

from dataclasses import dataclass

from fairdiv_gym.adversaries.adaptive import Minimax
from fairdiv_gym.base import limits
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.solvers.minimax.pooled import forced_by, pooled_table


@kernel
def pooled(game: Struct, me: Struct) -> int:
    m = game.n_agents - 2
    of_pool = 0.0
    for k in range(2, game.n_agents):
        of_pool = of_pool + envy(game, 0, k) + envy(game, 1, k)
        game.item[k] = 0.0
    a = round(envy(game, 0, 1) * me.grid)
    b = round(envy(game, 1, 0) * me.grid)
    gains = me.gains[game.horizon - game.t - 1]
    pool = round(of_pool * me.grid) - m * (a + b)
    most = -(2**62)
    for x, y in me.items:
        forced = forced_by(gains, me.depth, m, abs(a - b), pool, x, y)
        if forced >= most:
            most = forced
            game.item[int(a < b)] = x / me.grid
            game.item[int(a >= b)] = y / me.grid
    return 0


@register(
    "pooled",
    "Only agents 0 and 1 value items, on a grid. It plays as well as it can by the mean of their envies of the others.",
    guarantee="Forces theory.lower_bound, about 0.7 √(T / n), on every allocator, in every game.",
    model=5,
)
@dataclass(frozen=True)
class Pooled(CompiledAdversary):
    grid: int = 10

    adaptive = True
    supports = ()

    def __post_init__(self) -> None:
        limits.grid(self.grid)

    def own_terms(self) -> OwnTerms:
        return OwnTerms(horizon=200)

    def setup(self, terms: Terms) -> Setup:
        if terms.n_agents == 2:
            return Minimax(self.grid).setup(terms)
        table = pooled_table(terms.n_agents, terms.horizon, self.grid)
        return Setup(pooled, {"gains": table.gains, "depth": table.depth, "items": table.items, "grid": int(self.grid)})
