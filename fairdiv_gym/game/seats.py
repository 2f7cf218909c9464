"""A player, seated at a board. Compiled and Python players answer the same calls."""

import copy
from collections.abc import Mapping
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from fairdiv_gym.base import copies, notes, plain
from fairdiv_gym.base.copies import name_of
from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.game import rules
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.distributions import Panels
from fairdiv_gym.game.loop import SEAT, move_each, seat_memory
from fairdiv_gym.game.moves import IllegalMoveError, as_items, as_odds, as_winner, drawn_from
from fairdiv_gym.game.players import METHODS, Compiled, CompiledAllocator, Player, Seat, Setup, is_adaptive
from fairdiv_gym.game.state import BlindState
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.streams import ADVERSARY, ALLOCATOR, Generators, have_moved, seed_streams
from fairdiv_gym.kernels.structs import Entry, Own, Struct, Structs, call, row_from

_STREAMS: dict[Seat, int] = {"adversary": ADVERSARY, "allocator": ALLOCATOR}


@runtime_checkable
class Seated(Protocol):
    def start(self, board: Board) -> None:
        """Forget all notes, and take the random streams of the board's games."""

    def move(self, board: Board) -> np.ndarray:
        """An allocator returns its winners. An adversary shows its items."""

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        """An allocator's odds (games, n) for the items on show, from a copy that draws from these other streams."""

    def select(self, rows: np.ndarray) -> Self:
        """The seat for `board.copy(rows)`."""

    def notes(self) -> dict[str, object]:
        """All that the player remembers of a single game, its stream included, as plain JSON values."""

    def restore(self, stored: Mapping[str, Any], board: Board) -> None:
        """Just after `start`, go on from those notes, which are not yet checked."""

    def has_drawn(self) -> bool:
        """Whether it has used its random stream in any of the games."""


_PROPOSALS = dict.fromkeys(("proposal", "inner_entry", "inner_row"), Own((), np.int64))


@inlined
def proposed(game: Struct, me: Struct) -> int:
    """For a kernel that takes proposals: the inner player's move."""
    return call(me.inner_entry, game, row_from(SEAT, me.inner_row)) if me.inner_row else me.proposal


