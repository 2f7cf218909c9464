"""Both seats at once, as a PettingZoo AEC env."""

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from fairdiv_gym.base.errors import InputError, flag
from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import Core, GameOverError, Options, illegal_action
from fairdiv_gym.envs.equal_spaces import EqualSpaces
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import UtilitiesReward, reward_for
from fairdiv_gym.envs.settings import ItemSettings, with_settings
from fairdiv_gym.envs.trained_terms import labelled
from fairdiv_gym.game.moves import IllegalMoveError
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.resolver.entry_points import TWO_SEAT_ENV
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.user_code.loading import Portable


@with_settings
class TwoSeatEnv(ItemSettings, Portable, AECEnv):
    """Both seats at once, for PettingZoo: "adversary" and "allocator" move in turn, and the game is zero-sum.

    Args:
        waste_weight: the allocator's reward is the fall in envy + waste_weight × waste. It is 1 by default here, and
            1/4 in `train` and in studies.
        equal_spaces: give both seats one observation space and one `Discrete` action space, as Tianshou and SuperSuit
            demand. An observation is then a dictionary, with an "action_mask". It needs a grid or a table.
        n_agents, horizon, observation, reward, shaping, render_mode, grid, table, adaptive, entitlements, kind,
            eligibility, discard, running_metrics: as for `AdversaryEnv`.

    Example:
        >>> env = fd.envs.TwoSeatEnv(horizon=10, grid=4)
        >>> env.reset(seed=0)
        >>> env.step([4, 2])
        >>> env.agent_selection
        'allocator'
    """

    waste_weight: float = 1.0
    equal_spaces: bool = False

    metadata = {**rendering.METADATA, "name": "fairdiv_two_seat_v0", "is_parallelizable": False}  # noqa: RUF012

    def _core_of(self, count: int) -> Core:
        terms = resolve(TWO_SEAT_ENV, self.n_agents, self.horizon, self._given)
        self._items, match = self._actions_and_match(terms, None)
        reward = reward_for("allocator", Objective.of("envy", self.waste_weight), self.reward, self.shaping)
        if isinstance(reward, UtilitiesReward):
            raise InputError("A zero-sum game has no vector of rewards.\nGive a function reward(before, after).")
        return Core(match, count, Observer(self.observation, "allocator", match.terms), reward)

    def __post_init__(self) -> None:
        self._core = self._make_core(1)
        self._observers = {
            "adversary": self._adversarys_observer(self._core.games.match),
            "allocator": self._core.observer,
        }
        self.possible_agents = list(self._observers)
        self.agents: list[str] = []
        self.observation_spaces: dict[str, spaces.Space] = {
            seat: labelled(observer.space, self._core.games.terms) for seat, observer in self._observers.items()
        }
        self.action_spaces = {"adversary": self._items.space, "allocator": self._core.action_space}
        self._whole = Observer("flat", "allocator", self._core.games.terms)
        self.state_space = self._whole.space
        self._equal = None
        if flag("equal_spaces", self.equal_spaces):
            self._equal = EqualSpaces(self.observation_spaces, self.action_spaces)
        if self._equal:
            self.observation_spaces = dict.fromkeys(self.possible_agents, self._equal.observation_space)
            self.action_spaces = dict.fromkeys(self.possible_agents, self._equal.action_space)

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Options = None) -> None:
        self._core.reset(seed, options)
        self.agents = list(self.possible_agents)
        self.agent_selection = "adversary"
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos = self._infos()

    def _infos(self) -> dict[str, dict[str, object]]:
        has_metrics = self._core.has_running_metrics or not self._core.playing
        infos = {seat: self._core.infos()[0] if has_metrics else {} for seat in self.agents}
        if self._core.games.terms.eligibility and not self._equal:  # where PettingZoo looks for it
            infos["allocator"]["action_mask"] = self.action_masks().astype(np.int8)
        return infos

    def action_masks(self) -> np.ndarray:
        """(actions,): those that the allocator may take for the item on show."""
        return self._core.action_masks()[0]

    def observe(self, agent: str) -> np.ndarray | dict[str, np.ndarray]:
        observation = self._observers[agent](self._core.games)[0]
        if not self._equal:
            return observation
        return self._equal.observation(agent, observation, self.action_masks() if agent == "allocator" else True)

    def state(self) -> np.ndarray:
        """The whole game, as the allocator's flat observation."""
        return self._whole(self._core.games)[0]

    def step(self, action: object) -> None:
        if not self.agents:
            raise GameOverError
        seat = self.agent_selection
        reward = 0.0
        if self.terminations[seat]:
            if action is not None:
                raise GameOverError
            self._was_dead_step(None)
            return
        if seat == "allocator":
            reward = self._core.step(action, ())[1].item()
        else:
            try:
                self._items.show(self._core.games, self._equal.item(action) if self._equal else action, ())
            except IllegalMoveError as error:
                raise illegal_action(self._core.games, error) from None
        self._cumulative_rewards[seat] = 0.0
        self.rewards = {"adversary": -reward, "allocator": reward}
        self._accumulate_rewards()
        self.agent_selection = "adversary" if seat == "allocator" else "allocator"
        if not self._core.playing:
            self.terminations = dict.fromkeys(self.agents, True)
        self.infos = self._infos()

    def render(self) -> rendering.Frame:
        return rendering.render(self._core.games, 0, self.render_mode)

    def close(self) -> None:
        """Nothing is held open."""
