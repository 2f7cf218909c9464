"""Trained networks in the allocator's seat."""

from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.base import limits
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.game.kinds import GOODS, MIXED, Kind
from fairdiv_gym.game.knowledge import check_advice
from fairdiv_gym.game.players import CompiledAllocator, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.lookahead.forecasts import update_forecast
from fairdiv_gym.networks.checkpoints import shipped
from fairdiv_gym.networks.features import allocator_features
from fairdiv_gym.networks.network import Network, best_row, read_advice
from fairdiv_gym.networks.price_features import clear_winner, price_features
from fairdiv_gym.networks.steady_features import steady_features


@inlined
def _best_scored(game: Struct, me: Struct) -> int:
    read_advice(game, me)
    best = best_row(me)
    for a in range(len(me.ranking)):
        me.ranking[a] = -me.scores[a]
    return best


@kernel
def highest_score(game: Struct, me: Struct) -> int:
    allocator_features(game, me, me.rows)
    return _best_scored(game, me)


@kernel
def highest_score_with_prices(game: Struct, me: Struct) -> int:
    reach, temperature = update_forecast(game, me)
    winner = clear_winner(game, me, reach, temperature)
    if winner >= 0:
        return winner
    allocator_features(game, me, me.rows)
    price_features(game, me, me.rows, reach, temperature)
    return _best_scored(game, me)


@kernel
def highest_score_with_no_horizon(game: Struct, me: Struct) -> int:
    steady_features(game, me, me.rows)
    return _best_scored(game, me)


class NetworkAllocator(CompiledAllocator):
    def __init__(self, network: Network, name: str = "network") -> None:
        self.network = network
        self.name = name

    @property
    def supports(self) -> tuple[str, ...]:
        network = self.network
        trained_for = {
            "entitlements": network.reads == "entitlements" or network.ignores_horizon,
            "kind": network.kind is not GOODS,
            "open_ended": network.ignores_horizon,
            "eligibility": network.is_guarded != "learned",  # it chooses among the eligible by its scores
        }
        return tuple(filter(trained_for.get, trained_for))

    @property
    def is_unit_free(self) -> bool:
        return self.network.is_guarded == "unit-free"

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(Kind) if self.network.kind is MIXED else (self.network.kind,)

    @property
    def unsolvable_because(self) -> str | None:
        if self.network.reads == "envy":
            return None
        return "it reads each agent's utility (a network trained with --envy-only does not)"

    def check_terms(self, terms: Terms) -> None:
        if self.network.advice:
            check_advice(self.name, self.network.advice, terms.advice)

    def proved_bound(self, terms: Terms) -> float | None:
        if self.network.is_guarded:
            return Guarded.of(self.network.is_guarded).proved_bound(terms)
        return None

    def value_weights(self, n: int) -> np.ndarray | None:
        if self.network.is_guarded:
            return Guarded.of(self.network.is_guarded).value_weights(n)
        return None

    def setup(self, terms: Terms) -> Setup:
        network = self.network
        if network.is_guarded:
            bare = NetworkAllocator(replace(network, is_guarded=False), self.name)
            return Guarded.of(network.is_guarded, bare).setup(terms)
        if network.ignores_horizon:
            return network.setup(highest_score_with_no_horizon, terms)
        return network.setup(highest_score_with_prices if network.reads_prices else highest_score, terms)


@dataclass(frozen=True)
class Shipped(NetworkAllocator):
    @property
    def network(self) -> Network:  # type: ignore[override]
        return shipped(self.name, "allocator")


@register(
    "learned",
    "A network trained on the built-in distributions, for envy + waste / 4.",
    guarantee="None. It is fair only near the last item: earlier, its envy can be twice random's. On some i.i.d. "
    "tables, its final envy grows linearly.",
    superseded_by="learned-v3",
)
class Learned(Shipped):
    pass


@register(
    "learned-robust",
    "A network trained by self-play for envy alone, with 2 agents and 20 or 50 items.",
    guarantee="For 2 agents on a grid, solve gives its exact worst case. None at other sizes.",
    superseded_by="learned-robust-v2",
)
class LearnedRobust(Shipped):
    pass


@register(
    "learned-v2",
    "A network that reads envy prices and their forecast, trained on the adversary assorted for envy + waste_weight × "
    "waste, at weights from 0.05 to 1. It plays behind the guard.",
    guarantee="The guard's bound on envy, after every item and against any adversary.",
    superseded_by="learned-v3",
)
@dataclass(frozen=True)
class LearnedV2(NetworkAllocator):
    waste_weight: float = DEFAULT_WASTE_WEIGHT

    def __post_init__(self) -> None:
        limits.waste_weight(self.waste_weight)

    @property
    def network(self) -> Network:  # type: ignore[override]
        return replace(shipped(self.name, "allocator"), waste_weight=float(self.waste_weight))


@register(
    "learned-v3",
    "A network that settles the close choices of envy-prices-v2, for envy + waste_weight × waste. It trained on the "
    "adversary assorted, and plays inside the learned guard. It is fair only near the last item, and only if all "
    "agents' values share one scale near 1.",
    guarantee="The guard's bound on envy, after every item and against any adversary. Attacks have forced about half "
    "of it.",
)
class LearnedV3(LearnedV2):
    pass
