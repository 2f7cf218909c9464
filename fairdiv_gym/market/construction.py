"""The construction of a CISEF allocation: Section 4 and Appendix F of Zeng and Psomas.

It starts from the equilibrium with equal budgets. No step adds an indifference edge, and each round
removes one, until the indifference graph is a disjoint union of cliques.

Under entitlements, those are the first budgets, bundles are compared for each unit of them, and all that the paper
shares equally within a clique is shared in proportion.
"""

from itertools import pairwise, product

import numpy as np

from fairdiv_gym.market.graphs import components, in_one_strong_component, shortest_paths
from fairdiv_gym.market.rationals import ONE
from fairdiv_gym.market.transfers import Allocation, Transfer


def make_cisef(allocation: Allocation) -> list[list[int]]:
    """Changes `allocation` in place, and returns its cliques."""
    cliques = make_clique_acyclic(allocation)
    while shift_budgets(allocation, cliques):
        cliques = make_clique_acyclic(allocation)
    for clique in cliques:
        if len(clique) > 1:
            dissolve_clique(allocation, clique, components(allocation.indifference()))
    return components(allocation.indifference())


def make_clique_acyclic(allocation: Allocation) -> list[list[int]]:
    """Procedure 1. Afterwards every cycle lies within one clique, whose members hold the same bundle."""
    while True:
        while break_cycle(allocation):
            pass
        edges = allocation.indifference()
        cliques = merge_and_rebalance(allocation)
        if np.array_equal(edges, allocation.indifference()):
            return cliques


def break_cycle(allocation: Allocation) -> bool:
    """Operation 1, on a cycle first → second → third → … → first that lacks the edge first → third.

    Everyone takes the same worth from the next agent. What `second` takes is no best buy of `first`,
    so the edge first → second goes. Returns False if every cycle is a clique.
    """
    cycle = _cycle_without_shortcut(allocation.indifference())
    if cycle is None:
        return False
    first, second = cycle[:2]
    transfer = Transfer()
    for taker, giver in pairwise([*cycle, first]):
        goods = allocation.bundles[giver]
        if taker == second:
            goods = {lot: money for lot, money in goods.items() if not allocation.best_buys[first, lot]}
        transfer.move(goods, ONE, giver, taker)
    allocation.apply(transfer)
    return True


def _cycle_without_shortcut(edges: np.ndarray) -> list[int] | None:
    """The smallest cycle that is not a clique has this form, so there is one while any such is left."""
    together = in_one_strong_component(edges)
    no_edge = ~edges & together & ~np.eye(len(edges), dtype=bool)
    edges = edges & together
    has_a_first = edges.T.astype(np.float32) @ no_edge.astype(np.float32) > 0
    for second, third in map(np.ndarray.tolist, np.argwhere(edges & has_a_first)):
        firsts = edges[:, second] & no_edge[:, third]
        for first, way_back in shortest_paths(edges, [third], avoid=second).items():
            if firsts[first]:
                return [first, second, *way_back[:-1]]
    return None


def merge_and_rebalance(allocation: Allocation) -> list[list[int]]:
    """Operation 2: merge agents into cliques until no two can merge, and share each one's goods equally."""
    edges = allocation.indifference()
    mutual = edges & edges.T
    cliques = list[list[int]]()
    admits = np.ones_like(edges)  # [c, agent]: whether the agent could join clique c. One that is empty admits all
    for agent in range(len(edges)):
        home = int(admits[:, agent].argmax())
        if home == len(cliques):
            cliques.append([])
        cliques[home].append(agent)
        admits[home] &= mutual[agent]
    for clique in cliques:
        allocation.rebalance(clique)
    return cliques


def shift_budgets(allocation: Allocation, cliques: list[list[int]]) -> bool:
    """Procedure 2: goods flow against the edges, from the sink cliques to a source clique that reaches them.

    The source's budgets rise and the sinks' fall, equally within each clique, so the edges that leave
    the one and enter the others go. Returns False if no edge joins two cliques.
    """
    edges = allocation.indifference()
    between = edges.copy()
    for clique in cliques:
        between[np.ix_(clique, clique)] = False
    source = next((clique for clique in cliques if between[clique].any() and not between[:, clique].any()), None)
    if source is None:
        return False
    paths = {start: shortest_paths(edges, [start]) for start in source}
    sinks = [clique for clique in cliques if clique[0] in paths[source[0]] and not between[clique].any()]
    flow: dict[tuple[int, int], object] = {}
    for sink in sinks:
        for (start, taken), (end, given) in product(allocation.parts(source).items(), allocation.parts(sink).items()):
            for edge in pairwise(paths[start][end]):
                flow[edge] = taken * given / len(sinks) + flow.get(edge, 0)
    transfer = Transfer()
    for (taker, giver), money in flow.items():
        transfer.move(allocation.bundles[giver], money, giver, taker)
    allocation.apply(transfer)
    return True


def dissolve_clique(allocation: Allocation, clique: list[int], cliques: list[list[int]]) -> bool:
    """Procedure 3: each member trades with another clique for goods that no other member would buy.

    For independent agents the paper shows that such trades exist: give an item that all members value
    highly for one that only this member does. We look for the trades themselves, so the procedure also
    serves any other market that has them. Returns False, and changes nothing, if a member has none.
    """
    best_buys = allocation.best_buys
    bundles = allocation.bundles
    exclusive = best_buys & (best_buys[clique].sum(axis=0) == 1)
    transfer = Transfer()
    for member in clique:
        trades = []
        for partners in cliques:
            taken = {lot: money for lot, money in bundles[partners[0]].items() if exclusive[member, lot]}
            given = {lot: money for lot, money in bundles[member].items() if taken and best_buys[partners, lot].all()}
            if given:
                trades.append((min(sum(given.values()), len(partners) * sum(taken.values())), partners, given, taken))
        if not trades:
            return False
        _, partners, given, taken = max(trades, key=lambda trade: trade[0])
        for partner, part in allocation.parts(partners).items():  # spread over the other clique, which so stays one
            transfer.move(given, part, member, partner)
            transfer.move(taken, part, partner, member)
    allocation.apply(transfer)
    return True
