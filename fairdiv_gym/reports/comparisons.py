"""Means over scenarios, paired differences, and ranks that allow for multiple comparisons.

Game g has the same seed for every allocator, and so under models 1 to 4 the same items. Allocators are
therefore compared game by game. Game g also has that seed in every scenario, so scenarios are not
independent, and errors are summed within a game's number before they are squared.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fairdiv_gym.metrics.intervals import ROUNDING, TAIL, Interval, Unanimous, student_quantile


@dataclass(frozen=True)
class Score:
    """One allocator's results in one scenario."""

    games: np.ndarray  # one entry a game
    value: Interval
    has_chance: bool  # whether games may differ
    unit: float = 1.0  # the size of an item, by which rounding is told from a difference

    def scaled(self, factor: float) -> "Score":
        return Score(factor * self.games, self.value.scaled(factor), self.has_chance, self.unit)


def _rounding(scores: Sequence[Score]) -> float:
    return ROUNDING * max(score.unit for score in scores)


@dataclass(frozen=True)
class Standing:
    """One allocator among others, by one metric."""

    value: Interval
    rank: int  # shared with the first of its group, until one is significantly worse than that first
    tied: bool  # whether another has the same rank
    behind: Interval  # the paired difference from the best mean

    @property
    def place(self) -> str:
        return f"{self.rank}=" if self.tied else f"{self.rank}"


@dataclass(frozen=True)
class Difference:
    mean: float
    error: float  # the standard error
    freedom: float  # its degrees of freedom; 0 if it comes from a single game

    @staticmethod
    def between(first: Sequence[Score], second: Sequence[Score]) -> "Difference":
        """Of the means over the scenarios."""
        pairs = list(zip(first, second, strict=True))
        rounding = _rounding([*first, *second])
        gaps = [one.games - other.games for one, other in pairs]
        mean = float(np.mean([gap.mean() for gap in gaps]))
        if min(map(len, gaps)) == 1:
            return Difference(mean, 0.0, 0)
        # A few games can all show one gap by luck. A further, imagined game with no gap keeps that from being proof.
        gaps = [
            np.append(gap, 0.0) if np.ptp(gap) <= rounding and (one.has_chance or other.has_chance) else gap
            for gap, (one, other) in zip(gaps, pairs, strict=True)
        ]
        variances = np.array([gap.var(ddof=1) / len(gap) for gap in gaps])
        if variances.sum() <= rounding**2:
            return Difference(mean, 0.0, 1e9)
        shares = variances / variances.sum()  # for Welch and Satterthwaite's degrees of freedom
        freedom = 1 / sum((share**2 / (len(gap) - 1)) for share, gap in zip(shares, gaps, strict=True))
        return Difference(mean, math.sqrt(variances.sum()) * _overlap(gaps) / len(gaps), freedom)

    def margin(self, tail: float) -> float:
        return self.error * student_quantile(self.freedom, tail) if self.error else 0.0

    def interval(self) -> Interval:
        return Interval(self.mean, self.mean - self.margin(TAIL), self.mean + self.margin(TAIL))


def _overlap(samples: Sequence[np.ndarray]) -> float:
    """The standard error of a sum of means, over what it would be if the samples were independent; at least 1."""
    errors = np.zeros((len(samples), max(map(len, samples))))
    for row, sample in zip(errors, samples, strict=True):
        row[: len(sample)] = (sample - sample.mean()) / len(sample)
    apart = np.square(errors).sum()
    return max(1.0, math.sqrt(np.square(errors.sum(axis=0)).sum() / apart)) if apart else 1.0


def mean_over(scores: Sequence[Score]) -> Interval:
    """The mean over scenarios. Their own intervals' arms add as standard errors do (Zou and Donner's method)."""
    if len(scores) == 1:
        return scores[0].value
    means, lows, highs = np.array([score.value for score in scores]).T
    widening = _overlap([score.games for score in scores]) / len(scores)
    below, above = (widening * float(np.linalg.norm(ends - means)) for ends in (lows, highs))
    floor = 0.0 if lows.min() >= 0 else -math.inf
    combined = Interval(float(means.mean()), max(floor, float(means.mean()) - below), float(means.mean()) + above)
    is_unanimous = np.ptp(means) <= _rounding(scores) and all(isinstance(score.value, Unanimous) for score in scores)
    if is_unanimous:
        return Unanimous.of(combined, sum(len(score.games) for score in scores))
    return combined


def standings(
    scores: Mapping[str, Sequence[Score]], better: Literal["lower", "higher"] = "lower"
) -> dict[str, Standing]:
    """Ranks allocators by their means over the same scenarios.

    Each test has Bonferroni's share of 5% among all pairs. So equally good allocators, however many, are split
    into ranks at most 5% of the time.
    """
    sign = -1 if better == "higher" else 1
    values = {name: mean_over(own) for name, own in scores.items()}
    order = sorted(scores, key=lambda name: sign * values[name].mean)
    tail = TAIL / max(1, math.comb(len(order), 2))
    ranks = {}
    leader = 0
    for place, name in enumerate(order):
        gap = Difference.between(scores[name], scores[order[leader]])
        if gap.freedom and sign * gap.mean - gap.margin(tail) > _rounding([*scores[name], *scores[order[leader]]]):
            leader = place
        ranks[name] = leader + 1
    shared = Counter(ranks.values())
    return {
        name: Standing(
            values[name], ranks[name], shared[ranks[name]] > 1, Difference.between(own, scores[order[0]]).interval()
        )
        for name, own in scores.items()
    }
