"""`steady`: the highest bid, among the winners who keep envy small. `lookahead/strains.py` defines the terms."""

from dataclasses import dataclass

from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.game.items import is_signed
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.own_units import unit_notes, update_units
from fairdiv_gym.lookahead.strains import highest_bidder, is_within_slack, set_bids, set_strains, strain_memory


@kernel
def steady(game: Struct, me: Struct) -> int:
    update_units(game, me)
    if is_signed(game):
        set_strains(game, me)
    set_bids(game, me)
    for a in range(game.n_agents):
        me.ranking[a] = -me.bids[a]
    winner = highest_bidder(game, me, False)
    if is_within_slack(game, me, winner):
        return winner  # as on most items, which then take O(n) for goods
    if not is_signed(game):
        set_strains(game, me)
    return highest_bidder(game, me, True)


@dataclass(frozen=True)
class _Unguarded(CompiledAllocator):
    name = "steady"
    supports = ("entitlements", "kind", "open_ended", "eligibility")

    def setup(self, terms: Terms) -> Setup:
        n = terms.n_agents
        return Setup(steady, notes=unit_notes(n), scratch=strain_memory(n) | {"ranking": Own((n,))}, ranking="ranking")


_GUARDED = Guarded(_Unguarded(), unit_free=True)


@register(
    "steady",
    "To the highest bid of pace, among the winners who raise no envy past 1.5 items, or who add least to the sum of "
    "squared envies. It measures each envy in that agent's own unit, ignores the horizon, and plays inside the "
    "unit-free guard.",
    guarantee="The unit-free guard's bound on relative envy, after every item and against any adversary.",
)
@dataclass(frozen=True)
class Steady(CompiledAllocator):
    supports = _Unguarded.supports
    unsolvable_because = "it reads each agent's utility"
    is_unit_free = True

    def proved_bound(self, terms: Terms) -> float:
        return _GUARDED.proved_bound(terms)

    def setup(self, terms: Terms) -> Setup:
        return _GUARDED.setup(terms)
