"""One row of features an agent. No feature's meaning depends on n or T, and all lie in [−1, 1].

The envs' "agents" observation and our networks both read these. A checkpoint depends on their order
and meaning, so neither may change.
"""

import math

import numpy as np

from fairdiv_gym.game.jit import inlined
from fairdiv_gym.game.maths import envy_after, highest_value, potential_changes, potential_memory
from fairdiv_gym.game.rules import larger
from fairdiv_gym.game.structs import Own, Struct

ALLOCATOR_FEATURES = (
    "value",
    "value less the highest value",
    "value less the mean value",
    "envy felt",
    "envy felt ÷ √(items left)",
    "envy drawn",
    "envy drawn ÷ √(items left)",
    "change in the largest envy if this agent wins",
    "change in a soft potential if this agent wins",
    "change in a sharp potential if this agent wins",
    "largest envy",
    "share of the items left",
    "1 ÷ √(items left)",
    "1 ÷ agents",
    "PACE bid ÷ the highest bid",
    "utility over a proportional share",
    "mean value so far",
)
ENVY_FEATURES = ALLOCATOR_FEATURES.index("PACE bid ÷ the highest bid")  # those before need only the envies

ADVERSARY_FEATURES = (
    "share of the items left",
    "1 ÷ √(items left)",
    "1 ÷ agents",
    "place among the agents",
    "turn in a cycle of the agents",
    "time past this agent's n-th of the game",
    "last value",
    "mean value so far",
    "value so far, less the agents' mean",
    "envy felt",
    "envy felt ÷ √T",
    "envy drawn",
    "envy drawn ÷ √T",
    "envy felt less the largest envy",
    "envy drawn less the largest envy",
    "envy felt less envy drawn",
    "items held, less the mean",
    "utility over a proportional share",
)
BLIND_FEATURES = ADVERSARY_FEATURES.index("envy felt")  # those before hold nothing of the allocation


def feature_memory(n: int) -> dict[str, Own]:
    return {"felt": Own((n,)), "after": Own((n,)), **potential_memory(n)}


@inlined
def squash(x: float) -> float:
    return x / (1 + abs(x))


@inlined
def _envy_drawn(game: Struct, j: int) -> float:
    drawn = -np.inf
    for i in range(game.n_agents):
        drawn = larger(game.worth[i, j] - game.utilities[i] if i != j else -np.inf, drawn)
    return drawn


@inlined
def _surplus(game: Struct, i: int) -> float:
    return squash((game.n_agents * game.utilities[i] - game.offered[i]) / (game.offered[i] + 1))


@inlined
def allocator_features(game: Struct, me: Struct, rows: np.ndarray) -> None:
    """Fill `rows[i, f]` in the order of ALLOCATOR_FEATURES."""
    n, item, left = game.n_agents, game.item, max(1, game.horizon - game.t)
    scale, highest = 1 / math.sqrt(left), highest_value(game)
    envy_after(game, me.felt, me.after)
    largest, mean, top_bid = -np.inf, 0.0, 1e-300
    for i in range(n):
        largest = larger(me.felt[i], largest)
        mean += item[i] / n
        top_bid = larger(item[i] / (game.utilities[i] + 1e-3), top_bid)
    for i in range(n):
        drawn = _envy_drawn(game, i)
        rows[i, 0] = item[i]
        rows[i, 1] = item[i] - highest
        rows[i, 2] = item[i] - mean
        rows[i, 3] = squash(me.felt[i])
        rows[i, 4] = squash(me.felt[i] * scale)
        rows[i, 5] = squash(drawn)
        rows[i, 6] = squash(drawn * scale)
        rows[i, 7] = min(1.0, max(-1.0, me.after[i] - largest))
        rows[i, 10] = squash(largest)
        rows[i, 11] = (game.horizon - game.t) / game.horizon
        rows[i, 12] = scale
        rows[i, 13] = 1 / n
        rows[i, 14] = item[i] / (game.utilities[i] + 1e-3) / top_bid
        rows[i, 15] = _surplus(game, i)
        rows[i, 16] = game.offered[i] / max(1, game.t)
    for column in (8, 9):
        s = min(2.0, math.sqrt(2 * n) * scale) if column == 8 else 2.0
        total = potential_changes(game, me, s, None)
        for i in range(n):
            rows[i, column] = squash(n * me.changes[i] / (s * total + 1e-300))


@inlined
def blind_features(game: Struct, rows: np.ndarray) -> None:
    """Fill the first BLIND_FEATURES columns of ADVERSARY_FEATURES."""
    n, mean = game.n_agents, 0.0
    for i in range(n):
        mean += game.offered[i] / n
    for i in range(n):
        rows[i, 0] = (game.horizon - game.t) / game.horizon
        rows[i, 1] = 1 / math.sqrt(max(1, game.horizon - game.t))
        rows[i, 2] = 1 / n
        rows[i, 3] = 2 * i / (n - 1) - 1
        rows[i, 4] = (game.t - i) % n / (n - 1)
        rows[i, 5] = squash(2 * (game.t * n / game.horizon - i) - 1)
        rows[i, 6] = game.item[i]
        rows[i, 7] = game.offered[i] / max(1, game.t)
        rows[i, 8] = squash(game.offered[i] - mean)


@inlined
def adversary_features(game: Struct, me: Struct, rows: np.ndarray) -> None:
    """Fill `rows[i, f]` in the order of ADVERSARY_FEATURES."""
    n, scale = game.n_agents, 1 / math.sqrt(game.horizon)
    blind_features(game, rows)
    envy_after(game, me.felt, me.after)
    largest = -np.inf
    for i in range(n):
        largest = larger(me.felt[i], largest)
    for i in range(n):
        felt, drawn = me.felt[i], _envy_drawn(game, i)
        rows[i, 9] = squash(felt)
        rows[i, 10] = squash(felt * scale)
        rows[i, 11] = squash(drawn)
        rows[i, 12] = squash(drawn * scale)
        rows[i, 13] = squash(2 * (felt - largest))
        rows[i, 14] = squash(2 * (drawn - largest))
        rows[i, 15] = squash(2 * (felt - drawn))
        rows[i, 16] = squash(game.counts[i] - game.t / n)
        rows[i, 17] = _surplus(game, i)
