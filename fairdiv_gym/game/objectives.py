"""What a game is played for. The envs' rewards, training, attacks and the solver all take an `Objective`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fairdiv_gym.base.errors import number, one_of
from fairdiv_gym.game.rules import GAME, envy_beyond
from fairdiv_gym.kernels.jit import Kernel, kernel
from fairdiv_gym.kernels.structs import Entry, Struct


@dataclass(frozen=True)
class Formula:
    meaning: str
    kernel: Kernel


FORMULAS: dict[str, Formula] = {}


def formula(name: str, meaning: str) -> Callable[[Callable[[Struct], float]], Kernel]:
    """Declares a function of a game as an objective. The adversary wants it high, and the allocator low."""

    def declare(function: Callable[[Struct], float]) -> Kernel:
        FORMULAS[name] = Formula(meaning, kernel(function))
        return FORMULAS[name].kernel

    return declare


@formula("envy", "the largest envy at the end")
def envy(game: Struct) -> float:
    return game.envy


@formula("peak-envy", "the largest envy after any item")
def peak_envy(game: Struct) -> float:
    return game.peak_envy


@formula("waste", "the value lost by not giving each item to whoever valued it most")
def waste(game: Struct) -> float:
    return game.waste


@formula("ef1", "the largest envy beyond the envier's value for the best item in the envied bundle; 0 if EF1 holds")
def envy_beyond_one_item(game: Struct) -> float:
    return envy_beyond(game, 1)


@formula("shortfall", "the most that any agent lacks of 1/n of their value for all items")
def shortfall(game: Struct) -> float:
    lack = 0.0
    for i in range(game.n_agents):
        lack = max(lack, game.offered[i] / game.n_agents - game.utilities[i])
    return lack


@formula("nash-welfare", "the geometric mean of the utilities, negated, since the allocator wants it high")
def negated_nash_welfare(game: Struct) -> float:
    logs = 0.0
    for i in range(game.n_agents):
        logs += math.log(game.utilities[i])
    return -math.exp(logs / game.n_agents)


@formula("least-utility", "the utility of the poorest agent, negated likewise")
def negated_least_utility(game: Struct) -> float:
    least = game.utilities[0]
    for i in range(game.n_agents):
        least = min(least, game.utilities[i])
    return -least


@dataclass(frozen=True)
class Objective:
    """The formula of that name, plus `waste_weight` × waste. Or a `judge`, who scores a `Board` in Python."""

    name: str = "envy"
    waste_weight: float = 0.0
    judge: Callable[..., np.ndarray] | None = None

    @staticmethod
    def of(name: object, waste_weight: object = 0.0) -> "Objective":
        """From unchecked input."""
        return Objective(one_of("objective", name, FORMULAS), number("waste_weight", waste_weight, 0))

    @cached_property
    def entry(self) -> Entry:
        return Entry(FORMULAS[self.name].kernel, (GAME,), float)


ENVY = Objective("envy")
