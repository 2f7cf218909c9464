"""A floating-point guess at the equilibrium. Those who use it either make it exact, or certify its error.

Let agent i bid `multiplier[i] × value`, and let each price be the highest bid. The equilibrium's
multipliers minimise the dual, Σ prices − Σ budget · log multiplier. We soften "highest" by a
log-sum-exp, minimise by Newton's method, and cool the softening step by step.
"""

import numpy as np

from fairdiv_gym.base.slices import look

COLDEST = 1e-9
_TEMPERATURES = np.geomspace(1, COLDEST, 12)
_NEWTON_STEPS = 40


def guess_multipliers(log_values: np.ndarray, log_budgets: np.ndarray) -> np.ndarray:
    """The logarithms of the multipliers, up to one shared constant."""
    budgets = np.maximum(np.exp(log_budgets - log_budgets.max()), 1e-100)
    tops = log_values.max(axis=1)
    guess = np.log(budgets) - tops - np.log(np.exp(log_values - tops[:, None]).sum(axis=1))
    path: list[np.ndarray] = []
    with np.errstate(all="ignore"):
        for temperature in _TEMPERATURES:
            if len(path) > 2:  # the optimum is nearly linear in the temperature
                guess = path[-1] + (path[-1] - path[-2]) * _TEMPERATURES[1]
            guess = _minimise(guess, log_values, budgets, temperature)
            path.append(guess)
    return guess


def spending(guess: np.ndarray, log_values: np.ndarray, temperature: float) -> tuple[np.ndarray, np.ndarray]:
    """Soft shares (n, m) and prices (m,)."""
    look()
    bids = log_values + guess[:, None]
    top = bids.max(axis=0)
    shares = np.exp(np.maximum((bids - top) / temperature, -300))
    total = shares.sum(axis=0)
    return shares / total, np.exp(top + temperature * np.log(total))


def _minimise(guess: np.ndarray, log_values: np.ndarray, budgets: np.ndarray, temperature: float) -> np.ndarray:
    shares, prices = spending(guess, log_values, temperature)
    for _ in range(_NEWTON_STEPS):
        spent = shares @ prices
        gradient = spent - budgets
        if np.abs(gradient / budgets).max() < max(temperature / 10, 1e-5):
            break
        contested = shares.max(axis=0) < 1
        near = np.where(shares[:, contested] > 1e-30, shares[:, contested], 0)  # tiny products are slow
        try:
            step = -_solve(near, prices[contested] * (1 / temperature - 1), spent + 1e-3 * budgets, gradient)
        except np.linalg.LinAlgError:
            break
        step /= max(1, np.abs(step).max() / 3)
        for _ in range(40):  # the dual is convex, so it has fallen if its slope is still downhill, or nearly
            shares, prices = spending(guess + step, log_values, temperature)
            if (shares @ prices - budgets) @ step <= -0.3 * (gradient @ step):
                break
            step /= 3
        else:
            break
        guess = guess + step
    return guess


def _solve(shares: np.ndarray, stiffness: np.ndarray, damping: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Newton's step. The Hessian is `damping` plus the Laplacian of a graph that links agents who share items."""
    n, m = shares.shape
    if n <= 2 * m:
        links = (shares * stiffness) @ shares.T
        np.fill_diagonal(links, 0)
        diagonal = links.sum(axis=1) + damping
        return np.linalg.solve(np.eye(n) - links / diagonal[:, None], gradient / diagonal)
    # With many agents, eliminate them: what is left is a graph of the same kind on the items.
    ties = shares * stiffness
    diagonal = ties.sum(axis=1) + damping
    scaled = ties / diagonal[:, None]
    links = scaled.T @ ties
    np.fill_diagonal(links, 0)
    moves = np.linalg.solve(np.diag(links.sum(axis=1) + damping @ scaled) - links, gradient @ scaled)
    return gradient / diagonal + scaled @ moves
