"""An exact maximum flow of money from agents to their best buys."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from fairdiv_gym.market.rationals import ZERO

Bundle = dict[int, mpq]  # lot → the money spent on it


def spend(best_buys: np.ndarray, costs: np.ndarray, budgets: np.ndarray) -> tuple[list[Bundle], list[int]]:
    """Sell every lot in full to agents for whom it is a best buy, with as little overspending as can be.

    Returns each agent's bundle, and the agents on the source side of a minimum cut: together they have
    more money than all their best buys cost. There are none just if the market clears.

    Augmenting paths run over agents alone: i can take from j whatever j holds that i would buy. As for
    Edmonds and Karp, shortest paths end this in O(n³) rounds.
    """
    buyers = [np.flatnonzero(column).tolist() for column in best_buys.T]
    wanted = [set(np.flatnonzero(row).tolist()) for row in best_buys]
    holders: list[set[int]] = [set() for _ in costs]
    bundles: list[Bundle] = [defaultdict(lambda: ZERO) for _ in budgets]
    left = list(budgets)

    def pay(agent: int, lot: int, money: mpq) -> None:
        bundles[agent][lot] += money
        left[agent] -= money
        holders[lot].add(agent)
        if not bundles[agent][lot]:
            del bundles[agent][lot]
            holders[lot].remove(agent)

    for lot in sorted(range(len(costs)), key=lambda lot: len(buyers[lot])):
        pay(max(buyers[lot], key=left.__getitem__), lot, costs[lot])
    underspent = dict.fromkeys(agent for agent, money in enumerate(left) if money > 0)
    overspent = {agent for agent, money in enumerate(left) if money < 0}
    while True:
        path, reached = _shortest_path(underspent, overspent, wanted, holders)
        if not path:
            return [dict(bundle) for bundle in bundles], reached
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
        if not left[path[0]]:
            del underspent[path[0]]
        if not left[path[-1]]:
            overspent.remove(path[-1])


def _shortest_path(
    starts: dict[int, None], ends: set[int], wanted: list[set[int]], holders: list[set[int]]
) -> tuple[list[int], list[int]]:
    """A path from a start to an end, or an empty one; and the agents that the search reached.

    Where the market has ties, the order of this search decides the shares, and so the rounding allocators' play.
    """
    takers: dict[int, int | None] = starts.copy()  # type: ignore[assignment]
    queue = list(starts)
    seen = set[int]()
    for taker in queue:
        if wanted[taker] <= seen:
            continue
        lots = wanted[taker] - seen
        seen |= lots
        givers = set().union(*(holders[lot] for lot in lots))
        if reached_ends := givers & ends:
            path = [min(reached_ends), taker]
            while (previous := takers[path[-1]]) is not None:
                path.append(previous)
            return path[::-1], queue
        fresh = sorted(givers.difference(takers))
        takers |= dict.fromkeys(fresh, taker)
        queue += fresh
    return [], queue
