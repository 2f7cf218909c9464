"""The allocator of a learned value of the position: it takes the winner who leaves an adversary the least."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.base import limits
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.values import best_reply, look_at_item, look_at_position, value_constants, value_memory
from fairdiv_gym.networks import value_files


@inlined
def _is_new_position(game: Struct, me: Struct) -> bool:
    """Attacks and the solver ask about many items in one position."""
    is_new, me.seen_items = me.seen_items != game.t + 1, game.t + 1
    for i in range(game.n_agents):
        for j in range(game.n_agents):
            is_new |= me.seen_worth[i, j] != game.worth[i, j]
            me.seen_worth[i, j] = game.worth[i, j]
    return is_new


@kernel
def least_value(game: Struct, me: Struct) -> int:
    if _is_new_position(game, me):
        look_at_position(game, me, me.weights[0])
    look_at_item(game, me, 0)
    return best_reply(game, me)[0]


@dataclass(frozen=True, eq=False)
class ValueAllocator(CompiledAllocator):
    """The winner with the least value + waste_weight × waste, behind the tight guard."""

    weights: np.ndarray
    waste_weight: float = 0.0
    is_guarded: bool = True
    name: str = "value function"

    needs_horizon = True
    unsolvable_because = None

    def proved_bound(self, terms: Terms) -> float | None:
        return Guarded(tight=True).proved_bound(terms) if self.is_guarded else None

    def setup(self, terms: Terms) -> Setup:
        if self.is_guarded:
            return Guarded(replace(self, is_guarded=False), tight=True).setup(terms)
        n, shared = terms.n_agents, {**value_constants(self.weights), "waste_weight": float(self.waste_weight)}
        seen = {"seen_items": Own((), np.int64), "seen_worth": Own((n, n), row_major=True)}
        return Setup(least_value, shared, scratch=value_memory(n) | seen)


@register(
    "learned-robust-v2",
    "The winner who leaves the least value + waste_weight × waste, by a value of the position that self-play learned. "
    "It plays behind the tight guard.",
    guarantee="The tight guard's bound on envy, after every item and against any adversary.",
)
@dataclass(frozen=True)
class LearnedRobustV2(CompiledAllocator):
    waste_weight: float = 0.0

    needs_horizon = True
    unsolvable_because = None

    def __post_init__(self) -> None:
        limits.waste_weight(self.waste_weight)

    def proved_bound(self, terms: Terms) -> float:
        return Guarded(tight=True).proved_bound(terms)

    def setup(self, terms: Terms) -> Setup:
        return ValueAllocator(value_files.shipped(self.name, terms.n_agents), self.waste_weight).setup(terms)
