"""What a game is played for. The envs' rewards, training, attacks and the solver all take an `Objective`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from fairdiv_gym.base.errors import number, one_of
from fairdiv_gym.game.rules import GAME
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


@dataclass(frozen=True)
class Objective:
    """The formula of that name, plus `waste_weight` × waste."""

    name: str = "envy"
    waste_weight: float = 0.0

    @staticmethod
    def of(name: object, waste_weight: object = 0.0) -> "Objective":
        """From unchecked input."""
        return Objective(one_of("objective", name, FORMULAS), number("waste_weight", waste_weight, 0))

    @cached_property
    def entry(self) -> Entry:
        return Entry(FORMULAS[self.name].kernel, (GAME,), float)


ENVY = Objective("envy")
