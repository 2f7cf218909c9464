"""The built-in measures, written as a user's would be.

Each ratio is the least over the agents, at most 1, and 1 where nothing is owed. Entitlements have a mean of 1.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fairdiv_gym.game.rules import MOST_ROUNDING, TOLERANCE
from fairdiv_gym.market.floating import solve_in_floats
from fairdiv_gym.measures.maximin import maximin_share
from fairdiv_gym.metrics.alpha import distinct_items

Function = TypeVar("Function", bound=Callable[..., Any])
BUILT_IN: dict[str, Callable[..., Any]] = {}
MOST_MMS_ITEMS = 20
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


def _least_ratio(have: np.ndarray, owed: np.ndarray) -> float:
    """What only rounding keeps from 1 counts as 1."""
    ratios = np.divide(have, owed, out=np.ones(owed.shape), where=owed * (1 - TOLERANCE) > have)
    return float(ratios.min())


@built_in()
def ef1_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """An agent's utility ÷ their value for another's bundle without its best item."""
    envied = np.zeros(len(values))
    for j in np.unique(owners):
        bundle = np.sort(values[:, owners == j], axis=1)
        envied = np.maximum(envied, bundle[:, :-1].sum(axis=1) / entitlements[j])
    return _least_ratio(_held(values, owners).sum(axis=1) / entitlements, envied)


@built_in()
def prop1_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """(An agent's utility + their best item that they do not hold) ÷ 1/n of their value for all items."""
    held = _held(values, owners)
    return _least_ratio(held.sum(axis=1) + (values - held).max(axis=1), values.sum(axis=1) * entitlements / len(values))


@built_in(most_items=MOST_MMS_ITEMS, work=2000)
def mms_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """An agent's utility ÷ the most that they can be sure of, by cutting n bundles and getting the worst."""
    have = _held(values, owners).sum(axis=1) / entitlements
    return _least_ratio(have, np.array([maximin_share(*each, entitlements) for each in zip(values, have, strict=True)]))


def first_breach(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> int | None:
    """The number of items after which EF1 first fails."""
    own, breaches = _held(values, owners).cumsum(axis=1) / entitlements[:, None], []
    for j in np.unique(owners):  # the envy of j grows only when j gets an item
        times = np.flatnonzero(owners == j)
        bundle = values[:, times] / entitlements[j]
        worth, best = bundle.cumsum(axis=1), np.maximum.accumulate(bundle, axis=1)
        fails = worth - best - own[:, times] > np.minimum(TOLERANCE * worth, MOST_ROUNDING * best)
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


@built_in(work=50_000)
def nash_ratio(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """Nash welfare ÷ that of the market equilibrium of the same items, over the agents who value any."""
    best, have = market_utilities(values, entitlements), _held(values, owners).sum(axis=1)
    if not (cares := values.any(axis=1)).any():
        return 1.0
    with np.errstate(divide="ignore"):
        return min(1.0, float(np.exp(np.average(np.log(have[cares] / best[cares]), weights=entitlements[cares]))))


@built_in(better="lower", scale="value", work=50_000)
def regret(values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
    """The most by which any utility falls short of that agent's in the market equilibrium of the same items, or 0."""
    return max(0.0, float((market_utilities(values, entitlements) - _held(values, owners).sum(axis=1)).max()))
