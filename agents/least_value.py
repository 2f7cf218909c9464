"""The allocator of a learned value of the game: it takes the winner who leaves an adversary the least."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.base import limits
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.networks import value_files
from fairdiv_gym.networks.game_value import best_reply, look_at_position, network_constants, network_memory


@inlined
def _is_new_position(game: Struct, me: Struct) -> bool:
    """Attacks and the solver ask about many items in one position."""
    is_new = me.seen_items != game.t + 1
    me.seen_items = game.t + 1
    for i in range(game.n_agents):
        for j in range(game.n_agents):
            is_new |= me.seen_worth[i, j] != game.worth[i, j]
            me.seen_worth[i, j] = game.worth[i, j]
    return is_new


@kernel
def least_value(game: Struct, me: Struct) -> int:
    if _is_new_position(game, me):
        look_at_position(game, me, game.horizon - game.t - 1)
    return best_reply(game, me)


@dataclass(frozen=True, eq=False)
class ValueAllocator(CompiledAllocator):
    """The winner with the least value + waste_weight × waste, of those that the tight guard allows."""

    weights: np.ndarray
    waste_weight: float = 0.0
    is_guarded: bool = True
    name: str = "value function"
    # How far the guard's bound lies above the least. With no room, an adversary can keep the guard's sum at its limit,
    # where the best winner is seldom safe, and so force nearly the bound.
    room: float = 0.1

    unsolvable_because = None

    def value_weights(self, n: int) -> np.ndarray:
        return self.weights

    def guard(self, terms: Terms) -> Guarded:
        """With two agents, the least bound is near the game's value, and does no harm."""
        least = Guarded(tight=True).proved_bound(terms)
        return Guarded(bound=least * (1 + self.room * (terms.n_agents > 2)), tight=True)

    def proved_bound(self, terms: Terms) -> float | None:
        return self.guard(terms).proved_bound(terms) if self.is_guarded else None

    def setup(self, terms: Terms) -> Setup:
        if self.is_guarded:
            guard = self.guard(terms)
            return guard.checking(terms, replace(self, is_guarded=False), by_ranking=guard.is_tight(terms))
        n = terms.n_agents
        shared = network_constants(self.weights, self.waste_weight)
        seen = {"seen_items": Own((), np.int64), "seen_worth": Own((n, n), row_major=True)}
        return Setup(least_value, shared, scratch=network_memory(n) | seen, ranking="harms")


@register(
    "learned-robust-v2",
    "The winner who leaves the least value + waste_weight × waste, by a value of the game that self-play learned. "
    "It chooses among the winners that the tight guard allows.",
    guarantee="Envy is at most 1.1 times the tight bound (with two agents, that bound itself), after "
    "every item and against any adversary.",
)
@dataclass(frozen=True)
class LearnedRobustV2(CompiledAllocator):
    waste_weight: float = 0.0

    unsolvable_because = None

    def __post_init__(self) -> None:
        limits.waste_weight(self.waste_weight)

    def value_weights(self, n: int) -> np.ndarray:
        return value_files.shipped("allocator", n)

    def proved_bound(self, terms: Terms) -> float | None:
        return ValueAllocator(self.value_weights(terms.n_agents)).proved_bound(terms)

    def setup(self, terms: Terms) -> Setup:
        return ValueAllocator(self.value_weights(terms.n_agents), self.waste_weight).setup(terms)
