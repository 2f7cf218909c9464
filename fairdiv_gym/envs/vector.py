"""Native Gymnasium vector envs: one compiled call steps every game."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import AdversaryCore, AllocatorCore, Core, SeededByGenerator, configured
from fairdiv_gym.errors import InputError


class NativeVectorEnv(SeededByGenerator, VectorEnv[Any, Any, Any]):
    """All games start and end together. The step after the end ignores its actions and starts the next."""

    metadata = {**rendering.METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    core_type: Any

    def __init__(self, num_envs: int = 1, *, render_mode: str | None = None, **settings: Any) -> None:
        self.render_mode = rendering.checked_mode(render_mode)
        self._core: Core = configured(self.core_type, num_envs, settings)
        self.num_envs = num_envs
        self.single_observation_space, self.single_action_space = (
            self._core.observation_space,
            self._core.action_space,
        )
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._ended = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """`reset(seed=s)` starts games 0 to num_envs − 1 of `play(seed=s)`."""
        if options and not np.all(options.get("reset_mask", True)):
            raise InputError("These games run in lockstep, so reset_mask cannot pick some.\nReset them all.")
        observations, self._ended = self._core.reset(seed, options), False
        super().reset(seed=None if seed is None else int(seed))
        return observations, {}

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        core, count = self._core, self.num_envs
        observations, rewards = (core.reset(), np.zeros(count)) if self._ended else core.step(actions, (count,))
        self._ended = not core.playing
        terminated, info = np.zeros(count, bool), {}
        if self._ended:
            terminated, info = ~terminated, core.metrics()
            info |= {f"_{name}": terminated.copy() for name in info}
        return observations, rewards, terminated, np.zeros(count, bool), info

    def render(self) -> Any:
        if self.render_mode:
            return tuple(rendering.render(self._core.games, g, self.render_mode) for g in range(self.num_envs))
        return None


class AllocatorVectorEnv(NativeVectorEnv):
    """Many games of `AllocatorEnv`."""

    core_type = AllocatorCore


class AdversaryVectorEnv(NativeVectorEnv):
    """Many games of `AdversaryEnv`."""

    core_type = AdversaryCore
