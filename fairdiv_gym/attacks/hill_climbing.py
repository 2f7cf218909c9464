"""Hill climbing on a network's weights, from several starts.

PPO's noise is drawn anew for each item, which washes out a play that needs many exact moves in a
row. A mutation of the weights changes every move at once and is judged by a whole game. It needs no
gradient, so it runs on the compiled network, some thirty times faster an item than PPO.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.compiled_seats import CompiledSeat, innermost
from fairdiv_gym.game.players import Seat
from fairdiv_gym.matches.simulation import cores, side_by_side
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.layout import Layout

ITEMS_A_STEP = 30
_STARTS = 8
_CHILDREN = 16
_CULL_CHANCE = 1 / 40  # that the worst start gives way to a copy of the best
_BATCH_BYTES = 2**24


def generation(
    parents: np.ndarray, fitness: Callable[[np.ndarray], np.ndarray], layout: Layout, seed: int
) -> tuple[np.ndarray, int]:
    """The next parents, best first, and the number of networks tried. Missing parents are the best of a random draw."""
    rng = np.random.default_rng(seed)
    size = layout.size
    if len(parents) < _STARTS:
        drawn = rng.standard_normal((4 * _STARTS * _CHILDREN, size), np.float32) * layout.spreads
        return np.concatenate([parents, drawn[np.argsort(-fitness(drawn), kind="stable")]])[:_STARTS], len(drawn)
    pool = np.lib.stride_tricks.sliding_window_view(rng.standard_normal(8 * size, np.float32), size)
    steps = np.exp(rng.uniform(math.log(0.003), math.log(0.7), (len(parents), _CHILDREN, 1))).astype(np.float32)
    steps[:, 0] = 0  # the parent plays the same games as its children
    noise = pool[rng.integers(len(pool), size=steps.shape[:2])] * layout.spreads * steps
    noise[:, ::2] *= layout.in_last_layer  # half of the children change only the last layer
    children = parents[:, None] + noise
    scores = fitness(children.reshape(-1, size)).reshape(steps.shape[:2])
    winners = (scores + 1e-9 * steps[..., 0]).argmax(axis=1)  # a child wins a tie
    order = np.argsort(-scores.max(axis=1), kind="stable")
    if rng.random() < _CULL_CHANCE:
        order[-1] = order[0]
    return children[order, winners[order]], scores.size


def mean_scores(match: Match, seat: Seat, objectives: list[Objective], shape: tuple[int, int], seed: int) -> np.ndarray:
    """(objectives, members), where that seat's network holds a population. `shape` is (members, the games of each)."""
    members, numbers = np.indices(shape).reshape(2, -1)

    def play(slots: np.ndarray) -> list[np.ndarray]:
        games = Games(match, len(slots))
        games.start(seed, numbers[slots])
        cast(CompiledSeat, innermost(games.seats[seat])).memory["member"][:] = members[slots]
        games.run(games.horizon)
        return [objective.of_games(games) for objective in objectives]

    batches = np.array_split(np.arange(len(members)), max(cores(), len(members) * match.game_bytes // _BATCH_BYTES))
    is_compiled = match.is_compiled and not any(objective.function for objective in objectives)
    played = side_by_side(play, [slots for slots in batches if len(slots)], is_compiled=is_compiled)
    return np.concatenate(played, axis=1).reshape(len(objectives), *shape).mean(axis=2)
