"""The equilibrium in floating point, for markets too large to solve exactly, with a certificate of its error.

Multipliers β give prices p = max_i β_i·v_i, and Σ p − Σ e·ln β + Σ e·(ln e − 1) is then at least the best
Σ e·ln u. The *gap* is that bound less what our shares reach, for each unit of budget.
"""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.market.smoothing import COLDEST, guess_multipliers, spending

MOST_GAP = 1e-8


class Approximate(NamedTuple):
    shares: np.ndarray  # (n, m)
    prices: np.ndarray  # (m,)
    gap: float


def solve_in_floats(values: np.ndarray, budgets: np.ndarray) -> Approximate:
    """An item that nobody values is split among all, and an agent who values nothing gets nothing else."""
    shares = np.full(values.shape, 1 / len(values))
    prices = np.zeros(values.shape[1])
    agents = np.flatnonzero(values.any(axis=1))
    items = np.flatnonzero(values.any(axis=0))
    if not len(agents):
        return Approximate(shares, prices, 0.0)
    inner = values[np.ix_(agents, items)]
    money = budgets[agents]
    with np.errstate(divide="ignore"):
        log_values = np.log(inner) - np.log(inner.max(axis=1, keepdims=True))
    solved = _certified(log_values, money, guess_multipliers(log_values, np.log(money)))
    if not solved.gap <= MOST_GAP:
        raise FairDivError(
            f"The market's duality gap is {solved.gap:.1e}, and {MOST_GAP:g} is promised.\nPlease report this market."
        )
    shares[:, items] = 0
    prices[items] = solved.prices
    shares[np.ix_(agents, items)] = solved.shares
    return Approximate(shares, prices, solved.gap)


def _certified(log_values: np.ndarray, budgets: np.ndarray, log_multipliers: np.ndarray) -> Approximate:
    shares = spending(log_multipliers, log_values, COLDEST)[0]
    prices = np.exp((log_values + log_multipliers[:, None]).max(axis=0))
    scale = budgets.sum() / prices.sum()  # makes the bound least
    reached = budgets @ np.log((np.exp(log_values) * shares).sum(axis=1))
    bound = budgets @ (np.log(budgets / scale) - log_multipliers)
    return Approximate(shares, scale * prices, max(0.0, float(bound - reached) / budgets.sum()))
