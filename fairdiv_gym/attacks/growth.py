"""How an attack's harm grows with the horizon."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import climb, serving
from fairdiv_gym.attacks.stretching import best_stretched
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError, PlayerError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import OutOfTimeError, look, seconds_left, time_limit
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.metrics.intervals import Interval, Unanimous, Z, log_slope
from fairdiv_gym.stored.saved_attacks import Strategy

FACTORS = (4, 16)
_LAWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "flat": np.ones_like,
    "log T": np.log1p,
    "√T": np.sqrt,
    "linear": lambda horizons: horizons,
}
_SLACK = 0.15  # in ln harm, beside a figure's own error: searches vary, and no law holds exactly in a short game
_CLOSE = 4.0  # a law whose χ² is within this of the least is not ruled out
_MISFIT = 6.0  # a χ² beyond this, for each degree of freedom, is no fit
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
    def fits(self) -> dict[str, float]:
        """For each law, the χ² of its best multiple, on a logarithmic scale."""
        if not (harmed := self._harmed):
            return {}
        horizons = np.array(list(harmed), float)
        mean, low, high = np.array(list(harmed.values())).T
        is_known = [isinstance(each, Unanimous) for each in harmed.values()]
        weights = 1 / (_SLACK**2 + np.where(is_known, 0, (high - low) / (2 * Z * mean)) ** 2)
        residuals = {name: np.log(mean / law(horizons)) for name, law in _LAWS.items()}
        return {
            name: float(weights @ (each - np.average(each, weights=weights)) ** 2) for name, each in residuals.items()
        }

    @property
    def laws(self) -> list[str]:
        """Those that the data cannot tell from the best, slowest first."""
        fits = self.fits
        return [name for name, misfit in fits.items() if misfit <= min(fits.values()) + _CLOSE]

    @property
    def verdict(self) -> str:
        if not any(forced.mean for forced in self.forced.values()):
            return "flat"
        if not (laws := self.laws):
            return "unknown"
        names = list(_LAWS)
        fits = self.fits
        if len(laws) == 1 and fits[laws[0]] > _MISFIT * (len(self._harmed) - 1) and 0 < (self.exponent or 1) < 1:
            laws = sorted(sorted(names, key=fits.__getitem__)[:2], key=names.index)
        if len(laws) > 1:
            return f"between {laws[0]} and {laws[-1]}"
        return laws[0] if laws[0] in ("flat", "linear") else f"about {laws[0]}"

    @property
    def text(self) -> str:
        doubt = " (the data cannot tell which)" if len(self.laws) > 1 else ""
        return self.verdict + doubt + ("" if self.exponent is None else f", T^{self.exponent:.2f}")

    @property
    def _harmed(self) -> dict[int, Interval]:
        """From the first horizon with any harm, if that leaves two or more, all with some."""
        harmed = dict(dropwhile(lambda point: point[1].mean <= 0, sorted(self.forced.items())))
        return harmed if len(harmed) > 1 and min(harmed.values()).mean > 0 else {}

    @property
    def _slope(self) -> float | None:
        """Of log harm against log T."""
        return log_slope(self._harmed).mean if self._harmed else None


def can_grow(target: Target) -> bool:
    size = FACTORS[-1] * target.horizon * target.n_agents * target.slowness
    is_a_ratio = target.measure and target.measure.sign < 0
    return not target.limits.reorder and not is_a_ratio and size <= _MOST_VALUES


def measure_growth(
    found: Ensemble, forced: Interval, budget: Budget, games: int, advance: Callable[[float], None]
) -> Growth | None:
    """Stretch the attacks to each longer horizon, and tune them there for `budget`. None if none can be played."""
    means = {found.target.horizon: forced}
    horizon = found.target.horizon
    threat = found.target.threat
    methods = [method for method in serving(threat) if method.name in found.methods or method is climb.METHOD]
    policies = [strategy for strategy in found.strategies.values() if strategy.network or strategy.planner]
    for factor in FACTORS:
        stage(f"growth, at {horizon * factor:,} items")
        target = found.target.resized(found.target.n_agents, horizon * factor)
        longer = Ensemble(target, methods, budget, derived_seed(found.seed, 6, factor))
        longer.kept = dict(found.kept)  # a method notices if any of it depends on the horizon
        try:
            look()
            if table := found.best.chosen:
                stretched = Strategy(chosen=table.stretched(found.target.horizon, target.horizon))
                policies = [stretched]
            else:
                for sequence in found.sequences.values():
                    longer.consider(climb.METHOD.name, Strategy(best_stretched(sequence, target, longer.seed)))
            target = longer.run().target
            rivals = [longer.best, *policies]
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


def measure_fixed_growth(found: Ensemble, forced: Interval, games: int) -> Growth | None:
    """Of the best table, played at each longer horizon as it stands. That is the reading of the paper's theorems."""
    table = found.best.chosen
    if table is None:
        return None
    horizon = found.target.horizon
    means = {horizon: forced}
    with suppress(OutOfTimeError, CannotPlayError, PlayerError):
        for factor in FACTORS:
            target = found.target.resized(found.target.n_agents, horizon * factor)
            player = table.stretched(horizon, target.horizon)
            with time_limit(seconds_left() / 5):
                means[target.horizon] = target.forced(player, games, found.seed, is_needed=False).interval
    return Growth(means) if len(means) > 1 else None
