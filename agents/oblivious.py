"""Allocators that count items and all but ignore their values."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.streams import draw
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.potentials import whose_turn


@kernel
def random(game: Struct, me: Struct) -> int:
    for i in range(game.n_agents):
        me.odds[i] = game.entitlements[i]
    return draw(me.odds, me.rng)


@register(
    "random",
    "Uniformly at random. Among the eligible agents, that is the Like mechanism.",
    guarantee="Envy Õ(√T) against any adversary; 1/n-Pareto efficient ex ante.",
    source="Benadè, Kazachkov, Procaccia and Psomas 2018",
)
@dataclass(frozen=True)
class Random(CompiledAllocator):
    supports = ("entitlements", "kind", "open_ended", "eligibility")
    unsolvable_because = None

    def setup(self, terms: Terms) -> Setup:
        return Setup(random)


@kernel
def round_robin(game: Struct, me: Struct) -> int:
    return whose_turn(game)


@register("round-robin", "To each agent in turn.", guarantee="EF1 if all items are the same.")
@dataclass(frozen=True)
class RoundRobin(CompiledAllocator):
    supports = ("entitlements", "kind", "open_ended")
    unsolvable_because = None

    def setup(self, terms: Terms) -> Setup:
        return Setup(round_robin)


@kernel
def balanced_like(game: Struct, me: Struct) -> int:
    # The last item is counted only now, because a guard or a caller may have given it to someone else.
    # An item that its owner does not value is not counted: it would cost them a turn, and break the bound.
    # A chore counts as −1.
    if 0 <= game.last_winner < game.n_agents:
        me.liked[game.last_winner] += me.liked_last[game.last_winner]
    best_sign = -1.0
    fewest = np.inf
    for i in range(game.n_agents):
        me.liked_last[i] = np.sign(game.item[i])
        best_sign = max(best_sign, me.liked_last[i])
    for i in range(game.n_agents):
        if me.liked_last[i] == best_sign:
            fewest = min(fewest, best_sign * me.liked[i])
    for i in range(game.n_agents):
        me.odds[i] = me.liked_last[i] == best_sign and best_sign * me.liked[i] == fewest
    return draw(me.odds, me.rng)


@register(
    "balanced-like",
    "At random among the agents with fewest items who value it. A chore goes to one who does not mind it, or else to "
    "one with the fewest chores.",
    guarantee="Envy at most 1 if all values are −1, 0 or 1.",
    source="Aleksandrov, Aziz, Gaspers and Walsh 2015",
)
@dataclass(frozen=True)
class BalancedLike(CompiledAllocator):
    supports = ("kind", "open_ended", "eligibility")
    unsolvable_because = "it reads how many items each agent holds"

    def setup(self, terms: Terms) -> Setup:
        return Setup(balanced_like, notes=dict.fromkeys(("liked", "liked_last"), Own((terms.n_agents,))))
