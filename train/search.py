"""Hill climbing on the weights, from several starts.

PPO's noise is drawn anew for each item, which washes out an attack that needs many exact moves in a
row. A mutation of the weights changes every move at once and is judged by a whole game. It needs no
gradient, so it runs on the compiled network, some thirty times faster an item than PPO.
"""

import math

import numpy as np

from fairdiv_gym.train.tasks import Task

ISLANDS, BROOD = 8, 16
GAMES = 24  # for each member, where chance enters
_FIRST_DRAW = 4 * ISLANDS * BROOD
_CULL_EVERY = 40


def first_parents(task: Task, known: np.ndarray, seed: int) -> tuple[np.ndarray, int]:
    """The islands' first parents, and the items played: `known` weights, and the best of a random draw."""
    rng = np.random.default_rng(seed)
    drawn = rng.standard_normal((_FIRST_DRAW, known.shape[1]), np.float32) * task.layout.spreads
    best = np.argsort(-task.fitness(drawn, GAMES, seed), kind="stable")
    return np.concatenate([known, drawn[best]])[:ISLANDS], _FIRST_DRAW * task.items(GAMES)


def generation(task: Task, parents: np.ndarray, seed: int, number: int) -> tuple[np.ndarray, int]:
    """The next parents, best first, and the items played. A child replaces its parent on a tie too."""
    rng, size = np.random.default_rng(seed), parents.shape[1]
    pool = np.lib.stride_tricks.sliding_window_view(rng.standard_normal(8 * size, np.float32), size)
    steps = np.exp(rng.uniform(math.log(0.003), math.log(0.7), (len(parents), BROOD, 1))).astype(np.float32)
    steps[:, 0] = 0  # the parent plays the same games as its children
    noise = pool[rng.integers(len(pool), size=steps.shape[:2])] * task.layout.spreads * steps
    noise[:, ::2] *= task.layout.in_last_layer  # half of the children change only the last layer
    broods = parents[:, None] + noise
    fitness = task.fitness(broods.reshape(-1, size), GAMES, seed).reshape(steps.shape[:2])
    winners = (fitness + 1e-9 * steps[..., 0]).argmax(axis=1)
    order = np.argsort(-fitness.max(axis=1), kind="stable")
    if number % _CULL_EVERY == 0:
        order[-1] = order[0]
    return broods[order, winners[order]], fitness.size * task.items(GAMES)
