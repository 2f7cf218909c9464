"""The two Gymnasium envs."""

import gymnasium
import numpy as np

from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import Options
from fairdiv_gym.envs.mixins import Opposed, Seedable
from fairdiv_gym.envs.settings import AdversarySettings, AllocatorSettings, Settings, with_settings


class SingleEnv(Settings, Opposed, Seedable, gymnasium.Env[np.ndarray, object]):
    metadata = rendering.METADATA

    def __post_init__(self) -> None:
        self._core = self._make_core(1)
        self.observation_space = self._core.observation_space
        self.action_space = self._core.action_space

    def reset(self, *, seed: int | None = None, options: Options = None) -> tuple[np.ndarray, dict[str, object]]:
        """`reset(seed=s)` starts game 0 of `play(seed=s)`, and each later `reset()` the next game."""
        observation = self._core.reset(seed, options)[0]
        super().reset(seed=None if seed is None else int(seed))
        return observation, self._core.infos()[0] if self._core.has_running_metrics else {}

    def step(self, action: object) -> tuple[np.ndarray, float, bool, bool, dict[str, object]]:
        core = self._core
        observations, rewards = core.step(action, ())
        info = {} if core.playing and not core.has_running_metrics else core.infos()[0]
        return observations[0], rewards.item() if rewards.ndim == 1 else rewards[0], not core.playing, False, info

    def render(self) -> rendering.Frame:
        return rendering.render(self._core.games, 0, self.render_mode)


# Each env names Gymnasium's class again, since skrl looks for it among the direct bases.
@with_settings
class AllocatorEnv(AllocatorSettings, SingleEnv, gymnasium.Env[np.ndarray, object]):
    """You allocate; any adversary makes the items. Its id is "fairdiv/Allocator-v0".

    The observation is the state with the item on show, and the action is the agent who gets the item. The reward is
    the fall in envy + waste_weight × waste. A game is terminated after `horizon` items, with every metric in `info`.

    Args:
        adversary: a spec or a player; or a list of them, from which each game draws one.
        waste_weight: the cost of a unit of waste. It is 1 by default here, and 1/4 in `train` and in studies.
        guard: with True, "tight", "learned", "unit-free" or a bound, the guard overrules unsafe actions. `info` counts
            them as "overruled".
        n_agents, horizon: by default 5, or a table's rows, and 100.
        observation: "flat" for the full state, or "agents" for one row of features an agent. "envy" has only
            the features that the exact solver can follow.
        reward: your own `reward(before, after)`, from two batched states to one number a game. Or "utilities", for a
            vector of each agent's gain, as in MO-Gymnasium.
        shaping: reward the fall in a soft maximum of the envies, which is easier to learn from. The sum is the same.
        entitlements: as for `play`. Unequal ones are added to the observation.
        information, advice: as for `play`. The observation is of the seen game, and ends with the advice.
        eligibility: as for `play`. An action must then be among `action_masks()`.
        discard: as for `play`. The action n gives the item to no one, and has a last row of the observation "agents".
        running_metrics: put the metrics in every `info`, and not only the last.
        render_mode: "ansi", "human" or "rgb_array".

    Example:
        >>> env = fd.envs.AllocatorEnv(adversary="segments", n_agents=2)
        >>> observation, info = env.reset(seed=0)
        >>> env.step(0)[1]
        -0.1
    """

    def action_masks(self) -> np.ndarray:
        """(actions,): the agents who are eligible for the item on show, and whom a guard would accept."""
        return self._core.action_masks()[0]


@with_settings
class AdversaryEnv(AdversarySettings, SingleEnv, gymnasium.Env[np.ndarray, object]):
    """You make the items; any allocator gives them out. Its id is "fairdiv/Adversary-v0".

    The observation is the state with your last item, and the action is each agent's value, from −1 to 1. The reward is
    the rise in the objective. A game is terminated after `horizon` items, with every metric in `info`.

    Args:
        allocator: a spec or a player; or a list of them, from which each game draws one.
        objective: what to maximise, such as "envy" or "waste".
        action: with "candidates", the env offers n + 10 promising items, and the action picks one. The observation is
            then a row of features for each. They keep to `grid` or `table`, and also to `least` or `reorder`.
        grid: actions are steps of the grid 0, 1/grid, …, 1.
        table: actions are columns of this table.
        adaptive: with False, the observation holds nothing of the allocation.
        hostile, background: you set only so many items, and the background draws the rest, as for `stress`. An action
            then has one more part, which spends an item if it is above 0. With a table, a last action lets chance move.
        n_agents, horizon: by default 2, or a table's rows, and 100.
        observation: "flat" for the full state, or "agents" for one row of features an agent.
        reward: your own `reward(before, after)`, from two batched states to one number a game.
        information: what the allocator sees, as for `play`. You see the true game.
        eligibility, discard: as for `play`.
        shaping, entitlements, running_metrics, render_mode: as for `AllocatorEnv`.

    Example:
        >>> env = fd.envs.AdversaryEnv(allocator="pace", grid=4)
        >>> observation, info = env.reset(seed=0)
        >>> env.step([4, 2])[1]
        0.5
    """
