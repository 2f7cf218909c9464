"""Model 3: each item has a type, drawn i.i.d., and a table says what each type is worth to whom."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, one_of, whole
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.game.distributions import Panels, Table
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.sampling import alias_table, draw_alias, draw_panel
from fairdiv_gym.kernels.streams import bits
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.tables.reading import as_table


@kernel
def correlated(game: Struct, me: Struct) -> int:
    item_type = draw_alias(me.alias, len(me.alias), bits(me.rng))
    for i in range(game.n_agents):
        game.item[i] = me.types[item_type, i]
    game.item_type = item_type
    return 0


@kernel
def correlated_panel(game: Struct, me: Struct) -> int:
    if game.t == 0:
        draw_panel(me.rows, len(me.population), me.rng)
    item_type = draw_alias(me.alias, len(me.alias), bits(me.rng))
    for i in range(game.n_agents):
        game.item[i] = me.population[np.uint64(me.rows[i]), item_type]
    game.item_type = item_type
    return 0


class TypeDraws(CompiledAdversary):
    def setup(self, terms: Terms) -> Setup:
        published = terms.distribution
        if isinstance(published, Panels):
            table = published.population
            shared = {"population": table.values, "alias": alias_table(table.probabilities)}
            return Setup(correlated_panel, shared, notes={"rows": Own((terms.n_agents,), np.int64)})
        assert isinstance(published, Table)
        return Setup(correlated, {"types": published.values.T, "alias": alias_table(published.probabilities)})


def invented_population(types: int) -> Table:
    """Invented ratings in hundredths: an item's appeal, plus an agent's generosity, taste and noise.

    No real rating is among them, but their mean and spreads are close to those of the household survey that we
    evaluate on. So that survey is no test of a shift in distribution for a network that trained on these.
    """
    rng = np.random.Generator(np.random.SFC64(types))

    def noise(*shape: int) -> np.ndarray:  # bell-shaped, from plain uniforms, which NumPy's releases agree on
        return 2 * (rng.random((3, *shape)).sum(axis=0) - 1.5)

    agents = limits.AGENTS
    taste = (noise(agents, 1, 2) * noise(1, types, 2)).sum(axis=2)
    score = 0.6 * noise(1, types) + noise(agents, 1) + 0.4 * taste + 0.7 * noise(agents, types) - 0.8
    ratings = np.clip(np.round(108 / (1 + np.exp(-score)) - 5), 0, 100)
    names = tuple(f"agent {i}" for i in range(agents)), tuple(f"item {k}" for k in range(types))
    return Table(ratings, np.ones(types), *names, scale=100)


@register(
    "correlated",
    "Item types drawn i.i.d. from your table, or from invented ratings of so many types.",
    source="Zeng and Psomas 2020",
    model=3,
)
@dataclass(frozen=True, eq=False)
class Correlated(TypeDraws):
    """Model 3: each item's type is drawn i.i.d., and a table says what each type is worth to each agent.

    Args:
        table: a matrix, a data frame or a file, with a row for each agent. By default, invented ratings.
        probabilities: one for each type. By default the table's weights, or else equal.
        pick: "first" plays the first n rows, and "random" draws n rows anew for each game.
        types: the number of invented types, where there is no table.

    Example:
        >>> adversary = fd.adversaries.Correlated([[1, 0.2], [0.3, 1]], probabilities=["1/3", "2/3"])
        >>> fd.play("pace", adversary, horizon=100, games=5).utilities.shape
        (5, 2)
    """

    table: Any = None  # any `TableLike`, which becomes a `Table`
    probabilities: ArrayLike | None = None
    pick: str = "first"
    types: int | None = None

    def __post_init__(self) -> None:
        one_of("pick", self.pick, ("first", "random"))
        if self.table is None:
            types = whole("correlated's types", 20 if self.types is None else self.types, 1, 1_000)
            object.__setattr__(self, "types", types)
        elif self.types is not None:
            raise InputError("correlated takes a table or a number of invented types.\nGive only one of them.")
        table = invented_population(self.types) if self.types else self.table
        object.__setattr__(self, "table", as_table(table, self.probabilities, may_be_signed=True))

    def own_terms(self) -> OwnTerms:
        own = replace(OwnTerms.of_table(self.table), draws_agents=self.pick == "random")
        return replace(own, n_agents=None) if own.draws_agents or self.types else own

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Table | Panels:
        table = self.table.spread_over(kind) if self.types else self.table.as_kind(kind)
        first = table.first(n_agents)
        return first if self.pick == "first" else Panels(table, n_agents)


@register(
    "lopsided",
    "One item, over and over. Agent 0 values it at 1, and the others at y = w(n−1) / (n + w(n−1)), "
    "for w = waste_weight.",
    guarantee="Forces envy + w × waste of at least y·T on any allocator, even one with hindsight.",
    model=3,
)
@dataclass(frozen=True)
class Lopsided(TypeDraws):
    """Giving everything to agent 0 leaves envy y·T. Equal shares waste (1 − y)·T·(n−1)/n. This y makes both as dear."""

    waste_weight: float = DEFAULT_WASTE_WEIGHT

    supports = ("entitlements",)

    def __post_init__(self) -> None:
        limits.waste_weight(self.waste_weight)

    def low_value(self, n_agents: int) -> float:
        return self.waste_weight * (n_agents - 1) / (n_agents + self.waste_weight * (n_agents - 1))

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Table:
        item = np.append(1, np.full(n_agents - 1, self.low_value(n_agents)))
        return Table(item[:, None], np.ones(1), tuple(f"agent {i}" for i in range(n_agents)), ("item 0",))
