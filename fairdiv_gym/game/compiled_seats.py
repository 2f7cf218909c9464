"""The seat of a compiled player, and of the player whose choices it reviews."""

import copy
from typing import Self

import numpy as np

from fairdiv_gym.base import plain
from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game import layout
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.distributions import Panels
from fairdiv_gym.game.loop import SEAT, move_each, seat_memory
from fairdiv_gym.game.players import Compiled, CompiledAllocator, Seat, Setup
from fairdiv_gym.game.seats import STREAMS, Seated
from fairdiv_gym.kernels.intrinsics import MachineCode, call, floats_at, row_from
from fairdiv_gym.kernels.jit import Kernel, inlined
from fairdiv_gym.kernels.streams import Generators, have_moved, seed_streams
from fairdiv_gym.kernels.structs import Own, Struct, Structs

_REVIEWING = dict.fromkeys(("choice", "inner_entry", "inner_row", "inner_ranking"), Own((), np.int64))


@inlined
def inner_choice(game: Struct, me: Struct) -> int:
    """For a kernel that takes choices: the inner player's move."""
    if me.inner_row:
        return call(me.inner_entry, game, row_from(SEAT, me.inner_row))
    return me.choice


@inlined
def is_preferred(game: Struct, me: Struct, agent: int, other: int) -> bool:
    """For a guard: whether its inner rule ranks this winner above the other. With no ranking, the higher value wins."""
    if me.inner_ranking:
        return floats_at(me.inner_ranking)[agent] < floats_at(me.inner_ranking)[other]
    return game.item[agent] > game.item[other]


