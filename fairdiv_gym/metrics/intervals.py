"""95% confidence intervals over games. docs/benchmarking.md states the method, and what it assumes."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

TAIL = 0.025  # the chance of a miss on each side
Z = NormalDist().inv_cdf(1 - TAIL)
ROUNDING = 1e-9  # results that differ by less than so many units count as equal
_RARE = 10  # with fewer games than this away from a limit, their size says little of the next one's


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Interval":
        return Interval(*(factor * end for end in self))

    def negated(self) -> "Interval":
        return Interval(0 - self.mean, 0 - self.high, 0 - self.low)

    def text(self, percent: bool = False) -> str:
        """As "12.3 (11.2–13.4)"; only the mean, where both ends print the same."""
        mean, low, high = map(_percentage if percent else figure, self)
        dash = " to " if self.low < 0 else "–"
        return (f"{mean}%" if percent else mean) + ("" if low == high else f" ({low}{dash}{high})")

    def filled(self, form: str, decimals: int) -> str:
        """As `text`, to so many decimals, with the mean in the {} of `form`. A percentage is 100 only if whole."""
        most = 100 - 10.0**-decimals if form.endswith("%") else math.inf
        ends = (end if end > 100 - 1e-9 else min(end, most) for end in self)
        mean, low, high = (f"{round(end, decimals) + 0:,.{decimals}f}" for end in ends)
        return form.format(mean) + ("" if low == high else f" ({low}{' to ' if self.low < 0 else '–'}{high})")


class Unanimous(Interval):
    """The interval of games that all gave one result. Another game might not, so the text says how many there were."""

    games: int

    @staticmethod
    def of(ends: Interval, games: int) -> "Unanimous":
        unanimous = Unanimous(*ends)
        unanimous.games = games
        return unanimous

    def scaled(self, factor: float) -> "Unanimous":
        return Unanimous.of(super().scaled(factor), self.games)

    def negated(self) -> "Unanimous":
        return Unanimous.of(super().negated(), self.games)

    def text(self, percent: bool = False) -> str:
        return self._in_all(Interval(self.mean, self.mean, self.mean).text(percent))

    def filled(self, form: str, decimals: int) -> str:
        return self._in_all(Interval(self.mean, self.mean, self.mean).filled(form, decimals))

    def _in_all(self, result: str) -> str:
        return f"{result} in all {self.games:,} games" if self.games > 1 else f"{result} in 1 game"


def _percentage(share: float) -> str:
    """Only the whole is 100."""
    if 0.999 < share < 1 - 1e-12:
        return f"{min(100 * share, 99.99):.2f}"
    return figure(100 * share)


def figure(x: float) -> str:
    """Three significant digits, or all the whole ones. Rounding noise shows as 0."""
    if abs(x) >= 100:
        return f"{x:,.0f}"
    return f"{round(x, 3) + 0:.3g}" if abs(x) >= 0.01 else f"{round(x, 12) + 0:.2g}"


def decimals_for(column: Sequence[float]) -> int:
    """Enough for three digits of the largest, and for two of the smallest if that takes only two more."""
    sizes = [abs(each) for each in column if abs(each) > 1e-12]
    if not sizes:
        return 0
    fewest = max(0, 2 - math.floor(math.log10(max(sizes))))
    wanted = max(1 - math.floor(math.log10(min(sizes))), int(min(sizes) < 100))
    return max(fewest, min(wanted, fewest + 2, 3))


def unit_of(largest: float) -> float:
    """The size of an item, from the largest value or result. It is 1 unless all the values are tiny."""
    return largest if 0 < largest < 1e-3 else 1.0


def interval(sample: np.ndarray, horizon: int = 1, has_chance: bool = True, unit: float = 1.0) -> Interval:
    """The mean of a result such as envy, with its interval. A boolean sample is a rate.

    Without `has_chance`, no player drew at random, so games that agree are all that there is.
    """
    if sample.dtype == bool:
        return wilson(int(sample.sum()), len(sample))
    return _of_mean(sample / unit, _rare_size(horizon), has_chance).scaled(unit)


def share_interval(sample: np.ndarray, horizon: int = 1, has_chance: bool = True) -> Interval:
    """As `interval`, for a share of the most possible, such as welfare. What is rare here is a loss."""
    loss = _of_mean(1 - sample, min(1.0, 2 * _rare_size(horizon) / horizon), has_chance)  # items are worth about a half
    ends = Interval(float(sample.mean()), max(0.0, 1 - loss.high), 1 - loss.low)
    return Unanimous.of(ends, len(sample)) if isinstance(loss, Unanimous) else ends


def _rare_size(horizon: int) -> float:
    """What we suppose a rare result to be, until games show it. Chance moves envy by a fraction of √T."""
    return max(1.0, math.sqrt(horizon) / 4)


def _of_mean(sample: np.ndarray, rare_size: float, has_chance: bool) -> Interval:
    mean = float(sample.mean())
    games = len(sample)
    floor = min(mean, 0.0) if sample.min() >= -ROUNDING else -math.inf
    if np.ptp(sample) <= ROUNDING:
        unseen = 1 - TAIL ** (1 / games) if has_chance else 0.0  # up to this share of all games could differ
        return Unanimous.of(Interval(mean, max(floor, mean - unseen * rare_size), mean + unseen * rare_size), games)
    is_rare = abs(sample.min()) <= ROUNDING and np.count_nonzero(sample > ROUNDING) < min(_RARE, games / 2)
    low = -_upper_end(-sample, 0.0)
    high = _upper_end(sample, rare_size if is_rare else 0.0)
    return Interval(mean, max(floor, min(mean, low)), max(mean, high))


def _upper_end(sample: np.ndarray, least_reach: float) -> float:
    """The Bayesian bootstrap's, after one imagined game is added to the real ones.

    A sample that has missed the rare, large results has both a low mean and a low variance, so the usual
    intervals fail just then. The imagined game stands for what was missed. In a skewed sample it is as high as the
    highest real game, and it is always `least_reach` above the mean. The bootstrap's first three moments are
    known, so it needs no resampling.
    """
    reach = (sample.max() - sample.mean()) * min(1.0, max(0.3, 0.6 + _skew(sample) / 2))
    padded = np.append(sample, sample.mean() + max(reach, least_reach))
    count = len(padded)
    spread = padded.std() / math.sqrt(count - 1)
    skew = 2 * _skew(padded) * math.sqrt(count + 1) / (count + 2)
    t = student_quantile(len(sample) - 1, TAIL)
    return float(padded.mean() + spread * (t + skew * (Z**2 - 1) / 6))  # Cornish and Fisher's expansion


def _skew(sample: np.ndarray) -> float:
    standard = (sample - sample.mean()) / sample.std()
    return float((standard * standard * standard).mean())


def student_quantile(freedom: float, tail: float) -> float:
    """The point that Student's t exceeds with probability `tail`."""
    from scipy.special import stdtrit

    return -float(stdtrit(freedom, tail))


def log_slope(points: Mapping[int, Interval]) -> Interval:
    """The slope of log mean against log T. For independent points, the arms of their intervals add in squares."""
    ends = np.array(list(points.values()))
    mean, low, high = np.log(np.maximum(ends, ROUNDING * unit_of(ends.max()))).T
    centred = np.log(list(points)) - np.log(list(points)).mean()
    weights = centred / (centred @ centred)
    falls, rises = np.sort([weights * (low - mean), weights * (high - mean)], axis=0)
    slope = float(weights @ mean)
    return Interval(slope, slope - float(np.linalg.norm(falls)), slope + float(np.linalg.norm(rises)))


def wilson(successes: int, trials: int) -> Interval:
    centre = (successes + Z**2 / 2) / (trials + Z**2)
    half = Z * math.sqrt(successes * (trials - successes) / trials + Z**2 / 4) / (trials + Z**2)
    low = centre - half if successes else 0.0
    high = centre + half if successes < trials else 1.0
    return Interval(successes / trials, low, high)
