"""How a field of the game is declared: its shape, its range and its first value.

Where it is declared says who sees it. All see a field of `BlindState`; the allocator and an adaptive adversary see one
of `State`; and `layout.py` has those that only the rules read.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, get_type_hints

import numpy as np

from fairdiv_gym.game.terms import Terms

NO_ONE = -1

Shape = Callable[[Terms], tuple[int, ...]]
Range = Callable[[Terms, int], tuple[float, float]]  # the least and the most, after so many items


def one_number(terms: Terms) -> tuple[int, ...]:
    return ()


def by_agent(terms: Terms) -> tuple[int, ...]:
    return (terms.n_agents,)


def by_pair(terms: Terms) -> tuple[int, ...]:
    return terms.n_agents, terms.n_agents


def between(low: float, high: float) -> Range:
    return lambda terms, t: (low, high)


def a_count(terms: Terms, t: int) -> tuple[float, float]:
    return 0, t


def a_winner(terms: Terms, t: int) -> tuple[float, float]:
    """That of a discarded item is n."""
    return NO_ONE, terms.n_agents - 1 + terms.has_discards


def an_item_type(terms: Terms, t: int) -> tuple[float, float]:
    return 0, max(0, terms.n_types - 1)


def a_value(terms: Terms, t: int) -> tuple[float, float]:
    """Or 0, as before the first item."""
    return min(0, terms.items.lowest), max(0, terms.items.highest)


def a_size(terms: Terms, t: int) -> tuple[float, float]:
    """Of one value, for each unit of entitlement."""
    rounding = 1e-9 if terms.is_weighted else 0
    return 0, (1 + rounding) / terms.weights.min()


def a_sum_of_sizes(terms: Terms, t: int) -> tuple[float, float]:
    _, largest = a_size(terms, t)
    return 0, t * largest


def a_sum_of_values(terms: Terms, t: int) -> tuple[float, float]:
    lowest, highest = a_value(terms, t)
    _, most = a_sum_of_sizes(terms, t)
    return lowest * most, highest * most


def a_sum_of_gaps(terms: Terms, t: int) -> tuple[float, float]:
    """A gap lies between two values."""
    lowest, highest = a_sum_of_values(terms, t)
    return 0, highest - lowest


def any_sum(terms: Terms, t: int) -> tuple[float, float]:
    return -math.inf if terms.is_signed else 0, math.inf


class Field(NamedTuple):
    range: Range  # compiled code trusts it, so a game that is loaded is held to it
    shape: Shape = one_number
    dtype: type = np.float64
    first: float = 0  # its value before the first item
    kept_as: str = ""  # its name in compiled code, if that is another
    is_flat: bool = False  # it is kept as one row, since its number of axes depends on the terms
    is_per_entitlement: bool = False  # it is kept for each unit of its owner's entitlement, and players see it whole


@cache
def fields_of(declaring: type) -> dict[str, Field]:
    """Those of a class's attributes that are annotated with a `Field`, its bases' included."""
    hints = get_type_hints(declaring, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}
