"""`equilibrium` and `cisef`: any non-negative values in, a checked exact answer out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import FairDivError, InputError, flag
from fairdiv_gym.market import checker, rationals
from fairdiv_gym.market.construction import make_cisef
from fairdiv_gym.market.floating import solve_in_floats
from fairdiv_gym.market.flow import Bundle
from fairdiv_gym.market.prices import Clearing, clear
from fairdiv_gym.market.rationals import ONE, ZERO, exact_values, fractions
from fairdiv_gym.market.transfers import Allocation
from fairdiv_gym.resolver.entitlements import listed
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.tables.objects import in_order_of


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A market's solution, as arrays of `fractions.Fraction`.

    An item that nobody values has price 0 and is split among all. An agent who values nothing spends
    nothing and gets nothing else.

    Attributes:
        shares: (n, m), each agent's share of each item; the paper's X.
        prices: (m,), the paper's p.
        budgets: (n,), the paper's e.
        gap: 0, unless the arrays are floats. Then no allocation has a Nash welfare above exp(gap) times this one's.

    Example:
        >>> fd.market.equilibrium([[1], [1]]).shares[0, 0]
        Fraction(1, 2)
    """

    shares: np.ndarray
    prices: np.ndarray
    budgets: np.ndarray
    gap: float = field(default=0.0, kw_only=True)


@dataclass(frozen=True, eq=False)
class Cisef(Equilibrium):
    """An `Equilibrium` that is clique identical strongly envy-free.

    Attributes:
        cliques: a partition of the agents. One who values nothing stands alone.

    Example:
        >>> fd.market.cisef([[1, 1], [2, 2]]).cliques
        [[0, 1]]
    """

    cliques: list[list[int]]


def equilibrium(values: ArrayLike, budgets: ArrayLike | None = None, *, exact: bool = True) -> Equilibrium:
    """Solve the Eisenberg–Gale market.

    Args:
        values: (n, m), non-negative. A float means its shortest decimal, and "1/3" a third. Or any table, in its
            own units; its weights are then the items' supplies, and a price is for the whole supply.
        budgets: one for each agent; by default a table's entitlements, or else 1. A Series or a mapping is
            matched by its labels.
        exact: with False, solve in floating point, for any number of agents, to a checked duality gap of 1e-8.

    Example:
        >>> fd.market.equilibrium([[1, 1], [0, 1]], budgets=[2, 1]).prices
        array([Fraction(3, 2), Fraction(3, 2)], dtype=object)
    """
    matrix, budgets = _market(values, budgets, "budgets")
    if not flag("exact", exact):
        if budgets is None:
            money = np.ones(len(matrix))
        else:
            money = _budgets(budgets, len(matrix)).astype(float)
        shares, prices, gap = solve_in_floats(matrix.astype(float), money)
        return Equilibrium(shares, prices, money, gap=gap)
    solved = Solved(matrix, budgets)
    return Equilibrium(fractions(solved.shares), fractions(solved.prices), fractions(solved.budgets))


def cisef(values: ArrayLike, entitlements: ArrayLike | None = None) -> Cisef:
    """A Pareto optimal, clique identical strongly envy-free allocation, with its prices and budgets.

    Each agent strictly prefers their bundle to that of anyone outside their clique. If the values are
    those of independent agents, none a point mass, every clique is one agent.

    Args:
        values: (n, m), as for `equilibrium`.
        entitlements: as its `budgets`. Bundles are then compared, and a clique's are identical, for each unit of them.

    Example:
        >>> fd.market.cisef([[1, 1, 1], [0.5, 1, 1], [0.25, 1, 1]]).cliques
        [[0], [1, 2]]
    """
    solved = Solved(*_market(values, entitlements, "entitlements"), as_cisef=True)
    return Cisef(fractions(solved.shares), fractions(solved.prices), fractions(solved.budgets), solved.cliques)


def _market(values: Any, budgets: Any, what: str) -> tuple[np.ndarray, Any]:
    """Budgets are not scaled as a game's entitlements are, since they are the unit of the prices."""
    values, given = with_options(values, {"entitlements": budgets})
    matrix, own = exact_values(values)
    budgets = given["entitlements"]
    if budgets is None:
        return matrix, own.entitlements and np.array(own.entitlements, object)
    return matrix, in_order_of(own.names, listed(budgets) if isinstance(budgets, str) else budgets, what, "agent")


class Solved:
    """A market's answer in gmpy2's rationals, checked."""

    def __init__(self, values: np.ndarray, budgets: ArrayLike | None = None, as_cisef: bool = False) -> None:
        n, m = values.shape
        if n > limits.MARKET_AGENTS:
            raise InputError(
                f"The market has {n:,} agents, and the limit is {limits.MARKET_AGENTS:,}.\n"
                "Use fewer: on the command line, add --agents 10. Or call equilibrium(..., exact=False)."
            )
        self.values = values
        self.budgets = np.full(n, ONE) if budgets is None else _budgets(budgets, n)
        self.entitlements = entitlements = self.budgets.copy()
        unwanted = entitlements[:, None] / entitlements.sum() if as_cisef else ONE / n
        self.shares = np.full((n, m), unwanted)
        self.prices = np.full(m, ZERO)
        self.multipliers = np.full(n, ZERO)
        self.cliques = [[i] for i in range(n)]
        valued = values.astype(bool)
        agents = np.flatnonzero(valued.any(axis=1))
        items = np.flatnonzero(valued.any(axis=0))
        if len(agents):
            inner = values[np.ix_(agents, items)]
            clearing = clear(inner, self.budgets[agents])
            bundles = clearing.bundles
            if as_cisef:
                allocation = Allocation(inner, clearing, entitlements[agents])
                cliques = [agents[clique].tolist() for clique in make_cisef(allocation)]
                self.cliques = sorted(cliques + [[i] for i in range(n) if i not in agents])
                bundles = allocation.bundles
                self.budgets[agents] = allocation.budgets
            self.shares[:, items] = ZERO
            self.shares[np.ix_(agents, items)] = _shares(bundles, clearing)
            self.prices[items] = clearing.prices
            self.multipliers[agents] = clearing.multipliers
        faults = checker.kkt_faults(values, self.shares, self.prices, self.budgets)
        if as_cisef:
            faults += checker.cisef_faults(values, self.shares / entitlements[:, None], self.cliques)
        if faults:
            raise FairDivError(f"The market's answer failed its own check: {faults[0]}\nPlease report this market.")


def _budgets(given: ArrayLike, n: int) -> np.ndarray:
    budgets = rationals.exact(given, "budgets", 1)
    if len(budgets) != n:
        raise InputError(f"There are {len(budgets)} budgets for {n} agents.\nGive one for each.")
    if not budgets.all():
        raise InputError(f"budgets[{budgets.argmin()}] is 0.\nGive every agent a positive budget.")
    return budgets


def _shares(bundles: list[Bundle], clearing: Clearing) -> np.ndarray:
    by_lot = np.full(clearing.best_buys.shape, ZERO)
    for row, bundle in zip(by_lot, bundles, strict=True):
        for lot, money in bundle.items():
            row[lot] = money / clearing.costs[lot]
    return by_lot[:, clearing.lot_of]
