"""Native Gymnasium vector envs: one compiled call steps every game."""

import inspect
from collections.abc import Sequence
from dataclasses import field

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from fairdiv_gym.base.errors import InputError, one_of
from fairdiv_gym.envs import rendering
from fairdiv_gym.envs.core import Options
from fairdiv_gym.envs.mixins import Opposed, Seedable
from fairdiv_gym.envs.settings import AdversarySettings, AllocatorSettings, Settings, fixed_setting, with_settings

_AUTORESET_MODES = {"nextstep": AutoresetMode.NEXT_STEP, "samestep": AutoresetMode.SAME_STEP}


def _for_every_slot(entries: dict[str, np.ndarray]) -> dict[str, object]:
    """Gymnasium pairs each entry of `info` with a mask of the slots that have it."""
    return entries | {f"_{name}": np.ones(len(column), bool) for name, column in entries.items()}


@with_settings
class NativeVectorEnv(Settings, Opposed, Seedable, VectorEnv[np.ndarray, object, np.ndarray]):
    """All games start and end together. With `NEXT_STEP`, the step after the end only starts the next ones."""

    num_envs: int = field(default=1, kw_only=False)
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP

    metadata = {**rendering.METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __post_init__(self) -> None:
        self._core = self._make_core(self.num_envs)
        self.single_observation_space = self._core.observation_space
        self.single_action_space = self._core.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        mode = str(getattr(self.autoreset_mode, "value", self.autoreset_mode)).lower().replace("_", "")
        self.autoreset_mode = _AUTORESET_MODES[one_of("autoreset_mode", mode, _AUTORESET_MODES)]
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._ended = False
        self._slots_own = dict[str, tuple[object, ...]]()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Options = None
    ) -> tuple[np.ndarray, dict[str, object]]:
        """`reset(seed=s)` starts games 0 to num_envs − 1 of `play(seed=s)`. A list seeds each slot as a single env."""
        if options and not np.all(np.asarray(options.get("reset_mask", True))):
            raise InputError("These games run in lockstep, so reset_mask cannot pick some.\nReset them all.")
        observations = self._core.reset(seed, options)
        self._ended = False
        super().reset(seed=None if seed is None else int(self._core.games.seeds[0]))
        return observations, self._running_info()

    def _running_info(self) -> dict[str, object]:
        return _for_every_slot(self._core.metrics()) if self._core.has_running_metrics else {}

    def step(self, actions: object) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, object]]:
        core = self._core
        count = self.num_envs
        if self._ended:
            vector = getattr(self, "reward_space", None)
            observations = core.reset()
            if vector is None:
                rewards = np.zeros(count)
            else:
                rewards = np.zeros((count, *vector.shape), vector.dtype)
        else:
            observations, rewards = core.step(actions, (count,))
        terminated = np.zeros(count, bool)
        truncated = np.zeros(count, bool)
        self._ended = not core.playing
        if not self._ended:
            return observations, rewards, terminated, truncated, self._running_info()
        info = _for_every_slot(core.metrics())
        if self.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP:
            last = np.fromiter(observations, object, count)
            info = _for_every_slot({"final_obs": last}) | {"final_info": info, "_final_info": np.ones(count, bool)}
            observations = core.reset()
            self._ended = False
        return observations, rewards, ~terminated, truncated, info

    def render(self) -> tuple[rendering.Frame, ...] | None:  # type: ignore[override]
        if self.render_mode:
            return tuple(rendering.render(self._core.games, g, self.render_mode) for g in range(self.num_envs))
        return None

    def call(self, name: str, *arguments: object, **keywords: object) -> tuple[object, ...]:
        """For each slot, what a single env's method of that name would return, or its attribute."""
        if name in self._slots_own:
            return self._slots_own[name]
        if name in ("reset", "step", "close"):
            raise InputError(f"These games run in lockstep, so {name} cannot be called on each.\nCall envs.{name}().")
        found = getattr(self, f"single_{name}" if name in ("observation_space", "action_space") else name)
        answer = found(*arguments, **keywords) if inspect.ismethod(found) else found
        if name in ("render", "action_masks") and answer is not None:
            return tuple(answer)
        return (answer,) * self.num_envs

    def get_attr(self, name: str) -> tuple[object, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: object) -> None:
        """One value for all slots, or a list with one for each. The env's own settings are fixed when it is made."""
        if hasattr(self, name):
            raise fixed_setting(name)
        if isinstance(values, list | tuple) and len(values) != self.num_envs:
            raise InputError(f"There are {len(values)} values for {self.num_envs} envs.\nGive one for each.")
        if isinstance(values, list | tuple):
            self._slots_own[name] = tuple(values)
        else:
            self._slots_own[name] = (values,) * self.num_envs


# Each env names Gymnasium's class again, since skrl looks for it among the direct bases.
@with_settings
class AllocatorVectorEnv(AllocatorSettings, NativeVectorEnv, VectorEnv[np.ndarray, object, np.ndarray]):
    """Many games of `AllocatorEnv`, stepped by one compiled call. It takes that env's arguments too.

    Args:
        num_envs: the number of games.
        autoreset_mode: Gymnasium's `NEXT_STEP` or `SAME_STEP`.

    Example:
        >>> envs = fd.envs.AllocatorVectorEnv(256, n_agents=3)
        >>> envs.reset(seed=0)[0].shape
        (256, 19)
    """

    def action_masks(self) -> np.ndarray:
        """(games, actions): the agents who are eligible for the items on show, and whom a guard would accept."""
        return self._core.action_masks()


@with_settings
class AdversaryVectorEnv(AdversarySettings, NativeVectorEnv, VectorEnv[np.ndarray, object, np.ndarray]):
    """Many games of `AdversaryEnv`, stepped by one compiled call. It takes that env's arguments too.

    Args:
        num_envs: the number of games.
        autoreset_mode: Gymnasium's `NEXT_STEP` or `SAME_STEP`.

    Example:
        >>> envs = fd.envs.AdversaryVectorEnv(256, n_agents=3)
        >>> envs.reset(seed=0)[0].shape
        (256, 19)
    """
