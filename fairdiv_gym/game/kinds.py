"""The kind of a game's items. A good has a value above 0, and a chore a value below it: its cost, negated."""

from enum import StrEnum

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, one_of


class Kind(StrEnum):
    GOODS = "goods"
    CHORES = "chores"
    MIXED = "mixed"  # one item may be a good to one agent, and a chore to another

    @staticmethod
    def of(given: object) -> "Kind":
        """From unchecked input."""
        return Kind(one_of("kind", given, [str(each) for each in Kind]))

    @staticmethod
    def of_range(lowest: float, highest: float) -> "Kind":
        """The narrowest that has values of these signs."""
        if lowest >= 0:
            return GOODS
        if highest <= 0:
            return CHORES
        return MIXED

    @property
    def lowest(self) -> int:
        return 0 if self is GOODS else -1

    @property
    def highest(self) -> int:
        return 0 if self is CHORES else 1

    @property
    def span(self) -> int:
        return self.highest - self.lowest

    @property
    def in_words(self) -> str:
        return "mixed items" if self is MIXED else str(self)

    def spread(self, numbers: np.ndarray, top: float = 1) -> np.ndarray:
        """Numbers from 0 to `top`, made into values: as they are, as costs, or stretched over both signs."""
        if self is GOODS:
            return numbers
        if self is CHORES:
            return 0 - numbers
        return 2 * numbers - top

    def steps(self, grid: int) -> np.ndarray:
        """Its values on a grid, as whole numbers of steps, in the order of `spread`."""
        return np.arange(-grid, grid + 1) if self is MIXED else self.spread(np.arange(grid + 1))

    def sign_for(self, lowest: float, highest: float, what: str) -> int:
        """What a user's numbers are multiplied by. For chores, a set with no negative number is one of costs."""
        found = Kind.of_range(lowest, highest)
        if self in (found, MIXED):
            return 1
        if (self, found) == (CHORES, GOODS):
            return -1
        raise CannotPlayError(
            f"{what} has {'negative values' if self is GOODS else 'values of both signs'}, and the game is of {self}.\n"
            f"Give the game kind={str(found)!r}, or --kind {found}."
        )


GOODS, CHORES, MIXED = Kind
