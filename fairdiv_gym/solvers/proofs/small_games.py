"""A game with a short list of items, in whole units.

Every objective is the largest of some *cells*, and an item adds a fixed amount to each cell, given its winner:

    envy       a cell for each pair, E[i, j]
    ef1        the same, less the cell's largest rise so far, which came from j's best good or from i's worst chore
    shortfall  a cell for each agent
    cost       a cell for each pair, and one for no envy; every cell also rises by the weighted waste
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, InputError, brief, number
from fairdiv_gym.game.envy import envy_matrix

OBJECTIVES = ("envy", "cost", "ef1", "shortfall")
_MOST_RISES = 2 * 10**7  # items × winners × cells
_MOST_UNITS = 10**6  # in one rise
_LEAST_VALUE = Fraction(1, 10**300)
_MOST_RENAMED = 6  # agents; with more, trying every renaming costs more than it saves
Item = tuple[Fraction, ...]


def as_fraction(what: str, value: object, signed: bool = False) -> Fraction:
    """A float counts as the simplest fraction that rounds to it, so that 0.1 is a tenth and 1 / 3 a third."""
    lowest = -1e300 if signed else 0
    if isinstance(value, Fraction) and lowest <= value <= 1e300:
        return value
    real = number(what, value, lowest)
    simple = Fraction(real).limit_denominator(10**6)
    return simple if math.isclose(simple, real, rel_tol=1e-14) else Fraction(repr(real))


@dataclass(frozen=True, eq=False)
class SmallGame:
    """Either every agent's value is one of `values`, or every item is one of `types`. Both are the user's numbers."""

    n_agents: int
    objective: str
    waste_weight: Fraction = Fraction(0)
    values: tuple[Fraction, ...] = ()
    types: tuple[Item, ...] = ()
    entitlements: tuple[Fraction, ...] = ()  # with a mean of 1; or none

    @property
    def is_weighted(self) -> bool:
        return len(set(self.entitlements)) > 1

    def __post_init__(self) -> None:
        count = len(self.types) or len(self.values) ** min(self.n_agents, 64)
        if count * self.n_agents**3 > _MOST_RISES:
            most = _MOST_RISES // self.n_agents**3
            raise CannotPlayError(
                f"The adversary would have too many items to choose from: with {self.n_agents} agents, the most is "
                f"{most:,}.\nTake fewer values or agents. Three agents with five values, or four with three, work."
            )
        if not self.largest:
            raise InputError("Every value is 0, so there is no game.\nGive another value too.")
        if min(map(abs, filter(None, self._numbers))) / self.scale < _LEAST_VALUE:
            raise InputError("A value is too small for a float.\nKeep each at 0, or above 1e-300 in size.")
        if self.largest * (self.n_agents / min(self._owed) + self.waste_weight) / self.unit > _MOST_UNITS:
            raise InputError(
                f"The numbers {brief([float(each) for each in self.values or self.types[0]])} have too many digits to "
                "be solved exactly.\nRound the values, the entitlements and the waste weight to two or three digits."
            )

    @cached_property
    def _numbers(self) -> list[Fraction]:
        return sorted({*self.values, *itertools.chain(*self.types)})

    @cached_property
    def _every_item(self) -> np.ndarray:
        """(items, n): each value's place among `_numbers`. The roundest item comes first."""
        if self.types:
            place = {number: k for k, number in enumerate(self._numbers)}
            items = np.unique([[place[value] for value in item] for item in self.types], axis=0)
        else:
            items = np.indices((len(self._numbers),) * self.n_agents).reshape(self.n_agents, -1).T
        denominators = np.unique(np.array([each.denominator for each in self._numbers], object), return_inverse=True)[1]
        distinct = np.count_nonzero(np.diff(np.sort(items)), axis=1)
        return items[np.argsort(denominators[items].max(axis=1) * self.n_agents + distinct, kind="stable")]

    def every_item_scaled(self) -> np.ndarray:
        return np.array([number / self.scale for number in self._numbers], float)[self._every_item]

    @cached_property
    def items(self) -> np.ndarray:
        """(items, n), in whole units. None is worthless, since the adversary may stop instead."""
        whole = np.array([int(number / self._value_unit) for number in self._numbers], np.int32)[self._every_item]
        return whole[whole.any(axis=1)]

    def item(self, index: int) -> Item:
        return tuple(units * self._value_unit for units in self.items[index].tolist())

    def index_of(self, item: Item) -> int:
        return int((self.items == [int(value / self._value_unit) for value in item]).all(axis=1).argmax())

    @property
    def largest(self) -> Fraction:
        """In size."""
        return max(map(abs, self._numbers), default=Fraction(0))

    @property
    def scale(self) -> Fraction:
        """What the user's numbers are divided by, to be at most 1 in size."""
        return max(self.largest, Fraction(1))

    @cached_property
    def _value_unit(self) -> Fraction:
        numbers = self._numbers
        return Fraction(math.gcd(*(v.numerator for v in numbers)), math.lcm(*(v.denominator for v in numbers)))

    @property
    def _owed(self) -> tuple[Fraction, ...]:
        return self.entitlements or (Fraction(1),) * self.n_agents

    @cached_property
    def _factors(self) -> list[Fraction]:
        """What a value is multiplied by: for each agent, in their share or in the envy of them; and last, in waste."""
        is_shortfall = self.objective == "shortfall"
        return [*(owed / self.n_agents if is_shortfall else 1 / owed for owed in self._owed), self.waste_weight]

    @cached_property
    def _denominator(self) -> int:
        return math.lcm(*(factor.denominator for factor in self._factors))

    @property
    def unit(self) -> Fraction:
        """Of the cells, in the user's numbers."""
        return self._value_unit / self._denominator

    @cached_property
    def cells(self) -> list[tuple[int, ...]]:
        """The agents whom each cell is about."""
        if self.objective == "shortfall":
            return [(i,) for i in range(self.n_agents)]
        return [*itertools.permutations(range(self.n_agents), 2), *([()] if self.waste_weight else [])]

    @cached_property
    def rises(self) -> np.ndarray:
        """(items, winners, cells)."""
        whole = self.items
        *factors, weight = (int(factor * self._denominator) for factor in self._factors)
        wins = np.eye(self.n_agents, dtype=np.int32)
        if self.objective == "shortfall":
            return (whole[:, None] * (factors - self._denominator * wins)).astype(np.int32)
        envy = envy_matrix(whole[:, None, :, None] * (wins * np.array(factors, np.int32))[None, :, None, :])
        rises = np.stack([envy[..., i, j] for i, j in (cell or (0, 0) for cell in self.cells)], axis=-1)
        return np.ascontiguousarray(rises + weight * (whole.max(axis=1, keepdims=True) - whole)[..., None])

    @cached_property
    def renamings(self) -> list[tuple[int, ...]]:
        """The permutations of the agents that leave the items and the entitlements as they are, the identity first."""
        agents = range(self.n_agents)
        items = set(self.types)
        tried: Iterable[tuple[int, ...]]
        if self.n_agents <= _MOST_RENAMED:
            tried = itertools.permutations(agents)
        else:
            tried = [tuple(agents)]
        tried = [each for each in tried if renamed(self._owed, each) == self._owed]
        return [each for each in tried if all(renamed(item, each) in items for item in items)]

    @cached_property
    def renamed_cells(self) -> np.ndarray:
        """(renamings, cells): where each cell of the renamed position comes from."""
        place = {cell: k for k, cell in enumerate(self.cells)}
        return np.array([[place[tuple(each[i] for i in cell)] for cell in self.cells] for each in self.renamings])


def renamed(item: Item, agents: Sequence[int]) -> Item:
    return tuple(item[i] for i in agents)
