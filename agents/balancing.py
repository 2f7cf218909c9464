"""The self-balancing random walk, on a binary tree over the agents."""

import math
from dataclasses import dataclass

from fairdiv_gym.base.errors import number
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.streams import draw
from fairdiv_gym.kernels.structs import Own, Struct


@kernel
def balancing_walk(game: Struct, me: Struct) -> int:
    """Each node goes right with probability q(1 − ⟨w, x⟩ / c), where x = v / √n.

    A node's walk w is 2(1 − q) times all that went right, minus 2q times all that went left. The
    bundles record both, so ⟨w, x⟩ comes from prefix sums of ⟨bundle j, x⟩ and no walk is stored.
    """
    n = game.n_agents
    overlap = me.overlap
    for j in range(n):
        product = 0.0
        for i in range(n):
            product += envy(game, i, j) * game.item[i]  # the shift cancels in w
        overlap[j + 1] = overlap[j] + product / n
    for agent in range(n):
        low = 0
        high = n
        chance = 1.0
        while high - low > 1:
            middle = (low + high) // 2
            q = (high - middle) / (high - low)
            lean = 2 * (1 - q) * (overlap[high] - overlap[middle]) - 2 * q * (overlap[middle] - overlap[low])
            right = min(1.0, max(0.0, q * (1 - lean / me.c)))
            if agent >= middle:
                low = middle
                chance *= right
            else:
                high = middle
                chance *= 1 - right
        me.odds[agent] = chance
    return draw(me.odds, me.rng)


@register(
    "balancing-walk",
    "A random walk that leans against past imbalance; by default c = max(1, ln T).",
    guarantee="Polylogarithmic envy against models 1 to 4, for c of order log T.",
    source="Alweiss, Liu and Sawhney 2021",
)
@dataclass(frozen=True)
class BalancingWalk(CompiledAllocator):
    c: float | None = None

    unsolvable_because = None

    def __post_init__(self) -> None:
        if self.c is not None:
            number("balancing-walk's c", self.c, 1e-9)

    @property
    def supports(self) -> tuple[str, ...]:
        return ("kind", "eligibility") if self.c is None else ("kind", "open_ended", "eligibility")

    def setup(self, terms: Terms) -> Setup:
        c = float(self.c or max(1, math.log(terms.horizon)))
        return Setup(balancing_walk, {"c": c}, scratch={"overlap": Own((terms.n_agents + 1,))})
