"""Allocators that give each item to the highest bid: its value, its quantile, its pace, or its gain in Nash welfare."""

import math
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.agents.informed import Informed
from fairdiv_gym.base.errors import number
from fairdiv_gym.game.distributions import Marginals, Table
from fairdiv_gym.game.envy import TOLERANCE
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.rules import gain
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.sampling import stacked
from fairdiv_gym.kernels.streams import draw, uniform
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import larger, only_place_of
from fairdiv_gym.lookahead.potentials import highest_value, whose_turn


@kernel
def utilitarian(game: Struct, me: Struct) -> int:
    """Algorithm 1 of Zeng and Psomas."""
    if me.point_mass:
        return whose_turn(game)
    highest = highest_value(game)
    winner = only_place_of(highest, game.item)
    if winner >= 0:
        return winner
    for i in range(game.n_agents):
        me.odds[i] = (game.item[i] == highest) * game.entitlements[i]
    return draw(me.odds, me.rng)


@register(
    "utilitarian",
    "To the highest value, ties at random; in turn if all values are one constant (Algorithm 1).",
    guarantee="No waste. On model 1, EF1 or envy-free with high probability.",
    source="Zeng and Psomas 2020, after Dickerson et al. 2014",
)
@dataclass(frozen=True)
class Utilitarian(CompiledAllocator):
    supports = ("entitlements", "kind", "open_ended", "eligibility")
    reads_distribution = True
    unsolvable_because = None

    def setup(self, terms: Terms) -> Setup:
        published = terms.distribution
        point_mass = False
        if isinstance(published, Table):
            point_mass = np.ptp(published.values[:, published.probabilities > 0]) == 0
        elif isinstance(published, Marginals):
            point_mass = np.ptp(np.concatenate(published.distinct()[0].values)) == 0
        return Setup(utilitarian, {"point_mass": int(point_mass)})


@kernel
def quantile(game: Struct, me: Struct) -> int:
    winner = 0
    highest = -1.0
    for i in range(game.n_agents):
        value = game.item[i]
        support = me.support[me.row[i]]
        mass_below = me.mass_below[me.row[i]]
        lower = 0  # bisect for the number of atoms below the value
        span = len(support)
        while span > 1:
            half = span // 2
            lower += half * (support[lower + half - 1] < value)
            span -= half
        upper = lower + (support[lower] == value)
        rank = mass_below[lower] + uniform(me.rng) * (mass_below[upper] - mass_below[lower])
        if rank > highest:
            winner = i
            highest = rank
    return winner


@register(
    "quantile",
    "To the highest quantile in the agent's own distribution, atoms split at random.",
    guarantee="On models 1 and 2 with no point mass, envy-free with high probability. Pareto optimal on model 1, "
    "but not in general on model 2.",
    needs="Models 1 to 3, or prior=TABLE.",
    source="Kurokawa, Procaccia and Wang 2016",
)
@dataclass(frozen=True)
class Quantile(Informed):
    supports = ("kind", "open_ended")

    def setup(self, terms: Terms) -> Setup:
        marginals, rows = self.distribution(terms).marginals().distinct()
        support = stacked([np.append(values, np.inf) for values in marginals.values], np.inf)
        mass_below = stacked([np.append(0, np.cumsum(p)) for p in marginals.probabilities], 1.0)
        return Setup(quantile, {"row": rows, "support": support, "mass_below": mass_below})


@kernel
def pace(game: Struct, me: Struct) -> int:
    winner = 0
    highest = 0.0
    for i in range(game.n_agents):
        bid = game.item[i] / game.utilities[i]  # infinite with no utility yet; NaN, and out, with no value either
        me.ranking[i] = -larger(bid, 0.0)
        if bid > highest * (1 + TOLERANCE):
            winner = i
            highest = bid
    return winner


@register(
    "pace",
    "To the highest value ÷ utility so far; ties to the lowest index. Its multipliers are not clipped.",
    guarantee="Tends to the market's utilities on i.i.d. items, without knowing their distribution.",
    source="Gao, Peysakhovich and Kroer 2021",
)
@dataclass(frozen=True)
class Pace(CompiledAllocator):
    supports = ("entitlements", "open_ended", "eligibility")
    unsolvable_because = "it reads each agent's utility"

    def setup(self, terms: Terms) -> Setup:
        return Setup(pace, scratch={"ranking": Own((terms.n_agents,))}, ranking="ranking")


@kernel
def nash_greedy(game: Struct, me: Struct) -> int:
    winner = 0
    highest = 0.0
    for i in range(game.n_agents):
        before = game.utilities[i] + me.xi
        bid = gain(game, i, i) / before  # for p = 0, the rise in the logarithm grows with this
        if me.p:
            bid = game.entitlements[i] * before**me.p * math.expm1(me.p * math.log1p(bid)) / me.p
        elif game.is_weighted:
            bid = game.entitlements[i] * math.log1p(bid)
        me.ranking[i] = -larger(bid, 0.0)
        if bid > highest * (1 + TOLERANCE):
            winner = i
            highest = bid
    return winner


@register(
    "nash-greedy",
    "To whoever most raises Σ ln(utility + xi); or with p ≠ 0, Σ (utility + xi)^p / p.",
    guarantee="None against a hostile order. It is pace with a start of xi for everyone.",
)
@dataclass(frozen=True)
class NashGreedy(CompiledAllocator):
    p: float = 0.0
    xi: float = 0.3

    supports = ("entitlements", "open_ended", "eligibility")
    unsolvable_because = "it reads each agent's utility"

    def __post_init__(self) -> None:
        number("nash-greedy's p", self.p, -20, 1)
        number("nash-greedy's xi", self.xi, 1e-9, 1e9)

    def setup(self, terms: Terms) -> Setup:
        shared = {"p": float(self.p), "xi": float(self.xi)}
        return Setup(nash_greedy, shared, scratch={"ranking": Own((terms.n_agents,))}, ranking="ranking")
