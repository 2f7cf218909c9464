"""Attacks that leave something to chance. Each is a small table, which a person can read."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.players import CompiledAdversary
from fairdiv_gym.game.terms import OwnTerms, Terms

_NEAR = 0.1  # values that differ by no more than this share are nearly tied


@dataclass(frozen=True, eq=False)
class Chosen(CompiledAdversary):
    """Its search has kept its values within the limits, so nothing clips them as it plays."""

    values: np.ndarray  # (agents, m)
    terms: Terms | None = field(default=None, kw_only=True)  # that it was made for

    def __str__(self) -> str:
        return "\n".join(self.words(self.terms.horizon if self.terms else None))

    def own_terms(self) -> OwnTerms:
        return OwnTerms.of_attack(self.terms) if self.terms else OwnTerms()

    def check_terms(self, terms: Terms) -> None:
        if not terms.items.contains(self.values):
            raise CannotPlayError(f"This attack's items are not {terms.kind.in_words}.\nLeave the kind out.")

    def values_of(self, n_agents: int) -> np.ndarray:
        if n_agents > len(self.values):
            raise CannotPlayError(f"This attack has {len(self.values)} agents, not {n_agents}.\nLeave the size out.")
        return self.values[:n_agents]

    @property
    def shows_one_item(self) -> bool:
        """Over and over, so that chance has no part in it."""
        return False

    @property
    def pattern(self) -> str:
        """In a few words, if it has a plain one."""
        return ""

    def words(self, horizon: int | None) -> list[str]:
        raise NotImplementedError

    def as_plain(self) -> dict[str, object]:
        raise NotImplementedError

    def without(self, column: int) -> Self:
        raise NotImplementedError

    def with_rounder_weights(self) -> list[Self]:
        """Roundest first."""
        return []

    def stretched(self, horizon: int, longer: int) -> Self:
        """The same attack, made for one horizon, in a longer game."""
        return self

    def with_values(self, values: np.ndarray) -> Self:
        return replace(self, values=values)


def item_in_words(item: np.ndarray) -> str:
    return "worth " + ", ".join(f"{value:g}" for value in item) + " to the agents in turn"


def tie_in_words(rivals: np.ndarray) -> str:
    """Each column holds values that compete for one item."""
    ordered = np.sort(rivals, axis=0)
    sizes = np.abs(ordered).max(axis=0)
    sizes[sizes == 0] = 1
    for which, lower in (("the values", ordered[0]), ("the two highest values", ordered[-2])):
        gap = np.max((ordered[-1] - lower) / sizes)
        if 0 < gap <= _NEAR:
            return f"a near tie, in which {which} for any item differ by at most {100 * gap:.2g}%"
    if np.array_equal(ordered[-1], ordered[-2]):
        return "a tie, in which two agents or more share the highest value for every item"
    return ""


def checked_matrix(name: str, stored: object, least: float, most: float) -> np.ndarray:
    """From a file. Raises `ValueError`."""
    matrix = np.array(stored, float)
    if matrix.ndim != 2 or not matrix.size or not np.all((matrix >= least) & (matrix <= most)):
        raise ValueError(f"its {name} are not a matrix of numbers from {least:g} to {most:g}")
    return matrix
