"""The tight guard's potential: the chance h_r(d) that a random allocator would raise an envy by d within r items.

Under a uniformly random winner, an envy moves by at most 1, up and down with chance 1/n each. h is convex in d, so
steps of 1 are the worst, and the mean of Σ_{i≠j} h(B − E[i, j]) cannot rise. `docs/guard.md` has the proof.
Under eligibility the winner may be drawn from as few as two agents, so the *pool* 2 stands for that n.

A short game takes h from a table, with a row for each r. A long one takes a Gaussian tail that bounds it.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from fairdiv_gym.kernels.jit import jitted

MOST_CELLS = 2**22  # of a table: 32 MB
MARGIN = 1e-9  # a bound is rounded up by twice this share, and the guard aims lower by this share
GAUSSIAN_REACH = 12  # standard deviations
GAUSSIAN_STEPS = 256  # samples in each
_FIRST_VARIANCE = 100.0
_INFLATION = 16.0


def _table_width(n: int, horizon: int, pool: int) -> int:
    """So far out that its end moves no bound in the sixth decimal."""
    return min(horizon, math.ceil(math.sqrt(2 * horizon / pool) * (3.5 + math.sqrt(math.log(n)))) + 12) + 2


def has_table(n: int, horizon: int, pool: int) -> bool:
    return (horizon + 1) * _table_width(n, horizon, pool) <= MOST_CELLS


@jitted
def _fill(chances: np.ndarray, pool: int) -> None:
    """Past the table's end h is flat, which keeps it convex and errs on the safe side."""
    last = chances.shape[1] - 1
    chances[:, 0] = 1.0
    for r in range(1, len(chances)):
        for d in range(1, last + 1):
            near = chances[r - 1, d - 1]
            here = chances[r - 1, d]
            far = chances[r - 1, min(d + 1, last)]
            chances[r, d] = (1 - 2 / pool) * here + (near + far) / pool


@lru_cache(maxsize=3)
def chances(n: int, horizon: int, pool: int) -> np.ndarray:
    """The table, by r and d. For a long game, one row that samples the Gaussian tail."""
    if not has_table(n, horizon, pool):
        return np.array([[gaussian_tail(k / GAUSSIAN_STEPS) for k in range(GAUSSIAN_REACH * GAUSSIAN_STEPS + 1)]])
    table = np.zeros((horizon + 1, _table_width(n, horizon, pool)))
    _fill(table, pool)
    return table


@jitted
def gaussian_tail(x: float) -> float:
    return math.erfc(x / math.sqrt(2))


@jitted
def spread(pool: float, items: int) -> float:
    """The standard deviation of that tail: the walk's own, and enough more to pay for its steps not being small."""
    variance = _FIRST_VARIANCE + 2 * items / pool
    return math.sqrt(variance + _INFLATION * math.log(variance / _FIRST_VARIANCE))


@lru_cache(maxsize=100)
def least_tight_bound(n: int, horizon: int, eligibility: bool = False) -> float:
    """The B with n(n−1) · h_T(B) = 1."""
    share = 1 / (n * (n - 1))
    pool = 2 if eligibility else n
    if has_table(n, horizon, pool):
        last = chances(n, horizon, pool)[-1]
        d = int(np.argmax(last <= share))
        least = d - (share - last[d]) / (last[d - 1] - last[d])
    else:
        least = -NormalDist().inv_cdf(share / 2) * spread(pool, horizon)
    return float(least * (1 + 2 * MARGIN))
