"""How long a search or a training run may go on, and which seeds it may use."""

import math
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base.errors import InputError, number, whole


@dataclass(frozen=True)
class Budget:
    minutes: float | None
    steps: int | None

    @staticmethod
    def of(minutes: object, steps: object, default_minutes: float) -> "Budget":
        if steps is None:
            return Budget(number("minutes", default_minutes if minutes is None else minutes, 1e-4, 1e6), None)
        if minutes is not None:
            raise InputError("A run is limited by minutes or by steps.\nGive only one of them.")
        return Budget(None, whole("steps", steps, 1, 10**12))

    @property
    def seconds(self) -> float:
        return 60 * self.minutes if self.minutes else math.inf

    def times(self, factor: float) -> "Budget":
        return Budget(self.minutes and self.minutes * factor, self.steps and max(1, round(self.steps * factor)))

    def share(self, steps: float, seconds: float) -> float:
        """How much of it is spent."""
        return steps / self.steps if self.steps else seconds / 60 / (self.minutes or 1)


def with_grace(seconds: float) -> float:
    """The time by which a search of so many seconds has also scored and stored what it found."""
    return 1.15 * seconds + 0.5


def derived_seed(*numbers: int) -> int:
    """Below 2^32, where all training seeds lie."""
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])


def validation_seed(seed: int) -> int:
    """For the games that pick the best candidate."""
    return 2**61 + seed % 2**61


def fresh_seed(seed: int) -> int:
    """For the games that are reported. Neither training nor validation meets them."""
    return 2**62 + seed % 2**62
