"""Rewards. The built-in ones are the change in an objective, so a game's rewards sum to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, brief, flag
from fairdiv_gym.batches.seen_seats import SeenSeat
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.players import Seat
from fairdiv_gym.game.state import State
from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.metrics.objectives import Objective

RewardFunction = Callable[[State, State], ArrayLike]
SHAPED = ("envy", "peak-envy", "ef1", "shortfall")  # the objectives that follow the largest envy


@dataclass(frozen=True)
class ObjectiveReward:
    objective: Objective
    scale: float  # negative for the allocator, who wants the objective low

    def of_giving(self, games: Board, winners: np.ndarray) -> np.ndarray:
        return self.objective.of_giving(games, winners, self.scale)


@jitted
def _add_softness(games: np.ndarray, scale: float, rewards: np.ndarray) -> None:
    """A soft maximum of the envies, less the largest. That is 0 before the first item, and after the last."""
    for g in range(len(games)):
        game = row_at(GAME, games, g)
        total = 0.0
        n = game.n_agents
        unit = game.spread * math.sqrt((game.horizon - game.t) / game.n_agents)
        if unit:
            for i in range(n):
                for j in range(n):
                    total += math.exp((envy(game, i, j) - game.envy) / unit) if i != j or not i else 0.0  # and one 0
            rewards[g] += scale * unit * math.log(total / (n * n - n + 1))


@dataclass(frozen=True)
class ShapedReward(ObjectiveReward):
    """The largest envy gives way to a soft maximum, so that an item also counts for the envies that may yet lead."""

    def of_giving(self, games: Board, winners: np.ndarray) -> np.ndarray:
        rewards = np.zeros(games.count)
        _add_softness(games.memory.words, -self.scale, rewards)
        rewards += super().of_giving(games, winners)
        _add_softness(games.memory.words, self.scale, rewards)
        return rewards

    def of_giving_unseen(self, games: Board, winners: np.ndarray, eyes: SeenSeat) -> np.ndarray:
        """The rewards are those of the seen game, and show nothing true. The last also makes up the difference."""
        before = self._level(eyes.seen)
        games.give(winners)
        seen = eyes.caught_up(games)
        return self._level(seen if games.t < games.horizon else games) - before

    def _level(self, games: Board) -> np.ndarray:
        level = self.scale * self.objective.of_games(games)
        _add_softness(games.memory.words, self.scale, level)
        return level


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


def can_shape(objective: Objective) -> bool:
    return objective.name in SHAPED and not objective.function


def reward_for(seat: Seat, objective: Objective, function: RewardFunction | str | None, shaping: object) -> Reward:
    """The user's function, if there is one."""
    if flag("shaping", shaping) and (function is not None or not can_shape(objective)):
        raise InputError(
            f"shaping=True is for the objectives {', '.join(SHAPED)}, and no reward of your own.\nLeave it out."
        )
    if function is None:
        return (ShapedReward if shaping else ObjectiveReward)(objective, -1.0 if seat == "allocator" else 1.0)
    if function == "utilities" and seat == "allocator":
        return UtilitiesReward()
    if not callable(function):
        raise InputError(
            f"reward is {brief(function)}.\nGive a function reward(before, after), or to an allocator 'utilities'."
        )
    return UsersReward(function)
