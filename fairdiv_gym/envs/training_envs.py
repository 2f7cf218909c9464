"""The env that a model trained on: which wrappers it had, and whether a player's wrappers do the same."""

import copy
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation, TransformObservation

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.envs.core import Core
from fairdiv_gym.envs.predictors import Normaliser
from fairdiv_gym.envs.wrappers import OF_OBSERVATIONS, Again, Env, Wrap, WrappedGame, layers_of, part_by_part, parts_of

Wrappers: TypeAlias = "Env | Wrap | Sequence[Wrap] | None"  # or a VecEnv

_STANDARD = (*OF_OBSERVATIONS, gymnasium.ActionWrapper)
_ONLY_WATCH = {"OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "Monitor", "VecMonitor"}
_GAMES = 3
_STEPS = 20
_GIVE_WRAPPERS = "Give wrappers=, a list of functions that each wrap a Gymnasium env, from the innermost out."


class TrainingEnv:
    """A Gymnasium env or a Stable-Baselines3 `VecEnv`. Of several envs in one, the first stands for all."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.vector_layers = []
        while hasattr(env, "num_envs") and "venv" in vars(env):
            self.vector_layers.append(env)
            env = env.venv
        self.remote = env if hasattr(env, "remotes") else None
        first = vars(env).get("envs", [env])[0]
        self.layers = list(layers_of(first))
        self.base = first.unwrapped
        self.core: Core | None = vars(self.base).get("_core", vars(self.base).get("core"))

    @property
    def normalize(self) -> Any:
        """Its `VecNormalize`, if no frames are stacked after it; or else False."""
        acting = [layer for layer in self.vector_layers if _normalises(layer) or _stacks(layer)]
        return acting[0] if acting and _normalises(acting[0]) else False

    def standard_wrappers(self) -> Iterator[Wrap]:
        """From the innermost out, all but `normalize`."""
        if self.remote:
            self._check_remote()
        yield from (Again(layer) for layer in reversed(self.layers) if isinstance(layer, _STANDARD))
        for layer in reversed(self.vector_layers):
            if _normalises(layer) and layer is not self.normalize:
                yield partial(TransformObservation, func=copy.deepcopy(Normaliser(layer)), observation_space=None)
            elif _stacks(layer):
                if isinstance(layer.observation_space, spaces.Dict):
                    raise InputError(f"This model's env stacks the frames of a dictionary.\n{_GIVE_WRAPPERS}")
                stack = layer.stacked_obs
                yield partial(FrameStackObservation, stack_size=stack.n_stack, padding_type="zero")
                join = partial(np.concatenate, axis=0 if stack.channels_first else -1)
                yield partial(TransformObservation, func=join, observation_space=layer.observation_space)

    def _check_remote(self) -> None:
        printed = self.env.env_method("__str__", indices=0)[0]  # as <Outer<Inner<AllocatorEnv instance>>>
        names = set(re.findall(r"<(\w+)(?=<\w+[ <])", printed)) - _ONLY_WATCH
        message = f"This model's env runs in other processes, under {', '.join(sorted(names))}.\n{_GIVE_WRAPPERS}"
        if any(self.env.env_is_wrapped(kind, indices=0)[0] for kind in _STANDARD):
            raise InputError(message)
        if names:
            warnings.warn(f"{message} If they change no observation or action, give wrappers=[].", stacklevel=5)

    def check(self, wraps: Sequence[Wrap]) -> None:
        """Play a few games in a copy of the env, and the same games through `wraps`."""
        names = [type(layer).__name__ for layer in (*self.vector_layers, *self.layers)]
        if not type(self.base).__module__.startswith("fairdiv_gym"):
            names.append(type(self.base).__name__)
        if self.core is None or not (wraps or set(names) - _ONLY_WATCH):
            return
        try:
            difference = TrainingEnv(self._frozen_copy())._first_difference(wraps)
        except _CannotCopyError as error:
            message = f"The player was not checked against its env, which cannot be copied: {error}"
            return warnings.warn(message, stacklevel=5)
        except Exception as error:
            difference = f"play raises {type(error).__name__}: {error}"
        if difference:
            suspects = ", ".join(name for name in names if name not in _ONLY_WATCH) or "no wrappers"
            raise InputError(
                f"This policy would not play as it does in its env, which has {suspects}: {difference}.\n"
                + _GIVE_WRAPPERS
            )

    def _frozen_copy(self) -> Any:
        layers = [*self.vector_layers, *self.layers]
        for env in vars(self.vector_layers[-1].venv if self.vector_layers else self.env).get("envs", ()):
            layers += layers_of(env)
        memo: dict[int, Any] = {id(vars(layer).get("results_writer")): None for layer in layers}  # an open file
        try:
            for layer in reversed(self.vector_layers):  # VecNormalize would leave its env out of a copy
                twin = memo[id(layer)] = object.__new__(type(layer))
                vars(twin).update(copy.deepcopy({**vars(layer), "class_attributes": {}}, memo))
            env = copy.deepcopy(self.env, memo)
        except Exception as error:
            raise _CannotCopyError(error) from None
        for twin in (memo[id(layer)] for layer in layers):
            if isinstance(twin, NormalizeObservation):
                twin.update_running_mean = False
            elif _normalises(twin):
                twin.training = False
                twin.norm_obs = twin is not memo.get(id(self.normalize))
        return env

    def _first_difference(self, wraps: Sequence[Wrap]) -> str:
        assert self.core is not None
        core = self.core
        env = self.env
        arrived = list[Any]()
        count = getattr(env, "num_envs", 0)
        step = core.step

        def recorded(actions: Any, batch: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            arrived.append(actions[0] if batch else actions)
            return step(actions, batch)

        core.step = recorded  # type: ignore[method-assign]
        core.reseed(0)
        actions = copy.deepcopy(env.action_space)
        actions.seed(0)
        for _ in range(_GAMES):
            game = WrappedGame(wraps, core.observation_space, core.action_space)
            seen = _of_first_game(env.reset()) if count else env.reset()[0]
            for t in range(min(_STEPS, core.games.horizon)):
                if not _agree(shown := game.show(core.observe()[0]), seen):
                    return f"at item {t} it sees {_in_brief(seen)} there, and would see {_in_brief(shown)}"
                action = actions.sample()
                sent = game.send(action)
                seen, _, is_over, *rest = env.step(np.array([action] * count) if count else action)
                if not _agree(sent, arrived[-1]):
                    return f"at item {t} its action {action} becomes {arrived[-1]} there, and would become {sent}"
                if np.any(is_over) or (not count and rest[0]):
                    break
                if count:
                    seen = _of_first_game(seen)
        return ""


class _CannotCopyError(Exception):
    pass


def _agree(ours: Any, theirs: Any) -> bool:
    if part_by_part(np.shape, ours) != part_by_part(np.shape, theirs):
        return False
    return all(np.allclose(*pair, rtol=1e-4, atol=1e-5) for pair in zip(parts_of(ours), parts_of(theirs), strict=True))


def _in_brief(observation: Any) -> str:
    return brief(part_by_part(lambda part: np.round(part, 3).tolist(), observation))


def _of_first_game(observations: Any) -> Any:
    return part_by_part(lambda part: part[0], observations)


def _normalises(layer: object) -> bool:
    return bool(vars(layer).get("norm_obs"))


def _stacks(layer: object) -> bool:
    return "stacked_obs" in vars(layer)


def training_env_of(model: object, wrappers: Wrappers) -> TrainingEnv | None:
    if isinstance(wrappers, gymnasium.vector.VectorEnv):
        raise InputError(f"wrappers= takes no Gymnasium vector env.\n{_GIVE_WRAPPERS}")
    is_an_env = hasattr(wrappers, "reset") and not isinstance(wrappers, type)
    if is_an_env:
        env = wrappers
    elif hasattr(model, "get_env"):
        env = model.get_env()
    else:
        env = None
    return None if env is None else TrainingEnv(env)


def wraps_for(model: Any, wrappers: Any, env: TrainingEnv | None) -> list[Wrap]:
    """Those given, or else the env's standard ones. Either must do what the env does."""
    if env and (wrappers is None or wrappers is env.env):
        wraps = list(env.standard_wrappers())
    elif wrappers is None:
        _check_actions(getattr(model, "action_space", None))
        wraps = []
    else:
        wraps = list(wrappers) if isinstance(wrappers, list | tuple) else [wrappers]
        if not all(map(callable, wraps)):
            raise InputError(f"wrappers is {brief(wrappers)}.\n{_GIVE_WRAPPERS}")
    if env:
        env.check(wraps)
    return wraps


def _check_actions(space: object) -> None:
    """A saved model leaves out its env, but its action space may show that the env was wrapped."""
    if isinstance(space, spaces.Box) and (np.any(space.low != -1) or np.any(space.high != 1)) and space.is_bounded():
        raise InputError(f"This model's actions are {space}, and our envs' run from −1 to 1.\n{_GIVE_WRAPPERS}")
