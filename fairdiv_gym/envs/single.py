"""The two Gymnasium envs."""

from typing import Any

import gymnasium

from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import AdversaryCore, AllocatorCore, Core, SeededByGenerator, configured


class SingleEnv(SeededByGenerator, gymnasium.Env[Any, Any]):
    metadata = rendering.METADATA
    core_type: Any

    def __init__(self, *, render_mode: str | None = None, **settings: Any) -> None:
        self.render_mode = rendering.checked_mode(render_mode)
        self._core: Core = configured(self.core_type, 1, settings)
        self.observation_space, self.action_space = self._core.observation_space, self._core.action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """`reset(seed=s)` starts game 0 of `play(seed=s)`, and each later `reset()` the next game."""
        observation = self._core.reset(seed, options)[0]
        super().reset(seed=None if seed is None else int(seed))
        return observation, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        core = self._core
        observations, rewards = core.step(action, ())
        return (observations[0], rewards.item(), not core.playing, False, {} if core.playing else core.infos()[0])

    def render(self) -> Any:
        return rendering.render(self._core.games, 0, self.render_mode)


class AllocatorEnv(SingleEnv):
    """You allocate; any adversary makes the items.

    Settings: adversary, n_agents, horizon, observation, waste_weight, reward.
    Observation: the full state with the item on show, or with observation="agents" a row an agent.
    Action: the agent who gets the item.
    Reward: the fall in envy + waste_weight × waste.
    End: terminated after `horizon` items, with every metric in `info`.
    """

    core_type = AllocatorCore


class AdversaryEnv(SingleEnv):
    """You make the items; any allocator gives them out.

    Settings: allocator, n_agents, horizon, observation, objective, reward, grid, table, adaptive.
    Observation: as for the allocator, with your last item; if not adaptive, nothing of the allocation.
    Action: each agent's value, as −1 to 1 or a step of the grid; or a column of the table.
    Reward: the rise in the objective, envy or waste.
    End: terminated after `horizon` items, with every metric in `info`.
    """

    core_type = AdversaryCore
