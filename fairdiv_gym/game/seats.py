"""A player, seated in a batch of games. Compiled and Python players answer the same two calls."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fairdiv_gym.errors import PlayerError
from fairdiv_gym.game import rules
from fairdiv_gym.game.distributions import Panels
from fairdiv_gym.game.loop import call_each, seat_memory
from fairdiv_gym.game.moves import IllegalMoveError, as_items, as_odds
from fairdiv_gym.game.players import Program, is_adaptive, name_of
from fairdiv_gym.game.streams import ADVERSARY, ALLOCATOR, draw_each, generator, seed_streams
from fairdiv_gym.game.structs import Entry, Structs

if TYPE_CHECKING:
    from fairdiv_gym.game.batch import Games

METHODS = {ALLOCATOR: "allocate", ADVERSARY: "next_item"}


class CompiledSeat:
    def __init__(self, games: "Games", player: Any, program: Program, seat: int) -> None:
        self.player, self.seat = player, seat
        self.memory = Structs(games.count, {**seat_memory(games.n_agents), **program.own}, program.shared)
        adversary_view = rules.ADAPTIVE_VIEW if is_adaptive(player) else rules.NON_ADAPTIVE_VIEW
        self.entry = Entry(
            program.kernel, adversary_view if seat == ADVERSARY else rules.ALLOCATOR_VIEW, self.memory.type
        )
        self._moves = np.zeros(games.count, np.int64)

    def start(self, games: "Games") -> None:
        self.memory.clear()
        seed_streams(self.memory["rng"], games.seed, games.numbers, self.seat)
        informed = self.seat == ALLOCATOR and self.player.reads_distribution
        if informed and isinstance(games.setting.distribution, Panels):
            for g in range(games.count):
                self.memory.share(self.player.program(games.setting_of(g)).shared, g)

    def move(self, games: "Games") -> np.ndarray:
        """An allocator returns its winners; an adversary shows its items."""
        call_each(games.memory.words, self.memory.words, self.entry.address, self._moves)
        return self._moves


class PythonSeat:
    def __init__(self, games: "Games", player: Any, seat: int) -> None:
        self.player, self.seat = player, seat
        self._batched = hasattr(player, METHODS[seat] + "_batch")
        self._streams = np.empty((games.count, 4), np.uint64)

    def start(self, games: "Games") -> None:
        seed_streams(self._streams, games.seed, games.numbers, self.seat)
        if self._batched:
            return
        try:
            self._copies = [copy.deepcopy(self.player) for _ in range(games.count)]
        except Exception as error:
            raise PlayerError(
                f"{name_of(self.player)} cannot be copied ({error}), and each game needs its own copy.\n"
                "Keep files, locks and connections outside the object, or give it a __deepcopy__."
            ) from error
        self._rngs = [generator(stream) for stream in self._streams]
        self._distributions = [games.setting_of(g).distribution for g in range(games.count)]

    def move(self, games: "Games") -> np.ndarray:
        n = games.n_agents
        state = games.state(blind=self.seat == ADVERSARY and not is_adaptive(self.player))
        check = as_odds if self.seat == ALLOCATOR else as_items
        moves = np.zeros((games.count, n))
        winners = np.zeros(games.count, np.int64)
        if self._batched:
            method = getattr(self.player, METHODS[self.seat] + "_batch")
            moves[:] = self._ask(games, None, method, state, lambda move: check(move, moves.shape))
            if self.seat == ALLOCATOR:
                draw_each(moves, self._streams, winners)
        else:
            for g, (player, rng, known) in enumerate(zip(self._copies, self._rngs, self._distributions, strict=True)):
                method, seen = getattr(player, METHODS[self.seat]), state.of_game(g, rng, known)
                if self.seat == ALLOCATOR:
                    winners[g] = self._ask(games, g, method, seen, lambda move, rng=rng: _winner(move, n, rng))
                else:
                    moves[g] = self._ask(games, g, method, seen, lambda move: check(move, (n,)))
        if self.seat == ADVERSARY:
            games.memory["item"][:] = moves
        return winners

    def _ask(self, games: "Games", g: int | None, method: Any, state: Any, read: Callable[..., Any]) -> Any:
        try:
            return read(method(state))
        except Exception as error:
            where = f"item {games.t}" + ("" if g is None else f" of game {games.numbers[g]}")
            raise blame(self.player, where, error) from error


def blame(player: Any, where: str, error: Exception) -> PlayerError:
    if isinstance(error, IllegalMoveError):
        return PlayerError(f"{name_of(player)} made an illegal move at {where}: {error}.")
    return PlayerError(f"{name_of(player)} raised {type(error).__name__} at {where}: {error}")


def _winner(move: Any, n: int, rng: np.random.Generator) -> int:
    if isinstance(move, int | np.integer) and not isinstance(move, bool) and 0 <= move < n:
        return int(move)
    reached = np.cumsum(as_odds(move, (n,)), dtype=float)
    return int(np.searchsorted(reached, rng.random() * reached[-1], side="right"))
