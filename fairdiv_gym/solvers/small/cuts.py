"""The ways to cut an agent's items into n bundles, which are all that their maximin share depends on."""

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import look
from fairdiv_gym.solvers.small.games import SmallGame

_MOST_BITS = 10**6


class Cuts:
    """Numbers each set of cuts as it arises. Number 0 is that of no items.

    A set is the items' total, and an integer with one bit for each cut. The bit's place has the sizes of the first
    n − 1 bundles as its digits. For two agents, that is the set of subset sums.
    """

    def __init__(self, game: SmallGame, most_total: int) -> None:
        self._base = most_total + 1
        if self._base ** (game.n_agents - 1) > _MOST_BITS:
            raise CannotPlayError(
                "The items can be cut in too many ways to solve for mms_ratio.\n"
                "Take fewer agents or items, or small whole values such as 1,2."
            )
        self._places = [self._base**bundle for bundle in range(game.n_agents - 1)]
        self._factors = np.array(game.whole_factors[: game.n_agents]) * (-1 if game.has_chores else 1)
        self._sets = [(0, 1)]
        self._numbers = {(0, 1): 0}

    def after(self, numbers: np.ndarray, size: int) -> np.ndarray:
        """With one more item."""
        distinct, places = np.unique(numbers, return_inverse=True)
        return np.array([self._with_item(number, size) for number in distinct.tolist()])[places]

    def _with_item(self, number: int, size: int) -> int:
        total, bits = self._sets[number]
        later = bits
        for place in self._places:
            later |= bits << size * place
        key = total + size, later
        if key not in self._numbers:
            self._numbers[key] = len(self._sets)
            self._sets.append(key)
        return self._numbers[key]

    def shares(self, numbers: np.ndarray) -> np.ndarray:
        """The maximin shares, in the cells' units."""
        distinct, places = np.unique(numbers, return_inverse=True)
        return np.array([self._share(number) for number in distinct.tolist()])[places]

    def _share(self, number: int) -> int:
        look()
        total, bits = self._sets[number]
        packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
        cuts = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
        sizes = cuts[:, None] // self._places % self._base
        bundles = np.column_stack([sizes, total - sizes.sum(axis=1)])
        return int((bundles * self._factors).min(axis=1).max())
