"""A beam search against an allocator that plays or is guarded by a learned value, which the adversary therefore knows.

The hardest item for such an allocator is a tie, so the least change to it decides the winner. The search tries every
winner of every such item, and keeps the games in which the allocator's own value has risen most, and is still rising.
"""

from typing import cast

import numpy as np

from fairdiv_gym.adversaries.most_value import MOST_FOR_NEWTON, ValueAdversary
from fairdiv_gym.agents.least_value import LearnedRobustV2, ValueAllocator
from fairdiv_gym.attacks.bounds import UNDER_PEAK_ENVY
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.envy import envy_matrix
from fairdiv_gym.game.players import CompiledAllocator

_TILTS = 1e-4 * 4.0 ** np.arange(7)  # the shares by which the others' values fall, until the chosen agent wins


def can_steer(target: Target) -> bool:
    allocator = target.allocator
    is_known = isinstance(allocator, CompiledAllocator) and allocator.value_weights(target.n_agents) is not None
    is_of_envy = target.objective.name in UNDER_PEAK_ENVY and not target.objective.function
    return is_known and is_of_envy and not target.limits and target.n_agents <= MOST_FOR_NEWTON


def steered(target: Target, opening: np.ndarray, width: int, patience: float) -> np.ndarray:
    """The items (T, n) of the worst game found. A game is rated as if its value rose for `patience` more items."""
    n = target.n_agents
    weight = target.objective.waste_weight
    allocator = cast(CompiledAllocator, target.allocator)
    if isinstance(allocator, ValueAllocator | LearnedRobustV2):
        own_weight = allocator.waste_weight
    else:
        own_weight = 0.0
    player = ValueAdversary(cast(np.ndarray, allocator.value_weights(n)), own_weight, is_traced=True)
    games = Games(Match.under(target.terms, allocator, player), 1)
    history = []
    most = 0.0
    end = (0, 0)
    games.start(0)
    for item in opening:
        games.show(item)
        games.give(games.choose())
        history.append((np.zeros(1, np.int64), item[None]))
    for t in range(len(opening), target.horizon):
        games.next_items()
        seat = cast(CompiledSeat, games.seats["adversary"]).memory
        rise = (seat["harm"] - seat["value"]) * min(patience, target.horizon - t - 1)
        order = np.argsort(-(seat["harm"] + rise + weight * games.memory["waste"]), kind="stable")
        shapes = np.sort(envy_matrix(games.memory["worth"])[order].reshape(len(order), -1)).round(1) + 0.0
        parents = order[np.sort(np.unique(shapes, axis=0, return_index=True)[1])][:width].repeat(n)
        games = games.copy(parents)
        games.give(_winners_in_turn(games))
        history.append((parents, games.memory["item"].copy()))
        harm = target.objective.of_games(games)
        if harm.max() > most:
            most = harm.max()
            end = (t + 1, int(harm.argmax()))
    sequence = np.zeros((target.horizon, n))
    length, game = end
    for t in reversed(range(length)):
        parents, items = history[t]
        sequence[t] = items[game]
        game = parents[game]
    return sequence


def _winners_in_turn(games: Games) -> np.ndarray:
    """Tilt the item of game g towards agent g mod n. Returns the allocator's true choices."""
    wanted = np.arange(games.count) % games.n_agents
    ties = games.memory["item"].copy()
    others = np.arange(games.n_agents) != wanted[:, None]
    winners = games.choose()
    for tilt in _TILTS:
        lost = winners != wanted
        games.memory["item"][lost] = (ties * (1 - tilt * others))[lost]
        winners = games.choose()
    return winners
