"""A Stable-Baselines3 `VecEnv` over the compiled games."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from fairdiv_gym.agents.guard import GuardOption
from fairdiv_gym.base.errors import InputError, one_of
from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import Core, Options
from fairdiv_gym.envs.mixins import Opposed
from fairdiv_gym.envs.settings import AdversarySettings, AllocatorSettings, fixed_setting, fixed_settings_of
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.user_code.loading import Portable

_SETTINGS = {"fairdiv/Allocator-v0": AllocatorSettings, "fairdiv/Adversary-v0": AdversarySettings}
_FIXED = {name for settings_type in _SETTINGS.values() for name in fixed_settings_of(settings_type)}


def make_sb3_env(env_id: str, num_envs: int = 1, *, render_mode: str | None = None, **settings: Any) -> VecEnv:
    """Like `gymnasium.make_vec`, for Stable-Baselines3. Train on it with `gamma=1`.

    Args:
        env_id: "fairdiv/Allocator-v0" or "fairdiv/Adversary-v0".
        num_envs: the number of games.
        render_mode, settings: the arguments of `AllocatorEnv` or `AdversaryEnv`.

    Example:
        >>> fd.envs.make_sb3_env("fairdiv/Allocator-v0", 16, n_agents=3).reset().shape
        (16, 19)
    """
    settings_type = _SETTINGS[one_of("env id", env_id.removeprefix("fairdiv_gym:"), _SETTINGS)]
    if settings.get("reward") == "utilities":
        raise InputError("Stable-Baselines3 takes one reward, and no vector.\nGive a function reward(before, after).")
    return CoreVecEnv(settings_type(render_mode=render_mode, **settings)._make_core(num_envs), render_mode)


class LogMetrics(BaseCallback):
    """A callback that sends the finished games' mean metrics to SB3's logger, as "game/envy" and so on.

    Example:
        >>> from stable_baselines3 import PPO
        >>> model = PPO("MlpPolicy", fd.envs.make_sb3_env("fairdiv/Allocator-v0", 8, horizon=8), n_steps=8)
        >>> "game/envy" in model.learn(64, fd.envs.LogMetrics(), log_interval=None).logger.name_to_value
        True
    """

    def _on_step(self) -> bool:
        for info, is_over in zip(self.locals["infos"], self.locals["dones"], strict=True):
            if is_over:
                for name in info.keys() & {*METRICS, "overruled"}:
                    self.logger.record_mean(f"game/{name}", float(info[name]))
        return True


class CoreVecEnv(Opposed, Portable, VecEnv):
    def __init__(self, core: Core, render_mode: str | None = None) -> None:
        self.core = self._core = core
        self.render_mode = render_mode
        self._returns = np.zeros(core.games.count)
        self._next_options: list[dict[str, object]] | dict[str, object] | None = None
        super().__init__(core.games.count, core.observation_space, core.action_space)

    def __setattr__(self, name: str, value: object) -> None:
        if name in _FIXED:
            raise fixed_setting(name)
        super().__setattr__(name, value)

    def set_options(self, options: list[dict[str, object]] | dict[str, object] | None = None) -> None:
        """One dictionary is for the batch: {"game": g} starts games g, g + 1, …. A list has one for each slot."""
        if isinstance(options, list) and len(options) != self.num_envs:
            raise InputError(f"There are {len(options)} sets of options for {self.num_envs} envs.\nGive one for each.")
        self._next_options = copy.deepcopy(options)

    def reset(self) -> np.ndarray:
        observations = self._begin(self._seeds[0], self._next_options)
        self._reset_seeds()
        self._next_options = None
        return observations

    def _begin(self, seed: int | None = None, options: Options | Sequence[Options] = None) -> np.ndarray:
        observations = self.core.reset(seed, options)
        self._returns[:] = 0
        if self.core.has_running_metrics:
            self.reset_infos = self.core.infos()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, object]]]:
        observations, rewards = self.core.step(self._actions, (self.num_envs,))
        self._returns += rewards
        ended = not self.core.playing
        if ended or self.core.has_running_metrics:
            infos = self.core.infos()
        else:
            infos = [{} for _ in range(self.num_envs)]
        if ended:
            for info, last, total in zip(infos, observations, self._returns.tolist(), strict=True):
                info["terminal_observation"] = last
                info["TimeLimit.truncated"] = False
                info["episode"] = {"r": total, "l": self.core.games.horizon}
            observations = self._begin()  # a seed or options wait for the next explicit reset
        return observations, rewards.astype(np.float32), np.full(self.num_envs, ended), infos

    def render(self, mode: str | None = None) -> Any:
        """As text, one game below another; or as SB3's tiled picture."""
        if self.render_mode not in ("ansi", "human"):
            return super().render(mode)
        text = "\n".join(rendering.as_text(self.core.games, g) for g in range(self.num_envs))
        return text if self.render_mode == "ansi" else print(text)

    def get_images(self) -> Sequence[np.ndarray | None]:
        return [
            rendering.as_picture(self.core.games, g) if self.render_mode == "rgb_array" else None
            for g in range(self.num_envs)
        ]

    def action_masks(self) -> np.ndarray:
        """For sb3-contrib's `MaskablePPO`."""
        return self.core.action_masks()

    @property
    def guard(self) -> GuardOption:
        """As the env was given it."""
        return self.core.guard

    def close(self) -> None:
        """Nothing is held open."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[object]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise InputError(f"{attr_name} cannot be set: the games are one batch, with no sub-envs.\nMake a new env.")

    def env_method(
        self, method_name: str, *method_args: object, indices: VecEnvIndices = None, **method_kwargs: object
    ) -> list[object]:
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        if method_name in vars(Opposed) and len(set(self._get_indices(indices))) == self.num_envs:
            return [getattr(self, method_name)(*method_args, **method_kwargs)] * self.num_envs
        raise InputError(f"{method_name} cannot be called: the games are one batch, with no sub-envs.")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]  # we report episodes too
