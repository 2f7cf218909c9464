"""Several players in one seat. Each game meets one of them, drawn uniformly."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import Player, Seat
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.streams import Generators

_STREAMS = {"adversary": 2, "allocator": 3}  # apart from the players' own, so a member plays as it does alone


@dataclass(frozen=True)
class Member:
    player: Player | None
    terms: Terms  # with the distribution that this member publishes
    seat_at: Callable[[Board], Seated]
    asks: bool  # a copy of the allocator


class MixedSeat:
    """Each member moves on a copy of its own games."""

    def __init__(self, members: Sequence[Member], seat: Seat) -> None:
        self._members = members
        self._seat = seat
        self.picks = np.zeros(0, np.int64)  # each game's member
        self._playing: dict[int, Seated] = {}

    def start(self, board: Board) -> None:
        draws = Generators.seeded(board.seeds, board.numbers, _STREAMS[self._seat]).uniforms()
        self.picks = (draws * len(self._members)).astype(np.int64)
        self._playing = {}
        for k in set(self.picks.tolist()):
            own = self._board_of(k, board)
            self._playing[k] = self._members[k].seat_at(own)
            self._playing[k].start(own)

    def met(self) -> Iterator[tuple[Player | None, np.ndarray]]:
        """Each player that some games have drawn, and the rows of those games. A list within the list is opened."""
        for k, seated in self._playing.items():
            rows = np.flatnonzero(self.picks == k)
            if isinstance(seated, MixedSeat):
                yield from ((player, rows[among]) for player, among in seated.met())
            else:
                yield self._members[k].player, rows

    def _board_of(self, k: int, board: Board) -> Board:
        rows = np.flatnonzero(self.picks == k)
        own = Board.copy(board, rows, with_record=False)
        own.terms = self._members[k].terms
        if self._members[k].asks and isinstance(allocator := board.allocator_seat(), Seated):
            own.asked_seat = allocator.select(rows)
        return own

    def move(self, board: Board) -> np.ndarray:
        winners = np.zeros(board.count, np.int64)
        for k, seated in self._playing.items():
            own = self._board_of(k, board)
            rows = self.picks == k
            moves = seated.move(own)
            if self._seat == "allocator":
                winners[rows] = moves
            else:
                board.memory["item"][rows] = own.memory["item"]
        return winners

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        odds = np.zeros((board.count, board.n_agents))
        for k, seated in self._playing.items():
            rows = np.flatnonzero(self.picks == k)
            own = streams.select(rows)
            odds[rows] = seated.foresee(self._board_of(k, board), own)
            streams.were_used |= own.have_moved()
        return odds

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.picks = self.picks[rows]
        twin._playing = {}
        for k in set(twin.picks.tolist()):
            place_among_own = np.cumsum(self.picks == k) - 1
            twin._playing[k] = self._playing[k].select(place_among_own[rows[twin.picks == k]])
        return twin

    def notes(self) -> dict[str, object]:
        raise InputError("A game with a list of allocators cannot be saved.\nGive it one allocator.")

    def has_drawn(self) -> bool:
        return True

    def restore(self, stored: object, board: Board) -> None:
        raise InputError("A game cannot be loaded with a list of allocators.\nGive it one allocator.")
