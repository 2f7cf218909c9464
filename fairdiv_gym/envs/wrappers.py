"""A policy's Gymnasium wrappers, outside their env: in each game they go around a stand-in, which relays the game."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.envs.core import Core

Env = gymnasium.Env[Any, Any]
Space = gymnasium.Space[Any]
Wrap = Callable[[Env], Env]
OF_OBSERVATIONS = (gymnasium.ObservationWrapper, FrameStackObservation)


def layers_of(env: object) -> Iterator[Any]:
    """Its Gymnasium wrappers, from the outermost in."""
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env


def parts_of(observation: Any) -> list[Any]:
    """Its arrays. A wrapper may make a dictionary of an observation, as hindsight replay needs."""
    if isinstance(observation, dict):
        return [observation[key] for key in sorted(observation)]
    return [observation]


def part_by_part(function: Callable[[Any], Any], observation: Any) -> Any:
    if isinstance(observation, dict):
        return {key: function(part) for key, part in observation.items()}
    return function(observation)


def batch_of(observations: Sequence[Any]) -> Any:
    """With the game as the first axis of each array."""
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.array(observations)


class Again:
    """Puts a copy of a used wrapper around another env. Its statistics stay as they are now."""

    def __init__(self, wrapper: gymnasium.Wrapper[Any, Any, Any, Any]) -> None:
        self._template = copy.deepcopy(wrapper, {id(wrapper.env): None})
        if isinstance(self._template, NormalizeObservation):
            self._template.update_running_mean = False

    def __call__(self, env: Env) -> Env:
        wrapper = copy.deepcopy(self._template, _shared_spaces([self._template]))
        wrapper.env = env
        return wrapper


def _shared_spaces(envs: Sequence[object]) -> dict[int, object]:
    return {id(part): part for env in envs for part in vars(env).values() if isinstance(part, spaces.Space)}


class _Arrived(BaseException):  # so that no wrapper catches it
    """Carries an action out of the stand-in, before there is an observation to answer with."""


class _StandIn(Env):
    def __init__(self, observation_space: Space, action_space: Space) -> None:
        self.observation_space = observation_space
        self.action_space = action_space
        self.observation: np.ndarray | None = None
        self.action: Any = None

    @property  # type: ignore[misc]
    def np_random(self) -> np.random.Generator:
        raise InputError("one of its wrappers draws random numbers; leave that one out of wrappers=")

    def reset(self, *, seed: int | None = None, options: object = None) -> tuple[object, dict[str, object]]:
        return self.observation, {}

    def step(self, action: object) -> tuple[object, float, bool, bool, dict[str, object]]:
        """Outside an env there is no reward, so a wrapper that shows it to the policy makes the logits NaN."""
        self.action = action
        if self.observation is None:
            raise _Arrived
        return self.observation, np.nan, False, False, {}


class WrappedGame:
    """One game's wrappers. `show` and `send` take turns."""

    def __init__(self, wraps: Sequence[Wrap], observation_space: Space, actions: Space) -> None:
        self._stand_in = _StandIn(observation_space, actions)
        self.env: Env = self._stand_in
        for wrap in wraps:
            if not isinstance(wrapped := wrap(self.env), gymnasium.Env):
                raise InputError(f"an entry of wrappers= returned {brief(wrapped)}, and not an env")
            self.env = wrapped
        if any(isinstance(each, NormalizeObservation) and each.update_running_mean for each in layers_of(self.env)):
            raise InputError("a new NormalizeObservation has no statistics; give the trained env itself as wrappers=")
        self.leaves_actions_alone = all(isinstance(each, OF_OBSERVATIONS) for each in layers_of(self.env))
        self._has_begun = False
        self._sent: tuple[Any, Any] = None, None

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = copy.copy(self)
        vars(twin).update(copy.deepcopy(vars(self), _shared_spaces([*layers_of(self.env), self._stand_in])))
        return twin

    def show(self, observation: np.ndarray) -> Any:
        """What the policy sees in place of the env's observation."""
        self._stand_in.observation = observation
        if not self._has_begun:
            self._has_begun = True
            return self.env.reset()[0]
        action, arrived = self._sent
        shown = self.env.step(action)[0]
        if not np.array_equal(arrived, self._stand_in.action):
            raise InputError("one of its wrappers turns the same action into different ones")
        return shown

    def send(self, action: object) -> Any:
        """What the env receives in place of the policy's action."""
        self._stand_in.observation = None
        try:
            self.env.step(action)
        except _Arrived:
            self._sent = action, self._stand_in.action
            return self._stand_in.action
        raise InputError("one of its wrappers does not pass the action on")


class Wrapping:
    """A player's wrappers, from the innermost out."""

    def __init__(self, wraps: Sequence[Wrap], core: Core | None) -> None:
        self.wraps = wraps
        self._spaces = (core.observation_space, core.action_space) if core else None

    def __identity__(self) -> object:
        """A used wrapper holds its env's whole history, so it is known by what it does to a fixed script."""
        if self._spaces is None:
            return self.wraps
        game = WrappedGame(self.wraps, *self._spaces)
        observations, actions = copy.deepcopy((self._spaces[0], game.env.action_space))
        observations.seed(0), actions.seed(0)
        script = [(game.show(observations.sample()), game.send(actions.sample())) for _ in range(20)]
        functions = [wrap for wrap in self.wraps if not isinstance(wrap, Again)]
        return functions, [np.round(part, 4) for seen, sent in script for part in (*parts_of(seen), sent)]
