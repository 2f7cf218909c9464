"""The seat of an adversary that asks a copy of the allocator. `foresight.py` has its compiled half."""

from typing import Self, cast

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.base.slices import look
from fairdiv_gym.batches import seen_seats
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


def _chain(seat: CompiledSeat) -> list[CompiledSeat]:
    """The rule, and then each guard around it."""
    return [*(_chain(seat.inner) if isinstance(seat.inner, CompiledSeat) else ()), seat]


class AskingSeat(CompiledSeat):
    _faced: object = ...  # the allocator's seat that `memory` holds the addresses of
    _substitute: CompiledSeat | None = None  # where no allocator is seated

    def face(self, allocator: object) -> None:
        if allocator is self._faced:
            return
        self.memory["row"][:] = np.arange(len(self.memory.words))
        self._faced = allocator
        self.needs_no_python = isinstance(allocator, CompiledSeat) and allocator.needs_no_python
        self.memory.share(self._links_to(cast(CompiledSeat, allocator)) if self.needs_no_python else foresight.UNLINKED)

    def _links_to(self, allocator: CompiledSeat) -> dict[str, object]:
        """Only the notes are ever read from the real seats. Their streams are not among them."""
        if isinstance(allocator, SeenSeat):
            eyes = allocator.memory
            return self._links_to(cast(CompiledSeat, allocator.inner)) | {
                "look_entry": allocator.code_of(seen_seats.look).address,
                "first_eyes": eyes.addresses()[0],
                "eyes_bytes": eyes.words.strides[0],
                "other_seed_word": eyes.span("other_seed")[0],
                "is_noisy": int(allocator.information.kind == "noisy"),
            }
        self._copies = _chain(allocator.select(np.zeros(1, np.int64)))
        chain = []
        spans = []
        for link, (real, twin) in enumerate(zip(_chain(allocator), self._copies, strict=True)):
            choice = twin.memory.span("choice")[0] if link else 0
            if link:
                twin.memory["inner_row"][:] = 0
            addresses = twin.memory.addresses()[0], real.memory.addresses()[0], real.memory.words.strides[0]
            chain.append((twin.entry.address, *addresses, choice))
            spans += [(link, start, start + length) for start, length in map(real.memory.span, real.setup.notes)]
        note_spans = np.array(spans, np.int64).reshape(-1, 3)
        return foresight.UNLINKED | {"chain": np.array(chain, np.int64), "note_spans": note_spans}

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
        is_linked = self.needs_no_python and isinstance(self._faced, CompiledSeat)
        return self._copies[0].blamed(board, error) if is_linked else None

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
