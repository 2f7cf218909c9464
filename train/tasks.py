"""What a network is trained for, and how a whole population of networks is scored at it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from fairdiv_gym import adversaries
from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.limited import Limits
from fairdiv_gym.agents.envy import GreedyEnvy
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base import limits
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.objectives import Objective
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Player, Seat, Setting
from fairdiv_gym.game.seats import CompiledSeat, innermost
from fairdiv_gym.matches.simulation import cores, simulate
from fairdiv_gym.networks.layout import Layout
from fairdiv_gym.networks.network import Network, layout_of

_BATCH_BYTES = 2**24


@dataclass(frozen=True)
class Arena:
    """One opponent, at one size."""

    opponent: Player
    n_agents: int
    horizon: int
    scale: float = 1.0  # outcomes are divided by this, so that no arena drowns the others
    has_chance: bool = False  # whether the opponent's games differ by chance
    limits: Limits = field(default_factory=Limits)  # on the adversary's items

    @staticmethod
    def tried(seat: Seat, opponent: Player, n_agents: int, horizon: int, scale: float = 1.0) -> "Arena":
        """Plays a few trial games, which refuses a bad opponent early and shows whether chance enters."""
        fits_rollout(n_agents, horizon)
        items = np.random.default_rng(0).integers(0, 3, (n_agents, 50)) / 2
        stand_in = GreedyEnvy() if seat == "allocator" else adversaries.Sequence(items, repeat="cycle")
        trial = simulate(Arena(opponent, n_agents, horizon).match(seat, stand_in), 4, 0)
        return Arena(opponent, n_agents, horizon, scale, has_chance=bool(np.ptp(trial.utilities, axis=0).any()))

    def match(self, seat: Seat, player: Player | None) -> Match:
        """With `player` in that seat, and the opponent in the other."""
        allocator, adversary = (player, self.opponent) if seat == "allocator" else (self.opponent, player)
        if adversary is None:
            setting = Setting(self.n_agents, self.horizon, self.limits.table)
            return Match(cast(AllocatorPlayer, allocator), None, setting)
        limited = self.limits.on(cast(AdversaryPlayer, adversary))
        return Match.of(cast(AllocatorPlayer, allocator), limited, self.n_agents, self.horizon)


@dataclass(frozen=True)
class Task:
    seat: Seat
    reads: str
    arenas: Sequence[Arena]
    objective: Objective
    grid: int | None = None
    worst_case: bool = False  # judge the objective's formula and the waste each by its worst arena, not by the mean
    allowance: float = 0.0  # so much of the formula is free. PPO does not see this; the search does
    has_tiny_values: bool = False

    @property
    def sign(self) -> float:
        """The player's fitness is the objective times this."""
        return -1.0 if self.seat == "allocator" else 1.0

    @property
    def layout(self) -> Layout:
        return layout_of(self.seat, self.reads)

    @property
    def has_chance(self) -> bool:
        return any(arena.has_chance for arena in self.arenas)

    def network(self, weights: np.ndarray) -> Network:
        return Network(
            self.seat, self.reads, weights.astype(np.float32), self.grid, has_tiny_values=self.has_tiny_values
        )

    def player(self, weights: np.ndarray) -> NetworkAllocator | NetworkAdversary:
        return (NetworkAllocator if self.seat == "allocator" else NetworkAdversary)(self.network(weights))

    def items(self, games: int) -> int:
        """How many items `fitness` plays for each member."""
        return sum(arena.horizon * self._games(arena, games) for arena in self.arenas)

    def _games(self, arena: Arena, games: int) -> int:
        """`games` is for a hundred items in all the arenas together. Longer tasks get fewer."""
        if not arena.has_chance:
            return 1
        return max(1, games * 100 // max(100, arena.horizon * len(self.arenas)))

    def fitness(self, population: np.ndarray, games: int, seed: int) -> np.ndarray:
        """For each row of weights; higher is better. All meet the same games."""
        by_arena = np.array([self._play(arena, population, self._games(arena, games), seed) for arena in self.arenas])
        outcome, waste = by_arena.mean(axis=0)
        if self.worst_case:  # a little of the mean breaks ties
            outcome, waste = by_arena.max(axis=0) + 0.05 * by_arena.mean(axis=0)
        if self.allowance:
            outcome = np.maximum(outcome - self.allowance, 0)
        return self.sign * (outcome + self.objective.waste_weight * waste)

    def _play(self, arena: Arena, population: np.ndarray, games: int, seed: int) -> np.ndarray:
        """(2, members): the mean of the objective's formula, and the mean waste."""
        match, formula = arena.match(self.seat, self.player(population)), replace(self.objective, waste_weight=0.0)
        members, numbers = np.divmod(np.arange(len(population) * games), games)

        def run(slots: np.ndarray) -> np.ndarray:
            batch = Games(match, len(slots))
            batch.start(seed, numbers[slots])
            cast(CompiledSeat, innermost(batch.seats[self.seat])).memory["member"][:] = members[slots]
            batch.run(arena.horizon)
            return np.array([batch.score(formula), batch.memory["waste"]])

        threads = cores() if match.is_compiled and not formula.judge and len(members) * arena.horizon > 4000 else 1
        batches = min(len(members), max(threads, len(members) * match.game_bytes // _BATCH_BYTES))
        with ThreadPoolExecutor(threads) as pool:
            played = (pool.map if threads > 1 else map)(run, np.array_split(np.arange(len(members)), batches))
            outcomes = np.concatenate(list(played), axis=1)
        return outcomes.reshape(2, len(population), games).mean(axis=2) / arena.scale


def fits_rollout(n_agents: int, horizon: int, fix: str = "") -> None:
    """A round holds whole games, and their gradients take about 1 kB an agent and step."""
    fix = fix or "Train on fewer agents or a shorter horizon: the network then plays any size."
    limits.fits("One round of training", 1000 * n_agents * max(4 * horizon, 1024), limits.ROLLOUT_BYTES, fix)
