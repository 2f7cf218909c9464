"""An adversary's actions: values that are continuous, on a grid, or one of a table's item types."""

import numpy as np
from gymnasium import spaces

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.moves import as_finite, as_indices
from fairdiv_gym.tables.reading import TableLike, as_table


class ItemActions:
    def __init__(self, n_agents: int | None, grid: int | None, table: TableLike | None) -> None:
        if grid is not None and table is not None:
            raise InputError("The adversary's values lie on a grid or come from a table.\nGive only one of them.")
        self._grid = None if grid is None else limits.grid(grid)
        types = None if table is None else as_table(table)
        self.n_agents = n = limits.agents((len(types.agents) if types else 2) if n_agents is None else n_agents)
        self._types = types.first(n).values.T if types else None
        self.space: spaces.Space = spaces.Box(-1, 1, (n,))
        if self._types is not None:
            self.space = spaces.Discrete(len(self._types))
        elif self._grid:
            self.space = spaces.MultiDiscrete([self._grid + 1] * n)

    def items(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        """The values, (*batch, n). A Box action is clipped to its bounds, as Gymnasium expects."""
        if self._types is not None:
            return self._types[as_indices(actions, batch, len(self._types), "an item type")]
        if self._grid:
            return as_indices(actions, (*batch, self.n_agents), self._grid + 1, "a step of the grid") / self._grid
        return (np.clip(as_finite(actions, (*batch, self.n_agents)).astype(float), -1, 1) + 1) / 2
