"""The game, in plain NumPy and by brute force. It shares no code with the package."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Game:
    n_agents: int
    horizon: int
    entitlements: tuple | None = None
    grid: int | None = None
    least: float = 0.0
    table: tuple | None = None  # the items that may come
    reorder: bool = False  # each of them once
    ranks: int | None = None  # the allocator sees each value's rank among so many earlier ones
    signs: tuple = (1,)  # that a value may have
    eligibility: bool = False
    discard: bool = False

    def winners(self, item):
        """Who may get it. n is no one."""
        agents = [i for i, value in enumerate(item) if value > 0 or not self.eligibility]
        return [*agents, self.n_agents] if self.discard or not agents else agents

    @property
    def owed(self):
        owed = np.array(self.entitlements or [1] * self.n_agents, float)
        return owed / owed.mean()

    @property
    def items(self):
        """All that may come, on a grid or from a table."""
        if self.table:
            return list(self.table)
        sizes = [k / self.grid for k in range(self.grid + 1) if k == 0 or k / self.grid >= self.least]
        values = sorted({sign * size for sign in self.signs for size in sizes})
        return list(itertools.product(values, repeat=self.n_agents))

    def allows(self, values):
        shown = [tuple(item) for item in np.transpose(values).round(12)]
        if np.shape(values) != (self.n_agents, self.horizon):
            return False
        if self.reorder:
            return sorted(shown) == sorted(self.table)
        if self.grid or self.table:
            return set(shown) <= set(self.items)
        return all(
            value == 0 or (self.least <= abs(value) <= 1 and np.sign(value) in self.signs)
            for item in shown
            for value in item
        )

    def envies(self, values, owners):
        """By how much each prefers each other's bundle, each bundle counted for a unit of entitlement."""
        holds = np.eye(self.n_agents + 1, self.n_agents)[list(owners)]
        bundles = np.reshape(values, (self.n_agents, -1)) @ holds / self.owed
        return (bundles - bundles.diagonal()[:, None])[~np.eye(self.n_agents, dtype=bool)]

    def envy(self, values, owners):
        return float(self.envies(values, owners).max(initial=0))

    def waste(self, values, owners):
        pairs = zip(np.transpose(values), owners, strict=True)
        return float(sum(max(item) - [*item, 0][owner] for item, owner in pairs))

    def cost(self, values, owners, waste_weight):
        return self.envy(values, owners) + waste_weight * self.waste(values, owners)

    def seen(self, values):
        if not self.ranks:
            return values
        values, seen = np.array(values), np.zeros(np.shape(values))
        for (i, t), value in np.ndenumerate(values):
            earlier = values[i, max(0, t - self.ranks) : t]
            seen[i, t] = ((earlier < value).sum() + (earlier == value).sum() / 2 + 1 / 2) / (len(earlier) + 1)
        return seen

    def greedy_owners(self, values):
        """Each item goes to the first agent who leaves the largest envy least, by what is seen."""
        owners, values = [], self.seen(values)
        for t in range(np.shape(values)[1]):
            shown = np.array(values)[:, : t + 1]
            agents = [a for a in self.winners(shown[:, t]) if a < self.n_agents] or [self.n_agents]
            after = [self.envies(shown, [*owners, a]).max() for a in agents]
            owners.append(agents[np.argmin(np.round(after, 9))])
        return owners

    def greedy_envy(self, values):
        return self.envy(values, self.greedy_owners(values))

    @functools.cache  # noqa: B019  (the games are few)
    def worst_case_of_greedy(self, may_stop=False):
        lengths = range(1, self.horizon + 1) if may_stop else [self.horizon]
        orders = itertools.chain(*(itertools.product(self.items, repeat=length) for length in lengths))
        sequences = itertools.permutations(self.table) if self.reorder else orders
        return max(self.greedy_envy(np.transpose(sequence)) for sequence in sequences)

    def least_cost_in_hindsight(self, values, waste_weight):
        allocations = itertools.product(*map(self.winners, np.transpose(values)))
        return min(self.cost(values, owners, waste_weight) for owners in allocations)

    def value(self, waste_weight=0.0, items=(), owners=()):
        """What the best adversary, who may stop, forces on the best allocator."""
        now = self.cost(np.transpose(items), owners, waste_weight) if items else 0.0
        if len(items) == self.horizon:
            return now
        replies = (
            min(self.value(waste_weight, (*items, item), (*owners, agent)) for agent in self.winners(item))
            for item in self.items
        )
        return max(now, *replies)

    def clears_the_market(self, values, shares):
        """Whether these shares maximise Nash welfare, weighted by the entitlements."""
        bids = self.owed[:, None] * values / (values * shares).sum(axis=1, keepdims=True)
        return np.allclose(shares.sum(axis=0), 1) and np.allclose((bids * shares).sum(axis=0), bids.max(axis=0))
