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
        self.best_buys, self.bundles = clearing.best_buys, [dict(bundle) for bundle in clearing.bundles]
        self.rates = lot_sums(values, clearing.lot_of) * clearing.multipliers[:, None] / clearing.costs
        self.worth = np.column_stack([self.worth_of(bundle) for bundle in self.bundles]) / entitlements

    def worth_of(self, bundle: Bundle) -> np.ndarray:
        return self.rates[:, list(bundle)] @ np.array(list(bundle.values()), object)

    @property
    def budgets(self) -> np.ndarray:
        return self.worth.diagonal() * self.entitlements

    def indifference(self) -> np.ndarray:
        """The graph I(X): an edge from i to j if i values j's bundle just as their own."""
        return (self.worth == self.worth.diagonal()[:, None]) & ~np.eye(len(self.worth), dtype=bool)

    def apply(self, transfer: Transfer) -> None:
        """Carry out the transfer at the size b that leaves the largest margins.

        Each margin is linear in b. We stop where the slowest of the margins that open meets the first
        that closes, or where some share runs out. So no envy and no new indifference arises.
        """
        change = np.full(self.worth.shape, ZERO)
        sizes = []
        for agent, goods in transfer.changes.items():
            change[:, agent] = self.worth_of(goods) / self.entitlements[agent]
            sizes += [self.bundles[agent][lot] / -money for lot, money in goods.items() if money < 0]
        margins, slopes = self.worth.diagonal()[:, None] - self.worth, change.diagonal()[:, None] - change
        opening, closing = slopes[(margins == 0) & (slopes > 0)].min(), slopes < 0
        b = short(min([*sizes, *(margins[closing] / (opening - slopes[closing]))]))
        self.worth = self.worth + b * change
        for agent, goods in transfer.changes.items():
            old = self.bundles[agent]
            new = {lot: old.get(lot, ZERO) + b * goods.get(lot, ZERO) for lot in old | goods}
            self.bundles[agent] = {lot: money for lot, money in new.items() if money}

    def parts(self, clique: list[int]) -> dict[int, mpq]:
        """Each member's part of the clique's entitlement."""
        return dict(zip(clique, self.entitlements[clique] / self.entitlements[clique].sum(), strict=True))

    def rebalance(self, clique: list[int]) -> None:
        """Give each member their part of all that the clique holds."""
        if len(clique) == 1:
            return
        pooled: Bundle = defaultdict(lambda: ZERO)
        for agent in clique:
            for lot, money in self.bundles[agent].items():
                pooled[lot] += money
        parts = self.parts(clique)
        for agent, part in parts.items():
            self.bundles[agent] = {lot: part * money for lot, money in pooled.items()}
        self.worth[:, clique] = (self.worth[:, clique] @ np.array(list(parts.values()), object))[:, None]
