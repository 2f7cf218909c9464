"""Rewards. The built-in ones are the change in an objective, so a game's rewards sum to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import Seat
from fairdiv_gym.game.state import State
from fairdiv_gym.metrics.objectives import Objective

RewardFunction = Callable[[State, State], ArrayLike]


@dataclass(frozen=True)
class ObjectiveReward:
    objective: Objective
    scale: float  # negative for the allocator, who wants the objective low

    def of_giving(self, games: Board, winners: np.ndarray) -> np.ndarray:
        return self.objective.of_giving(games, winners, self.scale)


@dataclass(frozen=True)
class UsersReward:
    function: RewardFunction  # from the batched states before and after an item, to one number a game

    def of_giving(self, games: Board, winners: np.ndarray) -> np.ndarray:
        before = games.state()
        games.give(winners)
        answer = self.function(before, games.state())
        rewards = np.array(answer)
        if rewards.dtype.kind not in "biuf" or rewards.shape != (games.count,) or not np.isfinite(rewards).all():
            raise InputError(
                f"The reward function returned {brief(answer)} at item {before.t}.\n"
                f"Return one finite number for each game: shape ({games.count},)."
            )
        return rewards.astype(float)


class UtilitiesReward:
    """A vector: each agent's gain in utility."""

    def of_giving(self, games: Board, winners: np.ndarray) -> np.ndarray:
        gains = games.memory["item"] * (winners[:, None] == np.arange(games.n_agents))
        games.give(winners)
        return gains.astype(np.float32)


Reward = ObjectiveReward | UsersReward | UtilitiesReward


def reward_for(seat: Seat, objective: Objective, function: RewardFunction | str | None) -> Reward:
    """The user's function, if there is one."""
    if function is None:
        return ObjectiveReward(objective, -1.0 if seat == "allocator" else 1.0)
    if not callable(function):
        raise InputError(
            f"reward is {brief(function)}.\nGive a function reward(before, after), or to an allocator 'utilities'."
        )
    return UsersReward(function)
