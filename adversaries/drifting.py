"""Model 4, but not hostile: a table's item types, whose frequencies move with time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairdiv_gym.adversaries.scenarios import FOOD_BANK, ROTA
from fairdiv_gym.base.errors import number, one_of, whole
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.sampling import alias_table, draw_alias
from fairdiv_gym.kernels.streams import bits, uniform
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.tables.reading import as_table

PATTERNS = ("seasons", "shift", "bursts")
SEASONS, SHIFT, BURSTS = range(len(PATTERNS))
_SPANS_A_PERIOD = 10  # each may be a burst


@inlined
def _any_type(me: Struct) -> int:
    return int(np.int64(draw_alias(me.alias, len(me.alias), bits(me.rng))))


@inlined
def _in_season(me: Struct, turn: float) -> int:
    """A type whose usual frequency is multiplied by exp(strength · cos 2π(turn − its phase)), by rejection."""
    while True:
        drawn = _any_type(me)
        if uniform(me.rng) < math.exp(me.strength * (math.cos(2 * math.pi * (turn - me.phases[drawn])) - 1)):
            return drawn


@kernel
def drifting(game: Struct, me: Struct) -> int:
    if game.t == 0:
        me.change = 0.25 + uniform(me.rng) / 2
        me.span = -1
        for k in range(len(me.phases)):
            me.phases[k] = uniform(me.rng)
    elapsed = game.t / game.horizon
    if me.pattern == BURSTS:
        span = int(elapsed * me.periods * _SPANS_A_PERIOD)
        if span != me.span:
            me.burst = _any_type(me) if uniform(me.rng) < 0.5 else -1
            me.span = span
        if me.burst >= 0 and uniform(me.rng) > math.exp(-me.strength):
            chosen = me.burst
        else:
            chosen = _any_type(me)
    else:
        chosen = _in_season(me, elapsed * me.periods if me.pattern == SEASONS else 0.5 * (elapsed >= me.change))
    for i in range(game.n_agents):
        game.item[i] = me.types[chosen, i]
    return 0


@register(
    "drifting",
    "A table's types, by default the food bank's or the rota's, whose frequencies move. With seasons, each type's "
    "rises and falls by "
    "a factor of exp(strength), so many periods a game. With a shift, all jump to the opposite season once. With "
    "bursts, half of the time one type takes 1 − exp(−strength) of the items, for a tenth of a period.",
    model=4,
)
@dataclass(frozen=True, eq=False)
class Drifting(CompiledAdversary):
    table: Any = None  # any `TableLike`, which becomes a `Table`
    pattern: str = "seasons"
    strength: float = 2.0
    periods: int = 1

    def __post_init__(self) -> None:
        one_of("pattern", self.pattern, PATTERNS)
        number("drifting's strength", self.strength, 0, 4)
        whole("drifting's periods", self.periods, 1, 10**6)
        object.__setattr__(self, "table", None if self.table is None else as_table(self.table, may_be_signed=True))

    def own_terms(self) -> OwnTerms:
        return OwnTerms.of_table(self.table or FOOD_BANK)

    def setup(self, terms: Terms) -> Setup:
        table = terms.items.signed(self.table or (ROTA if terms.is_signed else FOOD_BANK))
        shared = {"types": table.values.T, "alias": alias_table(table.probabilities)}
        options = {"pattern": PATTERNS.index(self.pattern), "strength": float(self.strength), "periods": self.periods}
        notes = {"phases": Own((len(table.items),)), "change": Own()}
        return Setup(drifting, {**shared, **options}, notes | dict.fromkeys(("span", "burst"), Own((), np.int64)))
