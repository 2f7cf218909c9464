"""A player, seated in a batch of games. Compiled and Python players answer the same two calls."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fairdiv_gym.errors import PlayerError
from fairdiv_gym.game import copies, rules
from fairdiv_gym.game.distributions import Panels
from fairdiv_gym.game.loop import call_each, seat_memory
from fairdiv_gym.game.moves import IllegalMoveError, as_items, as_odds
from fairdiv_gym.game.players import Program, is_adaptive, name_of
from fairdiv_gym.game.streams import ADVERSARY, ALLOCATOR, generator, seed_streams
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
    def __init__(self, player: Any, seat: int) -> None:
        self.player, self.seat = player, seat
        self._batched = hasattr(player, METHODS[seat] + "_batch")
        self._watched = False

    def start(self, games: "Games") -> None:
        streams = np.empty((games.count, 4), np.uint64)
        seed_streams(streams, games.seed, games.numbers, self.seat)
        self._rngs = [generator(stream) for stream in streams]
        if self._batched:
            self._copies = [copies.for_a_batch(self.player)]
            return
        self._copies = [copies.for_a_game(self.player) for _ in range(games.count)]
        self._distributions = [games.setting_of(g).distribution for g in range(games.count)]

    def move(self, games: "Games") -> np.ndarray:
        state = games.state(blind=self.seat == ADVERSARY and not is_adaptive(self.player))
        method, n, g = METHODS[self.seat], games.n_agents, None
        try:
            if self._batched:
                state.rng = list(self._rngs)
                moves = self._read(getattr(self._copies[0], method + "_batch")(state), (games.count, n), self._rngs)
            else:
                moves = []
                for g, (player, rng) in enumerate(zip(self._copies, self._rngs, strict=True)):
                    move = getattr(player, method)(state.of_game(g, rng, self._distributions[g]))
                    moves.append(self._read(move, (n,), [rng]))
        except Exception as error:
            where = f"item {games.t}" + ("" if g is None else f" of game {games.numbers[g]}")
            raise blame(self.player, where, error) from error
        if games.t == games.horizon - 1 and not self._watched:
            self._watched = True
            copies.warn_of_own_generator(self.player, self._copies)
        if self.seat == ALLOCATOR:
            return np.array(moves, np.int64)
        games.memory["item"][:] = moves
        return games.memory["item"]

    def _read(self, move: Any, shape: tuple[int, ...], rngs: list[np.random.Generator]) -> Any:
        """Checked items, or winners. Probabilities are drawn from with each game's own stream."""
        if self.seat == ADVERSARY:
            return as_items(move, shape).copy()  # the player may reuse its array
        if type(move) in (int, np.int64) and len(shape) == 1 and 0 <= move < shape[0]:
            return move
        odds = as_odds(move, shape)
        if odds.dtype == bool:
            return odds.argmax(axis=-1)
        reached = np.cumsum(odds, axis=-1, dtype=float)
        points = np.reshape([rng.random() for rng in rngs], (*shape[:-1], 1)) * reached[..., -1:]
        return (reached <= points).sum(axis=-1)


def blame(player: Any, where: str, error: Exception) -> PlayerError:
    if isinstance(error, IllegalMoveError):
        return PlayerError(f"{name_of(player)} made an illegal move at {where}: {error}.")
    return PlayerError(f"{name_of(player)} raised {type(error).__name__} at {where}: {error}")
