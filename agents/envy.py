"""Allocators that watch the envy matrix and ignore welfare."""

import math
from dataclasses import dataclass

from fairdiv_gym.agents.guard import open_ended_bound
from fairdiv_gym.base.errors import number
from fairdiv_gym.game.envy import (
    envy_after,
    first_least,
    highest_value,
    open_ended_steepness,
    potential_changes,
    potential_memory,
)
from fairdiv_gym.game.players import CompiledAllocator, Program, Setting
from fairdiv_gym.game.registry import register
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct


@kernel
def potential(game: Struct, me: Struct) -> int:
    s = me.s if me.s else open_ended_steepness(game.n_agents, game.t + 1)
    total = potential_changes(game, me, s, None)
    return first_least(me.changes, total * s * highest_value(game))


@register(
    "potential",
    "Minimise Σ exp(s · envy) over pairs; by default s = √(2 ln(1 + n ln n / T)). "
    "With no horizon, s falls as items come.",
    guarantee="Envy O(√(T ln n / n)) after every item, against any adversary.",
    source="Benadè, Kazachkov, Procaccia and Psomas 2018",
)
@dataclass(frozen=True)
class Potential(CompiledAllocator):
    s: float | None = None

    unsolvable_because = None

    def __post_init__(self) -> None:
        if self.s is not None:
            number("potential's s", self.s, 1e-9, 100)

    def steepness(self, n: int, horizon: int) -> float:
        return float(self.s or math.sqrt(2 * math.log1p(n * math.log(n) / horizon)))

    def envy_bound(self, n_agents: int, horizon: int, open_ended: bool = False) -> float:
        """Proved: a random winner multiplies the potential by at most C on average, and we do no worse."""
        if open_ended and self.s is None:
            return open_ended_bound(n_agents, horizon)
        n, s = n_agents, self.steepness(n_agents, horizon)
        return (math.log(n * (n - 1)) + horizon * math.log1p(2 * (math.cosh(s) - 1) / n)) / s

    def program(self, setting: Setting) -> Program:
        n = setting.n_agents
        s = 0.0 if setting.open_ended and self.s is None else self.steepness(n, setting.horizon)
        return Program(potential, {"s": s}, scratch=potential_memory(n))


@kernel
def greedy_envy(game: Struct, me: Struct) -> int:
    envy_after(game, me.felt, me.after)
    return first_least(me.after, highest_value(game))


@register(
    "greedy-envy",
    "Minimise the largest envy after this item; ties to the lowest index.",
    guarantee="None: an adaptive adversary forces linear envy.",
)
@dataclass(frozen=True)
class GreedyEnvy(CompiledAllocator):
    unsolvable_because = None

    def program(self, setting: Setting) -> Program:
        return Program(greedy_envy, scratch={"felt": Own((setting.n_agents,)), "after": Own((setting.n_agents,))})
