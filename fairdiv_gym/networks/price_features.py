"""What the strong rules know, as more features of an allocator. `lookahead/forecasts.py` defines the terms.

As in `features.py`, all lie in [−1, 1], and a checkpoint depends on their order and meaning.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.forecasts import RECENT, forecast_notes, forecast_scratch, set_risks
from fairdiv_gym.lookahead.potentials import first_least, highest_value
from fairdiv_gym.networks.features import ALLOCATOR_FEATURES, squash, store

_TRUSTS = (0.0, 2.0, 1.0)  # multiples of the forecast. The last leaves the prices that the next item starts from
_C = 0.12
_OFFSET = -1.6


class PriceFeatures(NamedTuple):
    risk_over_least_with_no_forecast: float
    risk_over_least_with_bold_forecast: float
    risk_over_least: float
    price_of_envy_felt: float
    price_of_envy_drawn: float
    price_of_no_envy: float
    forecast_envy_felt: float
    forecast_envy_drawn: float
    planned_utility_over_proportional_share: float
    size_of_sample: float
    weighted_waste_if_won: float
    waste_weight: float
    value_over_own_mean: float
    nash_bid_per_highest_bid: float
    place_per_items_seen: float  # tells the agents apart at the start, when their values may not


class EntitlementFeatures(NamedTuple):
    log_entitlement: float
    value_per_entitlement: float


PRICE_FEATURES = PriceFeatures._fields
ENTITLEMENT_FEATURES = EntitlementFeatures._fields


def price_memory(
    n: int, waste_weight: float, is_lazy: bool
) -> tuple[dict[str, ArrayLike], dict[str, Own], dict[str, Own]]:
    """Shared values, notes and scratch."""
    shared: dict[str, ArrayLike] = {"waste_weight": float(waste_weight), "c": _C, "offset": _OFFSET}
    shared |= {"published": np.zeros((0, n)), "chances": np.zeros(0), "is_lazy": int(is_lazy)}
    scratch = {**forecast_scratch(n, RECENT), "regrets": Own((n, len(_TRUSTS))), "risk": Own()}
    return shared, forecast_notes(n, RECENT), scratch


@inlined
def price_features(game: Struct, me: Struct, rows: np.ndarray, reach: float, temperature: float) -> None:
    """After `update_forecast`. Also sets `me.risk`, the game's risk before this item."""
    n = game.n_agents
    item = game.item
    weight = me.waste_weight
    highest = highest_value(game)
    no_envy = 0.0
    top_bid = 1e-300
    for k in range(len(_TRUSTS)):
        no_envy = set_risks(game, me, _TRUSTS[k] * reach, temperature)
        least = np.inf
        for a in range(n):
            least = min(least, me.risks[a])
        for a in range(n):
            me.regrets[a, k] = squash(8 * (me.risks[a] - least) / (0.75 + weight))
    me.risk = -temperature * math.log(no_envy + 1e-300)
    for a in range(n):
        top_bid = max(top_bid, abs(_nash_bid(game, a)))
    for a in range(n):
        felt_price = drawn_price = planned = 0.0
        felt = drawn = -np.inf
        for j in range(n):
            felt_price = felt_price + me.prices[a * n + j]
            drawn_price = drawn_price + me.prices[j * n + a]
            planned += me.planned[a, j] * game.entitlements[j]
            if j != a:
                felt = max(felt, envy(game, a, j) + reach * (me.planned[a, j] - me.planned[a, a]))
                drawn = max(drawn, envy(game, j, a) + reach * (me.planned[j, a] - me.planned[j, j]))
        row = PriceFeatures(
            risk_over_least_with_no_forecast=me.regrets[a, 0],
            risk_over_least_with_bold_forecast=me.regrets[a, 1],
            risk_over_least=me.regrets[a, 2],
            price_of_envy_felt=squash(felt_price / (weight + 0.05)),
            price_of_envy_drawn=squash(drawn_price / (weight + 0.05)),
            price_of_no_envy=no_envy,
            forecast_envy_felt=squash(felt / temperature / 2),
            forecast_envy_drawn=squash(drawn / temperature / 2),
            planned_utility_over_proportional_share=squash((n * me.planned[a, a] - planned) / (abs(planned) + 0.1)),
            size_of_sample=me.sampled / (me.sampled + 30),
            weighted_waste_if_won=squash(8 * weight * (highest - item[a]) / (0.75 + weight)),
            waste_weight=(weight - 0.25) / (weight + 0.25),
            value_over_own_mean=squash(item[a] * (game.t + 1) / (abs(game.offered[a] + item[a]) + 1e-9) - 1),
            nash_bid_per_highest_bid=squash(4 * (_nash_bid(game, a) / top_bid - 1)),
            place_per_items_seen=(2 * a / (n - 1) - 1) / (game.t + 1),
        )
        store(rows, a, len(ALLOCATOR_FEATURES), row)
        if game.is_weighted:
            owed = EntitlementFeatures(squash(math.log(game.entitlements[a])), squash(gain(game, a, a)))
            store(rows, a, len(ALLOCATOR_FEATURES) + len(row), owed)


@inlined
def clear_winner(game: Struct, me: Struct, reach: float, temperature: float) -> int:
    """The one whose risk is the least by more than `me.margin` ÷ τ²; or −1. It also sets `me.ranking`."""
    if not me.margin:
        return -1
    set_risks(game, me, reach, temperature)
    winner = first_least(me.risks, 0.0)
    rivals = 0
    for a in range(game.n_agents):
        me.ranking[a] = me.risks[a]
        rivals += me.risks[a] < me.risks[winner] + me.margin / temperature**2
    return winner if rivals == 1 else -1


@inlined
def _nash_bid(game: Struct, i: int) -> float:
    """The item's value, as a share of the utility that i can expect at the end."""
    mean_value = (game.offered[i] + game.item[i] + 0.5) / (game.t + 2)
    expected = 1.5 * mean_value * (game.horizon - game.t - 1) / game.n_agents
    return game.item[i] / (abs(game.utilities[i] + gain(game, i, i) / 2 + expected) + 1e-9)
