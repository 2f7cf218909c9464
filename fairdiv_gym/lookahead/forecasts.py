"""Envy prices, and a forecast of how envy will drift if the items to come are like a sample.

With r items left, temperature τ and offset o, the *risk* of a game is

    τ · ln(1 + Σ_{i≠j} exp((E[i, j] + r·F[i, j]) / τ + o)),

a soft form of the final envy, where F is the mean change in E that an item brings. The terms of the sum, normalised,
are the prices λ[i, j] of envy. F comes from a plan: a fractional allocation of the sample. The best plan, which
minimises risk + w × waste, gives each item to the highest bid (w + Σ_j λ[a, j])·v_a − Σ_i λ[i, a]·v_i. We track it
with a few steps of Frank and Wolfe's method for each item, starting from the last plan.
"""

import math

import numpy as np

from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import exponentiate, fill_padding, larger, padded
from fairdiv_gym.lookahead.potentials import highest_value, set_summands

RECENT = 100  # the items in a sample of the past
# A plan fits its own sample too well, so the forecast from k recent items is shrunk by _TRUST × k / (k + _DOUBT).
_TRUST, _DOUBT = 0.5, 30
_STEPS = 5  # for each item
_LONGEST_STEP = 4.0  # in the logarithm of a price


def forecast_notes(n: int, size: int) -> dict[str, Own]:
    return {
        "prices": padded(n * n),
        "sample": Own((n, size), np.float32, row_major=True),  # [i, k]: i's value for the sample's item k
        "plan": Own((n, size), np.float32, row_major=True),  # [a, k]: a's share of it
        "planned": Own((n, n)),  # [i, a]: i's value for a's shares, for each unit of a's entitlement
        "sampled": Own((), np.int64),
    }


def forecast_scratch(n: int, size: int) -> dict[str, Own]:
    rows = dict.fromkeys(("bids", "top_bids", "top_bidders"), Own((size,), np.float32))
    return {**rows, "growth": padded(n), "better": Own((n, n)), "risks": Own((n,))}


@inlined
def set_prices(game: Struct, me: Struct, reach: float, temperature: float) -> float:
    """Set `me.prices[i * n + j]` to λ[i, j], where `reach` × the plan is still to come. Returns 1 − Σ λ."""
    n, prices = np.uint64(game.n_agents), me.prices
    top = set_summands(game, prices, 1 / temperature, -me.offset * temperature, None, None, me.planned, reach)
    no_envy = total = math.exp(-top / temperature - me.offset)
    for k in range(n * n):
        total += prices[k]
    for k in range(n * n):
        prices[k] /= total
    return no_envy / total


@inlined
def plan_item(game: Struct, me: Struct, k: int, item: np.ndarray, weight: float) -> None:
    """Put `item` in place k of the sample, and plan to give it to the highest bid at the last prices."""
    n, winner, highest = game.n_agents, 0, -np.inf
    for a in range(n):
        bid, share, per_entitlement = me.waste_weight * item[a], me.plan[a, k], game.per_entitlement[a]
        for i in range(n):
            bid += (me.prices[a * n + i] * item[a] - me.prices[i * n + a] * item[i]) * per_entitlement
            me.planned[i, a] -= share * me.sample[i, k] * per_entitlement
        me.plan[a, k] = 0
        if bid > highest:
            winner, highest = a, bid
    me.plan[winner, k] = 1
    for i in range(n):
        me.sample[i, k] = weight * item[i]
        me.planned[i, winner] += me.sample[i, k] * game.per_entitlement[winner]


