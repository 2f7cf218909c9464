"""What a Python player is shown: copies, so that no player can change the game."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.game.distributions import Distribution


@dataclass(slots=True)
class BlindState:
    """All that a non-adaptive adversary knows.

    In a batch, each array has one more axis, first, for the game, and `rng` is a list.
    """

    n_agents: int
    horizon: int
    t: int  # items given so far
    item: np.ndarray  # (n,) the item to allocate; an adversary sees its last one
    offered: np.ndarray  # (n,) each agent's value for all items given so far
    rng: np.random.Generator  # this seat's own stream in this game

    def of_game(self, g: int, rng: np.random.Generator, distribution: Distribution | None) -> "BlindState":
        return BlindState(self.n_agents, self.horizon, self.t, self.item[g], self.offered[g], rng)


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
        return np.diagonal(self.worth, axis1=-2, axis2=-1)

    @property
    def envy(self) -> np.ndarray:
        """(n, n) by how much i prefers j's bundle to their own; negative if they do not."""
        return self.worth - self.utilities[..., None]

    def of_game(self, g: int, rng: np.random.Generator, distribution: Distribution | None) -> "State":
        return State(
            self.n_agents,
            self.horizon,
            self.t,
            self.item[g],
            self.offered[g],
            rng,
            self.worth[g],
            self.counts[g],
            self.peak_envy[g],
            self.waste[g],
            distribution,
        )
