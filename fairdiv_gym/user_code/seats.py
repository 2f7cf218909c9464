"""The seats of players that are written in Python. They are shown copies of the state, and their moves are checked."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from fairdiv_gym.base import plain
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.moves import as_items, as_odds, as_winner, blame, drawn_from
from fairdiv_gym.game.players import METHODS, Player, Seat, is_adaptive
from fairdiv_gym.game.seats import STREAMS
from fairdiv_gym.game.state import BlindState
from fairdiv_gym.kernels.streams import Generators
from fairdiv_gym.user_code import copies, notes


class _UsersSeat:
    """What the two kinds of Python player share."""

    def __init__(self, player: Player, seat: Seat) -> None:
        self.player, self.seat = player, seat
        self.copies: list[Player] = []
        self._is_blind = seat == "adversary" and not is_adaptive(player)
        self._watched = False

    def start(self, board: Board) -> None:
        self.generators = Generators.seeded(board.seeds, board.numbers, STREAMS[self.seat])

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
