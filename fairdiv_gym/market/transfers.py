"""Optimal transfers: changes of an equilibrium that keep its prices, and keep it an equilibrium.

Everything is in money. `rates[i, lot]` is what a unit of money spent on that lot is worth to agent i,
as a share of their best bang per buck, so it is 1 just for a best buy.
"""

from collections import defaultdict

import numpy as np
from gmpy2 import mpq

from fairdiv_gym.market.flow import Bundle
from fairdiv_gym.market.prices import Clearing, lot_sums
from fairdiv_gym.market.rationals import ZERO, short


class Transfer:
    """The change Δ in each agent's bundle, for each unit of the size b that is still to be chosen."""

    def __init__(self) -> None:
        self.changes: dict[int, Bundle] = defaultdict(lambda: defaultdict(lambda: ZERO))

    def move(self, goods: Bundle, money: mpq, giver: int, taker: int) -> None:
        """`taker` gets that much money's worth of `goods`: the same share of each lot in it."""
        share = money / sum(goods.values())
        for lot, held in goods.items():
            self.changes[giver][lot] -= share * held
            self.changes[taker][lot] += share * held


class Allocation:
    """An envy-free equilibrium, with what each agent thinks of each bundle, for each unit of its entitlement."""

    def __init__(self, values: np.ndarray, clearing: Clearing, entitlements: np.ndarray) -> None:
        self.entitlements = entitlements
        self.best_buys = clearing.best_buys
        self.bundles = [dict(bundle) for bundle in clearing.bundles]
        self.rates = lot_sums(values, clearing.lot_of) * clearing.multipliers[:, None] / clearing.costs
        self.worth = np.column_stack([self.worth_of(bundle) for bundle in self.bundles]) / entitlements
        self._balanced_in: dict[int, list[int]] = {}  # each agent's clique, until their bundle next changes
        self._edges = np.zeros(self.worth.shape, bool)
        self._note_changes(list(range(len(values))), [])

    def worth_of(self, bundle: Bundle) -> np.ndarray:
        return self.rates[:, list(bundle)] @ np.array(list(bundle.values()), object)

    @property
    def budgets(self) -> np.ndarray:
        return self.worth.diagonal() * self.entitlements

    def indifference(self) -> np.ndarray:
        """The graph I(X): an edge from i to j if i values j's bundle just as their own."""
        return self._edges.copy()

    def _note_changes(self, bundles: list[int], own: list[int]) -> None:
        """These bundles have changed, and so has these agents' value for their own. Every other edge stays."""
        self._edges[:, bundles] = self.worth[:, bundles] == self.worth.diagonal()[:, None]
        self._edges[own] = self.worth[own] == self.worth.diagonal()[own, None]
        np.fill_diagonal(self._edges, False)

    def apply(self, transfer: Transfer) -> None:
        """Carry out the transfer at the size b that leaves the largest margins.

        Each margin is linear in b. We stop where the slowest of the margins that open meets the first
        that closes, or where some share runs out. So no envy and no new indifference arises.
        """
        agents = list(transfer.changes)
        own = self.worth.diagonal()
        change = np.column_stack(
            [self.worth_of(transfer.changes[agent]) / self.entitlements[agent] for agent in agents]
        )
        sizes = [
            self.bundles[agent][lot] / -money
            for agent in agents
            for lot, money in transfer.changes[agent].items()
            if money < 0
        ]
        own_change = np.full(len(own), ZERO)
        own_change[agents] = change[agents, range(len(agents))]
        moved = [agent for agent in agents if own_change[agent]]
        others = np.setdiff1d(range(len(own)), agents)
        # Only two kinds of margin move: anyone's over a changed bundle, and any of an agent whose own bundle moves.
        margins = np.append(own[:, None] - self.worth[:, agents], own[moved, None] - self.worth[moved][:, others])
        slopes = np.append(own_change[:, None] - change, own_change[moved].repeat(len(others)))
        opening = slopes[(margins == 0) & (slopes > 0)].min()
        closing = slopes < 0
        b = short(min([*sizes, *(margins[closing] / (opening - slopes[closing]))]))
        self.worth[:, agents] += b * change
        self._note_changes(agents, moved)
        for agent, goods in transfer.changes.items():
            self._balanced_in.pop(agent, None)
            old = self.bundles[agent]
            new = {lot: old.get(lot, ZERO) + b * goods.get(lot, ZERO) for lot in old | goods}
            self.bundles[agent] = {lot: money for lot, money in new.items() if money}

    def parts(self, clique: list[int]) -> dict[int, mpq]:
        """Each member's part of the clique's entitlement."""
        return dict(zip(clique, self.entitlements[clique] / self.entitlements[clique].sum(), strict=True))

    def rebalance(self, clique: list[int]) -> None:
        """Give each member their part of all that the clique holds."""
        if len(clique) == 1 or all(self._balanced_in.get(agent) == clique for agent in clique):
            return
        self._balanced_in |= dict.fromkeys(clique, clique)
        pooled: Bundle = defaultdict(lambda: ZERO)
        for agent in clique:
            for lot, money in self.bundles[agent].items():
                pooled[lot] += money
        parts = self.parts(clique)
        for agent, part in parts.items():
            self.bundles[agent] = {lot: part * money for lot, money in pooled.items()}
        self.worth[:, clique] = (self.worth[:, clique] @ np.array(list(parts.values()), object))[:, None]
        self._note_changes(clique, clique)
