"""A player that holds any other to the limits on items."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.adversaries.non_adaptive import Sequence
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.compiled_seats import inner_choice
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.items import ItemSpace, Limits, nearest_value
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import (
    AdversaryPlayer,
    CompiledAdversary,
    Setup,
    is_adaptive,
    name_of,
    own_terms_of,
)
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct


def held_to(within: Limits, adversary: AdversaryPlayer) -> AdversaryPlayer:
    return Limited(within, adversary) if within and not isinstance(adversary, Chosen) else adversary


def made_for(terms: Terms, adversary: AdversaryPlayer) -> AdversaryPlayer:
    """An attack that keeps to the limits of these terms, and brings the rest to any game that names no others."""
    if isinstance(adversary, Sequence) and not terms.departures:  # which brings its own size
        return adversary
    advice = terms.advice and replace(terms.advice, is_unerring=False)
    own = replace(terms, distribution=None, has_strays=False, records=False, advice=advice)
    if isinstance(adversary, Chosen):
        return replace(adversary, terms=own)
    return Limited(terms.limits, adversary, own)


@kernel
def nearest_values(game: Struct, me: Struct) -> int:
    inner_choice(game, me)
    for i in range(game.n_agents):
        game.item[i] = nearest_value(game, me, game.item[i])
    return 0


@kernel
def nearest_type(game: Struct, me: Struct) -> int:
    inner_choice(game, me)
    nearest = 0
    least = np.inf
    for k in range(len(me.types)):
        if not (len(me.used) and me.used[k]):
            distance = 0.0
            for i in range(game.n_agents):
                distance += abs(me.types[k, i] - game.item[i])
            if distance < least:
                nearest = k
                least = distance
    if len(me.used):
        me.used[nearest] = True
    game.item_type = nearest
    for i in range(game.n_agents):
        game.item[i] = me.types[nearest, i]
    return 0


@dataclass(frozen=True, eq=False)
class Limited(CompiledAdversary):
    """Shows the allowed item that is nearest to the inner adversary's; with none, to the item already on show.

    It publishes its table, so that an allocator which expects i.i.d. items from that table can be attacked.
    """

    limits: Limits
    inner: AdversaryPlayer | None = None
    terms: Terms | None = None  # that it was made for

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", name_of(self.inner))
        object.__setattr__(self, "adaptive", self.inner is not None and is_adaptive(self.inner))

    def __options__(self) -> list[object]:
        """What identifies it, in the order that stored studies know."""
        options: list[object] = [self.limits, self.inner]
        if self.terms:
            if self.terms.entitlements:
                options.append(self.terms.entitlements)
            if not isinstance(self.inner, Sequence):
                options.append((self.terms.n_agents, self.terms.horizon))
            options += self.terms.later_departures.items()
        return options

    def kept_limits(self) -> Limits:
        return self.limits

    def chosen_errors(self) -> np.ndarray | None:
        return self.inner.chosen_errors() if isinstance(self.inner, CompiledAdversary) else None

    def own_terms(self) -> OwnTerms:
        if self.terms:
            return OwnTerms.of_attack(self.terms)
        inner = OwnTerms() if self.inner is None else own_terms_of(self.inner)
        table = OwnTerms.of_limits(self.limits)
        return OwnTerms(table.n_agents or inner.n_agents, table.horizon or inner.horizon, table.names, kind=table.kind)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Table | None:
        return ItemSpace(kind, n_agents).within(self.limits).limits.table

    def setup(self, terms: Terms) -> Setup:
        if not self.limits.table:
            return Setup(nearest_values, self.limits.for_kernels(), reviews=True, inner=self.inner)
        types = terms.items.types
        if self.limits.reorder and terms.horizon != len(types):
            raise CannotPlayError(
                f"There are {len(types):,} items to reorder, and the horizon is {terms.horizon:,}.\nLeave it out."
            )
        notes = {"used": Own((len(types) if self.limits.reorder else 0,), np.bool_)}
        return Setup(nearest_type, {"types": types}, notes, reviews=True, inner=self.inner)
