"""Allocators that solve the market of item types once, and round its solution as items arrive."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.agents.informed import Informed
from fairdiv_gym.base.errors import number
from fairdiv_gym.game.players import Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.streams import draw
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.lookahead.potentials import potential_changes, potential_memory

_NEEDS = "Models 1 to 3, or prior=TABLE."
_IF_RIGHT = "If items are i.i.d. with the frequencies that it was told"


@kernel
def clique_rounding(game: Struct, me: Struct) -> int:
    """Algorithm 3 of Zeng and Psomas. With cliques of one agent, it is their Algorithm 2."""
    item_type = type_of(game, me)
    if item_type < 0:
        return highest_bidder(game, me)
    return poorest_member(game, me, draw(me.shares[item_type], me.rng))


@kernel
def steered_market(game: Struct, me: Struct) -> int:
    item_type = type_of(game, me)
    if item_type < 0:
        return highest_bidder(game, me)
    if me.choices[item_type] > 1:
        potential_changes(game, me, me.s, me.clique_of)
    winner = -1
    for clique in range(me.best_buys.shape[1]):
        if me.best_buys[item_type, clique]:
            member = poorest_member(game, me, clique)
            if winner < 0 or me.changes[member] < me.changes[winner]:
                winner = member
    return winner


@inlined
def poorest_member(game: Struct, me: Struct, clique: int) -> int:
    """Members value the clique's items in the same proportions, so the first one judges for all."""
    judge = poorest = me.members[me.starts[clique]]
    for place in range(me.starts[clique] + 1, me.starts[clique + 1]):
        if game.worth[judge, me.members[place]] < game.worth[judge, poorest]:
            poorest = me.members[place]
    return poorest


@inlined
def type_of(game: Struct, me: Struct) -> int:
    """The type that the adversary published; or where none can be trusted, the type with these values, else −1."""
    if not me.by_values:
        return game.item_type
    low = 0
    high = len(me.order)
    while low < high:
        middle = (low + high) // 2
        i = 0
        item_type = me.order[middle]
        while i < game.n_agents and me.types[item_type, i] == game.item[i]:
            i += 1
        if i == game.n_agents:
            return item_type
        low, high = (middle + 1, high) if me.types[item_type, i] < game.item[i] else (low, middle)
    return -1


@inlined
def highest_bidder(game: Struct, me: Struct) -> int:
    """An item that the prior lacks goes where it is a best buy, which keeps Pareto optimality."""
    winner = 0
    for i in range(game.n_agents):
        bid = me.multipliers[i] * game.item[i]
        best = me.multipliers[winner] * game.item[winner]
        if bid > best or (bid == best and game.counts[i] < game.counts[winner]):
            winner = i
    return winner


class Rounding(Informed):
    rounds_cisef: ClassVar[bool] = True  # or else the equilibrium with equal budgets
    supports = ("entitlements", "open_ended")

    def shared(self, terms: Terms) -> dict[str, ArrayLike]:
        from fairdiv_gym.market.plans import plan_for

        plan = plan_for(self.distribution(terms), self.rounds_cisef, terms.entitlements)
        possible = np.flatnonzero(plan.probabilities > 0)
        by_values = self.prior is not None or terms.has_strays
        members = np.concatenate(plan.cliques)
        sizes = [len(clique) for clique in plan.cliques]
        return {
            "shares": plan.odds,
            "members": members,
            "starts": np.cumsum([0, *sizes]),
            "by_values": int(by_values),
            "types": plan.types,
            "order": possible[np.lexsort(plan.types[possible].T[::-1])] if by_values else possible,
            "multipliers": plan.multipliers,
            "best_buys": plan.best_buys.astype(np.uint8),
            "choices": plan.best_buys.sum(axis=1),
            "clique_of": np.repeat(np.arange(len(sizes)), sizes)[np.argsort(members)],
        }

    def setup(self, terms: Terms) -> Setup:
        return Setup(clique_rounding, self.shared(terms))


@register(
    "pareto-rounding",
    "At random, by each agent's share of the item's type in the equal-budget market (Algorithm 2).",
    guarantee=f"Always Pareto optimal. {_IF_RIGHT}, envy vanishes with high probability.",
    needs=_NEEDS,
    source="Zeng and Psomas 2020",
)
@dataclass(frozen=True)
class ParetoRounding(Rounding):
    rounds_cisef = False


@register(
    "clique-rounding",
    "To a clique at random, by its share in the CISEF allocation; there, to whoever has least (Algorithm 3).",
    guarantee=f"Always Pareto optimal. {_IF_RIGHT}, each pair is always EF1, or envy-free with high probability.",
    needs=_NEEDS,
    source="Zeng and Psomas 2020",
)
@dataclass(frozen=True)
class CliqueRounding(Rounding):
    pass


@register(
    "steered-market",
    "Of the cliques for which the item is a best buy, to the one that most lowers Σ exp(s · envy); "
    "there, to whoever has least.",
    guarantee=f"Always Pareto optimal. {_IF_RIGHT}, it is EF1 within cliques; fairness between cliques is "
    "measured, not proved.",
    needs=_NEEDS,
)
@dataclass(frozen=True)
class SteeredMarket(Rounding):
    s: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        number("steered-market's s", self.s, 1e-9, 100)

    def setup(self, terms: Terms) -> Setup:
        shared = {**self.shared(terms), "s": float(self.s * terms.weights.min())}
        return Setup(steered_market, shared, scratch=potential_memory(terms.n_agents))
