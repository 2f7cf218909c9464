"""Allocators that watch the envy matrix and ignore welfare."""

import math
from dataclasses import dataclass

from fairdiv_gym.base.errors import CannotPlayError, number
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.envy_bounds import bound_at, open_ended_bound
from fairdiv_gym.lookahead.kept_terms import kept_memory, set_kept_changes
from fairdiv_gym.lookahead.potentials import (
    envy_after,
    first_least,
    item_size,
    open_ended_steepness,
    potential_changes,
    potential_memory,
)

_MOST_KEPT = 1000  # agents; the kept terms take twice the memory
_STEEPEST_KEPT = 5  # beyond it, rounding can decide a choice, and the two forms round differently


@kernel
def potential(game: Struct, me: Struct) -> int:
    s = me.s if me.s else open_ended_steepness(game)
    total = potential_changes(game, me, s, None)
    return first_least(me.changes, total * s * item_size(game))


@kernel
def potential_from_kept_terms(game: Struct, me: Struct) -> int:
    """The same choices, faster, for goods, where s is fixed and entitlements are equal."""
    total = set_kept_changes(game, me, me.s)
    return first_least(me.changes[: game.n_agents], total)


@register(
    "potential",
    "Minimise Σ exp(s · envy) over pairs; by default s = √(2 ln(1 + n ln n / T)). "
    "With no horizon, s falls as items come.",
    guarantee="Envy O(√(T ln n / n)) after every item, against any adversary.",
    source="Benadè, Kazachkov, Procaccia and Psomas 2018",
)
@dataclass(frozen=True)
class Potential(CompiledAllocator):
    s: float | None = None

    supports = ("entitlements", "kind", "open_ended", "eligibility")
    unsolvable_because = None

    def __post_init__(self) -> None:
        if self.s is not None:
            number("potential's s", self.s, 1e-9, 100)

    def steepness(self, n: int, horizon: int, least: float = 1.0) -> float:
        """`least` is the least entitlement."""
        if self.s and self.s > 100 * least:
            raise CannotPlayError(f"With these entitlements, potential's s can be at most {100 * least:g}.\nLower it.")
        return float(self.s or least * math.sqrt(2 * math.log1p(n * math.log(n) / (least * horizon))))

    def proved_bound(self, terms: Terms) -> float:
        """Proved: a random winner multiplies the potential by at most C on average, and we do no worse."""
        if terms.open_ended and self.s is None:
            return open_ended_bound(terms)
        return float(bound_at(self.steepness(terms.n_agents, terms.horizon, float(terms.weights.min())), terms))

    def setup(self, terms: Terms) -> Setup:
        n = terms.n_agents
        if terms.open_ended and self.s is None:
            s = 0.0
        else:
            s = self.steepness(n, terms.horizon, float(terms.weights.min()))
        if 0 < s <= _STEEPEST_KEPT and not (terms.is_weighted or terms.is_signed) and n <= _MOST_KEPT:
            return Setup(potential_from_kept_terms, {"s": s}, scratch=kept_memory(n), ranking="changes")
        return Setup(potential, {"s": s}, scratch=potential_memory(n), ranking="changes")


@kernel
def greedy_envy(game: Struct, me: Struct) -> int:
    envy_after(game, me.felt, me.after)
    return first_least(me.after, item_size(game))


@register(
    "greedy-envy",
    "Minimise the largest envy after this item; ties to the lowest index.",
    guarantee="None: an adaptive adversary forces linear envy.",
)
@dataclass(frozen=True)
class GreedyEnvy(CompiledAllocator):
    supports = ("entitlements", "kind", "open_ended", "eligibility")
    unsolvable_because = None

    def setup(self, terms: Terms) -> Setup:
        return Setup(greedy_envy, scratch=dict.fromkeys(("felt", "after"), Own((terms.n_agents,))), ranking="after")
