"""Both seats at once, as a PettingZoo AEC env."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.core import USUAL_HORIZON, Core, GameOverError, illegal_action
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import RewardFunction, allocator_reward
from fairdiv_gym.errors import flag
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.moves import IllegalMoveError


class TwoSeatEnv(AECEnv):
    """The seats "adversary" and "allocator" move in turn, and the game is zero-sum.

    Observations, actions and the allocator's reward are those of the two Gymnasium envs.
    """

    metadata = {**rendering.METADATA, "name": "fairdiv_two_seat_v0", "is_parallelizable": False}  # noqa: RUF012

    def __init__(
        self,
        *,
        n_agents: int | None = None,
        horizon: int | None = None,
        observation: str = "flat",
        waste_weight: float = 1.0,
        reward: RewardFunction | None = None,
        grid: int | None = None,
        table: Any = None,
        adaptive: bool = True,
        render_mode: str | None = None,
    ) -> None:
        super().__init__()
        self.render_mode = rendering.checked_mode(render_mode)
        self._items = ItemActions(n_agents, grid, table)
        match = Match.of(None, None, self._items.n_agents, horizon, USUAL_HORIZON)
        n, horizon = match.setting.n_agents, match.setting.horizon
        self._core = Core(match, 1, observation, "allocator", allocator_reward(waste_weight, reward))
        self._observers = {
            "adversary": Observer(observation, "adaptive" if flag("adaptive", adaptive) else "blind", n, horizon),
            "allocator": self._core.observer,
        }
        self.possible_agents = list(self._observers)
        self.agents: list[str] = []
        self.observation_spaces = {seat: observer.space for seat, observer in self._observers.items()}
        self.action_spaces = {"adversary": self._items.space, "allocator": self._core.action_space}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._core.reset(seed, options)
        self.agents, self.agent_selection = list(self.possible_agents), "adversary"
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0), dict.fromkeys(self.agents, 0.0))
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False))
        self.infos: dict[str, dict[str, Any]] = {seat: {} for seat in self.agents}

    def observe(self, agent: str) -> np.ndarray:
        return self._observers[agent](self._core.games)[0]

    def step(self, action: Any) -> None:
        if not self.agents:
            raise GameOverError
        seat, reward = self.agent_selection, 0.0
        if self.terminations[seat]:
            if action is not None:
                raise GameOverError
            self._was_dead_step(None)
            return
        if seat == "allocator":
            reward = self._core.step(action, ())[1].item()
        else:
            try:
                self._core.games.memory["item"][:] = self._items.items(action, ())
            except IllegalMoveError as error:
                raise illegal_action(self._core.games, error) from None
        self._cumulative_rewards[seat] = 0.0
        self.rewards = {"adversary": -reward, "allocator": reward}
        self._accumulate_rewards()
        self.agent_selection = "adversary" if seat == "allocator" else "allocator"
        if not self._core.playing:
            self.terminations = dict.fromkeys(self.agents, True)
            self.infos = {seat: self._core.infos()[0] for seat in self.agents}

    def render(self) -> Any:
        return rendering.render(self._core.games, 0, self.render_mode)

    def close(self) -> None:
        """Nothing is held open."""
