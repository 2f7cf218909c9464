"""What a Python player is shown: copies, so that no player can change the game.

An attribute that is annotated with a `Field` is a field of the game, and this is its one declaration. The compiled
players' views, the copies below, and the checks on a loaded game all follow from it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, make_dataclass
from functools import cache
from itertools import repeat
from operator import attrgetter
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from fairdiv_gym.game.distributions import Distribution
from fairdiv_gym.game.envy import envy_matrix
from fairdiv_gym.game.fields import (
    NO_ONE,
    Field,
    a_count,
    a_sum_of_gaps,
    a_sum_of_sizes,
    a_sum_of_values,
    a_value,
    a_winner,
    an_item_type,
    any_sum,
    between,
    by_agent,
    by_pair,
    fields_of,
    one_number,
)
from fairdiv_gym.game.kinds import GOODS, Kind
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
        eligibility, discard: whether the game has these terms.

    Example:
        >>> def fading(state):
        ...     return np.full(state.n_agents, 1 / (1 + state.t))
        >>> fading.adaptive = False
        >>> fd.play("round-robin", fading, n_agents=2, horizon=2, games=1).envy
        array([0.5])
    """

    n_agents: int
    horizon: Any  # a whole number, or None in an open-ended `Game`
    t: Annotated[int, Field(a_count, dtype=np.int64)]
    item: Annotated[np.ndarray, Field(a_value, by_agent)]
    offered: Annotated[np.ndarray, Field(a_sum_of_values, by_agent)]
    rng: Any  # a generator, or in a batch a sequence of them
    # Here and below, `Any` is one number, or in a batch an array of them. Only game 0 is ever saved and loaded.
    games: Annotated[Any, Field(between(0, 0), dtype=np.int64, kept_as="number")] = field(default=0, kw_only=True)
    entitlements: np.ndarray = field(default_factory=lambda: np.ones(1), kw_only=True)
    is_weighted: bool = field(default=False, kw_only=True)
    kind: Kind = field(default=GOODS, kw_only=True)
    eligibility: bool = field(default=False, kw_only=True)
    discard: bool = field(default=False, kw_only=True)
    terms: Terms | None = field(default=None, kw_only=True, repr=False)  # of a batch, for our policies' wrappers

    def each_game(self, distributions: Sequence[Distribution | None]) -> Iterator[Self]:
        """The states that a batched state holds."""
        state_type: Any = type(self)
        parts = _parts_of(state_type)
        columns = [getattr(self, name).tolist() for name in parts.whole_numbers]
        columns += [repeat(None) if each is None else each for each in parts.arrays_of(self)]
        if parts.has_distribution:
            columns.append(distributions)
        shared = parts.shared_of(self)
        for row in zip(*columns, strict=False):
            state = object.__new__(state_type)
            parts.fill(state, None, *shared, *row)
            yield state


@dataclass(slots=True)
class State(BlindState):
    """All that an allocator or an adaptive adversary knows: the fields of `BlindState`, and the allocation.

    Attributes:
        worth: (n, n), agent i's value for j's bundle. `utilities` and `envy` follow from it.
        counts: (n,), the number of items that each agent holds.
        last_winner: the agent who got the last item, whoever chose that; n if it was discarded, and −1 before the
            first.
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

    worth: Annotated[np.ndarray, Field(a_sum_of_values, by_pair, is_per_entitlement=True)]
    counts: Annotated[np.ndarray, Field(a_count, by_agent, np.int64)]
    peak_envy: Annotated[np.ndarray, Field(a_sum_of_sizes)]
    waste: Annotated[np.ndarray, Field(a_sum_of_gaps)]
    distribution: Distribution | None
    last_winner: Annotated[Any, Field(a_winner, dtype=np.int64, first=NO_ONE)] = field(default=NO_ONE, kw_only=True)
    item_type: Annotated[Any, Field(an_item_type, dtype=np.int64)] = field(default=NO_ONE, kw_only=True)
    last_reward: Annotated[Any, Field(between(NO_ONE, 1), first=NO_ONE)] = field(default=NO_ONE, kw_only=True)
    advice: Annotated[Any, Field(any_sum, lambda terms: terms.advice_shape, is_flat=True)] = field(
        default=None, kw_only=True
    )
    advice_unit: float = field(default=1, kw_only=True, repr=False)  # what an observation divides it by

    @property
    def utilities(self) -> np.ndarray:
        """(n,) each agent's value for their own bundle."""
        return self.worth.diagonal(0, -2, -1)

    @property
    def eligible(self) -> np.ndarray:
        """(n,) whether each agent can take the item on show. Without the term `eligibility`, all can."""
        return self.item > 0 if self.eligibility else np.ones(self.item.shape, bool)

    @property
    def envy(self) -> np.ndarray:
        """(n, n) by how much i prefers j's bundle to their own; negative if they do not.

        Under entitlements, each bundle is first divided by its owner's.
        """
        return envy_matrix(self.worth / self.entitlements[..., None, :] if self.is_weighted else self.worth)


class _Parts(NamedTuple):
    """Of a type of state, sorted once, since a state is made for every move of a Python player."""

    shared_of: Callable[[object], tuple[object, ...]]  # what is the same in all games of a batch
    whole_numbers: list[str]  # which become Python's own
    arrays_of: Callable[[object], tuple[Any, ...]]  # the rest, with one entry a game; or None, as advice may be
    has_distribution: bool
    fill: Callable[..., None]  # sets `terms`, and then all of those, in that order


@cache
def _parts_of(state_type: type) -> _Parts:
    by_game = {name: field for name, field in fields_of(state_type).items() if name != "t"}
    wholes = [name for name, field in by_game.items() if field.dtype is np.int64 and field.shape is one_number]
    arrays = ["rng", "entitlements", *(name for name in by_game if name not in wholes)]
    names = [each.name for each in fields(state_type)]
    last = ["distribution"] if "distribution" in names else []
    shared = [name for name in names if name not in ("terms", *wholes, *arrays, *last)]
    fill = vars(make_dataclass("Filled", ["terms", *shared, *wholes, *arrays, *last]))["__init__"]
    return _Parts(attrgetter(*shared), wholes, attrgetter(*arrays), bool(last), fill)
