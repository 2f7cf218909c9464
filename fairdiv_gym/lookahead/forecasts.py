"""Envy prices, and a forecast of how envy will drift if the items to come are like a sample.

With r items left, temperature τ and offset o, the *risk* of a game is

    τ · ln(1 + Σ_{i≠j} exp((E[i, j] + r·F[i, j]) / τ + o)),

a soft form of the final envy, where F is the mean change in E that an item brings. The terms of the sum, normalised,
are the prices λ[i, j] of envy. F comes from a plan: a fractional allocation of the sample. The best plan, which
minimises risk + w × waste, gives each item to the highest bid (w + Σ_j λ[a, j])·v_a − Σ_i λ[i, a]·v_i. We track it
with a few steps of Frank and Wolfe's method for each item, starting from the last plan.

A price hardly moves until envy has moved by about τ. So a *lazy* forecast, once its sample is full, samples and plans
only once in 12τ items. Its sample then also reaches further back. It must not sample without planning, since a plan
that has not been mended for a new item gives a noisy forecast.
"""

import math

import numpy as np

from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, SINGLES, if_equal, if_greater, load, read, same_in_all, store, write
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import exponentiate, fill_padding, larger, padded
from fairdiv_gym.lookahead.potentials import Drift, highest_value, set_summands

RECENT = 100  # the items in a sample of the past
# A plan fits its own sample too well, so the forecast from k recent items is shrunk by _TRUST × k / (k + _DOUBT).
_TRUST = 0.5
_DOUBT = 30
_STEPS = 5  # for each item. With fewer, the cost rises
_LAZY_PERIOD = 12.0  # times τ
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
    (tall,) = padded(n).shape
    return {
        "top_bidders": Own((size,), np.float32),
        "own_prices": Own((n,), np.float32),
        "enviers": Own((n, n), np.int32, row_major=True),  # [a]: first come those whose envy of a has a price
        "priced": Own((n,), np.int64),  # how many those are
        "by_item": Own((tall, size)),  # the sample again, with each item's values side by side
        "better": Own((tall, n)),  # as `planned`, if each item went to its highest bid
        "growth": padded(n),
        "risks": Own((n,)),
    }


@inlined
def set_prices(game: Struct, me: Struct, reach: float, temperature: float) -> float:
    """Set `me.prices[i * n + j]` to λ[i, j], where `reach` × the plan is still to come. Returns 1 − Σ λ."""
    n = np.uint64(game.n_agents)
    prices = me.prices
    top = set_summands(game, prices, 1 / temperature, -me.offset * temperature, None, None, Drift(me.planned, reach))
    no_envy = total = math.exp(-top / temperature - me.offset)
    for k in range(n * n):
        total += prices[k]
    for k in range(n * n):
        prices[k] /= total
    return no_envy / total


@inlined
def plan_item(game: Struct, me: Struct, k: int, item: np.ndarray, weight: float) -> None:
    """Put `item` in place k of the sample, and plan to give it to the highest bid at the last prices."""
    n = game.n_agents
    winner = 0
    highest = -np.inf
    for a in range(n):
        bid = me.waste_weight * item[a]
        share = me.plan[a, k]
        per_entitlement = game.per_entitlement[a]
        for i in range(n):
            bid += (me.prices[a * n + i] * item[a] - me.prices[i * n + a] * item[i]) * per_entitlement
            me.planned[i, a] -= share * me.sample[i, k] * per_entitlement
        me.plan[a, k] = 0
        if bid > highest:
            winner = a
            highest = bid
    me.plan[winner, k] = 1
    for i in range(n):
        me.sample[i, k] = weight * item[i]
        me.planned[i, winner] += me.sample[i, k] * game.per_entitlement[winner]


@inlined
def _set_top_bidders(game: Struct, me: Struct, size: int) -> None:
    """For each item of the sample, at the current prices."""
    n = game.n_agents
    width = me.sample.shape[1]
    prices = me.prices
    for a in range(n):
        own_price = me.waste_weight
        me.priced[a] = 0
        for i in range(n):
            own_price += prices[a * n + i] * game.per_entitlement[a]
            me.enviers[a, me.priced[a]] = i  # most pairs are too far from envy to have a price
            me.priced[a] += prices[i * n + a] > 1e-6
        me.own_prices[a] = own_price
    for k in range(0, size, SINGLES):
        top_bids = top_bidders = read(me.sample, 0, 0)
        for a in range(n):
            bids = read(me.sample, a * width + k, a * width + size) * me.own_prices[a]
            for i in me.enviers[a, : me.priced[a]]:
                price = np.float32(prices[i * n + a] * game.per_entitlement[a])
                bids = bids - read(me.sample, i * width + k, i * width + size) * price
            if not a:
                top_bids = bids
            top_bidders = if_greater(bids, top_bids, a, top_bidders)
            top_bids = if_greater(bids, top_bids, bids, top_bids)
        write(me.top_bidders, k, size, top_bidders)