class CompiledSeat:
    def __init__(self, board: Board, player: Compiled, setup: Setup, seat: Seat, inner: Seated | None = None) -> None:
        self.player, self.setup, self.seat, self.inner = player, setup, seat, inner
        own = {**seat_memory(board.n_agents), **setup.notes, **setup.scratch}
        self.memory = Structs(board.count, own | (_PROPOSALS if setup.takes_proposals else {}), setup.shared)
        if seat == "allocator":
            view = rules.ALLOCATOR_VIEW
        else:
            view = rules.ADAPTIVE_VIEW if getattr(player, "adaptive", False) else rules.NON_ADAPTIVE_VIEW
        self.entry = Entry(setup.kernel, (view, self.memory.type))
        self.needs_no_python: bool = inner is None or (isinstance(inner, CompiledSeat) and inner.needs_no_python)
        self._answers = np.zeros(board.count, np.int64)

    def _link(self) -> None:
        """Tell each game's kernel where its compiled inner player is."""
        if isinstance(self.inner, CompiledSeat) and self.needs_no_python:
            self.memory["inner_entry"][:] = self.inner.entry.address
            self.memory["inner_row"][:] = self.inner.memory.addresses()
        elif self.setup.takes_proposals:
            self.memory["inner_row"][:] = 0

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._link()

    def start(self, board: Board) -> None:
        self.memory.clear()
        for name, value in self.setup.initial.items():
            self.memory[name][:] = value
        seed_streams(self.memory["rng"], board.seeds, board.numbers, _STREAMS[self.seat])
        is_informed = isinstance(self.player, CompiledAllocator) and self.player.reads_distribution
        if (is_informed and isinstance(board.terms.distribution, Panels)) or (
            self.seat == "allocator" and board.terms.entitlements_vary
        ):
            for g in range(board.count):
                self.memory.share(self.player.setup(board.terms_of(g)).shared, g)
        if self.inner:
            self.inner.start(board)
            self._link()

    def face(self, allocator: object) -> None:
        """An adversary is told who sits opposite, before compiled code moves."""
        if isinstance(self.inner, CompiledSeat):
            self.inner.face(allocator)
            self.needs_no_python = self.inner.needs_no_python
            self._link()

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        each, rows = np.eye(board.n_agents), np.arange(board.count)
        if self.inner:
            proposals, guard = self.inner.foresee(board, streams), copy.copy(self)
            guard.inner = None
            answers = (guard.select(rows).review(board, np.full(board.count, a)) for a in range(board.n_agents))
            return np.einsum("ga,agw->gw", proposals, each[np.array(list(answers))])
        twin = self.select(rows)
        twin.memory["rng"][:], twin.memory["odds"][:] = np.pad(streams.streams, ((0, 0), (0, 1))), 0
        winners, odds = twin.move(board), twin.memory["odds"]
        whole = odds.sum(axis=1, keepdims=True)
        streams.were_used |= bool((twin.memory["rng"][:, 3] - streams.streams[:, 3] > (whole[:, 0] > 0)).any())
        return np.divide(odds, whole, out=each[winners], where=whole > 0)

    def review(self, board: Board, proposals: np.ndarray) -> np.ndarray:
        """For a kernel that takes proposals from outside: the winners."""
        self.memory["proposal"][:] = proposals
        return self.move(board)

    def move(self, board: Board) -> np.ndarray:
        if self.inner and self.seat == "adversary":
            self.face(board.allocator_seat())
        if self.inner and not self.needs_no_python:
            moves = self.inner.move(board)  # an adversary's are now on show
            self.memory["proposal"][:] = moves if self.seat == "allocator" else 0
        try:
            move_each(board.memory.words, self.memory.words, self.entry.address, self._answers)
        except Exception as error:
            raise self.blamed(board, error) or error from None
        return self._answers

    def blamed(self, board: Board, error: Exception) -> PlayerError | None:
        """The error to raise, if this is a user's compiled player and it was in the middle of a move."""
        for g in np.flatnonzero(self.memory["is_moving"])[:1] if "is_moving" in self.memory else ():
            return blame(self.player, f"item {board.memory['t'][g]} of game {board.numbers[g]}", error)
        return self.inner.blamed(board, error) if isinstance(self.inner, CompiledSeat) else None

    def notes(self) -> dict[str, object]:
        own = {name: plain.as_plain(self.memory[name]) for name in ("rng", *self.setup.notes)}
        return own | {"inner": self.inner and self.inner.notes()}

    def restore(self, stored: Mapping[str, Any], board: Board) -> None:
        if stored.keys() - {"member"} != {"rng", "inner", *self.setup.notes}:  # format 1 had that idle note
            raise KeyError(", ".join(stored))
        for name in ("rng", *self.setup.notes):
            note = self.memory[name][:] = plain.like(self.memory[name], stored[name], name)
            is_sound = np.isfinite(note) if note.dtype != np.int64 else (note >= 0) & (note <= board.t)
            if "is_moving" not in self.memory and not is_sound.all():  # only a user's kernel checks its indices
                raise ValueError(f"{name} is out of range")
        if self.inner:
            self.inner.restore(stored["inner"], board)

    def has_drawn(self) -> bool:
        return have_moved(self.memory["rng"]) or bool(self.inner and self.inner.has_drawn())

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.memory, twin._answers = self.memory.select(rows), np.zeros(len(rows), np.int64)
        twin.inner = self.inner and self.inner.select(rows)
        twin._link()
        return twin


def innermost(seated: Seated) -> Seated:
    """The seat of the player whose moves the others review."""
    return innermost(seated.inner) if isinstance(seated, CompiledSeat) and seated.inner else seated


class _UsersSeat:
    """What the two kinds of Python player share."""

    def __init__(self, player: Player, seat: Seat) -> None:
        self.player, self.seat = player, seat
        self.copies: list[Player] = []
        self._is_blind = seat == "adversary" and not is_adaptive(player)
        self._watched = False

    def start(self, board: Board) -> None:
        self.generators = Generators.seeded(board.seeds, board.numbers, _STREAMS[self.seat])

    def notes(self) -> dict[str, object]:
        changes = notes.saved(self.copies[0], self.player, self.generators[0])
        return {"stream": plain.as_plain(self.generators[0].bit_generator.state), "attributes": changes}

    def restore(self, stored: Mapping[str, Any], board: Board) -> None:
        stream, player = self.generators[0], self.copies[0]
        stream.bit_generator.state = plain.from_plain(stored["stream"])
        notes.restore(player, stored["attributes"], stream)
        for name, note in copies.attributes_of(player).items():  # format 1 stored `state.rng` as a copy
            if isinstance(note, np.random.Generator) and stored["attributes"].get(name) == [
                "Generator",
                stored["stream"],
            ]:
                object.__setattr__(player, name, stream)

    def has_drawn(self) -> bool:
        return self.generators.have_moved()

    def _state(self, board: Board) -> BlindState:
        return board.blind_state(self.generators) if self._is_blind else board.state(self.generators)

    def _finish(self, board: Board, moves: np.ndarray) -> np.ndarray:
        if board.t == board.horizon - 1 and not self._watched:
            self._watched = True
            copies.warn_of_own_generator(self.player, self.copies)
        if self.seat == "adversary":
            board.show(moves)
        return moves


