"""Rewards. The built-in ones are the change in an objective, so a game's rewards sum to it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fairdiv_gym.errors import InputError, brief, number, one_of
from fairdiv_gym.game.batch import Games
from fairdiv_gym.game.jit import compiled
from fairdiv_gym.game.rules import GAME, give
from fairdiv_gym.game.state import State
from fairdiv_gym.game.structs import row_at

RewardFunction = Callable[[State, State], Any]


@compiled
def _give_and_score(
    games: np.ndarray, winners: np.ndarray, per_envy: float, per_waste: float, rewards: np.ndarray
) -> None:
    for g in range(len(games)):
        game = row_at(GAME, games, g)
        before = per_envy * game.envy + per_waste * game.waste
        give(game, winners[g])
        rewards[g] = per_envy * game.envy + per_waste * game.waste - before


class Objective:
    """The score is `per_envy × envy + per_waste × waste`."""

    def __init__(self, per_envy: float, per_waste: float) -> None:
        self._per_envy, self._per_waste = per_envy, per_waste

    def give(self, games: Games, winners: np.ndarray) -> np.ndarray:
        """Give the items, and return the rewards."""
        rewards = np.empty(games.count)
        _give_and_score(games.memory.words, winners, self._per_envy, self._per_waste, rewards)
        games.t += 1
        return rewards


class Custom:
    """A user's `reward(before, after)`, which maps two batched states to one number a game."""

    def __init__(self, function: RewardFunction) -> None:
        if not callable(function):
            raise InputError(f"reward is {brief(function)}.\nGive a function reward(before, after).")
        self._function = function

    def give(self, games: Games, winners: np.ndarray) -> np.ndarray:
        before = games.state()
        games.give(winners)
        answer = self._function(before, games.state())
        rewards = np.array(answer)
        if rewards.dtype.kind not in "biuf" or rewards.shape != (games.count,) or not np.isfinite(rewards).all():
            raise InputError(
                f"The reward function returned {brief(answer)} at item {before.t}.\n"
                f"Return one finite number for each game: shape ({games.count},)."
            )
        return rewards.astype(float)


def allocator_reward(waste_weight: Any, reward: RewardFunction | None) -> Objective | Custom:
    weight = number("waste_weight", waste_weight, 0)
    return Objective(-1.0, -weight) if reward is None else Custom(reward)


def adversary_reward(objective: Any, reward: RewardFunction | None) -> Objective | Custom:
    envious = one_of("objective", objective, ("envy", "waste")) == "envy"
    return Objective(float(envious), float(not envious)) if reward is None else Custom(reward)
