"""Optimal play by both seats when the payoff is the cost, envy + w × waste.

As in `optimal.py`, we drop the floor of envy at 0, and the value is max(a, b) + excess[items left, |a − b|]. But
with waste in the payoff, the floor no longer commutes with min and max. So we solve without it, which can only
lower the value, and then prove that it made no odds. The true cost of a game is the larger of its floorless cost and
its w × waste. The second induction finds the most w × waste that the optimal allocator can be led into; if that is
within the floorless value too, that allocator holds the true cost to it.
"""

from functools import lru_cache

import numpy as np

from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.vectors import larger

TIE = 1e-6  # in grid units: outlooks this close are equal, and the item goes to the higher value


@jitted
def _step(
    later: np.ndarray, later_waste: np.ndarray, now: np.ndarray, now_waste: np.ndarray, grid: int, weight: float
) -> None:
    """`now[d]` becomes the value of the state (d, 0). The `later` rows start at d = −2 × grid."""
    count = np.uint64(len(now))
    for x in range(grid + 1):
        for y in range(grid + 1):
            down, up = np.uint64(2 * grid - x - y), np.uint64(2 * grid + x + y)
            first_loss, second_loss = weight * max(0, y - x), weight * max(0, x - y)
            lean = TIE if y > x else -TIE
            for d in range(count):
                first, second = later[d + down] + (first_loss + y), later[d + up] + (second_loss - y)
                first_waste, second_waste = later_waste[d + down] + first_loss, later_waste[d + up] + second_loss
                now[d] = larger(second if second < first else first, now[d])
                now_waste[d] = larger(second_waste if second < first + lean else first_waste, now_waste[d])


@lru_cache(maxsize=1)
def weighted_table(horizon: int, grid: int, weight: float) -> np.ndarray:
    """The excess, in grid units. A row is constant from the gap that the items left can no longer close."""
    table, wastes = np.zeros((horizon + 1, grid * horizon + 1)), np.zeros(grid * horizon + 1)
    for left in range(1, horizon + 1):
        count = 2 * grid * min(left, horizon - left) + 1  # no wider gap can matter, or be reached
        leads = np.arange(-2 * grid, count + 2 * grid)
        gaps = np.abs(leads).clip(max=grid * horizon)
        later, later_waste = np.maximum(leads, 0) + table[left - 1, gaps], wastes[gaps]
        now, now_waste = np.full(count, -np.inf), np.zeros(count)
        _step(later, later_waste, now, now_waste, grid, weight)
        table[left, :count], wastes[:count] = now - np.arange(count), now_waste
        if 2 * left <= horizon:
            table[left, count:], wastes[count:] = table[left, count - 1], now_waste[-1]
    if wastes[0] > table[horizon, 0] + TIE:
        low, high = table[horizon, 0] / grid, wastes[0] / grid
        raise FairDivError(f"This game's value is only proved to lie between {low:g} and {high:g}.\nPlease report it.")
    return table


@inlined
def excess_at(excess: np.ndarray, gap: int) -> float:
    return excess[min(abs(gap), len(excess) - 1)]


@inlined
def best_weighted_item(excess: np.ndarray, a: int, b: int, grid: int, weight: float) -> tuple[int, int]:
    """An item (x, y) that forces the value of (a, b), with one more item to come than `excess` has."""
    best, best_x, best_y = -np.inf, 0, 0
    for x in range(grid + 1):
        for y in range(grid + 1):
            first = max(a - x, b + y) + excess_at(excess, a - b - x - y) + weight * max(0, y - x)
            second = max(a + x, b - y) + excess_at(excess, a - b + x + y) + weight * max(0, x - y)
            if min(first, second) > best:
                best, best_x, best_y = min(first, second), x, y
    return best_x, best_y
