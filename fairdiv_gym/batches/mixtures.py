"""Several players in one seat. Each game draws one of them."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from fairdiv_gym.base.errors import InputError, PlayerError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.game.moves import drawn_from
from fairdiv_gym.game.players import Compiled, Mixture, Player, Seat, Setup
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import call, row_from
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.streams import Generators
from fairdiv_gym.kernels.structs import Own, Struct

_STREAMS = {"adversary": 2, "allocator": 3}  # apart from the players' own, so a member plays as it does alone


@kernel
def members_choice(game: Struct, me: Struct) -> int:
    return call(me.member_entry, game, row_from(SEAT, me.member_row))


@kernel
def members_item(game: Struct, me: Struct) -> int:
    """A mixture publishes no table, so the game does not learn which type a member's item has."""
    item_type = game.item_type
    call(me.member_entry, game, row_from(SEAT, me.member_row))
    game.item_type = item_type
    return 0


def mixture_setup(seat: Seat) -> Setup:
    addresses = dict.fromkeys(("member_entry", "member_row"), Own((), np.int64))
    return Setup(members_choice if seat == "allocator" else members_item, scratch=addresses)


@dataclass(frozen=True)
class Member:
    player: Player | None
    terms: Terms  # with the distribution that this member publishes
    seat_at: Callable[[Board], Seated]
    asks: bool  # a copy of the allocator
    is_compiled: bool


class MixedSeat(CompiledSeat):
    """If all members are compiled, a kernel calls each game's own. Otherwise each moves on a copy of its games."""

    _faced: object = ...  # the allocator's seat that the members have been told of

    def __init__(self, board: Board, mixture: Mixture, members: Sequence[Member], seat: Seat) -> None:
        super().__init__(board, cast(Compiled, mixture), mixture_setup(seat), seat)
        self._members = members
        self._weights = mixture.weights
        self._is_compiled = self.needs_no_python = all(member.is_compiled for member in members)
        self.picks = np.zeros(0, np.int64)  # each game's member
        self._playing: dict[int, Seated] = {}

    def start(self, board: Board) -> None:
        self.picks = self._drawn(board)
        self._playing = {}
        self._faced = ...
        for k in set(self.picks.tolist()):
            own = self._board_of(k, board)
            self._playing[k] = self._members[k].seat_at(own)
            self._playing[k].start(own)
        self._link()

    def _drawn(self, board: Board) -> np.ndarray:
        """A mixture within a mixture takes the stream's next number."""
        streams = Generators.seeded(board.seeds, board.numbers, _STREAMS[self.seat])
        for _ in range(board.mixtures_above):
            streams.uniforms()
        if self._weights is None:
            return (streams.uniforms() * len(self._members)).astype(np.int64)
        return drawn_from(np.array(self._weights), streams.uniforms())

    def _link(self) -> None:
        for k, seated in self._compiled_members():
            self.memory["member_entry"][self.picks == k] = seated.entry.address
            self.memory["member_row"][self.picks == k] = seated.memory.addresses()

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state | {"_faced": ...})

    def _compiled_members(self) -> list[tuple[int, CompiledSeat]]:
        return [(k, seated) for k, seated in self._playing.items() if isinstance(seated, CompiledSeat)]

    def face(self, allocator: object, rows: np.ndarray | None = None) -> None:
        if allocator is self._faced or not self._is_compiled:
            return
        self._faced = allocator
        rows = np.arange(len(self.picks)) if rows is None else rows
        for k, seated in self._compiled_members():
            seated.face(allocator, rows[self.picks == k])
        self.needs_no_python = all(seated.needs_no_python for _, seated in self._compiled_members())

    def split(self, rows: np.ndarray) -> Iterator[tuple[Seated, np.ndarray, np.ndarray]]:
        """Each member's seat; the places among `rows` of its games; and their rows in that seat."""
        picks = self.picks[rows]
        for k in sorted(set(picks.tolist())):
            places = np.flatnonzero(picks == k)
            row_among_own = np.cumsum(self.picks == k) - 1
            yield self._playing[k], places, row_among_own[rows[places]]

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
        own.mixtures_above += 1
        return own

    def move(self, board: Board) -> np.ndarray:
        allocator = board.allocator_seat()
        if self.seat == "adversary":
            self.face(allocator)
        if self.needs_no_python:
            return super().move(board)
        winners = np.zeros(board.count, np.int64)
        for k, seated in self._playing.items():
            own = self._board_of(k, board)
            rows = np.flatnonzero(self.picks == k)
            if self._members[k].asks and isinstance(allocator, Seated):
                own.asked_seat = allocator.select(rows)
            moves = seated.move(own)
            if self.seat == "allocator":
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
        twin.memory = self.memory.select(rows)
        twin._answers = np.zeros(len(rows), np.int64)
        twin.picks = self.picks[rows]
        twin._playing = {int(twin.picks[places[0]]): seated.select(own) for seated, places, own in self.split(rows)}
        twin._link()
        return twin

    def blamed(self, board: Board, error: Exception) -> PlayerError | None:
        errors = (seated.blamed(self._board_of(k, board), error) for k, seated in self._compiled_members())
        return next(filter(None, errors), None)

    def notes(self) -> dict[str, object]:
        raise InputError("A game with a list of allocators cannot be saved.\nGive it one allocator.")

    def has_drawn(self) -> bool:
        return True

    def restore(self, stored: object, board: Board) -> None:
        raise InputError("A game cannot be loaded with a list of allocators.\nGive it one allocator.")
