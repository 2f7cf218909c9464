"""The built-in measures, written as a user's would be.

Each ratio is the least over the agents. It is 1 for an agent who has what is owed. Otherwise it is what they have ÷
what is owed; for costs, that turned over; and 0 if the two differ in sign. Entitlements have a mean of 1.
A discarded item has the owner n, and is in no bundle.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fairdiv_gym.game.envy import MOST_ROUNDING, TOLERANCE, envy_matrix
from fairdiv_gym.market.floating import solve_in_floats
from fairdiv_gym.metrics.alpha import distinct_items
from fairdiv_gym.metrics.measures.maximin import maximin_share

Function = TypeVar("Function", bound=Callable[..., object])
BUILT_IN: dict[str, Callable[..., object]] = {}
MOST_MMS_ITEMS = 20
MOST_MIXED_MMS_ITEMS = 12
_KEPT_NUMBERS = 10**7  # of the markets' utilities
_markets: OrderedDict[bytes, np.ndarray] = OrderedDict()


def built_in(better: str = "higher", scale: str = "share", **traits: int) -> Callable[[Function], Function]:
    """The traits are those of `Measure`."""

    def declare(function: Function) -> Function:
        vars(function).update(better=better, scale=scale, **traits)
        BUILT_IN[function.__name__] = function
        return function

    return declare


def _held(values: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """(n, T): each agent's value for the item if it is theirs, and otherwise 0."""
    return values * (owners == np.arange(len(values))[:, None])


def _without_best(bundles: np.ndarray) -> np.ndarray:
    """Each row's sum without its best good, if it has one. Subtracting that good would lose the tiny values."""
    ordered = np.sort(bundles, axis=1)
    return ordered[:, :-1].sum(axis=1) + ordered[:, -1:].clip(max=0).sum(axis=1)


def _without_worst(bundles: np.ndarray) -> np.ndarray:
    return 0 - _without_best(0 - bundles)


def _residue(values: np.ndarray) -> np.ndarray:
    """(n,): what rounding may leave where an agent's goods and chores cancel."""
    return 1e-13 * np.minimum(values.clip(min=0).sum(axis=1), -values.clip(max=0).sum(axis=1))


def _ratios(have: np.ndarray, owed: np.ndarray, residue: np.ndarray) -> np.ndarray:
    """What only rounding keeps from 1 counts as 1."""
    is_short = have < owed - TOLERANCE * np.abs(owed) - residue
    smaller = have.clip(min=0) - owed.clip(max=0)
    larger = owed.clip(min=0) - have.clip(max=0)
    return np.divide(smaller, larger, out=np.ones(owed.shape), where=is_short)


@built_in()
def ef1_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """An agent's utility ÷ their value for another's bundle, without its best good or else their own worst chore."""
    held = _held(values, owners)
    holders = np.unique(owners[owners < len(values)])
    have = held.sum(axis=1) / entitlements
    relieved = _without_worst(held) / entitlements
    empty_handed = np.setdiff1d(np.arange(len(values)), holders)[:1]  # one stands for all
    least = 1.0
    residue = _residue(values)
    for j in (*holders, *empty_handed):
        bundle = values[:, owners == j] / entitlements[j]
        by_good = _ratios(have, _without_best(bundle), residue)
        by_chore = _ratios(relieved, bundle.sum(axis=1), residue)
        least = min(least, np.maximum(by_good, by_chore).min())
    return float(least)


@built_in()
def prop1_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """An agent's utility, with their best good that they lack or without their worst chore, ÷ 1/n of all items."""
    held = _held(values, owners)
    have = np.maximum(held.sum(axis=1) + (values - held).max(axis=1, initial=0), _without_worst(held))
    return float(_ratios(have, values.sum(axis=1) * entitlements / len(values), _residue(values)).min())


@built_in(most_items=MOST_MMS_ITEMS, most_mixed_items=MOST_MIXED_MMS_ITEMS, work=2000)
def mms_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """An agent's utility ÷ the most that they can be sure of, by cutting n bundles and getting the worst."""
    have = _held(values, owners).sum(axis=1) / entitlements
    shares = np.array([maximin_share(*each, entitlements) for each in zip(values, have, strict=True)])
    return float(_ratios(have, shares, _residue(values)).min())


@built_in("lower", "value")
def relative_envy(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """The largest envy, with each agent's divided by the largest size among their own values. No unit changes it."""
    worth = np.array([np.bincount(owners, row, len(values))[: len(values)] for row in values])
    felt = envy_matrix(worth / entitlements).max(axis=1)
    units = np.abs(values).max(axis=1)
    return float(np.max(felt / np.where(units > 0, units, 1)))


def first_breach(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> int | None:
    """The number of items after which EF1 first fails."""
    held = _held(values, owners) / entitlements[:, None]
    has_chores = values.min(initial=0) < 0
    breaches = []
    own = held.cumsum(axis=1)
    worst = np.maximum.accumulate((0 - held).clip(min=0), axis=1)
    for j in range(len(values)):
        times = np.flatnonzero((owners == j) | has_chores)  # with goods alone, the envy of j grows only when j gets one
        bundle = values[:, times] * (owners[times] == j) / entitlements[j]
        worth = bundle.cumsum(axis=1)
        removed = np.maximum(np.maximum.accumulate(bundle, axis=1), worst[:, times])
        size = np.max([worth, -own[:, times], removed], axis=0)
        fails = worth - removed - own[:, times] > np.minimum(TOLERANCE * size, MOST_ROUNDING * removed)
        breaches += (times[fails.any(axis=0)][:1] + 1).tolist()
    return min(breaches, default=None)


@built_in(scale="verdict")
def always_ef1(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> bool:
    """EF1 held after every item."""
    return first_breach(values, owners, entitlements) is None


def market_utilities(values: np.ndarray, entitlements: np.ndarray) -> np.ndarray:
    """Equal items count as one good. So games share a solution if they hold the same items, in any order."""
    items, counts = distinct_items(values)
    supply = np.ascontiguousarray(items * counts)
    key = hashlib.sha256(supply.tobytes() + entitlements.tobytes() + b"%d" % len(supply)).digest()
    if (known := _markets.get(key)) is None:
        known = _markets[key] = (supply * solve_in_floats(supply, entitlements).shares).sum(axis=1)
        while len(_markets) * (len(known) + 30) > _KEPT_NUMBERS:
            _markets.popitem(last=False)
    return known


@built_in(work=50_000, is_for_goods=True)
def nash_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """Nash welfare ÷ that of the market equilibrium of the same items, over the agents who value any."""
    best = market_utilities(values, entitlements)
    have = _held(values, owners).sum(axis=1)
    if not (cares := values.any(axis=1)).any():
        return 1.0
    with np.errstate(divide="ignore"):
        return min(1.0, float(np.exp(np.average(np.log(have[cares] / best[cares]), weights=entitlements[cares]))))


@built_in(better="lower", scale="value", work=50_000, is_for_goods=True)
def regret(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """The most by which any utility falls short of that agent's in the market equilibrium of the same items, or 0."""
    return max(0.0, float((market_utilities(values, entitlements) - _held(values, owners).sum(axis=1)).max()))
