"""What a Python player is shown: copies, so that no player can change the game."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairdiv_gym.game.distributions import Distribution


@dataclass(slots=True)
class BlindState:
    """All that a non-adaptive adversary knows.

    In a batch, each array has one more axis, first, for the game, and `rng` is a sequence of generators.
    """

    n_agents: int
    horizon: int
    t: int  # items given so far
    item: np.ndarray  # (n,) the item to allocate; an adversary sees its last one
    offered: np.ndarray  # (n,) each agent's value for all items given so far
    rng: Any  # this seat's own NumPy generator in this game

    def each_game(self, distributions: Sequence[Distribution | None]) -> Iterator["BlindState"]:
        """The states that a batched state holds."""
        for fields in zip(self.item, self.offered, self.rng, strict=True):
            yield BlindState(self.n_agents, self.horizon, self.t, *fields)


@dataclass(slots=True)
class State(BlindState):
    """All that an allocator or an adaptive adversary knows."""

    worth: np.ndarray  # (n, n) agent i's value for j's bundle
    counts: np.ndarray  # (n,) items held
    peak_envy: np.ndarray  # () the largest envy after any item so far
    waste: np.ndarray  # () the value lost by not giving each item to whoever valued it most
    distribution: Distribution | None  # published by models 1 to 3

    @property
    def utilities(self) -> np.ndarray:
        """(n,) each agent's value for their own bundle."""
        return self.worth.diagonal(0, -2, -1)

    @property
    def envy(self) -> np.ndarray:
        """(n, n) by how much i prefers j's bundle to their own; negative if they do not."""
        return self.worth - self.utilities[..., None]

    def each_game(self, distributions: Sequence[Distribution | None]) -> Iterator["State"]:
        batched = self.item, self.offered, self.rng, self.worth, self.counts, self.peak_envy, self.waste, distributions
        for fields in zip(*batched, strict=True):
            yield State(self.n_agents, self.horizon, self.t, *fields)
