"""An exact maximum flow of money from agents to their best buys."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from fairdiv_gym.market.graphs import shortest_paths
from fairdiv_gym.market.rationals import ZERO

Bundle = dict[int, Any]  # lot → the money spent on it


def spend(best_buys: np.ndarray, costs: np.ndarray, budgets: np.ndarray) -> tuple[list[Bundle], list[int]]:
    """Sell every lot in full to agents for whom it is a best buy, with as little overspending as can be.

    Returns each agent's bundle, and the agents on the source side of a minimum cut: together they have
    more money than all their best buys cost. There are none just if the market clears.

    Lots far outnumber agents, so augmenting paths run over agents alone: i can take from j whatever j
    holds that i would buy. As for Edmonds and Karp, shortest paths end this in O(n³) rounds.
    """
    n = len(budgets)
    buyers = [np.flatnonzero(column).tolist() for column in best_buys.T]
    bundles: list[Bundle] = [defaultdict(lambda: ZERO) for _ in range(n)]
    left = list(budgets)
    wanted = np.zeros((n, n), np.int64)  # [i, j]: how many of j's lots i would buy

    def pay(agent: int, lot: int, money: Any) -> None:
        bundle = bundles[agent]
        held = lot in bundle
        bundle[lot] += money
        left[agent] -= money
        if not bundle[lot]:
            del bundle[lot]
        if held != (lot in bundle):
            wanted[:, agent] += (-1 if held else 1) * best_buys[:, lot]

    for lot in sorted(range(len(costs)), key=lambda lot: len(buyers[lot])):
        pay(max(buyers[lot], key=left.__getitem__), lot, costs[lot])
    while True:
        paths = shortest_paths(wanted > 0, [i for i in range(n) if left[i] > 0])
        path = next((path for end, path in paths.items() if left[end] < 0), None)
        if path is None:
            return [dict(bundle) for bundle in bundles], list(paths)
        offers = [{lot: money for lot, money in bundles[j].items() if best_buys[i, lot]} for i, j in pairwise(path)]
        amount = min(left[path[0]], -left[path[-1]], *(sum(offer.values()) for offer in offers))
        for (taker, giver), offer in zip(pairwise(path), offers, strict=True):
            owed = amount
            for lot, money in offer.items():
                moved = min(money, owed)
                pay(giver, lot, -moved)
                pay(taker, lot, moved)
                if not (owed := owed - moved):
                    break
