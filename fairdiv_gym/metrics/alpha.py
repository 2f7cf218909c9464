"""Approximate Pareto efficiency, as Ruhe and Fruhwirth define it and Zeng and Psomas use it."""

import numpy as np

from fairdiv_gym.errors import FairDivError


def distinct_items(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of `values` (n, T), and how often each occurs."""
    columns = np.ascontiguousarray(values.T, float)
    keys = columns.view(np.dtype((np.void, columns.strides[0])))[:, 0]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return values[:, first], counts


def alpha(supply: np.ndarray, utilities: np.ndarray) -> float:
    """1 / λ, for the largest λ such that some split of `supply` gives every agent λ times their utility.

    `supply[i, k]` is agent i's value for all items of type k. This is an LP. Most types have a clear
    owner, so it is solved over the contested ones, and more are added until its duals confirm the rest.
    """
    if not np.any(utilities > 0):
        return 0.0 if supply.any() else 1.0
    gains = supply[utilities > 0] / utilities[utilities > 0, None]
    gains = gains[:, gains.any(axis=0)]
    n, m = gains.shape
    weights = np.ones(n)
    for step in range(1, 60 if m > 20 * n else 0):  # a rough guess at the duals
        owners = (gains * weights[:, None]).argmax(axis=0)
        reached = np.bincount(owners, gains[owners, np.arange(m)], n) + 1e-12
        weights *= np.clip(reached.mean() / reached, 0.5, 2) ** (1 / (step + 2))
    bids = gains * weights[:, None]
    owners = bids.argmax(axis=0)
    contested = np.zeros(m, bool)
    contested[gains.argmax(axis=1)] = True
    while True:
        shortfall = bids[owners, np.arange(m)] / np.maximum(_best_other(bids, owners), 1e-300)
        contested[np.argsort(np.where(contested, np.inf, shortfall))[: 20 * n + contested.sum() // 2]] = True
        fixed = np.bincount(owners[~contested], gains[owners, np.arange(m)][~contested], n)
        factor, weights = _solve(gains[:, contested], fixed)
        bids = gains * weights[:, None]
        if contested.all() or bids.max(axis=0).sum() <= factor * (1 + 1e-9):  # the duals' upper bound on λ
            return min(1.0, 1 / factor)


def _best_other(bids: np.ndarray, owners: np.ndarray) -> np.ndarray:
    return np.where(np.arange(len(bids))[:, None] == owners, 0, bids).max(axis=0)


def _solve(gains: np.ndarray, fixed: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest λ with fixed_i + Σ_k gains_ik x_ik ≥ λ, and the agents' duals."""
    from scipy import sparse
    from scipy.optimize import linprog

    n, m = gains.shape
    agents, types = np.nonzero(gains)
    edges = np.arange(len(agents))
    entries = np.concatenate([-gains[agents, types], np.ones(len(edges) + n)])
    rows = np.concatenate([agents, n + types, np.arange(n)])
    columns = np.concatenate([edges, edges, np.full(n, len(edges))])
    costs = np.append(np.zeros(len(edges)), -1.0)
    solved = linprog(costs, sparse.coo_array((entries, (rows, columns))), np.append(fixed, np.ones(m)))
    if not solved.success:
        raise FairDivError(f"The linear program for alpha failed: {solved.message}")
    return -solved.fun, -solved.ineqlin.marginals[:n]


def ex_ante_alpha(values: np.ndarray, utilities: np.ndarray) -> float:
    """The alpha of the mean utilities (games, n), over the items (games, n, T) of the same games."""
    items, counts = distinct_items(np.concatenate(list(values), axis=1))
    return alpha(items * counts, utilities.sum(axis=0))
