"""Every metric of a finished game, declared once. Results, objectives, studies and the docs follow from these."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Annotated, Generic, Literal, NoReturn, TypeVar, get_args

import numpy as np

from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.envy import envy_beyond
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.terms import Terms, refusal
from fairdiv_gym.kernels.intrinsics import MachineCode, call_formula, row_at
from fairdiv_gym.kernels.jit import Kernel, jitted, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.metrics.intervals import Interval, interval, share_interval
from fairdiv_gym.metrics.pareto import pareto_optimal

Number = TypeVar("Number")
Verdict = TypeVar("Verdict")


@dataclass(frozen=True)
class Undefined:
    """Stands in a result for a metric that only goods have. Any use of it as a number is refused."""

    label: str

    def refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise refusal(self.label, "kind", "It has no meaning for negative values. Take least-utility, or welfare.")

    __array__ = __float__ = __bool__ = __getitem__ = __lt__ = __gt__ = mean = refuse


@dataclass(frozen=True)
class Metric:
    """Its formula is a kernel of one game, which makes it an objective too; or else a function of a board.

    A verdict's kernel gives the size of the breach, and the verdict holds where that is 0.
    """

    label: str  # in a table's heading
    meaning: str
    better: Literal["lower", "higher"]
    formula: Kernel | Callable[[Board], np.ndarray]
    scale: Literal["value", "share", "verdict"] = "value"  # a share lies in [0, 1], and a verdict is true or false
    is_for_goods: bool = False  # and has no meaning where a value may be negative
    is_a_count: bool = False  # of items, and so the same in any unit of value

    @cached_property
    def address(self) -> int:
        assert isinstance(self.formula, Kernel)
        return MachineCode(self.formula, (GAME,), float).address

    @property
    def sign(self) -> float:
        """The formula times this is a harm."""
        return -1.0 if self.better == "higher" and self.scale != "verdict" else 1.0

    @property
    def as_objective(self) -> str:
        if self.scale == "verdict":
            return f"the most envy beyond what {self.label} allows, or 0"
        if self.sign > 0:
            return self.meaning
        return f"{self.meaning}; negated, since the allocator wants it high"

    def check(self, terms: Terms) -> None:
        if self.is_for_goods and terms.is_signed:
            Undefined(self.label).refuse()

    def amounts(self, games: Board) -> np.ndarray:
        self.check(games.terms)
        amounts = np.empty(games.count)
        _apply_to_each(games.memory.words, self.address, amounts)
        return amounts

    def of_games(self, games: Board) -> np.ndarray:
        if not isinstance(self.formula, Kernel):
            return self.formula(games)
        return self.amounts(games) == 0 if self.scale == "verdict" else self.amounts(games)

    def interval(self, sample: np.ndarray, horizon: int, has_chance: bool, unit: float) -> Interval:
        if self.scale == "share":
            return share_interval(sample, horizon, has_chance)
        if self.scale == "verdict" and sample.dtype != bool:  # each entry is the rate over one instance's games
            return share_interval(sample, has_chance=has_chance)
        return interval(sample, horizon, has_chance, unit)


@jitted
def _apply_to_each(games: np.ndarray, formula: int, amounts: np.ndarray) -> None:
    for g in range(len(games)):
        amounts[g] = call_formula(formula, row_at(GAME, games, g))


@kernel
def _envy(game: Struct) -> float:
    return game.envy


@kernel
def _peak_envy(game: Struct) -> float:
    return game.peak_envy


@kernel
def _envy_free(game: Struct) -> float:
    return envy_beyond(game, 0)


@kernel
def _ef1(game: Struct) -> float:
    return envy_beyond(game, 1)


def _welfare(games: Board) -> np.ndarray:
    total = games.memory["unwasted"] if games.terms.is_signed else games.utilities().sum(axis=1)
    waste = games.memory["waste"]
    return np.divide(total, total + waste, out=np.ones(games.count), where=waste > 0)


@kernel
def _waste(game: Struct) -> float:
    return game.waste


@kernel
def _nash_welfare(game: Struct) -> float:
    logs = 0.0
    for i in range(game.n_agents):
        logs += game.entitlements[i] * math.log(game.utilities[i] * game.entitlements[i])
    return math.exp(logs / game.n_agents)


@kernel
def _least_utility(game: Struct) -> float:
    least = math.inf
    for utility in game.utilities:
        least = min(least, utility)
    return least


@kernel
def _shortfall(game: Struct) -> float:
    lack = 0.0
    for i in range(game.n_agents):
        lack = max(lack, game.entitlements[i] * (game.offered[i] / game.n_agents - game.utilities[i]))
    return lack


@kernel
def _discarded(game: Struct) -> float:
    held = 0
    for count in game.counts:
        held += count
    return game.t - held


_ENVY = "the most by which any agent prefers another's bundle at the end, or 0"
_EF1 = "every envy ends if one item is removed: a good of the envied bundle, or a chore of the envier's own"
_PARETO = "no fractional allocation is better for some agent and as good for all; so no allocation of whole items is"
_WELFARE = "the sum of utilities ÷ the largest possible, or for chores the least possible cost ÷ the cost; 1 if 0 ÷ 0"
_WASTE = "the sum over items of the highest value, less the winner's"
_SHORTFALL = "the most that any agent lacks of 1/n of their value for all items"


@dataclass(frozen=True)
class Metrics(Generic[Number, Verdict]):
    envy: Annotated[Number, Metric("envy", _ENVY, "lower", _envy)]
    peak_envy: Annotated[Number, Metric("peak envy", "the largest envy after any item", "lower", _peak_envy)]
    envy_free: Annotated[Verdict, Metric("envy-free", "no agent envies another", "higher", _envy_free, "verdict")]
    ef1: Annotated[Verdict, Metric("EF1", _EF1, "higher", _ef1, "verdict")]
    pareto_optimal: Annotated[Verdict, Metric("Pareto optimal", _PARETO, "higher", pareto_optimal, "verdict")]
    welfare: Annotated[Number, Metric("welfare", _WELFARE, "higher", _welfare, "share")]
    waste: Annotated[Number, Metric("waste", _WASTE, "lower", _waste)]
    nash_welfare: Annotated[
        Number,
        Metric("Nash welfare", "the geometric mean of the utilities", "higher", _nash_welfare, is_for_goods=True),
    ]
    least_utility: Annotated[
        Number, Metric("least utility", "the utility of the poorest agent", "higher", _least_utility)
    ]
    shortfall: Annotated[Number, Metric("shortfall", _SHORTFALL, "lower", _shortfall)]
    discarded: Annotated[
        Number, Metric("discarded", "the number of items that went to no one", "lower", _discarded, is_a_count=True)
    ]


METRICS: dict[str, Metric] = {field.name: get_args(field.type)[1] for field in fields(Metrics)}
VERDICTS = [name for name, metric in METRICS.items() if metric.scale == "verdict"]


def metrics_under(terms: Terms) -> dict[str, Metric]:
    """Those that have a meaning there."""
    return {name: metric for name, metric in METRICS.items() if not (metric.is_for_goods and terms.is_signed)}


def undefined_under(terms: Terms) -> Keywords:
    """The other fields of `Metrics`."""
    return {name: Undefined(METRICS[name].label) for name in METRICS.keys() - metrics_under(terms)}


def measure(games: Board) -> dict[str, np.ndarray]:
    """Each metric of these games as they stand."""
    return {name: metric.of_games(games) for name, metric in metrics_under(games.terms).items()}