@inlined
def improve_plan(game: Struct, me: Struct, reach: float, temperature: float) -> None:
    """One step towards the plan that gives every item of the sample to its highest bid."""
    n, size, prices = np.uint64(game.n_agents), np.uint64(min(me.sampled, len(me.bids))), me.prices
    for a in range(n):
        own_price = me.waste_weight
        for j in range(n):
            own_price += prices[a * n + j] * game.per_entitlement[a]
            me.better[j, a] = 0.0
        for k in range(size):
            me.bids[k] = np.float32(own_price) * me.sample[a, k]
        for i in range(n):
            if prices[i * n + a] > 1e-6:  # most pairs are too far from envy to have a price
                price = np.float32(prices[i * n + a] * game.per_entitlement[a])
                for k in range(size):
                    me.bids[k] -= price * me.sample[i, k]
        for k in range(size):
            outbids = a == 0 or me.bids[k] > me.top_bids[k]
            me.top_bidders[k] = np.float32(a) if outbids else me.top_bidders[k]
            me.top_bids[k] = me.bids[k] if outbids else me.top_bids[k]
    for k in range(size):
        bidder = np.uint64(me.top_bidders[k])
        for i in range(n):
            me.better[i, bidder] += me.sample[i, k] * game.per_entitlement[bidder]
    step = _step_size(game, me, reach / temperature)
    for a in range(n):
        for i in range(n):
            me.planned[i, a] += step * (me.better[i, a] - me.planned[i, a])
        for k in range(size):
            share = me.plan[a, k] + np.float32(step) * (np.float32(me.top_bidders[k] == a) - me.plan[a, k])
            me.plan[a, k] = share if share > np.float32(1e-20) else np.float32(0)  # smaller floats are slow


@inlined
def _step_size(game: Struct, me: Struct, sharpness: float) -> float:
    """Newton's, but never so long that a price can leap far past where the curvature was measured."""
    n, mean, square, largest, saving = game.n_agents, 0.0, 0.0, 1e-300, 0.0
    for i in range(n):
        own_change = me.better[i, i] - me.planned[i, i]
        saving += me.waste_weight * own_change * game.entitlements[i]
        for j in range(n):
            change, price = me.better[i, j] - me.planned[i, j] - own_change, me.prices[i * n + j]
            mean, square, largest = mean + price * change, square + price * change**2, larger(change, largest)
    newton = max(0.0, saving - mean) / (sharpness * max(0.0, square - mean**2) + 1e-300)
    return min(1.0, newton, _LONGEST_STEP / (sharpness * largest + 1e-300))


@inlined
def update_forecast(game: Struct, me: Struct) -> tuple[float, float]:
    """Learn from the item on show. Returns how many times the plan is expected to come, and the temperature."""
    left, item = game.horizon - game.t - 1, game.item
    temperature, reach = me.c * math.sqrt(left + 1) * game.spread, 0.0
    if len(me.published):
        reach = left
        for k in range(len(me.published) if me.sampled == 0 else 0):
            plan_item(game, me, k, me.published[k], me.chances[k])
        me.sampled = len(me.published)
    elif len(me.bids):
        plan_item(game, me, me.sampled % len(me.bids), item, 1.0)
        me.sampled += 1
        reach = left * _TRUST / (min(me.sampled, len(me.bids)) + _DOUBT)
    for _ in range(_STEPS if reach else 0):
        set_prices(game, me, reach, temperature)
        improve_plan(game, me, reach, temperature)
    return reach, temperature


@inlined
def set_risks(game: Struct, me: Struct, reach: float, temperature: float) -> float:
    """Set `me.risks[a]` to the rise in risk + w × waste if the item goes to a. Returns 1 − Σ λ."""
    n, item, no_envy = game.n_agents, game.item, set_prices(game, me, reach, temperature)
    fill_padding(me.growth, 0.0)
    for i in range(n):
        me.growth[i], me.risks[i] = item[i], no_envy
    exponentiate(me.growth, 0.0, 1 / temperature)
    for i in range(n):
        felt = 0.0
        for j in range(n):
            felt += me.prices[i * n + j]
        for a in range(n):  # i's envies all shrink if i wins; otherwise only that of the winner grows
            growth = math.exp(min(gain(game, i, a) / temperature, 300.0)) if game.is_weighted else me.growth[i]
            me.risks[a] += felt / growth if a == i else felt + me.prices[i * n + a] * (growth - 1)
    highest = highest_value(game)
    for a in range(n):
        me.risks[a] = temperature * math.log(me.risks[a]) + me.waste_weight * (highest - item[a])
    return no_envy
