"""All that an allocator was told in one game, beside the allocation. A replay tells another rule the same."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import flag, whole
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.distributions import Distribution, Table, distribution_as_plain, distribution_of_plain
from fairdiv_gym.game.knowledge import MOST_ERROR
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.results import Results

_ARRAYS = ("item_types", "seen", "rewards", "advice", "advice_errors")  # each is a field of `Results` too


@dataclass(frozen=True)
class Briefing:
    """A part is None where the game had no such thing, or where its file is of a format that lacked it."""

    horizon: int  # more than the game's items, if only its start is kept
    distribution: Distribution | None = None
    item_types: np.ndarray | None = None  # (T,)
    seen: np.ndarray | None = None  # (n, T), in place of the values
    rewards: np.ndarray | None = None  # (T,), each winner's under bandit
    advice: np.ndarray | None = None  # if it was told once, before the first item
    advice_errors: np.ndarray | None = None  # (n,), of a lookahead
    has_strays: bool = False  # items that did not come from the distribution

    @staticmethod
    def of(results: Results, game: int) -> "Briefing":
        """Of one of the recorded games."""
        recorded = {name: getattr(results, name) for name in _ARRAYS}
        arrays = {name: each[game] for name, each in recorded.items() if each is not None}
        distribution = None if results.distributions is None else results.distributions[game]
        return Briefing(results.terms.horizon, distribution, **arrays, has_strays=results.terms.has_strays)

    def up_to(self, length: int) -> "Briefing":
        """For the first so many items."""
        by_item = {name: getattr(self, name) for name in ("item_types", "seen", "rewards")}
        return replace(self, **{name: each[..., :length] for name, each in by_item.items() if each is not None})

    def as_plain(self) -> dict[str, object]:
        stored: dict[str, object] = {"told_horizon": self.horizon}
        if self.distribution is not None:
            stored |= distribution_as_plain(self.distribution)
        if self.has_strays:
            stored["has_strays"] = True
        for name in _ARRAYS:
            if (array := getattr(self, name)) is not None:
                stored[name] = array.tolist()
        return stored

    @staticmethod
    def of_plain(stored: Stored, terms: Terms) -> "Briefing":
        """A damaged one raises one of `files.DAMAGE`."""
        distribution = distribution_of_plain(stored) or terms.limits.table
        horizon = whole("Its told_horizon", stored.get("told_horizon", terms.horizon), terms.horizon, limits.HORIZON)
        dtypes = dict.fromkeys(_ARRAYS, np.dtype(float)) | {"item_types": np.dtype(np.int64)}
        arrays = {name: np.array(stored[name], dtype) for name, dtype in dtypes.items() if name in stored}
        briefing = Briefing(
            horizon, distribution, **arrays, has_strays=flag("has_strays", stored.get("has_strays", False))
        )
        briefing._check(terms)
        return briefing

    def _check(self, terms: Terms) -> None:
        n = terms.n_agents
        length = terms.horizon
        shapes = {"item_types": (length,), "seen": (n, length), "rewards": (length,), "advice_errors": (n,)}
        for name in _ARRAYS:
            array = getattr(self, name)
            if array is not None and (array.shape != shapes.get(name, array.shape) or not np.isfinite(array).all()):
                raise ValueError(f"its entry {name} does not fit its values.")
        if self.seen is not None and not terms.items.contains(self.seen):
            raise ValueError("what it has seen does not fit its values.")
        errors = self.advice_errors
        if errors is not None and not np.all((errors >= 1 / MOST_ERROR) & (errors <= MOST_ERROR)):
            raise ValueError("its errors of advice are out of range.")
        if self.distribution is not None:
            self._check_types(self.distribution, terms)

    def _check_types(self, distribution: Distribution, terms: Terms) -> None:
        """Compiled code uses an item's type as an index."""
        marginals = distribution.marginals()
        if len(marginals.each) != terms.n_agents or not terms.items.contains(np.concatenate(marginals.values)):
            raise ValueError("its distribution does not fit its values.")
        if isinstance(distribution, Table):
            count = len(distribution.weights)
        else:
            count = distribution.type_count
        are_listed = isinstance(distribution, Table) or count <= limits.MARKET_TYPES  # more are never indices
        if self.item_types is None:
            if distribution is not terms.limits.table and not self.has_strays:
                raise ValueError("it has a distribution, and no item_types.")
        elif are_listed and not np.all((self.item_types >= 0) & (self.item_types < count)):
            raise ValueError("its item_types are not those of its distribution.")