class CompiledSeat:
    def __init__(self, board: Board, player: Compiled, setup: Setup, seat: Seat, inner: Seated | None = None) -> None:
        self.player = player
        self.setup = setup
        self.seat = seat
        self.inner = inner
        own = {**seat_memory(board.n_agents), **setup.notes, **setup.scratch}
        self.memory = Structs(board.count, own | (_REVIEWING if setup.reviews else {}), setup.shared)
        if seat == "allocator":
            view = layout.ALLOCATOR_VIEW
        elif getattr(player, "adaptive", False):
            view = layout.ADAPTIVE_VIEW
        else:
            view = layout.NON_ADAPTIVE_VIEW
        self._structs = view, self.memory.type
        self.entry = MachineCode(setup.kernel, self._structs)
        self._code = {setup.kernel: self.entry}
        self.needs_no_python: bool = inner is None or (isinstance(inner, CompiledSeat) and inner.needs_no_python)
        self._answers = np.zeros(board.count, np.int64)

    def _link(self) -> None:
        """Tell each game's kernel where its own rule is, or its compiled inner player."""
        if self.setup.rule:
            self.memory["rule_entry"][:] = self.code_of(self.setup.rule).address
            self.memory["rule_ranking"][:] = self.rankings()
        if isinstance(self.inner, CompiledSeat) and self.needs_no_python:
            self.memory["inner_entry"][:] = self.inner.entry.address
            self.memory["inner_row"][:] = self.inner.memory.addresses()
        elif self.setup.reviews:
            self.memory["inner_row"][:] = 0
        if self.setup.follows_ranking:
            if isinstance(self.inner, CompiledSeat):
                self.memory["inner_ranking"][:] = self.inner.rankings()
            else:
                self.memory["inner_ranking"][:] = 0

    def rankings(self) -> np.ndarray | int:
        """The address of each game's; or 0, if this player leaves none."""
        if self.setup.ranking:
            return self.memory.addresses() + 8 * self.memory.span(self.setup.ranking)[0]
        return 0

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._link()

    def start(self, board: Board) -> None:
        self.memory.clear()
        for name, value in self.setup.initial.items():
            self.memory[name][:] = value
        seed_streams(self.memory["rng"], board.seeds, board.numbers, STREAMS[self.seat])
        is_informed = isinstance(self.player, CompiledAllocator) and self.player.reads_distribution
        if (is_informed and isinstance(board.terms.distribution, Panels)) or (
            self.seat == "allocator" and board.terms.entitlements_vary
        ):
            for g in range(board.count):
                self.memory.share(self.player.setup(board.terms_of(g)).shared, g)
        if self.inner:
            self.inner.start(board)
        self._link()

    def face(self, allocator: object, rows: np.ndarray | None = None) -> None:
        """An adversary is told who sits opposite, before compiled code moves; and at which rows, if not at its own."""
        if isinstance(self.inner, CompiledSeat):
            self.inner.face(allocator, rows)
            self.needs_no_python = self.inner.needs_no_python
            self._link()

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        each = np.eye(board.n_agents + 1, board.n_agents)  # a discarded item is no one's
        rows = np.arange(board.count)
        if self.inner:
            choices = self.inner.foresee(board, streams)
            guard = copy.copy(self)
            guard.inner = None
            answers = (guard.select(rows).review(board, np.full(board.count, a)) for a in range(board.n_agents))
            return np.einsum("ga,agw->gw", choices, each[np.array(list(answers))])
        twin = self.select(rows)
        twin.memory["rng"][:] = np.pad(streams.streams, ((0, 0), (0, 1)))
        twin.memory["odds"][:] = 0
        winners = twin.move(board)
        odds = twin.memory["odds"]
        whole = odds.sum(axis=1, keepdims=True)
        streams.were_used |= bool((twin.memory["rng"][:, 3] - streams.streams[:, 3] > (whole[:, 0] > 0)).any())
        return np.divide(odds, whole, out=each[winners], where=whole > 0)

    def review(self, board: Board, choices: np.ndarray) -> np.ndarray:
        """For a kernel that takes choices from outside: the winners."""
        self.memory["choice"][:] = choices
        return self.move(board)

    def move(self, board: Board) -> np.ndarray:
        if self.inner and self.seat == "adversary":
            self.face(board.allocator_seat())
        if self.inner and not self.needs_no_python:
            moves = self.inner.move(board)  # an adversary's are now on show
            self.memory["choice"][:] = moves if self.seat == "allocator" else 0
        return self.run(self.setup.kernel, board)

    def code_of(self, kernel: Kernel) -> MachineCode:
        if kernel not in self._code:
            self._code[kernel] = MachineCode(kernel, self._structs)
        return self._code[kernel]

    def run(self, kernel: Kernel, board: Board) -> np.ndarray:
        """In every game, on this seat's memory. Returns its answers."""
        try:
            move_each(board.memory.words, self.memory.words, self.code_of(kernel).address, self._answers)
        except Exception as error:
            raise self.blamed(board, error) or error from None
        return self._answers

    def blamed(self, board: Board, error: Exception) -> PlayerError | None:
        """The error to raise, if a user's compiled player sits here, and was in the middle of a move."""
        return self.inner.blamed(board, error) if isinstance(self.inner, CompiledSeat) else None

    def notes(self) -> dict[str, object]:
        own = {name: plain.as_plain(self.memory[name]) for name in ("rng", *self.setup.notes)}
        return own | {"inner": self.inner and self.inner.notes()}

    def restore(self, stored: Stored, board: Board) -> None:
        if stored.keys() != {"rng", "inner", *self.setup.notes}:
            raise KeyError(", ".join(stored))
        for name in ("rng", *self.setup.notes):
            note = self.memory[name][:] = plain.like(self.memory[name], stored[name], name)
            is_sound = np.isfinite(note) if note.dtype != np.int64 else (note >= 0) & (note <= board.t)
            if not is_sound.all():  # our kernels check no index
                raise ValueError(f"{name} is out of range")
        if self.inner:
            self.inner.restore(stored["inner"], board)

    def has_drawn(self) -> bool:
        return have_moved(self.memory["rng"]) or bool(self.inner and self.inner.has_drawn())

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.memory = self.memory.select(rows)
        twin._answers = np.zeros(len(rows), np.int64)
        twin.inner = self.inner and self.inner.select(rows)
        twin._link()
        return twin


def innermost(seated: Seated) -> Seated:
    """The seat of the player whose moves the others review."""
    if isinstance(seated, CompiledSeat) and seated.inner:
        return innermost(seated.inner)
    return seated
