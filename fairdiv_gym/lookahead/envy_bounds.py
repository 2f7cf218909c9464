"""What the soft potential Φ = Σ_{i≠j} exp(s·E[i, j]) proves.

Draw the winner a with chance e_a / n. That multiplies the term of (i, j) by at most
C[i, j] = 1 + (e_j·(exp(s / e_j) − 1) + e_i·(exp(−s / e_i) − 1)) / n on average, and so some winner does no worse.
C is largest where both entitlements are the least.

That factor is convex in i's value, so the ends of its range are the worst. A chore moves the envy the other way, and
has C[j, i] in place of C[i, j]. Under unequal entitlements the two differ, and mixed items must allow for the larger.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fairdiv_gym.game.entitlements import Entitlements
from fairdiv_gym.game.kinds import CHORES, GOODS, Kind
from fairdiv_gym.game.terms import Terms

_STEEPEST = 10.0  # steeper potentials would lose digits, and help only games of one or two items


def rise(s: np.ndarray | float, n: int, least: float = 1.0) -> np.ndarray:
    """The largest ln C / s, where the least entitlement is that."""
    return np.log1p(4 * least * np.sinh(np.divide(s, 2 * least)) ** 2 / n) / s


def rises(s: float, entitlements: np.ndarray, kind: Kind) -> np.ndarray:
    """(n, n): ln C[i, j] / s, and 0 where i = j."""
    up, down = (entitlements * np.expm1(sign * s / entitlements) for sign in (1, -1))
    of_goods = np.log1p((up + down[:, None]) / len(entitlements)) / s * (1 - np.eye(len(entitlements)))
    if kind is GOODS:
        return of_goods
    if kind is CHORES:
        return of_goods.T.copy()
    return np.maximum(of_goods, of_goods.T)


def bound_at(s: np.ndarray | float, n: int, horizon: int, least: float = 1.0) -> np.ndarray:
    """The envy that is proved at steepness s, with one C for all pairs: (ln(n(n−1)) + T ln C) / s."""
    return math.log(n * (n - 1)) / s + horizon * rise(s, n, least)


def _least(
    bounds: Callable[[np.ndarray], np.ndarray], steepest: float, points: int, passes: int
) -> tuple[float, float]:
    """The bound has one minimum in s, and each pass narrows the range around it."""
    low = 1e-7 * steepest / _STEEPEST
    high = steepest
    for _ in range(passes):
        candidates = np.geomspace(low, high, points)
        found = bounds(candidates)
        best = int(found.argmin())
        low = candidates[max(0, best - 1)]
        high = candidates[min(points - 1, best + 1)]
    return float(found[best]), float(candidates[best])


@lru_cache(maxsize=1000)
def least_bound(
    n: int, horizon: int, entitlements: Entitlements | None = None, kind: Kind = GOODS
) -> tuple[float, float]:
    """The least envy that the guard's proof can promise, and its s. Under entitlements, that is ln(Σ C^T) / s."""
    if entitlements is None:
        return _least(lambda candidates: bound_at(candidates, n, horizon), _STEEPEST, 101, 6)
    owed = np.array(entitlements, float)
    pairs = ~np.eye(n, dtype=bool)

    def bounds(candidates: np.ndarray) -> np.ndarray:
        return np.array([np.logaddexp.reduce(s * horizon * rises(s, owed, kind)[pairs]) / s for s in candidates])

    return _least(bounds, _STEEPEST * owed.min(), 7, 9)


def open_ended_bound(terms: Terms, unit_free: bool = False) -> float:
    """The most envy after `terms.horizon` items, when no one knew how many would come.

    The unit-free guard has cosh in place of exp. That can be half as large, which adds ln 2 / s.
    """
    n = terms.n_agents
    items = terms.horizon
    least = float(terms.weights.min())
    log_pairs = math.log(n * (n - 1))
    risen = 0.0
    for first in range(1, items + 1, 10**6):
        numbers = np.arange(first, min(items + 1, first + 10**6))
        risen += float(rise(np.minimum(least, np.sqrt(least * n * log_pairs / (2 * numbers))), n, least).sum())
    s = min(least, math.sqrt(least * n * log_pairs / (2 * max(1, items))))
    if unit_free:
        return risen + (log_pairs + math.log(2)) / s
    return risen + log_pairs / s
