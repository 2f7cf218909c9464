"""Exact equilibrium prices, for a market in which every agent and every item has some positive value.

Agent i's multiplier is 1 / r_i, the money that a unit of utility costs. Each price is the highest bid,
multiplier × value, so the second KKT condition holds throughout; we move the multipliers until the
money can flow.
"""

from dataclasses import dataclass

import gmpy2
import numpy as np

from fairdiv_gym.market import smoothing
from fairdiv_gym.market.flow import Bundle, spend
from fairdiv_gym.market.graphs import components
from fairdiv_gym.market.rationals import ONE, ZERO, logarithms

_NEAR = 30 * smoothing.COLDEST  # a gap in log bids that the smoothing cannot tell from a tie
_SURE = 1e-8  # a gap in log bids that is far beyond rounding, which stays below 1e-10


@dataclass(frozen=True)
class Clearing:
    """Items with the same set of highest bidders form one *lot*, and are always split alike."""

    multipliers: np.ndarray  # (n,)
    prices: np.ndarray  # (m,)
    lot_of: np.ndarray  # (m,)
    best_buys: np.ndarray  # (n, lots)
    costs: np.ndarray  # (lots,)
    bundles: list[Bundle]
    underspent: list[int]


def clear(values: np.ndarray, budgets: np.ndarray, guess: np.ndarray | None = None) -> Clearing:
    """The equilibrium. `guess` replaces the floating-point start; any start gives the same prices."""
    logs = logarithms(values)
    if guess is None:
        guess = smoothing.guess_multipliers(logs, logarithms(budgets))
    multipliers = _snap(values, logs, budgets, guess)
    while True:
        clearing = _try(values, logs, budgets, multipliers)
        if not clearing.underspent and clearing.costs.sum() == budgets.sum():
            return clearing
        multipliers = _descend(values, budgets, clearing)


def lot_sums(numbers: np.ndarray, lot_of: np.ndarray) -> np.ndarray:
    order = np.argsort(lot_of, kind="stable")
    return np.add.reduceat(numbers[..., order], np.flatnonzero(np.diff(lot_of[order], prepend=-1)), axis=-1)


def _snap(values: np.ndarray, logs: np.ndarray, budgets: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Make a spanning forest of the near-ties exact, and let each tree pay for what it wins."""
    n, m = values.shape
    bids = logs + guess[:, None]
    winners = bids.argmax(axis=0)
    gaps = bids.max(axis=0) - bids
    gaps[winners, np.arange(m)] = np.inf
    multipliers = np.full(n, ONE)
    tree = np.arange(n)
    rivals, items = np.nonzero(gaps < _NEAR)
    order = np.argsort(gaps[rivals, items], kind="stable")
    _, closest = np.unique((rivals * n + winners[items])[order], return_index=True)
    for rival, item in zip(rivals[order[np.sort(closest)]], items[order[np.sort(closest)]], strict=True):
        winner = winners[item]
        if tree[rival] != tree[winner]:
            joining = tree == tree[rival]
            multipliers[joining] *= (
                multipliers[winner] * values[winner, item] / (multipliers[rival] * values[rival, item])
            )
            tree[joining] = tree[winner]
    won = multipliers * [values[i, winners == i].sum() for i in range(n)]
    for label in np.unique(tree):
        members = tree == label
        multipliers[members] *= budgets[members].sum() / (
            won[members].sum() or (multipliers * values.max(axis=1))[members].max()
        )
    return multipliers


def _try(values: np.ndarray, logs: np.ndarray, budgets: np.ndarray, multipliers: np.ndarray) -> Clearing:
    """Prices and a maximum flow at these multipliers. An agent who wins nothing first bids higher."""
    bids = logs + np.array([float(gmpy2.log(multiplier)) for multiplier in multipliers])[:, None]
    bidders, items = np.nonzero(bids > bids.max(axis=0) - _SURE)
    offers = multipliers[bidders] * values[bidders, items]
    prices = np.full(values.shape[1], ZERO)
    np.maximum.at(prices, items, offers)
    highest = np.zeros(values.shape, bool)
    highest[bidders, items] = offers == prices[items]
    multipliers = multipliers.copy()
    for i in np.flatnonzero(~highest.any(axis=1)):
        multipliers[i] = 1 / (values[i] / prices).max()
        highest[i] = multipliers[i] * values[i] == prices
    packed = np.ascontiguousarray(np.packbits(highest, axis=0).T)
    _, examples, lot_of = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True)
    best_buys = highest[:, examples]
    bidder = highest.argmax(axis=0)
    costs = lot_sums(values[bidder, np.arange(len(prices))], lot_of) * multipliers[bidder[examples]]
    return Clearing(multipliers, prices, lot_of, best_buys, costs, *spend(best_buys, costs, budgets))


def _descend(values: np.ndarray, budgets: np.ndarray, at: Clearing) -> np.ndarray:
    """One round of an active-set method, which mends what the floats got wrong.

    Cut the ties between the underspent agents and the rest. Each block of agents still tied then scales
    its bids towards the point where its items cost just its money; blocks merge where their bids meet.
    The dual falls strictly, and each round ends at the optimum for one forest of ties. There are
    finitely many forests, so the rounds end.
    """
    n = len(budgets)
    rising = np.isin(np.arange(n), at.underspent)
    holds = at.best_buys & (rising[:, None] == at.best_buys[rising].any(axis=0))
    blocks = components(holds @ holds.T)
    holder = holds.argmax(axis=0)
    costs = np.array([at.costs[holder == i].sum() for i in range(n)], object)
    multipliers = at.multipliers.copy()
    holder = holder[at.lot_of]
    rates = np.full((n, n), ZERO)  # [i, j]: the largest v_i / v_j over j's items
    for j in np.unique(holder):
        rates[:, j] = (values[:, holder == j] / values[j, holder == j]).max(axis=1)
    while True:
        growth = np.full(n, ZERO)
        for block in blocks:
            growth[block] = budgets[block].sum() / costs[block].sum() - 1
        share, meeting = _first_meeting(multipliers, growth, rates)
        multipliers = multipliers * (1 + share * growth)
        costs = costs * (1 + share * growth)
        if meeting is None:
            return multipliers
        merged = [agent for block in blocks if meeting & set(block) for agent in block]
        blocks = [merged, *(block for block in blocks if not meeting & set(block))]


def _first_meeting(multipliers: np.ndarray, growth: np.ndarray, rates: np.ndarray) -> tuple[gmpy2.mpq, set[int] | None]:
    """How much of their growth the multipliers can take before one agent's bid reaches another's item."""
    share = ONE
    meeting = None
    for i, j in np.argwhere((growth[:, None] > growth) & rates.astype(bool)).tolist():
        bid = multipliers[i] * rates[i, j]
        price = multipliers[j]
        closing = bid * growth[i] - price * growth[j]
        if price - bid < share * closing:
            share = (price - bid) / closing
            meeting = {i, j}
    return share, meeting
