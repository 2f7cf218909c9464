"""What every env does alike with its `Core`: seeding, copying and pickling."""

import copy
import pickle
from typing import Self

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.envs.core import Core
from fairdiv_gym.user_code import loading


class Portable:
    """A pickle holds a user's player or reward by value, because another process may be unable to import it."""

    def __getstate__(self) -> bytes:
        return loading.pack(vars(self))

    def __setstate__(self, packed: bytes) -> None:
        vars(self).update(pickle.loads(packed))

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin


class Seedable(Portable):
    _core: Core
    _np_random: np.random.Generator | None
    _np_random_seed: int | None

    @property
    def np_random(self) -> np.random.Generator:
        return super().np_random  # type: ignore[misc]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        """Gymnasium's other way to seed an env. The games' seed is drawn from the generator."""
        self._np_random, self._np_random_seed = generator, -1
        self._core.reseed(int(copy.deepcopy(generator).integers(limits.SEED)))
