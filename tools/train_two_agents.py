"""Train the two value functions that ship for two agents: `learned-robust-v2`'s, and the adversary for all's.

Run as `python -m tools.train_two_agents allocator`, or `adversary`. Each takes about three minutes.

With two agents, a value that rises one for one with both envies depends only on their gap. So a player's exact
opponent takes a millisecond to find. Each value starts as a least-squares fit to the solved game, and then evolves
against that opponent, on a new grid and horizon in each generation.
"""

import sys

import numpy as np

from fairdiv_gym.attacks.planning import Evolution
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.kernels.lanes import LANES
from fairdiv_gym.lookahead.values import KNOTS, LOG_STEEPNESS, MIX, SHAPE, SIGNS, STEEPEST
from fairdiv_gym.minimax.optimal import excess_table, optimal_value
from fairdiv_gym.networks import value_files

STEEPNESS = 0.5, 1.0, 1.7, 2.8, 5, 0.25, 0.75, 1.3  # times √(2 / items left)
FITTED_HORIZON, FITTED_GRID = 100, 100
HORIZONS, GRIDS = (12, 25, 50, 50, 50, 100, 200), range(8, 31)
GENERATIONS, AVERAGED = 500, 150
TRENDS = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, KNOTS), 4)


def above_the_mean(log_steepness: np.ndarray, horizon: int, gaps: np.ndarray) -> np.ndarray:
    """(…, gaps, LANES): each soft maximum of two envies, less their mean."""
    s = (SIGNS * np.minimum(np.exp(log_steepness) / np.sqrt(horizon / 2), STEEPEST))[..., None, :]
    return (np.logaddexp(s * gaps[:, None] / 2, -s * gaps[:, None] / 2) - np.log(2)) / s


def fitted() -> np.ndarray:
    """At each knot. The weights sum to 1, and so does their slope in a wide gap."""
    weights, table = np.zeros(SHAPE), excess_table(2 * FITTED_HORIZON, FITTED_GRID) / FITTED_GRID
    weights[:, LOG_STEEPNESS] = np.log(STEEPNESS / np.linspace(0, 1, KNOTS).clip(0.05)[:, None])
    rules = np.pad(np.vstack([100 * np.ones(LANES), 100 * SIGNS, 0.003 * np.eye(LANES)]), ((0, 0), (0, 1)))
    for knot, own in enumerate(weights):
        left = round(FITTED_HORIZON * (knot / (KNOTS - 1)) ** 2)
        gaps = np.arange(int(FITTED_GRID * (2 + 3 * left**0.5))) / FITTED_GRID
        cares = np.exp(-(gaps**2) / (8 + 8 * left)) / len(gaps) ** 0.5
        shapes = np.column_stack([above_the_mean(own[LOG_STEEPNESS], FITTED_HORIZON, gaps), np.ones(len(gaps))])
        wanted = np.concatenate([(gaps / 2 + table[left, : len(gaps)]) * cares, [100, 100], np.zeros(LANES)])
        own[MIX] = np.linalg.lstsq(np.vstack([shapes * cares[:, None], rules]), wanted, rcond=None)[0][:LANES]
    return weights


@jitted
def _induct(guessed: np.ndarray, true: np.ndarray, grid: int, is_allocator: bool) -> None:
    """Both are [items left, gap], less the mean envy. One seat plays by `guessed`, and the other replies exactly."""
    widest = true.shape[1] - 1
    for left in range(len(guessed)):
        for gap in range(widest + 1):
            most = forced = -np.inf
            for total in range(2 * grid + 1):
                closed, opened = abs(gap - total), min(gap + total, widest)
                lowest, highest = max(0, total - grid), min(grid, total)
                tie = int(np.floor((guessed[left, opened] - guessed[left, closed]) * grid / 2 + total / 2))
                for near in range(tie, tie + 2):  # the second agent's value, on either side of a tie
                    shift = (min(max(near, lowest), highest) - total / 2) / grid
                    first, second = guessed[left, closed] + shift, guessed[left, opened] - shift
                    if_first, if_second = true[left, closed] + shift, true[left, opened] - shift
                    rating = (if_first if first <= second else if_second) if is_allocator else min(first, second)
                    if rating > most:
                        most, forced = rating, rating if is_allocator else min(if_first, if_second)
            true[left + 1, gap] = forced


def outcome(weights: np.ndarray, horizon: int, grid: int, is_allocator: bool) -> float:
    """The final envy against the exact opponent, as a share of the game's value."""
    gaps, places = np.arange(int(3 * grid * horizon**0.5)) / grid, (KNOTS - 1) * np.sqrt(np.arange(horizon) / horizon)
    rows = np.einsum("tk,krl->trl", (1 - np.abs(places[:, None] - np.arange(KNOTS))).clip(0), weights)
    coarse = np.linspace(0, gaps[-1] ** 0.5, 80) ** 2
    guessed = np.einsum("tgl,tl->tg", above_the_mean(rows[:, LOG_STEEPNESS], horizon, coarse), rows[:, MIX])
    true = np.tile(gaps / 2, (horizon + 1, 1))
    _induct(np.array([np.interp(gaps, coarse, row) for row in guessed]), true, grid, is_allocator)
    return true[horizon, 0] / optimal_value(horizon, grid)


def varied(weights: np.ndarray, genes: np.ndarray) -> np.ndarray:
    """Each soft maximum's steepness changes by a polynomial in time."""
    changed = weights.copy()
    changed[:, LOG_STEEPNESS] += TRENDS @ genes.reshape(-1, LANES)
    return changed


if __name__ == "__main__":
    is_allocator, first, rng, means = sys.argv[1] == "allocator", fitted(), np.random.default_rng(0), []
    evolution = Evolution({}, seed=0, step=0.05, genes=TRENDS.shape[1] * LANES)
    for _ in range(GENERATIONS):
        size, drawn = (int(rng.choice(HORIZONS)), int(rng.choice(GRIDS))), evolution.ask()
        shares = np.array([outcome(varied(first, genes), *size, is_allocator) for genes in drawn])
        evolution.tell(drawn, -shares if is_allocator else shares)
        means.append(evolution.mean.copy())
    trained = value_files.ValueFunction(varied(first, np.mean(means[-AVERAGED:], axis=0)))
    print(value_files.save(trained, value_files.shipped_path("learned-robust-v2" if is_allocator else "planner-all")))
