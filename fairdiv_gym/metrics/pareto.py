"""Whether allocations are Pareto optimal, from the O(n²) state that the rules keep."""

import math

import numpy as np

from fairdiv_gym.game.board import Board
from fairdiv_gym.game.envy import TOLERANCE
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.structs import Struct


def pareto_optimal(games: Board) -> np.ndarray:
    verdicts = np.empty(games.count, bool)
    n = games.n_agents
    _check_each(games.memory.words, verdicts, np.empty(n), np.empty((n, n)))
    return verdicts


@jitted
def _check_each(games: np.ndarray, verdicts: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> None:
    for g in range(len(games)):
        verdicts[g] = _pareto_optimal(row_at(GAME, games, g), weights, gains)


@inlined
def _pareto_optimal(game: Struct, weights: np.ndarray, gains: np.ndarray) -> bool:
    """Is there a w > 0 with w_j ≥ w_i · best_rate[i, j] for all pairs? Bellman–Ford, on logarithms.

    There is none just if a cycle of trades has rates whose product is above 1, or if an item is held at
    value 0 while someone values it.
    """
    n = game.n_agents
    for j in range(n):
        weights[j] = 0.0
        for i in range(n):
            rate = game.best_rate[i, j]
            if rate == np.inf or rate * game.best_rate[j, i] > 1 + 2 * TOLERANCE:
                return False
            gains[j, i] = math.log(rate) - TOLERANCE
    for _ in range(n):
        settled = True
        for j in range(n):
            for i in range(n):
                if weights[i] + gains[j, i] > weights[j]:
                    weights[j] = weights[i] + gains[j, i]
                    settled = False
        if settled:
            return True
    return False
