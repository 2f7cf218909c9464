"""The two Gymnasium envs."""

from typing import Any

import gymnasium
import numpy as np

from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import Options
from fairdiv_gym.envs.settings import AdversarySettings, AllocatorSettings, Settings, with_settings
from fairdiv_gym.envs.shells import GymnasiumShell


class SingleEnv(Settings, GymnasiumShell, gymnasium.Env[np.ndarray, Any]):
    metadata = rendering.METADATA

    def __post_init__(self) -> None:
        self._core = self._make_core(1)
        self.observation_space, self.action_space = self._core.observation_space, self._core.action_space

    def reset(self, *, seed: int | None = None, options: Options = None) -> tuple[np.ndarray, dict[str, object]]:
        """`reset(seed=s)` starts game 0 of `play(seed=s)`, and each later `reset()` the next game."""
        observation = self._core.reset(seed, options)[0]
        super().reset(seed=None if seed is None else int(seed))
        return observation, {}

    def step(self, action: object) -> tuple[np.ndarray, float, bool, bool, dict[str, object]]:
        core = self._core
        observations, rewards = core.step(action, ())
        return observations[0], rewards.item(), not core.playing, False, {} if core.playing else core.infos()[0]

    def render(self) -> rendering.Frame:
        return rendering.render(self._core.games, 0, self.render_mode)


@with_settings
class AllocatorEnv(AllocatorSettings, SingleEnv):
    """You allocate; any adversary makes the items.

    Observation: the full state with the item on show, or with observation="agents" a row an agent.
    Action: the agent who gets the item.
    Reward: the fall in envy + waste_weight × waste.
    End: terminated after `horizon` items, with every metric in `info`.
    """


@with_settings
class AdversaryEnv(AdversarySettings, SingleEnv):
    """You make the items; any allocator gives them out.

    Observation: as for the allocator, with your last item; if not adaptive, nothing of the allocation.
    Action: each agent's value, as −1 to 1 or a step of the grid; or a column of the table.
    Reward: the rise in the objective, envy or waste.
    End: terminated after `horizon` items, with every metric in `info`.
    """
