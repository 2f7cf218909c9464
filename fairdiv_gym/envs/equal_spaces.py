"""One observation space and one action space for both seats, by padding and a mask."""

import math
from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.moves import as_indices

_MOST_ACTIONS = 10**6


class EqualSpaces:
    """On a grid, the adversary's action is the item's values as the digits of one number, agent 0's first."""

    def __init__(self, observations: Mapping[str, spaces.Space], actions: Mapping[str, spaces.Space]) -> None:
        self._digits = {seat: _choices(space) for seat, space in actions.items()}
        self._counts = {seat: math.prod(digits) for seat, digits in self._digits.items()}
        if not 0 < self._counts["adversary"] <= _MOST_ACTIONS:
            raise InputError(
                f"With equal_spaces, the adversary picks one of at most {_MOST_ACTIONS:,} items.\n"
                "Give the env a table, or a grid such as grid=4 that is coarse enough for its agents."
            )
        boxes = [space for space in observations.values() if isinstance(space, spaces.Box)]
        self._shape = np.max([box.shape for box in boxes], axis=0)
        low, high = (np.array([self._padded(getattr(box, end)) for box in boxes]) for end in ("low", "high"))
        self.action_space = spaces.Discrete(max(self._counts.values()))
        mask = spaces.Box(0, 1, (int(self.action_space.n),), np.int8)
        self.observation_space = spaces.Dict(
            observation=spaces.Box(low.min(axis=0), high.max(axis=0)), action_mask=mask
        )

    def _padded(self, array: np.ndarray) -> np.ndarray:
        return np.pad(array, [(0, more) for more in self._shape - array.shape])

    def observation(self, seat: str, own: np.ndarray, allowed: np.ndarray | bool) -> dict[str, np.ndarray]:
        """`allowed` is the mask of the seat's own actions."""
        mask = np.zeros(self.action_space.n, np.int8)
        mask[: self._counts[seat]] = allowed
        return {"observation": self._padded(own), "action_mask": mask}

    def item(self, action: object) -> np.ndarray:
        """The adversary's action in its own space."""
        number = as_indices(action, (), self._counts["adversary"], "an item")
        return np.squeeze(np.unravel_index(number, self._digits["adversary"]))


def _choices(space: spaces.Space) -> list[int]:
    if isinstance(space, spaces.MultiDiscrete):
        return [int(count) for count in space.nvec]
    return [int(space.n)] if isinstance(space, spaces.Discrete) else [0]
