"""Every metric of a finished game, declared once. Results, stored studies, tables and the docs follow from these."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated, Generic, Literal, TypeVar, get_args

import numpy as np

from fairdiv_gym.game.board import Board
from fairdiv_gym.metrics.intervals import Interval, interval, share_interval
from fairdiv_gym.metrics.verdicts import envy_free_up_to, pareto_optimal

Number = TypeVar("Number")
Verdict = TypeVar("Verdict")


@dataclass(frozen=True)
class Metric:
    label: str  # in a table's heading
    meaning: str
    better: Literal["lower", "higher"]
    formula: Callable[[Board], np.ndarray]  # one entry a game
    scale: Literal["value", "share", "verdict"] = "value"  # a share lies in [0, 1], and a verdict is true or false

    def interval(self, sample: np.ndarray, horizon: int, has_chance: bool, unit: float) -> Interval:
        if self.scale == "share":
            return share_interval(sample, horizon, has_chance)
        return interval(sample, horizon, has_chance, unit)


def _kept(name: str) -> Callable[[Board], np.ndarray]:
    """A figure that the rules keep as they go."""
    return lambda games: games.memory[name].copy()


def _welfare(games: Board) -> np.ndarray:
    total, waste = games.memory["utilities"].sum(axis=1), games.memory["waste"]
    return np.divide(total, total + waste, out=np.ones(games.count), where=waste > 0)


def _nash_welfare(games: Board) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(games.memory["utilities"]).mean(axis=1))


def _least_utility(games: Board) -> np.ndarray:
    return games.memory["utilities"].min(axis=1)


def _shortfall(games: Board) -> np.ndarray:
    return np.maximum(games.memory["offered"] / games.n_agents - games.memory["utilities"], 0).max(axis=1)


@dataclass(frozen=True)
class Metrics(Generic[Number, Verdict]):
    envy: Annotated[
        Number,
        Metric("envy", "the most by which any agent prefers another's bundle at the end, or 0", "lower", _kept("envy")),
    ]
    peak_envy: Annotated[Number, Metric("peak envy", "the largest envy after any item", "lower", _kept("peak_envy"))]
    envy_free: Annotated[
        Verdict, Metric("envy-free", "no agent envies another", "higher", partial(envy_free_up_to, 0), "verdict")
    ]
    ef1: Annotated[
        Verdict,
        Metric(
            "EF1",
            "no envy exceeds the envier's value for the best item in the envied bundle",
            "higher",
            partial(envy_free_up_to, 1),
            "verdict",
        ),
    ]
    pareto_optimal: Annotated[
        Verdict,
        Metric(
            "Pareto optimal",
            "no fractional allocation is better for some agent and as good for all; so no allocation of whole items is",
            "higher",
            pareto_optimal,
            "verdict",
        ),
    ]
    welfare: Annotated[
        Number,
        Metric(
            "welfare",
            "the sum of utilities ÷ the largest possible; 1 if nothing has value",
            "higher",
            _welfare,
            "share",
        ),
    ]
    waste: Annotated[
        Number, Metric("waste", "the sum over items of the highest value, less the winner's", "lower", _kept("waste"))
    ]
    nash_welfare: Annotated[
        Number, Metric("Nash welfare", "the geometric mean of the utilities", "higher", _nash_welfare)
    ]
    least_utility: Annotated[
        Number, Metric("least utility", "the utility of the poorest agent", "higher", _least_utility)
    ]
    shortfall: Annotated[
        Number,
        Metric("shortfall", "the most that any agent lacks of 1/n of their value for all items", "lower", _shortfall),
    ]


METRICS: dict[str, Metric] = {field.name: get_args(field.type)[1] for field in fields(Metrics)}
VERDICTS = [name for name, metric in METRICS.items() if metric.scale == "verdict"]


def measure(games: Board) -> dict[str, np.ndarray]:
    """Each metric of these games as they stand."""
    return {name: metric.formula(games) for name, metric in METRICS.items()}
