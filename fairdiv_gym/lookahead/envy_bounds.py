"""What the soft potential Φ = Σ_{i≠j} exp(s·E[i, j]) proves.

Draw the winner a with chance e_a / n. That multiplies the term of (i, j) by at most
C[i, j] = 1 + (e_j·(exp(s / e_j) − 1) + e_i·(exp(−s / e_i) − 1)) / n on average, and so some winner does no worse.
C is largest where both entitlements are the least.

That factor is convex in i's value, so the ends of its range are the worst. A chore moves the envy the other way, and
has C[j, i] in place of C[i, j]. Under unequal entitlements the two differ, and mixed items must allow for the larger.

The n there is the *pool*: the sum of the entitlements that the winner is drawn from. Under eligibility, only the
eligible are drawn. An envy can then rise only if both its agents are among them, so the pool is at least e_i + e_j.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fairdiv_gym.game.kinds import CHORES, GOODS
from fairdiv_gym.game.terms import Terms

_STEEPEST = 10.0  # steeper potentials would lose digits, and help only games of one or two items


def least_pool(terms: Terms) -> float:
    """Of any pair. Compiled code has `pool`."""
    return 2 * float(terms.weights.min()) if terms.eligibility else terms.n_agents


def rise(s: np.ndarray | float, terms: Terms) -> np.ndarray:
    """The largest ln C / s."""
    least = float(terms.weights.min())
    return np.log1p(4 * least * np.sinh(np.divide(s, 2 * least)) ** 2 / least_pool(terms)) / s


def rises(s: float, terms: Terms) -> np.ndarray:
    """(n, n): ln C[i, j] / s, and 0 where i = j."""
    owed = terms.weights
    pools = owed + owed[:, None] if terms.eligibility else terms.n_agents
    up, down = (owed * np.expm1(sign * s / owed) for sign in (1, -1))
    of_goods = np.log1p((up + down[:, None]) / pools) / s * (1 - np.eye(terms.n_agents))
    if terms.kind is GOODS:
        return of_goods
    if terms.kind is CHORES:
        return of_goods.T.copy()
    return np.maximum(of_goods, of_goods.T)


def bound_at(s: np.ndarray | float, terms: Terms) -> np.ndarray:
    """The envy that is proved at steepness s, with one C for all pairs: (ln(n(n−1)) + T ln C) / s."""
    n = terms.n_agents
    return math.log(n * (n - 1)) / s + terms.horizon * rise(s, terms)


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


def least_bound(terms: Terms) -> tuple[float, float]:
    """The least envy that the guard's proof can promise, and its s. Under entitlements, that is ln(Σ C^T) / s."""
    size = terms.n_agents, terms.horizon
    return _least_bound(Terms(*size, entitlements=terms.entitlements, kind=terms.kind, eligibility=terms.eligibility))


@lru_cache(maxsize=1000)
def _least_bound(terms: Terms) -> tuple[float, float]:
    if not terms.is_weighted:
        return _least(lambda candidates: bound_at(candidates, terms), _STEEPEST, 101, 6)
    pairs = ~np.eye(terms.n_agents, dtype=bool)

    def bounds(candidates: np.ndarray) -> np.ndarray:
        return np.array([np.logaddexp.reduce(s * terms.horizon * rises(s, terms)[pairs]) / s for s in candidates])

    return _least(bounds, _STEEPEST * terms.weights.min(), 7, 9)


def open_ended_bound(terms: Terms, unit_free: bool = False) -> float:
    """The most envy after `terms.horizon` items, when no one knew how many would come.

    The unit-free guard has cosh in place of exp. That can be half as large, which adds ln 2 / s.
    """
    n = terms.n_agents
    items = terms.horizon
    least = float(terms.weights.min())
    log_pairs = math.log(n * (n - 1))
    pool = least_pool(terms)
    risen = 0.0
    for first in range(1, items + 1, 10**6):
        numbers = np.arange(first, min(items + 1, first + 10**6))
        risen += float(rise(np.minimum(least, np.sqrt(least * pool * log_pairs / (2 * numbers))), terms).sum())
    s = min(least, math.sqrt(least * pool * log_pairs / (2 * max(1, items))))
    if unit_free:
        return risen + (log_pairs + math.log(2)) / s
    return risen + log_pairs / s
