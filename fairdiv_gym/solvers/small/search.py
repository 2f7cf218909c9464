"""One question about a small game: can the adversary break this promise, from this position, within so many items?"""

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.slices import slices
from fairdiv_gym.kernels.structs import Structs
from fairdiv_gym.solvers.and_or import kernels, listing
from fairdiv_gym.solvers.and_or.listing import Moves
from fairdiv_gym.solvers.and_or.memory import Rules, own_memory
from fairdiv_gym.solvers.and_or.positions import NEVER
from fairdiv_gym.solvers.and_or.table import LOST, UNKNOWN, copy_entries

NO_CAP = NEVER - 1
_STEPS = 256  # in the shortest slice


class Search:
    """A table of positions, and the compiled search that fills it."""

    def __init__(self, rules: Rules, horizon: int, cap: int = NO_CAP) -> None:
        self.rules = rules
        self.width = rules.renamings.shape[1]
        self._structs = Structs(
            1, own_memory(self.width, horizon, len(rules.may_win)), rules.shared_memory(min(cap, NO_CAP))
        )
        self._table = np.zeros((2**14, self.width + 2), np.int32)

    def is_lost(self, position: np.ndarray, items: int) -> bool:
        self._structs["depth"][0] = -1
        for piece in slices(2**62, most=2**12):
            steps = min(_STEPS * len(piece), 16 * len(self._table))  # so that the table grows before it is full
            outcome = kernels.search(self._structs.words, self._table, position, items, steps)
            if outcome != UNKNOWN:
                break
            self._grow()
        return bool(outcome == LOST)

    def is_known_lost(self, position: np.ndarray, items: int) -> bool:
        """With no more search."""
        self._structs["depth"][0] = -1
        return bool(kernels.search(self._structs.words, self._table, position, items, 0) == LOST)

    def _grow(self) -> None:
        """Two tables, and one that is being left, stay within the limit. A full table forgets cheap entries."""
        is_crowded = self._structs["entries"][0] > 0.4 * len(self._table)
        if is_crowded and 2 * self._table.nbytes <= limits.SOLVER_BYTES / 2.5:
            old = self._table
            self._table = np.zeros((2 * len(self._table), self._table.shape[1]), np.int32)
            for rows in slices(len(old)):
                copy_entries(old[rows.start : rows.stop], self._table)

    def fewest(self, position: np.ndarray, most: int) -> int | None:
        return next((items for items in range(1, most + 1) if self.is_lost(position, items)), None)

    def moves(self, position: np.ndarray, left: int) -> Moves:
        """All of them, with `left` items to come after each."""
        shape = self.rules.may_win.shape
        children = np.zeros((*shape, self.width), np.int32)
        moves = Moves(np.zeros(shape, np.int8), children, np.zeros(shape), np.zeros(shape, np.int32))
        listing.list_moves(self._structs.words, position, left, moves)
        return moves

    def cover(self, listed: np.ndarray, positions: np.ndarray, is_open: np.ndarray) -> tuple[int, int, int]:
        """As `listing.cover`."""
        return listing.cover(self._structs.words, listed, positions, is_open)
