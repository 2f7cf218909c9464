"""95% confidence intervals over games."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

Z = 1.959963984540054
RESAMPLES = 2_000
_GROUPS = 1_000


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def text(self, percent: bool = False) -> str:
        """As "12.3 (11.2–13.4)"; only the mean, where both ends print the same."""
        mean, low, high = (figure(100 * x if percent else x) for x in self)
        dash = " to " if self.low < 0 else "–"
        return f"{mean}{'%' * percent}" + ("" if low == high else f" ({low}{dash}{high})")


def figure(x: float) -> str:
    """Three significant digits, or all the whole ones. Rounding noise shows as 0."""
    return (
        f"{x:,.0f}" if abs(x) >= 100 else f"{round(x, 3 if abs(x) >= 0.01 else 9) + 0:.{3 if abs(x) >= 0.01 else 2}g}"
    )


def interval(sample: np.ndarray) -> Interval:
    """Wilson's interval for a rate (a boolean sample), and the bootstrap's for any other mean."""
    return wilson(int(sample.sum()), len(sample)) if sample.dtype == bool else bootstrap(sample)


def wilson(successes: int, trials: int) -> Interval:
    centre = (successes + Z**2 / 2) / (trials + Z**2)
    half = Z * math.sqrt(successes * (trials - successes) / trials + Z**2 / 4) / (trials + Z**2)
    return Interval(
        successes / trials, centre - half if successes else 0.0, centre + half if successes < trials else 1.0
    )


def bootstrap(sample: np.ndarray) -> Interval:
    if np.ptp(sample) == 0:
        return Interval(*[float(sample[0])] * 3)
    return around(float(sample.mean()), resampled_means(sample))


def around(mean: float, resampled: np.ndarray) -> Interval:
    """The percentile interval."""
    ordered = np.sort(resampled)
    tail = len(ordered) // 40
    return Interval(mean, min(mean, float(ordered[tail])), max(mean, float(ordered[-1 - tail])))


def resampled_means(sample: np.ndarray, seed: int = 0) -> np.ndarray:
    """The means of `RESAMPLES` resamples. Samples of one size and seed are resampled in step.

    A large sample is first summed into groups. Games are independent, so the groups are too, and the
    mean keeps its variance.
    """
    count = len(sample)
    deviations = sample - sample.mean()
    if count > _GROUPS:
        deviations = np.bincount(np.arange(count) % _GROUPS, deviations)
    return sample.mean() + np.einsum("rg,g->r", _picks(len(deviations), seed), deviations) / count


@lru_cache(maxsize=4)
def _picks(count: int, seed: int) -> np.ndarray:
    """How often each resample picks each game."""
    picked = (
        np.random.default_rng(seed).integers(count, size=(RESAMPLES, count)) + count * np.arange(RESAMPLES)[:, None]
    )
    return np.bincount(picked.ravel(), minlength=picked.size).reshape(picked.shape).astype(float)
