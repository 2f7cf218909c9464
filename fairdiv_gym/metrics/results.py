"""The metrics of a batch of games, read from the O(n²) state that the rules keep."""

import math
from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.game.batch import Games
from fairdiv_gym.game.jit import compiled, inlined
from fairdiv_gym.game.rules import GAME, TOLERANCE
from fairdiv_gym.game.structs import Struct, row_at

_MOST_ROUNDING = 1e-3  # of an item, so that however long the game, no real envy passes for rounding

RATES = ("envy_free", "ef1", "pareto_optimal")
METRICS = ("envy", "peak_envy", *RATES, "welfare", "waste", "nash_welfare", "least_utility", "shortfall")


@dataclass(frozen=True)
class Results:
    """One entry a game, unless a shape is given."""

    envy: np.ndarray  # the largest envy at the end, or 0
    peak_envy: np.ndarray  # the largest it was after any item
    envy_free: np.ndarray
    ef1: np.ndarray  # no envy exceeds the envier's value for the best item of the envied
    pareto_optimal: np.ndarray  # no fractional allocation dominates
    welfare: np.ndarray  # the sum of utilities, as a share of the largest possible
    waste: np.ndarray  # the largest possible sum of utilities, minus the actual one
    nash_welfare: np.ndarray  # the geometric mean of the utilities
    least_utility: np.ndarray
    shortfall: np.ndarray  # the most that any agent lacks of 1/n of their value for everything
    utilities: np.ndarray = field(repr=False)  # (games, n)
    worth: np.ndarray | None = field(default=None, repr=False)  # (games, n, n), if recorded
    values: np.ndarray | None = field(default=None, repr=False)  # (games, n, T), if recorded
    owners: np.ndarray | None = field(default=None, repr=False)  # (games, T), if recorded


def measure(games: Games) -> dict[str, np.ndarray]:
    """The fields of `Results` for these games as they stand."""
    memory = games.memory
    utilities, waste = memory["utilities"].copy(), memory["waste"].copy()
    verdicts = np.empty((len(RATES), games.count), bool)
    _judge(memory.words, verdicts, np.empty(games.n_agents), np.empty((games.n_agents, games.n_agents)))
    total = utilities.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        welfare = np.where(waste > 0, total / (total + waste), 1.0)
        nash_welfare = np.exp(np.log(utilities).mean(axis=1))
    found = {
        "envy": games.envy(),
        "peak_envy": memory["peak_envy"].copy(),
        **dict(zip(RATES, verdicts, strict=True)),
        "welfare": welfare,
        "waste": waste,
        "nash_welfare": nash_welfare,
        "least_utility": utilities.min(axis=1),
        "shortfall": np.maximum(memory["offered"] / games.n_agents - utilities, 0).max(axis=1),
        "utilities": utilities,
    }
    if games.owners.size:
        found |= {"worth": memory["worth"].copy(), "values": games.values, "owners": games.owners}
    return found


@compiled
def _judge(games: np.ndarray, verdicts: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> None:
    for g in range(len(games)):
        game = row_at(GAME, games, g)
        envy_free = ef1 = True
        for j in range(game.n_agents):
            for i in range(game.n_agents):
                rounding = min(TOLERANCE * game.worth[i, j], _MOST_ROUNDING * game.best_item[i, j])
                envy = game.worth[i, j] - game.utilities[i] - rounding
                envy_free &= envy <= 0
                ef1 &= envy <= game.best_item[i, j]
        verdicts[0, g], verdicts[1, g], verdicts[2, g] = envy_free, ef1, _pareto_optimal(game, weights, gains)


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
                    weights[j], settled = weights[i] + gains[j, i], False
        if settled:
            return True
    return False
