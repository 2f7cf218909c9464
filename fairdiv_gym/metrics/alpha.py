"""Approximate Pareto efficiency, as Ruhe and Fruhwirth define it and Zeng and Psomas use it."""

import numpy as np

from fairdiv_gym.base.errors import FairDivError

# An agent who needs less than this is served by that share of every item, which moves alpha by no more.
_NEGLIGIBLE = 1e-9


def distinct_items(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of `values` (n, T), and how often each occurs."""
    columns = np.ascontiguousarray(values.T, float)
    keys = columns.view(np.dtype((np.void, columns.strides[0])))[:, 0]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return values[:, first], counts


def alpha(supply: np.ndarray, utilities: np.ndarray) -> float:
    """1 / λ, for the largest λ such that some split of `supply` gives every agent λ times their utility.

    `supply[i, k]` is agent i's value for all items of type k. This is an LP. Under its duals, each type
    goes to the highest bid. So it is solved over the likeliest pairs of agent and type, and more are added
    until no other pair outbids them.
    """
    if not np.any(utilities > 0):
        return 0.0 if supply.any() else 1.0
    supply = supply[utilities > 0]
    utilities = utilities[utilities > 0]
    # The LP's tolerances are safe only for entries near 1, so every agent is measured against the one who
    # has the largest share of their own value for everything.
    totals = supply.sum(axis=1)
    shares = utilities / totals
    if not shares.max():  # the utilities are so small that alpha underflows
        return 0.0
    needs = shares / shares.max()
    matters = needs > _NEGLIGIBLE
    size = max(supply.shape)
    scale = size * shares.max()
    gains = size * (supply[matters] / totals[matters, None]) / needs[matters, None]
    gains = np.ascontiguousarray(gains[:, gains.any(axis=0)])
    bids = gains * _rough_duals(gains)[:, None]
    likeliest = np.argsort(-bids / bids.max(axis=0), axis=None)
    open_pairs = np.zeros(gains.shape, bool)
    open_pairs[bids.argmax(axis=0), np.arange(gains.shape[1])] = True
    extra = 50 * len(gains)
    while True:
        open_pairs.ravel()[likeliest[: gains.shape[1] + extra]] = True
        extra *= 3
        usable = gains * open_pairs
        contested = np.count_nonzero(usable, axis=0) > 1
        factor, duals = _solve(usable[:, contested], usable[:, ~contested].sum(axis=1))
        bids = gains * duals[:, None]
        if (bids.max(axis=0) - (bids * open_pairs).max(axis=0)).sum() <= 1e-9 * factor:  # the most that λ could gain
            return min(1.0, float(scale / factor))


def _rough_duals(gains: np.ndarray) -> np.ndarray:
    """Weights under which the highest bidders all gain about alike."""
    n, m = gains.shape
    weights = 1 / gains.sum(axis=1)
    if m > 20 * n:
        for step in range(100):
            owners = (gains * weights[:, None]).argmax(axis=0)
            reached = np.bincount(owners, gains[owners, np.arange(m)], n) + 1e-12
            weights *= np.clip(reached.mean() / reached, 0.5, 2) ** (0.5 / (step + 1))
    return weights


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
    solved = linprog(
        costs, sparse.coo_array((entries, (rows, columns))), np.append(fixed, np.ones(m)), method="highs-ipm"
    )
    if not solved.success:
        raise FairDivError(f"The linear program for alpha failed: {solved.message}")
    return -solved.fun, -solved.ineqlin.marginals[:n]


def ex_ante_alpha(values: np.ndarray, utilities: np.ndarray) -> float:
    """The alpha of the mean utilities (games, n), over the items (games, n, T) of the same games."""
    items, counts = distinct_items(np.concatenate(list(values), axis=1))
    return alpha(items * counts, utilities.sum(axis=0))
