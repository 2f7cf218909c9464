"""A game with a short list of items, in whole units."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, InputError, brief, number

RATIOS = ("ef1_ratio", "prop1_ratio", "mms_ratio")
OBJECTIVES = ("envy", "cost", "ef1", "shortfall", "breach", *RATIOS)
_OF_ONE_AGENT = ("shortfall", "prop1_ratio", "mms_ratio")  # the others are about pairs
_OF_SHARES = ("shortfall", "prop1_ratio")  # these compare a bundle with a share of all the items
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
    totals: int = 0  # what the sizes of each agent's values sum to. `values` then has every whole number up to it
    eligibility: bool = False
    discard: bool = False

    @property
    def is_ratio(self) -> bool:
        return self.objective in RATIOS

    @property
    def has_units(self) -> bool:
        """Whether the objective is an amount of value, and no ratio or chance."""
        return not self.is_ratio and self.objective != "breach"

    @property
    def is_linear(self) -> bool:
        """Whether a promise depends on the items only through sums, and the one item that may be removed."""
        return not self.totals and self.objective != "mms_ratio"

    @property
    def has_chores(self) -> bool:
        return self._numbers[0] < 0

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
        """(items, n): each value's place among `_numbers`. The roundest comes first; under totals, the least."""
        if self.types:
            place = {number: k for k, number in enumerate(self._numbers)}
            items = np.unique([[place[value] for value in item] for item in self.types], axis=0)
        else:
            items = np.indices((len(self._numbers),) * self.n_agents).reshape(self.n_agents, -1).T
        denominators = np.unique(np.array([each.denominator for each in self._numbers], object), return_inverse=True)[1]
        ranks = np.array([abs(each) for each in self._numbers], int) if self.totals else denominators
        distinct = np.count_nonzero(np.diff(np.sort(items)), axis=1)
        return items[np.argsort(ranks[items].max(axis=1) * self.n_agents + distinct, kind="stable")]

    def every_item_scaled(self) -> np.ndarray:
        return np.array([number / self.scale for number in self._numbers], float)[self._every_item]

    @cached_property
    def items(self) -> np.ndarray:
        """(items, n), in whole units. None is worthless, since the adversary may stop instead."""
        whole = np.array([int(number / self._value_unit) for number in self._numbers], np.int32)[self._every_item]
        return whole[whole.any(axis=1)]

    @cached_property
    def may_win(self) -> np.ndarray:
        """(items, winners). With discarding, the last winner is no one."""
        agents = self.items > 0 if self.eligibility else np.ones(self.items.shape, bool)
        return np.hstack([agents, np.ones((len(agents), int(self.discard)), bool)])

    @cached_property
    def takers(self) -> np.ndarray:
        """(items, winners): that winner, if they may get the item; and otherwise the first who may."""
        winners = np.arange(self.may_win.shape[1])
        return np.where(self.may_win, winners, self.may_win.argmax(axis=1, keepdims=True))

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
        is_of_shares = self.objective in _OF_SHARES
        return [*(owed / self.n_agents if is_of_shares else 1 / owed for owed in self._owed), self.waste_weight]

    @cached_property
    def _denominator(self) -> int:
        return math.lcm(*(factor.denominator for factor in self._factors))

    @property
    def unit(self) -> Fraction:
        """Of the cells, in the user's numbers."""
        return self._value_unit / self._denominator

    @cached_property
    def cells(self) -> list[tuple[int, ...]]:
        """The objective is the worst over these: each agent, or each pair, and under a cost also no one."""
        if self.objective in _OF_ONE_AGENT:
            return [(i,) for i in range(self.n_agents)]
        return [*itertools.permutations(range(self.n_agents), 2), *([()] if self.waste_weight else [])]

    @property
    def whole_factors(self) -> list[int]:
        """`_factors` in the cells' units; and last, that of a plain value."""
        return [int(factor * self._denominator) for factor in (*self._factors, Fraction(1))]

    def figure(self, harm: Fraction | int) -> Fraction:
        """The objective, in the user's numbers. A *harm* is in the cells' units; or it is 1 less a ratio."""
        if self.is_ratio:
            return 1 - Fraction(harm)
        return harm * self.unit if self.has_units else Fraction(harm)

    @property
    def divisor(self) -> Fraction:
        """Of the objective, when the values are scaled to be at most 1. A ratio or a chance stays as it is."""
        return self.scale if self.has_units else Fraction(1)

    def scaled(self, harm: Fraction | int) -> Fraction:
        """The objective, as a game with values of at most 1 counts it."""
        return self.figure(harm) / self.divisor

    def harm(self, scaled: Fraction) -> Fraction:
        """The inverse of `scaled`."""
        if self.is_ratio:
            return 1 - scaled
        return scaled * self.scale / self.unit if self.has_units else scaled

    def as_stored(self) -> dict[str, object]:
        """The fields by which a certificate states its game."""
        stored: dict[str, object] = {
            "agents": self.n_agents,
            "objective": self.objective,
            "waste_weight": str(self.waste_weight),
        }
        if self.is_weighted:
            stored["entitlements"] = list(map(str, self.entitlements))
        if self.totals:
            stored["totals"] = str(-self.totals if self.has_chores else self.totals)
        elif self.types:
            stored["types"] = [list(map(str, each)) for each in self.types]
        else:
            stored["values"] = list(map(str, self.values))
        return stored | {term: True for term in ("eligibility", "discard") if getattr(self, term)}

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
        """(renamings, cells): where each cell of a renamed position comes from."""
        place = {cell: k for k, cell in enumerate(self.cells)}
        return np.array([[place[tuple(each[i] for i in cell)] for cell in self.cells] for each in self.renamings])


def renamed(item: Item, agents: Sequence[int]) -> Item:
    return tuple(item[i] for i in agents)