class PythonSeat(_UsersSeat):
    """Each game has its own copy of the player."""

    def start(self, board: Board) -> None:
        super().start(board)
        self.copies = [copies.for_a_game(self.player) for _ in range(board.count)]
        self._distributions = [board.distribution_of(g) for g in range(board.count)]

    def move(self, board: Board) -> np.ndarray:
        method, n = METHODS[self.seat], board.n_agents
        moves = np.empty(board.count, np.int64) if self.seat == "allocator" else np.empty((board.count, n))
        states = self._state(board).each_game(self._distributions)
        for g, (player, state) in enumerate(zip(self.copies, states, strict=True)):
            rng = state.rng
            try:
                move = getattr(player, method)(state)
                moves[g] = as_winner(move, n, rng) if self.seat == "allocator" else as_items(move, (n,))
            except Exception as error:
                raise blame(
                    self.player, f"item {board.t} of game {board.numbers[g]}{_hint(board, error)}", error
                ) from error
        return self._finish(board, moves)

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        odds = np.zeros((board.count, board.n_agents))
        for g, (player, state) in enumerate(
            zip(self.copies, board.state(streams).each_game(self._distributions), strict=True)
        ):
            try:
                move = copies.with_other_dice(player, self.generators[g], state.rng).allocate(state)  # type: ignore[union-attr]
                odds[g] = as_odds(move, odds.shape[1:])
            except Exception as error:
                raise blame(self.player, f"item {board.t} of game {board.numbers[g]}", error) from error
        return odds / odds.sum(axis=1, keepdims=True)

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.generators, twin._distributions = self.generators.select(rows), [self._distributions[g] for g in rows]
        # A player that has kept `state.rng` must go on with its own game's stream.
        twin.copies = [
            copies.for_a_game(self.copies[g], {id(self.generators[g]): twin.generators[k]}) for k, g in enumerate(rows)
        ]
        return twin


class BatchedSeat(_UsersSeat):
    """One copy of the player moves in all the games at once."""

    @staticmethod
    def suits(player: Player, seat: Seat) -> bool:
        return hasattr(player, METHODS[seat] + "_batch")

    def start(self, board: Board) -> None:
        super().start(board)
        self.copies = [copies.for_a_batch(self.player)]

    def move(self, board: Board) -> np.ndarray:
        shape = board.count, board.n_agents
        try:
            answer = getattr(self.copies[0], METHODS[self.seat] + "_batch")(self._state(board))
            moves = as_items(answer, shape) if self.seat == "adversary" else as_odds(answer, shape)
        except Exception as error:
            raise blame(self.player, f"item {board.t}", error) from error
        if self.seat == "allocator":
            moves = moves.argmax(axis=1) if moves.dtype == bool else drawn_from(moves, self.generators.uniforms())
        return self._finish(board, moves)

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        try:
            twin = copies.with_other_dice(self.copies[0], self.generators, streams)
            odds = as_odds(twin.allocate_batch(board.state(streams)), (board.count, board.n_agents))  # type: ignore[union-attr]
        except Exception as error:
            raise blame(self.player, f"item {board.t}", error) from error
        return odds / odds.sum(axis=1, keepdims=True)

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.generators = self.generators.select(rows)
        twin.copies = [copies.for_these_games(self.copies[0], len(self.generators), rows, self.player)]
        return twin


def _hint(board: Board, error: Exception) -> str:
    may_need_horizon = board.terms.open_ended and "NoneType" in str(error)
    return " (the game has no horizon, so state.horizon is None)" if may_need_horizon else ""


def blame(player: object, where: str, error: Exception) -> PlayerError:
    if isinstance(error, IllegalMoveError):
        return PlayerError(f"{name_of(player)} made an illegal move at {where}: {error}.")
    return PlayerError(f"{name_of(player)} raised {type(error).__name__} at {where}: {error}")