@inlined
def improve_plan(game: Struct, me: Struct, reach: float, temperature: float) -> None:
    """One step towards the plan that gives every item of the sample to its highest bid."""
    n = game.n_agents
    width = me.sample.shape[1]
    rows = me.better.shape[0] // LANES
    size = min(me.sampled, width)
    _set_top_bidders(game, me, size)
    better = me.better
    planned = me.planned
    by_item = me.by_item
    plan = me.plan
    top_bidders = me.top_bidders
    per_entitlement = game.per_entitlement
    for row in range(n * rows):
        store(better, row, same_in_all(0.0))
    for row in range(rows):
        for k in range(size):
            bidder = np.uint64(np.int32(top_bidders[k]))
            place = np.int64(bidder) * rows + row
            store(better, place, load(better, place) + load(by_item, k * rows + row) * per_entitlement[bidder])
    step = _step_size(game, me, reach / temperature)
    for a in range(n):
        for i in range(n):
            planned[i, a] += step * (better[i, a] - planned[i, a])
    for k in range(0, size, SINGLES):
        bidders = read(top_bidders, k, size)
        for a in range(n):
            start = a * width + k
            end = a * width + size
            shares = read(plan, start, end)
            shares = shares + (if_equal(bidders, a, 1, 0) - shares) * np.float32(step)
            write(plan, start, end, if_greater(shares, 1e-20, shares, 0))  # smaller floats are slow


@inlined
def _step_size(game: Struct, me: Struct, sharpness: float) -> float:
    """Newton's, but never so long that a price can leap far past where the curvature was measured."""
    n = game.n_agents
    mean = 0.0
    square = 0.0
    largest = 1e-300
    saving = 0.0
    for i in range(n):
        own_change = me.better[i, i] - me.planned[i, i]
        saving += me.waste_weight * own_change * game.entitlements[i]
        for j in range(n):
            change = me.better[i, j] - me.planned[i, j] - own_change
            price = me.prices[i * n + j]
            mean = mean + price * change
            square = square + price * change**2
            largest = larger(change, largest)
    newton = max(0.0, saving - mean) / (sharpness * max(0.0, square - mean**2) + 1e-300)
    return min(1.0, newton, _LONGEST_STEP / (sharpness * largest + 1e-300))


@inlined
def update_forecast(game: Struct, me: Struct) -> tuple[float, float]:
    """Learn from the item on show. Returns how many times the plan is expected to come, and the temperature."""
    left = game.horizon - game.t - 1
    item = game.item
    width = me.sample.shape[1]
    temperature = me.c * math.sqrt(left + 1) * game.spread
    reach = 0.0
    is_early = game.t < RECENT
    is_due = not me.is_lazy or is_early or left % max(1, int(_LAZY_PERIOD * temperature)) == 0
    steps = _STEPS - 1 if me.is_lazy and is_early else _STEPS
    if len(me.published):
        reach = left
        if me.sampled == 0:
            for k in range(len(me.published)):
                plan_item(game, me, k, me.published[k], me.chances[k])
        me.sampled = len(me.published)
    elif width:
        if is_due:
            plan_item(game, me, me.sampled % width, item, 1.0)
            me.sampled += 1
        reach = left * _TRUST / (min(me.sampled, width) + _DOUBT)
    if is_due:
        for i in range(game.n_agents):
            for k in range(min(me.sampled, width)):
                me.by_item[i, k] = me.sample[i, k]
    if reach and is_due:
        for _ in range(steps):
            set_prices(game, me, reach, temperature)
            improve_plan(game, me, reach, temperature)
    return reach, temperature


@inlined
def set_risks(game: Struct, me: Struct, reach: float, temperature: float) -> float:
    """Set `me.risks[a]` to the rise in risk + w × waste if the item goes to a. Returns 1 − Σ λ."""
    n = game.n_agents
    item = game.item
    no_envy = set_prices(game, me, reach, temperature)
    fill_padding(me.growth, 0.0)
    for i in range(n):
        me.growth[i] = item[i]
        me.risks[i] = no_envy
    exponentiate(me.growth, 0.0, 1 / temperature)
    for i in range(n):
        felt = 0.0
        for j in range(n):
            felt += me.prices[i * n + j]
        for a in range(n):  # i's envies all shrink if i wins; otherwise only that of the winner grows
            growth = me.growth[i]
            if game.is_weighted:
                growth = math.exp(max(-300.0, min(gain(game, i, a) / temperature, 300.0)))
            me.risks[a] += felt / growth if a == i else felt + me.prices[i * n + a] * (growth - 1)
    highest = highest_value(game)
    for a in range(n):
        me.risks[a] = temperature * math.log(me.risks[a]) + me.waste_weight * (highest - item[a])
    return no_envy
