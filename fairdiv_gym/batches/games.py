"""A batch of a match's games. The simulator, the envs, training and attacks all drive this one class."""

import math
from typing import Self

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.slices import look, slices
from fairdiv_gym.batches.match import IN_TURN, Match
from fairdiv_gym.batches.seen_seats import SeenSeat
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.loop import Records, Seats, offer_first, play_rounds
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.kernels.structs import Structs

_TOGETHER = 4  # games that take each step together
_SMALL_GAME = 2**15  # bytes; larger games are played one by one
_STEPS = 2**18  # in one slice, at most
_ASKING_STEPS = 2**7  # likewise. A planner's items are free until its opening ends


class Games(Board):
    """A board with the match's players seated. Call `start`; then `run`, or `next_items`, `choose` and `give`."""

    def __init__(self, match: Match, count: int, record: bool = False) -> None:
        what = "One game" if count == 1 else f"{count:,} games at once"
        fix = "Play fewer games at once; or take fewer agents, or item types, or items to rank among or look ahead to."
        limits.fits(what, count * match.game_bytes, limits.BATCH_BYTES, fix)
        super().__init__(match.terms, count, record)
        self.match = match
        self.has_outside_coins = match.has_outside_coins
        self.seats = {seat: match.seated(seat, self) for seat in IN_TURN if match.player(seat) is not None}
        is_tallied = record and self._guard_notes() is not None
        self._tallies = np.zeros((count, self.horizon * is_tallied), np.int32)  # `overruled`, after each item

    def start(self, seed: int | np.ndarray, first: int | np.ndarray = 0) -> None:
        super().start(seed, first)
        for seated in self.seats.values():
            seated.start(self)

    def next_items(self) -> None:
        """The adversary shows an item in each game."""
        self.seats["adversary"].move(self)

    def choose(self) -> np.ndarray:
        """The allocator names each game's winner."""
        return self.seats["allocator"].move(self)

    def allocator_seat(self) -> Seated | None:
        return self.seats.get("allocator")

    @property
    def eyes(self) -> SeenSeat | None:
        """The allocator's seat, under partial information."""
        seated = self.seats.get("allocator")
        return seated if isinstance(seated, SeenSeat) else None

    def as_seen(self) -> Board:
        """The game that the allocator plays, after the last item."""
        return self.eyes.caught_up(self) if self.eyes else self

    def has_chance(self) -> bool:
        """Whether a player has drawn from its stream. If none has, every game of the match is like these."""
        return any(seated.has_drawn() for seated in self.seats.values())

    def _guard_notes(self) -> Structs | None:
        seated = self.eyes.inner if self.eyes else self.seats.get("allocator")
        if isinstance(seated, CompiledSeat) and "overruled" in seated.memory:
            return seated.memory
        return None

    def overruled(self) -> np.ndarray | None:
        """Under a guard, how many of the allocator's choices it has overruled in each game."""
        notes = self._guard_notes()
        return None if notes is None else notes["overruled"].copy()

    def overruled_items(self) -> np.ndarray | None:
        """(games, T), for recorded games that `run` has played under a guard."""
        return np.diff(self._tallies, prepend=0) > 0 if self._tallies.size else None

    def offer(self, item: np.ndarray) -> int:
        """`show`, `choose` and `give` for a single game. Returns the winner, or −1 if a value is out of range."""
        allocator = self.seats["allocator"]
        if isinstance(allocator, CompiledSeat) and allocator.needs_no_python:  # one call in place of three
            try:
                winner = offer_first(self.memory.words, allocator.memory.words, allocator.entry.address, item)
            except Exception as error:
                raise allocator.blamed(self, error) or error from None
            self.t += winner >= 0
            return winner
        if not self.terms.items.contains(item):
            return -1
        self.show(item)
        winners = self.choose()
        self.give(winners)
        return int(winners[0])

    def run(self, until: int, sum_envy: bool = False) -> np.ndarray:
        """Play on until that many items have been given. Returns, if asked, the games' total envy after each."""
        adversary = self.seats["adversary"]
        allocator = self.seats["allocator"]
        first = self.t
        envy_sums = np.zeros(until - first if sum_envy else 0)
        if isinstance(adversary, CompiledSeat) and isinstance(allocator, CompiledSeat) and self.match.is_compiled:
            self._run_compiled(adversary, allocator, until - first, envy_sums)
        while self.t < until:
            look()
            self.next_items()
            self.give(self.choose())
            if self._tallies.size and (count := self.overruled()) is not None:
                self._tallies[:, self.t - 1] = count
            if sum_envy:
                envy_sums[self.t - first - 1] = self.memory["envy"].sum()
        return envy_sums

    def _run_compiled(
        self, adversary: CompiledSeat, allocator: CompiledSeat, rounds: int, envy_sums: np.ndarray
    ) -> None:
        adversary.face(allocator)
        adversaries = Seats(adversary.memory.words, adversary.entry.address)
        allocators = Seats(allocator.memory.words, allocator.entry.address)
        notes = self._guard_notes()
        if notes is None:
            tallied = (allocator.memory.words, 0)
        else:
            tallied = (notes.words, notes.span("overruled")[0])
        records = Records(self.values, self.owners, self.item_types, envy_sums, self._tallies, *tallied)
        is_small = self.memory.words[:1].nbytes < _SMALL_GAME
        winners = np.empty(_TOGETHER if is_small else 1, np.int64)
        groups = math.ceil(self.count / len(winners))
        try:
            for steps in slices(groups * rounds, _ASKING_STEPS if self.match.asks else _STEPS):
                play_rounds(
                    self.memory.words, adversaries, allocators, rounds, (steps.start, steps.stop), winners, records
                )
        except Exception as error:
            raise adversary.blamed(self, error) or allocator.blamed(self, error) or error from None
        self.t += rounds

    def copy(self, rows: np.ndarray | None = None, with_record: bool = True) -> Self:
        """As `Board.copy`, with the players' notes and random streams."""
        if rows is None:
            rows = np.arange(self.count)
        twin = super().copy(rows, with_record)
        twin.seats = {seat: seated.select(rows) for seat, seated in self.seats.items()}
        twin._tallies = self._tallies[rows, : None if with_record else 0]
        return twin
