"""A game's terms: all that both players know before the first item. They are checked once, where they enter."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fairdiv_gym.game.distributions import Distribution, Panels, Table
from fairdiv_gym.game.entitlements import Entitlements, scaled


@dataclass(frozen=True, eq=False)
class Limits:
    """On the items that the adversary may show."""

    grid: int | None = None  # values are 0, 1/grid, …, 1
    least: float = 0.0  # no value lies between 0 and this
    table: Table | None = None  # only its columns are items
    reorder: bool = False  # and each of them comes once

    def __bool__(self) -> bool:
        return bool(self.grid or self.least or self.table)

    def first(self, n: int) -> "Limits":
        return replace(self, table=self.table.first(n)) if self.table else self

    def types(self, n: int) -> np.ndarray:
        """(m, n); with no table, none."""
        return np.ascontiguousarray(self.table.first(n).values.T) if self.table else np.zeros((0, n))

    @cached_property
    def allow_stopping(self) -> bool:
        """Whether the adversary can keep what it has, by showing worthless items from then on."""
        return not self.table or (not self.reorder and not self.table.values.any(axis=0).all())

    def every_item(self, n: int, most: int) -> np.ndarray | None:
        """(m, n), if there are no more than `most`."""
        if self.table:
            types = np.unique(self.types(n), axis=0)
            return types if len(types) <= most else None
        if not self.grid or n * math.log(self.grid + 1) > math.log(most):
            return None
        items = np.indices((self.grid + 1,) * n).reshape(n, -1).T / self.grid
        return items[((items == 0) | (items >= self.least)).all(axis=1)]


NO_LIMITS = Limits()


@dataclass(frozen=True)
class Terms:
    n_agents: int
    horizon: int
    distribution: Distribution | Panels | None = None  # what the adversary publishes
    open_ended: bool = False  # no one knows how many items will come, and `horizon` is only the limit of all games
    limits: Limits = NO_LIMITS
    entitlements: Entitlements | None = None  # None if equal. Where games draw their agents, perhaps the whole table's
    records: bool = False  # whether games keep their items and owners, as a measure needs

    @property
    def is_weighted(self) -> bool:
        return self.entitlements is not None

    @property
    def entitlements_vary(self) -> bool:
        """Whether each game's agents bring their own."""
        panels = self.distribution
        return isinstance(panels, Panels) and len(self.entitlements or ()) == len(panels.population.agents)

    @cached_property
    def weights(self) -> np.ndarray:
        """(n,): the entitlements as floats. Where they vary, see `of_game`."""
        is_plain = self.entitlements is None or self.entitlements_vary
        return np.ones(self.n_agents) if is_plain else np.array(self.entitlements, float)

    @property
    def least_entitlement(self) -> float:
        """In any game."""
        owed = self.entitlements
        return float(min(owed) / max(owed)) if owed and self.entitlements_vary else float(self.weights.min())

    def entitled(self, entitlements: Entitlements | None) -> "Terms":
        return replace(self, entitlements=entitlements if entitlements and len(set(entitlements)) > 1 else None)

    def of_game(self, seed: int, game: int) -> "Terms":
        """Where each game draws its own agents, the terms with that game's table and entitlements."""
        if not isinstance(self.distribution, Panels):
            return self
        rows, owed = self.distribution.rows_of(seed, game), self.entitlements
        owed = scaled(owed[i] for i in rows) if owed and self.entitlements_vary else owed
        return replace(self, distribution=self.distribution.population.rows(rows), entitlements=owed)
