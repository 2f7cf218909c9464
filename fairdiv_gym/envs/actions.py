"""An adversary's actions: values that are continuous, on a grid, or one of a table's item types."""

import numpy as np
from gymnasium import spaces

from fairdiv_gym.game.moves import as_finite, as_indices
from fairdiv_gym.game.terms import Limits


class ItemActions:
    def __init__(self, n_agents: int, within: Limits) -> None:
        self.n_agents, self._grid = n_agents, within.grid
        self._types = within.types(n_agents) if within.table else None
        self.space: spaces.Space = spaces.Box(-1, 1, (n_agents,))
        if self._types is not None:
            self.space = spaces.Discrete(len(self._types))
        elif self._grid:
            self.space = spaces.MultiDiscrete([self._grid + 1] * n_agents)

    def items(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        """The values, (*batch, n). A Box action is clipped to its bounds, as Gymnasium expects."""
        if self._types is not None:
            return self._types[as_indices(actions, batch, len(self._types), "an item type")]
        if self._grid:
            return as_indices(actions, (*batch, self.n_agents), self._grid + 1, "a step of the grid") / self._grid
        return (np.clip(as_finite(actions, (*batch, self.n_agents)).astype(float), -1, 1) + 1) / 2
