"""An agent's maximin share, exactly, by branch and bound."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.slices import slices
from fairdiv_gym.kernels.jit import inlined, jitted


class _Path(NamedTuple):
    """Where the search stands."""

    loads: np.ndarray  # [k]: the bundles before item k
    tried: np.ndarray  # [k]: the number of bundles that item k has been put in


def maximin_share(values: np.ndarray, at_least: float, entitlements: np.ndarray) -> float:
    """The most, over all ways to cut the items into n bundles, of the least bundle ÷ its entitlement; or `at_least`."""
    items = values[np.argsort(-np.abs(values))][: np.count_nonzero(values)]
    n = len(entitlements)
    if len(items) < n and values.min() >= 0:
        return at_least
    goods_left = np.append(items[::-1].clip(min=0).cumsum()[::-1], 0.0)
    path = _Path(np.zeros((len(items) + 1, n)), np.zeros(len(items) + 1, np.int64))
    depth = 0
    best = at_least
    for steps in slices(2**62):
        best, depth = _search(items, goods_left, np.array(entitlements), best, path, depth, 1000 * len(steps))
        if depth < 0 or best >= items.sum() / n:  # no cut beats an even one
            break
    return best


@inlined
def _lack(loads: np.ndarray, entitlements: np.ndarray, best: float) -> float:
    """What the bundles need, for all to be clearly better than `best`."""
    lack = 0.0
    for j in range(len(loads)):
        lack += max(0.0, (best + 1e-12 * abs(best)) * entitlements[j] + 1e-300 - loads[j])
    return lack


@inlined
def _has_a_twin(loads: np.ndarray, entitlements: np.ndarray, j: int) -> bool:
    is_twin = False
    for k in range(j):
        is_twin |= loads[k] == loads[j] and entitlements[k] == entitlements[j]
    return is_twin


@jitted
def _search(
    items: np.ndarray,
    goods_left: np.ndarray,
    entitlements: np.ndarray,
    best: float,
    path: _Path,
    k: int,
    steps: int,
) -> tuple[float, int]:
    """Returns the best so far, and the item k to go on from, which is −1 at the end."""
    loads, tried = path
    n = len(entitlements)
    while k >= 0 and steps:
        steps -= 1
        if k == len(items):
            least = np.inf
            for j in range(n):
                least = min(least, loads[k, j] / entitlements[j])
            best = max(best, least)
            k = k - 1
        elif tried[k] == n or _lack(loads[k], entitlements, best) > goods_left[k]:
            k -= 1
        else:
            bundle = tried[k]
            tried[k] = tried[k] + 1
            if not _has_a_twin(loads[k], entitlements, bundle):
                for j in range(n):
                    loads[k + 1, j] = loads[k, j] + items[k] * (j == bundle)
                tried[k + 1] = 0
                k = k + 1
    return best, k
