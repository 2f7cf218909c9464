"""A match, and a batch of its games. The simulator, the envs, training and attacks all drive this one class."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.loop import play_rounds
from fairdiv_gym.game.players import (
    AdversaryPlayer,
    AllocatorPlayer,
    Compiled,
    CompiledAdversary,
    Player,
    Program,
    Seat,
    Setting,
)
from fairdiv_gym.game.rules import game_memory
from fairdiv_gym.game.seats import BatchedSeat, CompiledSeat, PythonSeat, Seated
from fairdiv_gym.kernels.structs import row_bytes

USUAL_AGENTS = 5
USUAL_HORIZON = 10_000


@dataclass(frozen=True)
class Match:
    """Two players and a size. A seat that holds None is played from outside, as in an env."""

    allocator: AllocatorPlayer | None
    adversary: AdversaryPlayer | None
    setting: Setting

    @staticmethod
    def of(
        allocator: AllocatorPlayer | None,
        adversary: AdversaryPlayer | None,
        n_agents: object,
        horizon: object,
        usual_horizon: int = USUAL_HORIZON,
    ) -> "Match":
        """Check the size, or take the adversary's own where it is None."""
        publisher = adversary if isinstance(adversary, CompiledAdversary) else CompiledAdversary()
        own_agents, own_horizon = publisher.usual_size()
        n = limits.agents((own_agents or USUAL_AGENTS) if n_agents is None else n_agents)
        length = limits.horizon((own_horizon or usual_horizon) if horizon is None else horizon)
        return Match(allocator, adversary, Setting(n, length, publisher.publish(n)))

    @cached_property
    def programs(self) -> dict[Seat, Program]:
        """Those of the compiled players. All batches share them, so a market is solved once."""
        programs: dict[Seat, Program] = {}
        if isinstance(self.adversary, Compiled):
            programs["adversary"] = self.adversary.program(self.setting)
        if isinstance(self.allocator, Compiled):
            programs["allocator"] = self.allocator.program(self.setting.of_game(seed=0, game=0))
        return programs

    @property
    def is_compiled(self) -> bool:
        return len(self.programs) == 2

    @property
    def game_bytes(self) -> int:
        """The memory that one game takes."""
        seats = sum(row_bytes({**program.notes, **program.scratch}) for program in self.programs.values())
        return row_bytes(game_memory(self.setting.n_agents)) + seats


class Games(Board):
    """A board with the match's players seated. Call `start`; then `run`, or `next_items`, `choose` and `give`."""

    def __init__(self, match: Match, count: int, record: bool = False) -> None:
        super().__init__(match.setting, count, record)
        self.match = match
        players: dict[Seat, Player | None] = {"adversary": match.adversary, "allocator": match.allocator}
        self.seats = {seat: self._seated(player, seat) for seat, player in players.items() if player is not None}

    def _seated(self, player: Player, seat: Seat) -> Seated:
        if isinstance(player, Compiled):
            return CompiledSeat(self, player, self.match.programs[seat], seat)
        return (BatchedSeat if BatchedSeat.suits(player, seat) else PythonSeat)(player, seat)

    def start(self, seed: int, first: int | np.ndarray = 0) -> None:
        super().start(seed, first)
        for seated in self.seats.values():
            seated.start(self)

    def next_items(self) -> None:
        """The adversary shows an item in each game."""
        self.seats["adversary"].move(self)

    def choose(self) -> np.ndarray:
        """The allocator names each game's winner."""
        return self.seats["allocator"].move(self)

    def run(self, until: int, sum_envy: bool = False) -> np.ndarray:
        """Play on until that many items have been given. Returns, if asked, the games' total envy after each."""
        adversary, allocator, first = self.seats["adversary"], self.seats["allocator"], self.t
        envy_sums = np.zeros(until - first if sum_envy else 0)
        if isinstance(adversary, CompiledSeat) and isinstance(allocator, CompiledSeat):
            seats = (adversary.memory.words, adversary.entry.address, allocator.memory.words, allocator.entry.address)
            play_rounds(self.memory.words, *seats, until - first, self.values, self.owners, envy_sums)
            self.t = until
        while self.t < until:
            self.next_items()
            self.give(self.choose())
            if sum_envy:
                envy_sums[self.t - first - 1] = self.memory["envy"].sum()
        return envy_sums

    def copy(self, rows: np.ndarray | None = None) -> Self:
        """As `Board.copy`, with the players' notes and random streams."""
        rows = np.arange(self.count) if rows is None else rows
        twin = super().copy(rows)
        twin.seats = {seat: seated.select(rows) for seat, seated in self.seats.items()}
        return twin
