"""A batch of games in lockstep. The simulator and every env drive this one class."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fairdiv_gym import limits
from fairdiv_gym.game.distributions import Panels
from fairdiv_gym.game.loop import give_each, play_rounds
from fairdiv_gym.game.players import Compiled, CompiledAdversary, Program, Setting
from fairdiv_gym.game.rules import game_memory
from fairdiv_gym.game.seats import CompiledSeat, PythonSeat
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.streams import ADVERSARY, ALLOCATOR
from fairdiv_gym.game.structs import Structs, row_bytes

USUAL_AGENTS = 5
USUAL_HORIZON = 10_000


@dataclass(frozen=True)
class Match:
    """Two players and a size. A seat that holds None is played from outside, as in an env."""

    allocator: Any
    adversary: Any
    setting: Setting

    @staticmethod
    def of(allocator: Any, adversary: Any, n_agents: Any, horizon: Any, usual_horizon: int = USUAL_HORIZON) -> "Match":
        """Check the size, or take the adversary's own where it is None."""
        compiled = isinstance(adversary, CompiledAdversary)
        own_agents, own_horizon = adversary.usual_size() if compiled else (None, None)
        n = limits.agents((own_agents or USUAL_AGENTS) if n_agents is None else n_agents)
        length = limits.horizon((own_horizon or usual_horizon) if horizon is None else horizon)
        return Match(allocator, adversary, Setting(n, length, adversary.publish(n) if compiled else None))

    @cached_property
    def programs(self) -> dict[int, Program]:
        """By seat, for the compiled players. All batches share them: a market is solved once."""
        programs = {}
        if isinstance(self.adversary, Compiled):
            programs[ADVERSARY] = self.adversary.program(self.setting)
        if isinstance(self.allocator, Compiled):
            programs[ALLOCATOR] = self.allocator.program(self.setting_of(seed=0, game=0))
        return programs

    @property
    def game_bytes(self) -> int:
        """The memory that one game takes."""
        return row_bytes(game_memory(self.setting.n_agents)) + sum(row_bytes(p.own) for p in self.programs.values())

    def setting_of(self, seed: int, game: int) -> Setting:
        if isinstance(self.setting.distribution, Panels):
            return replace(self.setting, distribution=self.setting.distribution.of_game(seed, game))
        return self.setting


class Games:
    """`count` games of one match. Call `start`; then `run`, or `show`, `choose` and `give` in turn."""

    def __init__(self, match: Match, count: int, record: bool = False) -> None:
        self.match, self.setting, self.count = match, match.setting, count
        self.n_agents, self.horizon = n, horizon = match.setting.n_agents, match.setting.horizon
        self.memory = Structs(count, game_memory(n), {"n_agents": n, "horizon": horizon})
        self.adversary = self._seat(match.adversary, ADVERSARY)
        self.allocator = self._seat(match.allocator, ALLOCATOR)
        self.values = np.zeros((count, n, horizon if record else 0))
        self.owners = np.zeros((count, horizon if record else 0), np.int32)
        self.seed, self.numbers, self.t = 0, np.arange(count), 0

    def _seat(self, player: Any, seat: int) -> Any:
        if player is None:
            return None
        if isinstance(player, Compiled):
            return CompiledSeat(self, player, self.match.programs[seat], seat)
        return PythonSeat(player, seat)

    def start(self, seed: int, first: int | np.ndarray = 0) -> None:
        """Begin games `first`, `first + 1`, … of this seed, or the games that an array numbers."""
        self.seed, self.t = seed, 0
        self.numbers = first if isinstance(first, np.ndarray) else first + np.arange(self.count)
        self.memory.clear()
        for seat in (self.adversary, self.allocator):
            if seat:
                seat.start(self)

    def show(self) -> None:
        self.adversary.move(self)

    def choose(self) -> np.ndarray:
        return self.allocator.move(self)

    def give(self, winners: np.ndarray) -> None:
        if self.owners.size:
            self.values[:, :, self.t], self.owners[:, self.t] = self.memory["item"], winners
        give_each(self.memory.words, winners)
        self.t += 1

    def run(self, until: int, sum_envy: bool = False) -> np.ndarray:
        """Play on until that many items have been given. Returns, if asked, the games' total envy after each."""
        adversary, allocator, first = self.adversary, self.allocator, self.t
        envy_sums = np.zeros(until - first if sum_envy else 0)
        if isinstance(adversary, CompiledSeat) and isinstance(allocator, CompiledSeat):
            seats = (adversary.memory.words, adversary.entry.address, allocator.memory.words, allocator.entry.address)
            play_rounds(self.memory.words, *seats, until - self.t, self.values, self.owners, envy_sums)
            self.t = until
        while self.t < until:
            self.show()
            self.give(self.choose())
            if sum_envy:
                envy_sums[self.t - first - 1] = self.memory["envy"].sum()
        return envy_sums

    def envy(self) -> np.ndarray:
        return self.memory["envy"].copy()

    def setting_of(self, g: int) -> Setting:
        return self.match.setting_of(self.seed, int(self.numbers[g]))

    def state(self, blind: bool = False) -> Any:
        """A copy of all the games, as a batched `State` or `BlindState`."""
        memory, published = self.memory, self.setting.distribution
        seen: tuple[Any, ...] = (
            self.n_agents,
            self.horizon,
            self.t,
            memory["item"].copy(),
            memory["offered"].copy(),
            None,
        )
        if blind:
            return BlindState(*seen)
        allocation: list[Any] = [memory[name].copy() for name in ("worth", "counts", "peak_envy", "waste")]
        allocation.append(None if isinstance(published, Panels) else published)
        return State(*seen, *allocation)
