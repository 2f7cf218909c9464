"""A batch of games with no players: items are shown and given from outside."""

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game import loop
from fairdiv_gym.game.distributions import Distribution, Panels
from fairdiv_gym.game.entitlements import for_kernels
from fairdiv_gym.game.fields import NO_ONE, fields_of
from fairdiv_gym.game.layout import FIELDS, FIRST_VALUES, game_constants, game_memory
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import Structs

# Of a state from outside. An item type would be an index that no one has checked, and advice may have any shape.
_SUPPOSED = [name for name in (*fields_of(State), "utilities") if name not in ("games", "item_type", "advice")]


def _copied_for(state_type: type) -> list[tuple[str, str, bool]]:
    """All games of a batch are at the same item, so `t` is one number, and no copy."""
    declared = fields_of(state_type).items()
    return [(name, field.kept_as or name, field.is_per_entitlement) for name, field in declared if name != "t"]


_COPIED = {state_type: _copied_for(state_type) for state_type in (BlindState, State)}


class History(NamedTuple):
    """One game, after each of its items."""

    felt: np.ndarray  # (T, n) the largest envy that each agent feels
    waste: np.ndarray  # (T,)

    @property
    def envy(self) -> np.ndarray:
        return self.felt.max(axis=1)


class Board:
    """`count` games in lockstep. `memory[name]` is one of `layout.FIELDS`, with the game as its first axis."""

    has_outside_coins = False  # whether the allocator draws at random without moving its stream
    asked_seat: object = None  # the allocator's, on a board that was copied for an adversary who asks it
    mixtures_above = 0  # on a board that was copied for a member of a mixture: how many it lies within

    def __init__(self, terms: Terms, count: int, record: bool = False) -> None:
        self.terms = terms
        self.count = count
        self.n_agents, self.horizon = n, horizon = terms.n_agents, terms.horizon
        self.memory = Structs(count, game_memory(terms), game_constants(terms))
        self.entitlements = np.broadcast_to(terms.weights, (count, n))
        record = record or terms.records
        self.values = np.zeros((count, n, horizon if record else 0))
        self.owners = np.zeros((count, horizon if record else 0), np.int32)
        has_numbered_items = (terms.distribution is not None and not terms.has_strays) or terms.n_types > 0
        self.item_types = np.zeros((count, horizon if record and has_numbered_items else 0), np.int64)
        self._shown_horizon = None if terms.open_ended else horizon
        self._has_types = terms.n_types > 0
        self.seeds = np.zeros(count, np.int64)
        self.numbers = np.arange(count)
        self.t = 0

    def start(self, seed: int | np.ndarray, first: int | np.ndarray = 0) -> None:
        """Begin games `first`, `first + 1`, … of this seed. Either may be an array, with an entry for each game."""
        self.seeds = np.full(self.count, seed, np.int64)
        self.t = 0
        self.numbers = first if isinstance(first, np.ndarray) else first + np.arange(self.count)
        self.memory.clear()
        for name, value in FIRST_VALUES.items():
            self.memory[name][:] = value
        self.memory["number"][:] = self.numbers
        if self.terms.advice and self.terms.advice.given:
            self.memory["advice"][:] = self.terms.advice.given
        if self.terms.entitlements_vary:
            self.entitle(np.array([self.terms_of(g).weights for g in range(self.count)]))

    def entitle(self, entitlements: np.ndarray) -> None:
        """Give each game its own, (games, n)."""
        self.entitlements = np.broadcast_to(entitlements, entitlements.shape)  # read-only
        for g, own in enumerate(entitlements):
            self.memory.share(for_kernels(own), g)

    def utilities(self) -> np.ndarray:
        """(games, n), as the agents value their bundles; `memory` holds them for each unit of entitlement."""
        return self.memory["utilities"] * self.entitlements

    def worth(self) -> np.ndarray:
        """(games, n, n), likewise."""
        if self.terms.is_weighted:
            return self.memory["worth"] * self.entitlements[:, None]
        return self.memory["worth"].copy()

    def show(self, items: ArrayLike) -> None:
        self.memory["item"][:] = items

    def give(self, winners: np.ndarray) -> None:
        if self.owners.size:
            self.values[:, :, self.t] = self.memory["item"]
            self.owners[:, self.t] = winners
        if self.item_types.size:
            self.item_types[:, self.t] = self.memory["item_type"]
        self.t += 1
        loop.give_each(self.memory.words, winners)

    def give_in_order(self, values: np.ndarray, owners: np.ndarray, trace: bool = False) -> History:
        """Give a single game the items `values` (n, T), each to its owner. The history is empty unless traced."""
        length = len(owners) if trace else 0
        history = History(np.empty((length, self.n_agents)), np.empty(length))
        loop.give_in_order(self.memory.words, np.ascontiguousarray(values), owners.astype(np.int64), *history)
        self.t += len(owners)
        return history

    def envy(self) -> np.ndarray:
        return self.memory["envy"].copy()

    def advice(self) -> np.ndarray | None:
        """(games, …), as it now stands."""
        if self.terms.advice:
            return self.memory["advice"].reshape(self.count, *self.terms.advice_shape).copy()
        return None

    def advice_told_once(self) -> np.ndarray | None:
        """For a record. A lookahead has none, since it moves with the game."""
        if self.terms.advice and self.terms.advice.kind == "lookahead":
            return None
        return self.advice()

    def restore(self, fields: Mapping[str, np.ndarray]) -> None:
        """Go on from these contents of `memory`."""
        for name, field in fields.items():
            self.memory[name][:] = field
        self.t = int(self.memory["t"][0])

    def copy(self, rows: np.ndarray | None = None, with_record: bool = True) -> Self:
        """Independent games that go on as these would. With `rows`, game k is a copy of game `rows[k]`."""
        if rows is None:
            rows = np.arange(self.count)
        twin = copy.copy(self)
        twin.asked_seat = None
        twin.count = len(rows)
        twin.memory = self.memory.select(rows)
        twin.seeds = self.seeds[rows]
        twin.numbers = self.numbers[rows]
        owed = self.entitlements[rows] if self.terms.entitlements_vary else self.terms.weights
        twin.entitlements = np.broadcast_to(owed, (len(rows), self.n_agents))
        kept = slice(None if with_record else 0)
        twin.values = self.values[..., kept][rows]
        twin.owners = self.owners[..., kept][rows]
        twin.item_types = self.item_types[..., kept][rows]
        return twin

    def allocator_seat(self) -> object:
        """For an adversary that asks a copy of the allocator."""
        return self.asked_seat

    def terms_of(self, g: int) -> Terms:
        return self.terms.of_game(int(self.seeds[g]), int(self.numbers[g]))

    def distribution_of(self, g: int) -> Distribution | None:
        published = self.terms_of(g).distribution
        return None if isinstance(published, Panels) else published

    def blind_state(self, rng: Sequence[np.random.Generator] = ()) -> BlindState:
        """What a non-adaptive adversary knows of all the games, as copies."""
        return BlindState(**self._shown(BlindState, rng))

    def state(self, rng: Sequence[np.random.Generator] = ()) -> State:
        """What any other player knows."""
        published = self.terms.distribution
        shown = self._shown(State, rng)
        if not self._has_types:
            shown["item_type"].fill(NO_ONE)
        if advice := self.terms.advice:
            shown["advice"] = shown["advice"].reshape(self.count, *self.terms.advice_shape)
            shown["advice_unit"] = advice.unit(self.horizon)
        else:
            shown["advice"] = None
        return State(distribution=None if isinstance(published, Panels) else published, **shown)

    def _shown(self, state_type: type[BlindState], rng: Sequence[np.random.Generator]) -> Keywords:
        """Copies of the fields that it declares, and what all players know."""
        shown: Keywords = {
            "n_agents": self.n_agents,
            "horizon": self._shown_horizon,
            "t": self.t,
            "rng": rng,
            "entitlements": self.entitlements,
            "is_weighted": self.terms.is_weighted,
            "kind": self.terms.kind,
            "eligibility": self.terms.eligibility,
            "discard": self.terms.discard,
            "terms": self.terms,
        }
        for name, kept_as, is_per_entitlement in _COPIED[state_type]:
            shown[name] = self.memory[kept_as].copy()
            if is_per_entitlement and self.terms.is_weighted:
                shown[name] *= self._entitlements_along(shown[name])
        return shown

    def _entitlements_along(self, field: np.ndarray) -> np.ndarray:
        """Its last axis is the owner's."""
        return self.entitlements if field.ndim == 2 else self.entitlements[:, None]

    def suppose(self, state: BlindState) -> None:
        """Hold what `state` holds, so that compiled code can look at it. Such games cannot be played on."""
        if state.is_weighted:
            self.entitle(np.array(state.entitlements, ndmin=2))
        for name in _SUPPOSED:
            field = self.memory[name]
            field[:] = getattr(state, name, 0)
            if FIELDS[name].is_per_entitlement and state.is_weighted:
                field /= self._entitlements_along(field)
        if isinstance(state, State):
            self.memory["envy"][:] = state.envy.max(axis=(-2, -1))
        self.t = int(self.memory["t"][0])

    def suppose_envies(self, state: State) -> None:
        """Likewise, from only the envies, the item and the time. That is all that the exact solver can supply."""
        self.memory["worth"][:] = state.envy
        self.memory["envy"][:] = state.envy.max(axis=(-2, -1))
        self.memory["item"][:] = state.item
        self.memory["t"][:] = self.t = state.t
