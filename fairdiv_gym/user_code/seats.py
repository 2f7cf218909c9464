"""The seats of players that are written in Python. They are shown copies of the state, and their moves are checked."""

import copy
import warnings
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, Self

import numpy as np

from fairdiv_gym.base import plain
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.moves import (
    as_items,
    as_odds_or_discard,
    as_winner,
    as_winner_or_discard,
    blame,
    drawn_from,
    lack_a_taker,
)
from fairdiv_gym.game.players import METHODS, Player, Seat, is_adaptive, name_of
from fairdiv_gym.game.seats import STREAMS
from fairdiv_gym.game.state import BlindState
from fairdiv_gym.kernels.streams import Generators
from fairdiv_gym.user_code import copies, notes
from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.generators import is_generator, state_of
from fairdiv_gym.user_code.walker import Walker


class _UsersSeat:
    """What the two kinds of Python player share."""

    def __init__(self, player: Player, seat: Seat) -> None:
        self.player = player
        self.seat = seat
        self.copies: list[Player] = []
        self._is_blind = seat == "adversary" and not is_adaptive(player)
        self._watched = False

    def start(self, board: Board) -> None:
        self.generators = Generators.seeded(board.seeds, board.numbers, STREAMS[self.seat])

    def notes(self) -> dict[str, object]:
        changes = notes.saved(self.copies[0], self.player, self.generators[0])
        return {"stream": plain.as_plain(self.generators[0].bit_generator.state), "attributes": changes}

    def restore(self, stored: Stored, board: Board) -> None:
        stream = self.generators[0]
        stream.bit_generator.state = plain.from_plain(stored["stream"])
        notes.restore(self.copies[0], stored["attributes"], stream)

    def has_drawn(self) -> bool:
        return self.generators.have_moved()

    def _state(self, board: Board) -> BlindState:
        if self._is_blind:
            return board.blind_state(self.generators)
        return board.state(self.generators)

    def _finish(self, board: Board, moves: np.ndarray) -> np.ndarray:
        if board.t == board.horizon - 1 and not self._watched:
            self._watched = True
            _warn_of_own_generator(self.player, self.copies[:2])
        if self.seat == "adversary":
            board.show(moves)
        return moves


class PythonSeat(_UsersSeat):
    """Each game has its own copy of the player."""

    def start(self, board: Board) -> None:
        super().start(board)
        self.copies = [copies.for_a_game(self.player) for _ in range(board.count)]
        self._distributions = [board.distribution_of(g) for g in range(board.count)]

    def _asked(self, board: Board, states: BlindState) -> Iterable[tuple[int, Any, BlindState]]:
        """Each game's row, player and state. An allocator is not asked about an item that no one can take."""
        games = zip(range(board.count), self.copies, states.each_game(self._distributions), strict=True)
        if self.seat == "allocator" and board.terms.eligibility:
            return compress(games, ~lack_a_taker(board.memory["item"], board.terms))
        return games

    def move(self, board: Board) -> np.ndarray:
        method = METHODS[self.seat]
        n = board.n_agents
        space = board.terms.items
        moves: np.ndarray
        if self.seat == "allocator":
            moves = np.full(board.count, n, np.int64)
        else:
            moves = np.empty((board.count, n))
        has_discards = board.terms.has_discards
        items = board.memory["item"]
        for g, player, state in self._asked(board, self._state(board)):
            rng = state.rng
            try:
                move = getattr(player, method)(state)
                if self.seat == "adversary":
                    moves[g] = as_items(move, (n,), space)
                elif has_discards:
                    moves[g] = as_winner_or_discard(move, items[g], board.terms, rng)
                else:
                    moves[g] = as_winner(move, n, rng)
            except Exception as error:
                raise blame(
                    self.player, f"item {board.t} of game {board.numbers[g]}{_hint(board, error)}", error
                ) from error
        return self._finish(board, moves)

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        odds = np.zeros((board.count, board.n_agents))
        for g, player, state in self._asked(board, board.state(streams)):
            try:
                move = copies.with_other_dice(player, self.generators[g], state.rng).allocate(state)
                own = as_odds_or_discard(move, board.memory["item"][g], board.terms)
                odds[g] = _of_agents(own.astype(float), board)
            except Exception as error:
                raise blame(self.player, f"item {board.t} of game {board.numbers[g]}", error) from error
        return odds

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.generators = self.generators.select(rows)
        twin._distributions = [self._distributions[g] for g in rows]
        # A player that has kept `state.rng` must go on with its own game's stream.
        twin.copies = [
            copies.for_a_game(self.copies[g], _in_place_of(self.generators[g], twin.generators[k]))
            for k, g in enumerate(rows)
        ]
        return twin


