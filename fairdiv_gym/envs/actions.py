"""An adversary's actions: values that are continuous, on a grid, or one of a table's item types."""

import numpy as np
from gymnasium import spaces

from fairdiv_gym.game.board import Board
from fairdiv_gym.game.items import ItemSpace
from fairdiv_gym.game.moves import as_finite, as_indices


class ItemActions:
    def __init__(self, items: ItemSpace) -> None:
        n_agents = items.n_agents
        self._items = items
        self._on_grid = items.grid_values if items.limits.grid else None
        self._types = items.types if items.limits.table else None
        self.space: spaces.Space = spaces.Box(-1, 1, (n_agents,))
        if self._types is not None:
            self.space = spaces.Discrete(len(self._types))
        elif self._on_grid is not None:
            self.space = spaces.MultiDiscrete([len(self._on_grid)] * n_agents)

    def show(self, games: Board, actions: object, batch: tuple[int, ...]) -> None:
        """Put the items on show, with their types if they have any."""
        games.show(self.items(actions, batch))
        if self._types is not None:
            games.memory["item_type"][:] = actions  # which `items` has checked

    def items(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        """The values, (*batch, n). A Box action is clipped to its bounds, as Gymnasium expects."""
        if self._types is not None:
            return self._types[as_indices(actions, batch, len(self._types), "an item type")]
        shape = *batch, self._items.n_agents
        if self._on_grid is not None:
            return self._on_grid[as_indices(actions, shape, len(self._on_grid), "a step of the grid")]
        return self._items.spread((np.clip(as_finite(actions, shape).astype(float), -1, 1) + 1) / 2)
