"""What a network is trained for, and how a whole population of networks is scored at it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairdiv_gym import adversaries, limits
from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.agents.envy import GreedyEnvy
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.players import Compiled
from fairdiv_gym.networks.network import INPUTS, Network
from fairdiv_gym.simulation import cores, simulate

_BATCH_BYTES = 2**24


@dataclass(frozen=True)
class Scenario:
    opponent: Any
    n_agents: int
    horizon: int
    scale: float = 1.0  # outcomes are divided by this, so that no scenario drowns the others
    has_chance: bool = False  # whether the opponent's games differ by chance

    def match(self, seat: str, player: Any) -> Match:
        players = (player, self.opponent) if seat == "allocator" else (self.opponent, player)
        return Match.of(*players, self.n_agents, self.horizon)


@dataclass(frozen=True)
class Task:
    """The outcome of a game is `per_envy × envy + per_waste × waste`. An allocator wants it low."""

    seat: str
    reads: str
    scenarios: Sequence[Scenario]
    per_envy: float
    per_waste: float
    grid: int | None = None
    worst_case: bool = False  # judge envy and waste each by its worst scenario, not by the mean
    allowance: float = 0.0  # so much envy is free. PPO does not see this; the search does

    @property
    def sign(self) -> float:
        return -1.0 if self.seat == "allocator" else 1.0

    @property
    def inputs(self) -> int:
        return INPUTS[self.seat][self.reads]

    @property
    def has_chance(self) -> bool:
        return any(scenario.has_chance for scenario in self.scenarios)

    def network(self, weights: np.ndarray) -> Network:
        return Network(self.seat, self.reads, weights.astype(np.float32), self.grid)

    def player(self, weights: np.ndarray) -> Any:
        return (NetworkAllocator if self.seat == "allocator" else NetworkAdversary)(self.network(weights))

    def items(self, games: int) -> int:
        """How many items `fitness` plays for each member."""
        return sum(scenario.horizon * self._games(scenario, games) for scenario in self.scenarios)

    def _games(self, scenario: Scenario, games: int) -> int:
        return max(1, games * 100 // max(100, scenario.horizon * len(self.scenarios))) if scenario.has_chance else 1

    def fitness(self, population: np.ndarray, games: int, seed: int) -> np.ndarray:
        """For each row of weights; higher is better. All meet the same games, fewer where these are long."""
        played = np.array(
            [self._play(scenario, population, self._games(scenario, games), seed) for scenario in self.scenarios]
        )
        envy, waste = played.max(axis=0) + 0.05 * played.mean(axis=0) if self.worst_case else played.mean(axis=0)
        return self.sign * (self.per_envy * np.maximum(envy - self.allowance, 0) + self.per_waste * waste)

    def _play(self, scenario: Scenario, population: np.ndarray, games: int, seed: int) -> np.ndarray:
        """(2, members): mean envy and mean waste."""
        match = scenario.match(self.seat, self.player(population))
        members, numbers = np.divmod(np.arange(len(population) * games), games)

        def run(slots: np.ndarray) -> np.ndarray:
            batch = Games(match, len(slots))
            batch.start(seed, numbers[slots])
            getattr(batch, self.seat).memory["member"][:] = members[slots]
            batch.run(scenario.horizon)
            return np.array([batch.envy(), batch.memory["waste"]])

        threads = cores() if isinstance(scenario.opponent, Compiled) and len(members) * scenario.horizon > 4000 else 1
        parts = np.array_split(
            np.arange(len(members)), min(len(members), max(threads, len(members) * match.game_bytes // _BATCH_BYTES))
        )
        with ThreadPoolExecutor(threads) as pool:
            outcomes = np.concatenate(list((pool.map if threads > 1 else map)(run, parts)), axis=1)
        return outcomes.reshape(2, len(population), games).mean(axis=2) / scenario.scale


def fits_rollout(n_agents: int, horizon: int) -> None:
    """A round holds whole games, and their gradients take about 1 kB an agent and step."""
    fix = "Train on fewer agents or a shorter horizon: the network then plays any size."
    limits.fits("One round of training", 1000 * n_agents * max(4 * horizon, 1024), limits.ROLLOUT_BYTES, fix)


def scenario(seat: str, opponent: Any, n_agents: int, horizon: int, scale: float = 1.0) -> Scenario:
    """Plays a few trial games, which refuses a bad opponent early and shows whether chance enters."""
    fits_rollout(n_agents, horizon)
    if seat == "allocator":
        players = GreedyEnvy(), opponent
    else:
        players = (
            opponent,
            adversaries.Sequence(np.random.default_rng(0).integers(0, 3, (n_agents, 50)) / 2, repeat="cycle"),
        )
    trial = simulate(Match.of(*players, n_agents, horizon), 4, 0)
    return Scenario(opponent, n_agents, horizon, scale, has_chance=bool(np.ptp(trial.utilities, axis=0).any()))