class BatchedSeat(_UsersSeat):
    """One copy of the player moves in all the games at once."""

    def start(self, board: Board) -> None:
        super().start(board)
        self.copies = [copies.for_a_batch(self.player)]

    def move(self, board: Board) -> np.ndarray:
        shape = board.count, board.n_agents
        try:
            answer = getattr(self.copies[0], METHODS[self.seat] + "_batch")(self._state(board))
            if self.seat == "adversary":
                moves = as_items(answer, shape, board.terms.items)
            else:
                moves = as_odds_or_discard(answer, board.memory["item"], board.terms)
        except Exception as error:
            raise blame(self.player, f"item {board.t}", error) from error
        if self.seat == "allocator":
            if moves.dtype == bool:
                moves = moves.argmax(axis=1)
            else:
                moves = drawn_from(moves, self.generators.uniforms())
        return self._finish(board, moves)

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        try:
            twin = copies.with_other_dice(self.copies[0], self.generators, streams)
            answer = twin.allocate_batch(board.state(streams))  # type: ignore[union-attr]
            odds = as_odds_or_discard(answer, board.memory["item"], board.terms)
        except Exception as error:
            raise blame(self.player, f"item {board.t}", error) from error
        return _of_agents(odds, board)

    def select(self, rows: np.ndarray) -> Self:
        twin = copy.copy(self)
        twin.generators = self.generators.select(rows)
        kept = {id(self.generators): twin.generators}
        twin.copies = [copies.for_these_games(self.copies[0], len(self.generators), rows, self.player, kept)]
        return twin


def python_seat(player: Player, seat: Seat) -> PythonSeat | BatchedSeat:
    return (BatchedSeat if hasattr(player, METHODS[seat] + "_batch") else PythonSeat)(player, seat)


def _of_agents(odds: np.ndarray, board: Board) -> np.ndarray:
    """Scaled to sum to 1, and then without those of no one."""
    return (odds / odds.sum(axis=-1, keepdims=True))[..., : board.n_agents]


def _in_place_of(old: np.random.Generator, new: np.random.Generator) -> copies.Memo:
    return {id(old): new, id(old.bit_generator): new.bit_generator}


def _warn_of_own_generator(player: object, played: Sequence[object]) -> None:
    """Of one that starts alike in every copy. A generator that is seeded from `state.rng` differs between games."""
    before, first, *others = [
        {
            place: (repr(getattr(getattr(part, "seed_seq", None), "entropy", None)), fingerprint(state_of(part)))
            for place, part in Walker(each).walk(into_code=False)
            if is_generator(part)
        }
        for each in (player, *played)
    ]
    for place, (seed, state) in first.items():
        starts_alike = before.get(place, ("",))[0] == seed or any(other.get(place) == first[place] for other in others)
        if starts_alike and (seed, state) != before.get(place):
            message = (
                f"{name_of(player)} draws from a generator of its own, {place}. Every copy of the player draws the "
            )
            message += "same numbers, so its games are not independent, and intervals over them are too narrow. "
            return warnings.warn(message + "Draw from state.rng instead.", stacklevel=2)


def _hint(board: Board, error: Exception) -> str:
    may_need_horizon = board.terms.open_ended and "NoneType" in str(error)
    return " (the game has no horizon, so state.horizon is None)" if may_need_horizon else ""
