"""Optimal play by both seats when the payoff is the cost, envy + w × waste.

As in `optimal.py`, we drop the floor of envy at 0, and the value is max(a, b) + excess[items left, |a − b|]. But
with waste in the payoff, the floor no longer commutes with min and max. So we solve without it, which can only
lower the value, and then prove that it made no odds. The true cost of a game is the larger of its floorless cost and
its w × waste. The second induction finds the most w × waste that the optimal allocator can be led into; if that is
within the floorless value too, that allocator holds the true cost to it.
"""

from functools import lru_cache, partial

import numpy as np

from fairdiv_gym.base.brackets import Bracket, bracketed
from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.base.slices import slices
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.vectors import larger

_Row = tuple[np.ndarray, np.ndarray]
TIE = 1e-6  # in grid units: outlooks this close are equal, and the item goes to the higher value


@jitted
def _step(later: _Row, now: _Row, grid: int, weight: float, xs: tuple[int, int]) -> None:
    """Over the items whose x is in that range, `now` becomes the value of each state (d, 0), and its waste.

    The `later` row starts at d = −2 × grid.
    """
    later_value, later_waste = later
    value, waste = now
    count = np.uint64(len(value))
    for x in range(xs[0], xs[1]):
        for y in range(grid + 1):
            down = np.uint64(2 * grid - x - y)
            up = np.uint64(2 * grid + x + y)
            first_loss = weight * max(0, y - x)
            second_loss = weight * max(0, x - y)
            lean = TIE if y > x else -TIE
            for d in range(count):
                first = later_value[d + down] + (first_loss + y)
                second = later_value[d + up] + (second_loss - y)
                first_waste = later_waste[d + down] + first_loss
                second_waste = later_waste[d + up] + second_loss
                value[d] = larger(second if second < first else first, value[d])
                waste[d] = larger(second_waste if second < first + lean else first_waste, waste[d])


@lru_cache(maxsize=1)
def weighted_table(horizon: int, grid: int, weight: float) -> np.ndarray:
    """The excess, in grid units. A row is constant from the gap that the items left can no longer close."""
    table = np.zeros((horizon + 1, grid * horizon + 1))
    wastes = np.zeros(grid * horizon + 1)
    for left in range(1, horizon + 1):
        count = 2 * grid * min(left, horizon - left) + 1  # no wider gap can matter, or be reached
        leads = np.arange(-2 * grid, count + 2 * grid)
        gaps = np.abs(leads).clip(max=grid * horizon)
        later = np.maximum(leads, 0) + table[left - 1, gaps]
        later_waste = wastes[gaps]
        now = np.full(count, -np.inf)
        now_waste = np.zeros(count)
        shorter = float(table[left - 1, 0]) / grid  # the adversary may stop early, and each item adds at most 1
        with bracketed(partial(Bracket, shorter, max(shorter, float(wastes[0]) / grid) + horizon - left + 1)):
            for xs in slices(grid + 1):
                _step((later, later_waste), (now, now_waste), grid, weight, (xs.start, xs.stop))
        table[left, :count] = now - np.arange(count)
        wastes[:count] = now_waste
        if 2 * left <= horizon:
            table[left, count:] = table[left, count - 1]
            wastes[count:] = now_waste[-1]
    if wastes[0] > table[horizon, 0] + TIE:
        low = table[horizon, 0] / grid
        high = wastes[0] / grid
        raise FairDivError(f"This game's value is only proved to lie between {low:g} and {high:g}.\nPlease report it.")
    return table


@inlined
def excess_at(excess: np.ndarray, gap: int) -> float:
    return excess[min(abs(gap), len(excess) - 1)]


@inlined
def best_weighted_item(excess: np.ndarray, a: int, b: int, grid: int, weight: float) -> tuple[int, int]:
    """An item (x, y) that forces the value of (a, b), with one more item to come than `excess` has."""
    best = -np.inf
    best_x = 0
    best_y = 0
    for x in range(grid + 1):
        for y in range(grid + 1):
            first = max(a - x, b + y) + excess_at(excess, a - b - x - y) + weight * max(0, y - x)
            second = max(a + x, b - y) + excess_at(excess, a - b + x + y) + weight * max(0, x - y)
            if min(first, second) > best:
                best = min(first, second)
                best_x = x
                best_y = y
    return best_x, best_y
