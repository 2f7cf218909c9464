"""A game that stops before its horizon. No metric can tell that from one whose last items are worthless."""

from dataclasses import dataclass, replace
from typing import Any

from fairdiv_gym.adversaries.correlated import TypeDraws
from fairdiv_gym.adversaries.scenarios import FOOD_BANK, ROTA
from fairdiv_gym.base.errors import number
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.sampling import draw_alias
from fairdiv_gym.kernels.streams import bits
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.tables.reading import as_table


@kernel
def early_stop(game: Struct, me: Struct) -> int:
    item_type = draw_alias(me.alias, len(me.alias), bits(me.rng))
    for i in range(game.n_agents):
        game.item[i] = me.types[item_type, i] if game.t < me.stop else 0.0
    return 0


@register(
    "early-stop",
    "Types drawn i.i.d. from a published table, by default the food bank's or the rota's. After that share of the "
    "horizon, all items are worthless, so the game has in effect stopped without warning.",
    model=4,
)
@dataclass(frozen=True, eq=False)
class EarlyStop(TypeDraws):
    table: Any = None  # any `TableLike`, which becomes a `Table`
    share: float = 0.5

    shows_strays = True

    def __post_init__(self) -> None:
        number("early-stop's share", self.share, 0, 1)
        if self.table is not None:
            object.__setattr__(self, "table", as_table(self.table, may_be_signed=True))

    def own_terms(self) -> OwnTerms:
        return OwnTerms.of_table(self.table or FOOD_BANK)

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Table:
        default = FOOD_BANK if kind is GOODS else ROTA
        return (self.table or default).as_kind(kind).first(n_agents)

    def setup(self, terms: Terms) -> Setup:
        drawing = super().setup(terms)
        return replace(drawing, kernel=early_stop, shared={**drawing.shared, "stop": round(self.share * terms.horizon)})
