"""Optimal play by both seats, by backward induction over one number.

Drop the floor at 0, so that the payoff is max(a, b). Then adding c to both envies adds c to the value,
and swapping them changes nothing. So the value is max(a, b) + excess[items left, |a − b|]. The floor
commutes with every min and max, and can be put back at the end.

The value is monotone in both envies, so the excess falls as the gap grows, and ends at its first zero.

Every kind of item has the same game. A chore for one agent moves both envies, and the waste, as a good for the other
would. And an item that is a good to one and a chore to the other can be given so that both envies fall, with no waste.
"""

from functools import lru_cache

import numpy as np

from fairdiv_gym.base.brackets import Bracket, bracketed
from fairdiv_gym.base.slices import slices
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.lookahead.tight_bounds import least_tight_bound
from fairdiv_gym.metrics.objectives import ENVY, Objective
from fairdiv_gym.solvers.minimax.sizes import checked_size
from fairdiv_gym.solvers.minimax.weighted import excess_at, weighted_table


@inlined
def value(excess: np.ndarray, a: int, b: int) -> int:
    """`excess` is one row of the table."""
    return max(a, b) + excess_at(excess, a - b)


@inlined
def best_item(excess: np.ndarray, a: int, b: int, grid: int) -> tuple[int, int, int]:
    """The value of (a, b) with one more item to come than `excess` has, and an item (x, y) that forces it.

    Among items of one total x + y, raising y by 1 adds 1 to the value if agent 0 wins and takes 1 from
    it if agent 1 does. So the best y is where the two meet.
    """
    best = value(excess, a, b)
    best_x = 0
    best_y = 0
    for total in range(1, 2 * grid + 1):
        first = value(excess, a - total, b)
        second = value(excess, a + total, b)
        y = min(max((second - first) // 2, total - grid, 0), grid, total)
        forced = min(first + y, second - y)
        if forced >= best:
            best = forced
            best_x = total - y
            best_y = y
    return best, best_x, best_y


@jitted
def _fill(table: np.ndarray, grid: int, first: int, last: int) -> None:
    horizon = len(table) - 1
    for left in range(first, last):
        for gap in range(2 * grid * min(left, horizon - left) + 1):  # no wider gap can matter, or be reached
            table[left, gap] = best_item(table[left - 1], gap, 0, grid)[0] - gap
            if table[left, gap] == 0:
                break


def excess_table(horizon: int, grid: int, cost: Objective = ENVY) -> np.ndarray:
    """Row r is for r items left. With a weight on waste, `weighted.py` fills it."""
    if not cost.waste_weight:
        return _solved(*checked_size(horizon, grid, lambda horizon, grid: 4 * (horizon + 1) * (grid * horizon + 1)))
    size = checked_size(horizon, grid, lambda horizon, grid: 8 * (horizon + 1) * (grid * horizon + 1), _weighted_steps)
    return weighted_table(*size, cost.waste_weight)


def _weighted_steps(horizon: int, grid: int) -> int:
    return horizon * (grid * horizon // 2 + 1) * (grid + 1) ** 2


@lru_cache(maxsize=2)
def _solved(horizon: int, grid: int) -> np.ndarray:
    table = np.zeros((horizon + 1, grid * horizon + 1), np.int32)

    def so_far() -> Bracket:
        """The adversary may stop early, and each further item adds at most 1."""
        shorter = float(table[done, 0]) / grid
        return Bracket(shorter, min(shorter + horizon - done, least_tight_bound(2, horizon)))

    done = 0
    with bracketed(so_far):
        for rows in slices(horizon):
            _fill(table, grid, rows.start + 1, rows.stop + 1)
            done = rows.stop
    return table


def optimal_value(horizon: int, grid: int, cost: Objective = ENVY) -> float:
    return round(float(excess_table(horizon, grid, cost)[horizon, 0]), 9) / int(grid)
