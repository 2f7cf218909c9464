"""The one comparison: play two forms of a user's rule on the same items, and find the first move that differs.

A trial is measured in items, never in time, so it finds the same on every machine. It leaves no trace on the rule.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import BuiltIn, Mixture, Player, Seat
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.user_code.generators import global_generators, reseed
from fairdiv_gym.user_code.seats import python_seat
from fairdiv_gym.user_code.snapshots import undone

TRIAL_ITEMS = 200
Moves = list[np.ndarray]  # for each item, (games, n + 1): its values, and its winner
Interruption = Callable[[Seated, Board], object]


@dataclass(frozen=True)
class Rule:
    """A user's own object, in a seat and under terms."""

    player: Player
    seat: Seat
    terms: Terms

    def started(self, numbers: Iterable[int] = (0,), seed: int = 0) -> tuple[Seated, Board]:
        """A copy of it in each of these games."""
        games = np.array(numbers)
        seated = python_seat(self.player, self.seat)
        board = Board(self.terms, len(games))
        board.start(seed, games)
        seated.start(board)
        return seated, board

    def trial(
        self, seated: Seated, board: Board, items: int = TRIAL_ITEMS, before_each: Interruption | None = None
    ) -> Moves:
        """Play on, against a script that each game's number fixes. Returns the moves that it made without an error."""
        scripts = [np.random.default_rng([int(number), board.t]) for number in board.numbers]
        moves = []
        with undone(self.player), suppress(PlayerError), warnings.catch_warnings(action="ignore"):
            for generator in global_generators().values():
                reseed(generator, 0)
            for _ in range(min(items, board.horizon - board.t)):
                if self.seat == "allocator":
                    board.show([self.terms.items.spread(_awkward_item(board.n_agents, each)) for each in scripts])
                    if not board.t:  # the advice of a trial is made up
                        board.memory["advice"][:] = 0.5 + np.arange(board.memory["advice"].shape[1]) % 3 / 4
                if before_each:
                    before_each(seated, board)
                winners = seated.move(board)
                if self.seat == "adversary":
                    winners = np.array([script.integers(board.n_agents) for script in scripts])
                moves.append(np.column_stack([board.memory["item"], winners]))
                board.give(winners)
        return moves


def _awkward_item(n: int, rng: np.random.Generator) -> np.ndarray:
    """Half of them have ties and zeros. Their sums are exact, so that no order of adding can move a tie."""
    grid = (1, 2, 4, 2**20, 2**20, 2**20)[rng.integers(6)]
    return rng.integers(grid + 1, size=n) / grid


def _size(move: np.ndarray) -> float:
    return float(np.abs(move[:, :-1]).max())


def first_difference(moves: Iterable[np.ndarray], others: Iterable[np.ndarray]) -> int | None:
    """The number of the first item at which they differ by more than rounding, or at which only one has failed."""
    for t, (one, other) in enumerate(zip_longest(moves, others)):
        if one is None or other is None or np.any(np.abs(one - other) > 1e-9 * np.abs(one) + 1e-12 * _size(one)):
            return t
    return None


def rules_in(player: Player | None, seat: Seat, terms: Terms) -> Iterator[Rule]:
    """The user's own objects, as they were written: alone, compiled, in a list, or behind a guard or limits."""
    if isinstance(player, Mixture):
        yield from (rule for member in player.members for rule in rules_in(member, seat, terms))
    elif isinstance(player, BuiltIn):
        yield from rules_in(getattr(player, "uncompiled", getattr(player, "inner", None)), seat, terms)
    elif player is not None:
        yield Rule(player, seat, terms)
