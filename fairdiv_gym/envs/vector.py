"""Native Gymnasium vector envs: one compiled call steps every game."""

from dataclasses import field
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import Options
from fairdiv_gym.envs.settings import AdversarySettings, AllocatorSettings, Settings, with_settings
from fairdiv_gym.envs.shells import GymnasiumShell
from fairdiv_gym.metrics.declarations import measure


@with_settings
class NativeVectorEnv(Settings, GymnasiumShell, VectorEnv[np.ndarray, Any, np.ndarray]):
    """All games start and end together. The step after the end ignores its actions and starts the next."""

    num_envs: int = field(default=1, kw_only=False)

    metadata = {**rendering.METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __post_init__(self) -> None:
        self._core = self._make_core(self.num_envs)
        self.single_observation_space = self._core.observation_space
        self.single_action_space = self._core.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._ended = False

    def reset(self, *, seed: int | None = None, options: Options = None) -> tuple[np.ndarray, dict[str, object]]:
        """`reset(seed=s)` starts games 0 to num_envs − 1 of `play(seed=s)`."""
        if options and not np.all(np.asarray(options.get("reset_mask", True))):
            raise InputError("These games run in lockstep, so reset_mask cannot pick some.\nReset them all.")
        observations, self._ended = self._core.reset(seed, options), False
        super().reset(seed=None if seed is None else int(seed))
        return observations, {}

    def step(self, actions: object) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        core, count = self._core, self.num_envs
        observations, rewards = (core.reset(), np.zeros(count)) if self._ended else core.step(actions, (count,))
        self._ended = not core.playing
        terminated, info = np.zeros(count, bool), {}
        if self._ended:
            terminated, info = ~terminated, measure(core.games)
            info |= {f"_{name}": terminated.copy() for name in info}
        return observations, rewards, terminated, np.zeros(count, bool), info

    def render(self) -> tuple[rendering.Frame, ...] | None:  # type: ignore[override]
        if self.render_mode:
            return tuple(rendering.render(self._core.games, g, self.render_mode) for g in range(self.num_envs))
        return None


@with_settings
class AllocatorVectorEnv(AllocatorSettings, NativeVectorEnv):
    """Many games of `AllocatorEnv`."""


@with_settings
class AdversaryVectorEnv(AdversarySettings, NativeVectorEnv):
    """Many games of `AdversaryEnv`."""
