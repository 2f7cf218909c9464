"""What every env does alike with its `Core`: changing its players, seeding, its spec, copying and pickling."""

import copy
import dataclasses
from pathlib import Path

import numpy as np
from gymnasium.envs.registration import EnvSpec

from fairdiv_gym.agents.guard import GuardOption
from fairdiv_gym.base import limits
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.core import Core
from fairdiv_gym.matches.specs import AdversarySpec, AllocatorSpec
from fairdiv_gym.user_code.loading import Portable


class Opposed:
    _core: Core

    def set_learner(self, player: AllocatorSpec) -> None:
        """In the allocator's env, from the next game on: whom an adversary asks. The actions still come from you.

        A policy is frozen as it now is. Under `guard=`, the adversary asks it behind that guard.
        """
        self._core.set_learner(player)

    def set_opponents(self, opponents: AdversarySpec | AllocatorSpec) -> None:
        """From the next game on, play against this player, list or `Mixture`. The env's terms stay as they are."""
        self._core.set_opponents(opponents)

    def _next_game(self) -> tuple[Match, GuardOption]:
        """As a method, since that is all that other libraries' vector envs pass on."""
        return self._core.next_match, self._core.guard


class Seedable(Portable):
    _core: Core
    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """Minari stores it as JSON, and makes the env again from that."""
        self._spec = spec and dataclasses.replace(spec, kwargs={k: _as_json(each) for k, each in spec.kwargs.items()})

    @property
    def np_random(self) -> np.random.Generator:
        return super().np_random  # type: ignore[misc]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        """Gymnasium's other way to seed an env. The games' seed is drawn from the generator."""
        self._np_random = generator
        self._np_random_seed = -1
        self._core.reseed(int(copy.deepcopy(generator).integers(limits.SEED)))


def _as_json(setting: object) -> object:
    if isinstance(setting, np.ndarray | np.generic):
        return setting.tolist()
    if isinstance(setting, list | tuple) and type(setting) in (list, tuple):
        return type(setting)(map(_as_json, setting))
    return str(setting) if isinstance(setting, Path) else setting
