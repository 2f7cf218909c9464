"""Between models 3 and 4: the adversary sets a few items and their places, and chance sets the rest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen, checked_matrix, item_in_words
from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.adversaries.planner import Planner
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, whole
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.compiled_seats import inner_choice
from fairdiv_gym.game.distributions import Distribution, Table, distribution_as_plain, distribution_of_plain
from fairdiv_gym.game.items import Limits, checked_limits
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.sampling import alias_table, draw_alias, stacked
from fairdiv_gym.kernels.streams import bits
from fairdiv_gym.kernels.structs import Own, Struct


@inlined
def _draw_background(game: Struct, me: Struct) -> None:
    """A table has one row of chances, which picks a column for all agents. Independent agents have a row each."""
    column = np.uint64(0)
    for i in range(game.n_agents):
        if i < len(me.sizes):
            column = draw_alias(me.alias[i], me.sizes[i], bits(me.rng))
        game.item[i] = me.background[i, column]


@inlined
def _is_hostile(game: Struct, me: Struct) -> bool:
    return me.spent < len(me.places) and me.places[me.spent] == game.t


@kernel
def hostile(game: Struct, me: Struct) -> int:
    """Chance draws for a hostile place too, so the other items do not depend on where those places are."""
    _draw_background(game, me)
    if _is_hostile(game, me):
        for i in range(game.n_agents):
            game.item[i] = me.types[me.item_types[me.spent], i]
        me.spent += 1
    return 0


@kernel
def ambush(game: Struct, me: Struct) -> int:
    _draw_background(game, me)
    if _is_hostile(game, me):
        inner_choice(game, me)
        me.spent += 1
    return 0


@dataclass(frozen=True, eq=False)
class Hostile(Chosen):
    """It publishes the background. `values` are the types of its own items, unless the planner makes those."""

    places: np.ndarray  # (k,), rising: the hostile items' numbers in the game, from 0
    item_types: np.ndarray  # (k,): the type of each
    background: Distribution  # signed, and of the attack's agents
    planner: Planner | None = None
    limits_on_planner: Limits | None = None

    name = "attack"
    shows_strays = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "adaptive", self.planner is not None)

    @staticmethod
    def of_background(background: Distribution) -> "Hostile":
        """With no item of its own."""
        no_places = np.zeros(0, np.int64)
        return Hostile(np.zeros((len(background.marginals().each), 1)), no_places, no_places, background)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Distribution:
        self.values_of(n_agents)
        return self.background.first(n_agents)

    def check_terms(self, terms: Terms) -> None:
        super().check_terms(terms)
        if not terms.items.contains(self._background_memory(terms.n_agents)["background"]):
            raise CannotPlayError(f"This attack's background is not {terms.kind.in_words}.\nLeave the kind out.")

    def _background_memory(self, n_agents: int) -> dict[str, np.ndarray]:
        background = self.publish(n_agents)
        if isinstance(background, Table):
            values = background.values
            chances = [background.probabilities]
        else:
            values = stacked(background.values, background.values[0][0])
            chances = background.probabilities
        aliases = stacked([alias_table(each).ravel() for each in chances], 0)
        sizes = np.array([len(each) for each in chances])
        return {"background": values, "alias": aliases.reshape(len(chances), -1, 2), "sizes": sizes}

    def setup(self, terms: Terms) -> Setup:
        shared = {**self._background_memory(terms.n_agents), "places": self.places}
        notes = {"spent": Own((), np.int64)}
        if self.planner:
            inner = held_to(self.limits_on_planner or Limits(), self.planner)
            return Setup(ambush, shared, notes, reviews=True, inner=inner)
        return Setup(
            hostile, {**shared, "types": self.values_of(terms.n_agents).T, "item_types": self.item_types}, notes
        )

    @property
    def pattern(self) -> str:
        if self.planner:
            return "adaptive, and answers each choice"
        return "one item, over and over" if len(set(self.item_types.tolist())) == 1 else ""

    def words(self, horizon: int | None) -> list[str]:
        lines = []
        for column in dict.fromkeys(self.item_types.tolist()):
            what = "chosen by the planner" if self.planner else item_in_words(self.values[:, column])
            lines.append(f"{_places_in_words(self.places[self.item_types == column])}: {what}.")
        return [*lines, "All other items come from the background."]

    def without(self, column: int) -> Self:
        """The commonest of the other types takes its places."""
        counts = np.bincount(self.item_types, minlength=self.values.shape[1])
        counts[column] = -1
        item_types = np.where(self.item_types == column, counts.argmax(), self.item_types)
        return replace(self, values=np.delete(self.values, column, 1), item_types=item_types - (item_types > column))

    def stretched(self, horizon: int, longer: int) -> Self:
        """It has as many items as before, and each stretch of the background grows in proportion."""
        count = len(self.places)
        by_chance = self.places - np.arange(count)  # the items before each that are not hostile
        shares = by_chance / (horizon - count) if horizon > count else np.ones(count)
        return replace(self, places=np.arange(count) + np.rint(shares * (longer - count)).astype(np.int64))

    def as_plain(self) -> dict[str, object]:
        stored: dict[str, object] = {
            "values": self.values.tolist(),
            "places": self.places.tolist(),
            "item_types": self.item_types.tolist(),
            "background": distribution_as_plain(self.background),
        }
        if self.planner:
            within = self.limits_on_planner or Limits()
            stored["planner"] = {"waste_weight": self.planner.waste_weight, "grid": within.grid, "least": within.least}
        return stored

    @staticmethod
    def of_plain(stored: Stored) -> "Hostile":
        """A damaged one raises one of `files.DAMAGE`."""
        values = checked_matrix("values", stored["values"], -1, 1)
        places = np.array([whole("A place", each, 0, limits.HORIZON) for each in stored["places"]], np.int64)
        item_types = np.array(
            [whole("An item type", each, 0, values.shape[1] - 1) for each in stored["item_types"]], np.int64
        )
        if len(places) != len(item_types) or np.any(np.diff(places) <= 0):
            raise ValueError("its places are not rising, with one item type each")
        background = distribution_of_plain(stored["background"])
        if background is None or len(background.marginals().each) != len(values):
            raise ValueError("its background is not for its agents")
        attack = Hostile(values, places, item_types, background)
        if (planned := stored.get("planner")) is None:
            return attack
        within = checked_limits(planned["grid"], planned["least"])
        return replace(attack, planner=Planner(waste_weight=planned["waste_weight"]), limits_on_planner=within)


def _places_in_words(places: np.ndarray) -> str:
    """Items are numbered from 0, as everywhere."""
    first = places[0]
    last = places[-1]
    if len(places) == 1:
        return f"Item {first:,}"
    if last - first + 1 == len(places):
        return f"Items {first:,} to {last:,}"
    return f"{counted(len(places), 'item')} among those from {first:,} to {last:,}"
