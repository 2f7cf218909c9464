"""The seat of an adversary that asks a copy of the allocator. `foresight.py` has its compiled half."""

from collections.abc import Iterator
from typing import Self, cast

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.base.slices import look
from fairdiv_gym.batches import seen_seats
from fairdiv_gym.batches.mixtures import MixedSeat
from fairdiv_gym.batches.seen_seats import SeenSeat
from fairdiv_gym.game import foresight
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.moves import blame
from fairdiv_gym.game.players import Asking, Picks, Player
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.kernels.jit import Kernel
from fairdiv_gym.kernels.streams import COPY_OF_ALLOCATOR, Generators
from fairdiv_gym.user_code.seats import BatchedSeat

Link = tuple[CompiledSeat, np.ndarray]  # a seat, and some games' rows in it


def _chains(seat: CompiledSeat, rows: np.ndarray) -> Iterator[tuple[np.ndarray, list[Link]]]:
    """For each rule that these games meet: their places among `rows`; and that rule, and then each guard around it."""
    if isinstance(seat, MixedSeat):
        for member, among, own_rows in seat.split(rows):
            for places, chain in _chains(cast(CompiledSeat, member), own_rows):
                yield among[places], chain
    elif isinstance(seat.inner, CompiledSeat):
        for places, chain in _chains(seat.inner, rows):
            yield places, [*chain, (seat, rows[places])]
    else:
        yield np.arange(len(rows)), [(seat, rows)]


def _links_to_eyes(eyes: SeenSeat) -> dict[str, object]:
    return {
        "look_entry": eyes.code_of(seen_seats.look).address,
        "first_eyes": eyes.memory.addresses()[0],
        "eyes_bytes": eyes.memory.words.strides[0],
        "other_seed_word": eyes.memory.span("other_seed")[0],
        "sample_word": eyes.memory.span("sample")[0],
        "is_noisy": int(eyes.information.kind == "noisy"),
    }


class AskingSeat(CompiledSeat):
    _faced: object = ...  # the allocator's seat that `memory` holds the addresses of
    _substitute: CompiledSeat | None = None  # where no allocator is seated

    def face(self, allocator: object, rows: np.ndarray | None = None) -> None:
        if allocator is self._faced:
            return
        rows = np.arange(len(self.memory.words)) if rows is None else rows
        self.memory["row"][:] = rows
        self._faced = allocator
        self._copies: list[CompiledSeat] = []  # of the allocator in one game, for each rule that the games meet
        self.needs_no_python = isinstance(allocator, CompiledSeat) and allocator.needs_no_python
        self.memory.share(foresight.UNLINKED)
        if not self.needs_no_python:
            return
        if isinstance(allocator, SeenSeat):
            self.memory.share(_links_to_eyes(allocator))
            allocator = allocator.inner
        asked = cast(CompiledSeat, allocator)
        for places, chain in _chains(asked, rows):
            self._copies.append(asked.select(rows[places[:1]]))
            self._link_to(chain, self._copies[-1], places)

    def _link_to(self, chain: list[Link], copy: CompiledSeat, places: np.ndarray) -> None:
        """In the games at these places. Only the notes are ever read from the real seats, and never their streams."""
        _, twins = next(_chains(copy, np.zeros(1, np.int64)))
        links = np.zeros((len(places), len(chain), 5), np.int64)
        spans = []
        rows = self.memory["row"][places]
        for link, ((real, real_rows), (twin, _)) in enumerate(zip(chain, twins, strict=True)):
            if link:
                twin.memory["inner_row"][:] = 0
                links[:, link, foresight.CHOICE] = twin.memory.span("choice")[0]
            row_bytes = real.memory.words.strides[0]
            links[:, link, foresight.ENTRY] = twin.entry.address
            links[:, link, foresight.COPY] = twin.memory.addresses()[0]
            links[:, link, foresight.FIRST_REAL] = real.memory.addresses()[real_rows] - rows * row_bytes
            links[:, link, foresight.REAL_BYTES] = row_bytes
            spans += [(link, start, start + length) for start, length in map(real.memory.span, real.setup.notes)]
        note_spans = np.array(spans, np.int64).reshape(-1, 3)
        if len(places) == len(self.memory.words) and (links == links[0]).all():  # as they are, outside a mixture
            self.memory.share({"chain": links[0], "note_spans": note_spans})
            return
        for place, own in zip(places.tolist(), links, strict=True):
            self.memory.share({"chain": own, "note_spans": note_spans}, place)

    def start(self, board: Board) -> None:
        super().start(board)
        self._faced = ...

    def move(self, board: Board) -> np.ndarray:
        allocator = board.allocator_seat()
        self.face(allocator)
        steps = cast(Asking, self.setup.asks)
        if self.needs_no_python:
            return super().move(board)
        if not isinstance(allocator, Seated):
            if not steps.with_no_one_to_ask:
                return super().move(board)
            self._substitute = self._substitute or CompiledSeat(board, self.player, steps.with_no_one_to_ask, self.seat)
            return self._substitute.move(board)
        self.run(steps.begin, board)
        while self.run(steps.next_question, board).any():
            look()
            self.memory["odds"][:] = self._mean_odds(allocator, board)
            self.run(steps.weigh, board)
        return self.run(steps.finish, board)

    def show_picks(self, board: Board, picks: np.ndarray) -> None:
        """Of the candidates that its last move has offered."""
        self.memory["pick"][:] = picks
        self.run(cast(Kernel, cast(Asking, self.setup.asks).show_pick), board)

    def _mean_odds(self, allocator: Seated, board: Board) -> np.ndarray:
        odds = []
        for sample in range(foresight.SAMPLES):
            streams = Generators.seeded(self.memory["sample_seed"], np.full(board.count, sample), COPY_OF_ALLOCATOR)
            odds.append(allocator.foresee(board, streams))
            if not sample and not streams.have_moved() and not board.has_outside_coins:
                break
        return np.mean(odds, axis=0)

    def blamed(self, board: Board, error: Exception) -> PlayerError | None:
        """A user's compiled rule may fail on an item that it is only asked about."""
        if not self.needs_no_python or not isinstance(self._faced, CompiledSeat):
            return None
        return next(filter(None, (copy.blamed(board, error) for copy in self._copies)), None)

    def select(self, rows: np.ndarray) -> Self:
        twin = super().select(rows)
        twin._faced = ...
        twin._substitute = None
        return twin

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state | {"_faced": ...})


class PickingSeat(BatchedSeat):
    """A Python policy that picks among the candidates which a compiled adversary offers."""

    def __init__(self, player: Player, offering: AskingSeat) -> None:
        super().__init__(player, "adversary")
        self._offering = offering

    def start(self, board: Board) -> None:
        super().start(board)
        self._offering.start(board)

    def move(self, board: Board) -> np.ndarray:
        self._offering.move(board)
        try:
            picks = cast(Picks, self.copies[0]).pick(self._offering.memory["rows"].copy(), self._state(board))
        except Exception as error:
            raise blame(self.player, f"item {board.t}", error) from error
        self._offering.show_picks(board, picks)
        return picks

    def has_drawn(self) -> bool:
        return super().has_drawn() or self._offering.has_drawn()

    def select(self, rows: np.ndarray) -> Self:
        twin = super().select(rows)
        twin._offering = self._offering.select(rows)
        return twin
