"""A seat: a player at a board, with its notes and its random streams. Every kind answers the same calls."""

from typing import Protocol, Self, runtime_checkable

import numpy as np

from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import Seat
from fairdiv_gym.kernels.streams import ADVERSARY, ALLOCATOR, Generators

STREAMS: dict[Seat, int] = {"adversary": ADVERSARY, "allocator": ALLOCATOR}


@runtime_checkable
class Seated(Protocol):
    def start(self, board: Board) -> None:
        """Forget all notes, and take the random streams of the board's games."""

    def move(self, board: Board) -> np.ndarray:
        """An allocator returns its winners. An adversary shows its items."""

    def foresee(self, board: Board, streams: Generators) -> np.ndarray:
        """An allocator's odds (games, n) for the items on show, from a copy that draws from these other streams.

        What they lack of 1 is the chance that the item is discarded.
        """

    def select(self, rows: np.ndarray) -> Self:
        """The seat for `board.copy(rows)`."""

    def notes(self) -> dict[str, object]:
        """All that the player remembers of a single game, its stream included, as plain JSON values."""

    def restore(self, stored: Stored, board: Board) -> None:
        """Just after `start`, go on from those notes, which are not yet checked."""

    def has_drawn(self) -> bool:
        """Whether it has used its random stream in any of the games."""
