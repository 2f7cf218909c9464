"""What a Python player is shown: copies, so that no player can change the game."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairdiv_gym.game.distributions import Distribution
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.rules import NO_ONE, envy_matrix
from fairdiv_gym.game.terms import Terms


@dataclass(slots=True)
class BlindState:
    """All that a non-adaptive adversary knows.

    In a batch, each array has one more axis, first, for the game, and `rng` is a sequence of generators.

    Attributes:
        n_agents: the number of agents, n.
        horizon: the number of items, T; or None in an open-ended `Game`.
        t: the number of items given so far.
        item: (n,), the item to allocate. An adversary sees its last one.
        offered: (n,), each agent's value for all items given so far.
        rng: this seat's own NumPy generator in this game.
        games: the game's number among those of its seed. In a batch, each row's.
        entitlements: (n,), read-only, with a mean of 1. All are 1 unless the game `is_weighted`.
        kind: "goods", "chores" or "mixed". A chore has a negative value.

    Example:
        >>> def fading(state):
        ...     return np.full(state.n_agents, 1 / (1 + state.t))
        >>> fading.adaptive = False
        >>> fd.play("round-robin", fading, n_agents=2, horizon=2, games=1).envy
        array([0.5])
    """

    n_agents: int
    horizon: Any  # a whole number, or None in an open-ended `Game`
    t: int
    item: np.ndarray
    offered: np.ndarray
    rng: Any  # a generator, or in a batch a sequence of them
    games: Any = field(default=0, kw_only=True)  # a whole number, or in a batch an array of them
    entitlements: np.ndarray = field(default_factory=lambda: np.ones(1), kw_only=True)
    is_weighted: bool = field(default=False, kw_only=True)
    kind: Kind = field(default=GOODS, kw_only=True)
    terms: Terms | None = field(default=None, kw_only=True, repr=False)  # of a batch, for our policies' wrappers

    def each_game(self, distributions: Sequence[Distribution | None]) -> Iterator["BlindState"]:
        """The states that a batched state holds."""
        n, horizon, t, is_weighted, kind = self.n_agents, self.horizon, self.t, self.is_weighted, self.kind
        batched = self.item, self.offered, self.rng
        for number, owed, *fields in zip(self.games.tolist(), self.entitlements, *batched, strict=True):
            yield BlindState(
                n, horizon, t, *fields, games=number, entitlements=owed, is_weighted=is_weighted, kind=kind
            )


@dataclass(slots=True)
class State(BlindState):
    """All that an allocator or an adaptive adversary knows: the fields of `BlindState`, and the allocation.

    Attributes:
        worth: (n, n), agent i's value for j's bundle. `utilities` and `envy` follow from it.
        counts: (n,), the number of items that each agent holds.
        last_winner: the agent who got the last item, whoever chose that; −1 before the first.
        item_type: the column of the adversary's table that the item on show is; −1 if that is not known.
        last_reward: under `information="bandit"`, what the last winner got from their item; −1 if that is not known.
        advice: under `advice=`, an array of what is foretold; otherwise None.
        peak_envy: the largest envy after any item so far.
        waste: the value lost so far by not giving each item to whoever valued it most.
        distribution: what models 1 to 3 publish, with `.values` and `.probabilities`; otherwise None.

    Example:
        >>> game = fd.Game(n_agents=2)
        >>> game.give([1, 0.5], 0)
        >>> game.state.envy
        array([[ 0. , -1. ],
               [ 0.5,  0. ]])
    """

    worth: np.ndarray
    counts: np.ndarray
    peak_envy: np.ndarray
    waste: np.ndarray
    distribution: Distribution | None
    last_winner: Any = field(default=NO_ONE, kw_only=True)  # a whole number, or in a batch an array of them
    item_type: Any = field(default=NO_ONE, kw_only=True)
    last_reward: Any = field(default=NO_ONE, kw_only=True)
    advice: Any = field(default=None, kw_only=True)
    advice_unit: float = field(default=1, kw_only=True, repr=False)  # what an observation divides it by

    @property
    def utilities(self) -> np.ndarray:
        """(n,) each agent's value for their own bundle."""
        return self.worth.diagonal(0, -2, -1)

    @property
    def envy(self) -> np.ndarray:
        """(n, n) by how much i prefers j's bundle to their own; negative if they do not.

        Under entitlements, each bundle is first divided by its owner's.
        """
        return envy_matrix(self.worth / self.entitlements[..., None, :] if self.is_weighted else self.worth)

    def each_game(self, distributions: Sequence[Distribution | None]) -> Iterator["State"]:
        batched = self.item, self.offered, self.rng, self.worth, self.counts, self.peak_envy, self.waste, distributions
        n, horizon, t, is_weighted, kind = self.n_agents, self.horizon, self.t, self.is_weighted, self.kind
        advised = [None] * len(self.item) if self.advice is None else self.advice
        lasts = self.last_winner.tolist(), self.last_reward.tolist(), self.item_type.tolist()
        by_keyword = self.games.tolist(), self.entitlements, advised, *lasts
        for number, owed, advice, winner, reward, item_type, *fields in zip(*by_keyword, *batched, strict=True):
            yield State(
                n,
                horizon,
                t,
                *fields,
                games=number,
                entitlements=owed,
                is_weighted=is_weighted,
                kind=kind,
                last_winner=winner,
                last_reward=reward,
                item_type=item_type,
                advice=advice,
                advice_unit=self.advice_unit,
            )
