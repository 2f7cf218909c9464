"""How strictly a CISEF allocation is envy-free, and how many items make its rounding so."""

import math

import numpy as np

from fairdiv_gym.market.plans import Plan
from fairdiv_gym.market.rationals import ZERO
from fairdiv_gym.market.solutions import Solved


def exact_margins(solved: Solved) -> np.ndarray:
    """(n, n): i's value for their own bundle, less their value for j's, each for a unit of its owner's entitlement."""
    held = solved.shares.astype(bool)
    worth = [
        (solved.values[:, mine] * row[mine]).sum(axis=1, initial=ZERO)
        for row, mine in zip(solved.shares / solved.entitlements[:, None], held, strict=True)
    ]
    return np.diagonal(worth)[:, None] - np.transpose(worth)


def indifference_graph(solved: Solved) -> np.ndarray:
    """An agent who values nothing is left out."""
    edges = (exact_margins(solved) == 0) & solved.multipliers.astype(bool)[:, None]
    return edges & ~np.eye(len(edges), dtype=bool)


def safe_horizon(plan: Plan, margins: np.ndarray, confidence: float = 0.95) -> int | None:
    """A horizon from which `clique-rounding` leaves no envy between cliques, with that probability.

    `margins` are floats, per item. Returns None if it is past 10^300. The bound is Azuma and
    Hoeffding's, summed over the pairs. Agent i's envy of j is at most a sum of one step an item, with
    mean −margin, plus a slack of one item for each of the two cliques that has several members.

    Within j's clique the recipient is fixed before the item is seen, so i's value for j's bundle follows
    `ratio` times j's own, up to a martingale. That martingale is part of each step.
    """
    home = {agent: c for c, clique in enumerate(plan.cliques) for agent in clique}
    supply = plan.odds * plan.probabilities[:, None]
    pairs = []
    for i, j in np.argwhere(margins > 0).tolist():
        size_i = len(plan.cliques[home[i]])
        size_j = len(plan.cliques[home[j]])
        mine = supply[:, home[i]] > 0
        theirs = supply[:, home[j]] > 0
        own = plan.types[mine, i] / size_i
        seen = plan.types[theirs, i]
        felt = plan.types[theirs, j]
        slack = own.max() * size_i * (size_i > 1)
        if size_j > 1:
            ratio = (seen @ supply[theirs, home[j]]) / (felt @ supply[theirs, home[j]])
            slack += ratio * felt.max()
            seen = np.append(ratio * felt / size_j, ratio * felt / size_j + seen - ratio * felt)
        pairs.append((margins[i, j], slack, np.ptp(np.concatenate([-own, seen, [0]]))))
    if not pairs:
        return 1
    margin, slack, span = np.array(pairs).T

    def enough(horizon: float) -> bool:
        lead = np.maximum(margin * horizon - slack, 0) / span / math.sqrt(horizon)
        return bool(np.exp(-2 * np.minimum(lead, 1e3) ** 2).sum() <= 1 - confidence)

    low = 0
    high = 10**300
    if not enough(float(high)):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(float(middle)) else (middle, high)
    return high
