"""95% confidence intervals over games."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

Z = 1.959963984540054
RESAMPLES = 2_000
_GROUPS = 1_000
_STUDENT = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447)  # t at 97.5%, by degrees of freedom


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def text(self, percent: bool = False) -> str:
        """As "12.3 (11.2–13.4)"; only the mean, where both ends print the same."""
        mean, low, high = map(_percentage if percent else figure, self)
        dash = " to " if self.low < 0 else "–"
        return f"{mean}{'%' * percent}" + ("" if low == high else f" ({low}{dash}{high})")


def _percentage(share: float) -> str:
    """Only the whole is 100."""
    return f"{min(100 * share, 99.99):.2f}" if 0.999 < share < 1 - 1e-12 else figure(100 * share)


def figure(x: float) -> str:
    """Three significant digits, or all the whole ones. Rounding noise shows as 0."""
    return (
        f"{x:,.0f}" if abs(x) >= 100 else f"{round(x, 3 if abs(x) >= 0.01 else 9) + 0:.{3 if abs(x) >= 0.01 else 2}g}"
    )


def interval(sample: np.ndarray, most: float = math.inf) -> Interval:
    """Wilson's interval for a rate (a boolean sample); otherwise the bootstrap's, kept within 0 and `most`."""
    if sample.dtype == bool:
        return wilson(int(sample.sum()), len(sample))
    if np.ptp(sample) == 0:
        return Interval(*[float(sample[0])] * 3)
    return around(float(sample.mean()), resampled_means(sample), 0, most)


def wilson(successes: int, trials: int) -> Interval:
    centre = (successes + Z**2 / 2) / (trials + Z**2)
    half = Z * math.sqrt(successes * (trials - successes) / trials + Z**2 / 4) / (trials + Z**2)
    return Interval(
        successes / trials, centre - half if successes else 0.0, centre + half if successes < trials else 1.0
    )


def around(mean: float, resampled: np.ndarray, least: float = -math.inf, most: float = math.inf) -> Interval:
    """The percentile interval."""
    ordered = np.sort(resampled).clip(least, most)
    tail = len(ordered) // 40
    return Interval(mean, min(mean, float(ordered[tail])), max(mean, float(ordered[-1 - tail])))


def resampled_means(sample: np.ndarray, seed: int = 0) -> np.ndarray:
    """The means of `RESAMPLES` resamples. Samples of one size and seed are resampled in step.

    A large sample is first summed into groups. Games are independent, so the groups are too, and the
    mean keeps its variance. A small sample's resamples spread too little, so they are widened.
    """
    count = len(sample)
    deviations = sample - sample.mean()
    if count > _GROUPS:
        deviations = np.bincount(np.arange(count) % _GROUPS, deviations)
    return sample.mean() + np.einsum("rg,g->r", _picks(len(deviations), seed), deviations) / count * _widening(count)


def _widening(count: int) -> float:
    """Student's t over the normal quantile, times √(count / (count − 1)). Past the table, t is Fisher's series."""
    free = count - 1
    if free < 1:
        return 1.0
    series = Z + (Z**3 + Z) / (4 * free) + (5 * Z**5 + 16 * Z**3 + 3 * Z) / (96 * free**2)
    return (_STUDENT[free - 1] if free <= len(_STUDENT) else series) / Z * math.sqrt(count / free)


@lru_cache(maxsize=4)
def _picks(count: int, seed: int) -> np.ndarray:
    """How often each resample picks each game."""
    picked = (
        np.random.default_rng(seed).integers(count, size=(RESAMPLES, count)) + count * np.arange(RESAMPLES)[:, None]
    )
    return np.bincount(picked.ravel(), minlength=picked.size).reshape(picked.shape).astype(float)
