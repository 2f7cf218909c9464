"""How an attack's harm grows with the horizon."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.attacks.ensemble import TORCH_FREE, Ensemble
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError, PlayerError
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.saved_attacks import Plan
from fairdiv_gym.metrics.intervals import Interval, interval

FACTORS = (4, 16)
_MOST_VALUES = 10**6  # in the longest sequence; fewer for a slow allocator


@dataclass(frozen=True)
class Growth:
    forced: dict[int, Interval]  # by horizon, on fresh games

    @property
    def exponent(self) -> float | None:
        return exponent_of({horizon: forced.mean for horizon, forced in self.forced.items()})

    @property
    def verdict(self) -> str:
        return verdict_on(self.exponent)


def exponent_of(means: dict[int, float]) -> float | None:
    """The slope of the logarithm of the objective against that of T. None where the objective is not positive."""
    if len(means) < 2 or min(means.values()) <= 0:
        return None
    return float(np.polyfit(np.log(list(means)), np.log(list(means.values())), 1)[0])


def verdict_on(exponent: float | None) -> str:
    if exponent is None or exponent < 0.2:
        return "flat"
    return "about √T" if exponent < 0.7 else "between √T and linear" if exponent < 0.85 else "linear"


def can_grow(target: Target) -> bool:
    size = FACTORS[-1] * target.horizon * target.n_agents * target.slowness
    return not target.limits.reorder and size <= _MOST_VALUES


def stretched(sequence: np.ndarray, horizon: int) -> list[np.ndarray]:
    """Longer forms of it: padded, in slow motion, run again and again, and with a last stretch repeated."""
    used = sequence[: int(np.flatnonzero(sequence.any(axis=1)).max(initial=0)) + 1]
    length, t = len(used), np.arange(horizon)
    forms = [np.pad(used, ((0, horizon - length), (0, 0))), used[t * length // horizon], used[t % length]]
    periods = sorted({period for period in (1, 2, 3, 4, 6, 12, length // 4, length // 2) if 0 < period < length})
    return forms + [used[np.where(t < length, t, length - period + (t - length) % period)] for period in periods]


def measure_growth(found: Ensemble, forced: Interval, budget: Budget, games: int) -> Growth | None:
    """Stretch the attacks to each longer horizon, and tune them there for `budget`. None if they cannot be played."""
    means, horizon = {found.target.horizon: forced}, found.target.horizon
    methods = [name for name in TORCH_FREE if name in found.accounts or name == "climb"]
    policy = Plan(network=found.learning.network) if found.learning else None
    for factor in FACTORS:
        target = replace(found.target, horizon=horizon * factor)
        longer = Ensemble(target, methods, budget, derived_seed(found.seed, 6, factor))
        longer.kept = {home: kept for home, kept in found.kept.items() if home.startswith("programs")}
        try:
            for sequence in found.sequences.values():
                forms = np.array(stretched(sequence, target.horizon))
                best = forms[target.judge(forms, longer.seed).fitness.argmax()]
                longer.consider("climb", Plan(sequence=target.stopped(best, longer.seed)))
            plans = [longer.run().plan(longer.ranking()[0]), *([policy] if policy else [])]
        except (CannotPlayError, PlayerError):  # the allocator is made for one horizon
            return None
        best_plan = max(plans, key=lambda plan: longer.target.validate(plan.player, found.seed).mean())
        means[target.horizon] = interval(longer.target.forced(best_plan.player, games, found.seed), target.horizon)
        found = longer
    return Growth(means)
