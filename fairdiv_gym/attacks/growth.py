"""How an attack's harm grows with the horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import TORCH_FREE, climb
from fairdiv_gym.attacks.stretching import best_stretched
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError, PlayerError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left, time_limit
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.metrics.intervals import Interval, log_slope
from fairdiv_gym.stored.saved_attacks import Strategy

FACTORS = (4, 16)
_VERDICTS = {"flat": 0.2, "about √T": 0.7, "between √T and linear": 0.85, "linear": np.inf}  # by their highest slopes
_STEEPEST = 1.05  # no harm can outgrow T for long, so a steeper fit shows only that the short games are too short
_MOST_VALUES = 10**6  # in the longest sequence; fewer for a slow allocator


@dataclass(frozen=True)
class Growth:
    forced: dict[int, Interval]  # by horizon, on fresh games

    @property
    def exponent(self) -> float | None:
        """The power of T that fits; or None where none can."""
        slope = self._slope
        return None if slope is None or slope > _STEEPEST else min(1.0, slope)

    @property
    def verdict(self) -> str:
        if not any(forced.mean for forced in self.forced.values()):
            return "flat"
        if (slope := self._slope) is None:
            return "unknown"
        return next(verdict for verdict, below in _VERDICTS.items() if slope < below)

    @property
    def text(self) -> str:
        return self.verdict if self.exponent is None else f"{self.verdict}, T^{self.exponent:.2f}"

    @property
    def _slope(self) -> float | None:
        """Of log harm against log T, from the first horizon with any harm."""
        harmed = dict(dropwhile(lambda point: point[1].mean <= 0, sorted(self.forced.items())))
        return log_slope(harmed).mean if len(harmed) > 1 and min(harmed.values()).mean > 0 else None


def can_grow(target: Target) -> bool:
    size = FACTORS[-1] * target.horizon * target.n_agents * target.slowness
    is_a_ratio = target.measure and target.measure.sign < 0
    return not target.limits.reorder and not is_a_ratio and size <= _MOST_VALUES


def measure_growth(
    found: Ensemble, forced: Interval, budget: Budget, games: int, advance: Callable[[float], None]
) -> Growth | None:
    """Stretch the attacks to each longer horizon, and tune them there for `budget`. None if none can be played."""
    means, horizon = {found.target.horizon: forced}, found.target.horizon
    methods = [method for method in TORCH_FREE if method.name in found.methods or method is climb.METHOD]
    policies = [strategy for strategy in found.strategies.values() if strategy.network or strategy.planner]
    for factor in FACTORS:
        stage(f"growth, at {horizon * factor:,} items")
        target = found.target.resized(found.target.n_agents, horizon * factor)
        longer = Ensemble(target, methods, budget, derived_seed(found.seed, 6, factor))
        longer.kept = dict(found.kept)  # none of it depends on the horizon
        try:
            for sequence in found.sequences.values():
                longer.consider(climb.METHOD.name, Strategy(best_stretched(sequence, target, longer.seed)))
            target, rivals = longer.run().target, [longer.best, *policies]
            best = rivals[np.argmax([target.validate(each.player, found.seed).mean() for each in rivals])]
            with time_limit(seconds_left() / (1 if factor == FACTORS[-1] else 5)):
                means[target.horizon] = target.forced(best.player, games, found.seed, is_needed=False).interval
        except (CannotPlayError, PlayerError):  # the allocator is made for one horizon
            return None
        except OutOfTimeError:
            log.warning(f"There was no time to measure growth at {target.horizon:,} items.")
            break
        found = longer
        advance(1 / len(FACTORS))
    return Growth(means) if len(means) > 1 else None
