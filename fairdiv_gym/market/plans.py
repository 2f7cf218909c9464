"""From a distribution of items to the plan that the rounding allocators follow."""

import math
from collections import OrderedDict
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.distributions import Distribution, Table
from fairdiv_gym.game.entitlements import Entitlements
from fairdiv_gym.market.rationals import exact, logarithms
from fairdiv_gym.market.solutions import Solved

_KEPT_BYTES = 2**28
_plans: OrderedDict[tuple[object, ...], "Plan"] = OrderedDict()


@dataclass(frozen=True)
class Plan:
    """An exact solution, rounded to floats only after every comparison is made."""

    types: np.ndarray  # (m, n) each item type's values
    probabilities: np.ndarray  # (m,)
    cliques: list[list[int]]
    odds: np.ndarray  # (m, cliques) each clique's share of each type
    best_buys: np.ndarray  # (m, cliques) whether the type is a best buy for every member
    multipliers: np.ndarray  # (n,) an item is a best buy for whoever has the highest multiplier × value


def type_table(distribution: Distribution) -> Table:
    """Independent agents' types are the product of their supports, the last agent's varying fastest."""
    _check_size(distribution)
    if isinstance(distribution, Table):
        return distribution
    each = distribution.each
    count = distribution.type_count
    runs = count // np.cumprod([len(table.weights) for table in each])  # how long each agent's value stays the same
    raw = np.array([np.resize(np.repeat(table.raw[0], run), count) for table, run in zip(each, runs, strict=True)])
    weights = reduce(lambda a, b: np.outer(a, b).ravel(), [_probabilities(table) for table in each])
    values = (raw.astype(float) / each[0].scale).T.tolist()
    names = tuple("(" + ", ".join(f"{value:g}" for value in item) + ")" for item in values)
    return Table(raw, weights, tuple(f"agent {i}" for i in range(len(each))), names, each[0].scale)


def _check_size(distribution: Distribution) -> None:
    if isinstance(distribution, Table):
        n, types = distribution.raw.shape
    else:
        n = len(distribution.each)
        types = distribution.type_count
    most_types = min(limits.MARKET_TYPES, limits.TABLE_CELLS // n)
    if types > most_types or n > limits.MARKET_AGENTS:
        count = f"{types:,}" if types < 10**15 else f"10^{math.log10(types):.0f}"
        raise CannotPlayError(
            f"The market would have {n:,} agents and {count} item types, and the limits are {limits.MARKET_AGENTS:,} "
            f"and {most_types:,}. "
            "Take fewer agents with --agents, or a smaller support, such as identical:grid=2."
        )


def _probabilities(table: Table) -> np.ndarray:
    weights = exact(table.weights, "weights", 1)
    return weights / weights.sum()


def solve_table(table: Table, as_cisef: bool, entitlements: Entitlements | None = None) -> Solved:
    """Step 1 of Algorithms 2 and 3 scales each type by its probability; step 2 solves the market."""
    budgets = None if entitlements is None else np.array(entitlements, object)
    return Solved(exact(table.raw, "values", 2) * _probabilities(table), budgets, as_cisef)


def plan_for(distribution: Distribution, as_cisef: bool, entitlements: Entitlements | None = None) -> Plan:
    """From the CISEF allocation, or else the equal-budget equilibrium. Solved once for each distribution."""
    _check_size(distribution)
    tables = [distribution] if isinstance(distribution, Table) else distribution.each
    arrays = [array for table in tables for array in (table.raw, table.weights)]
    key = (
        as_cisef,
        entitlements,
        tables[0].scale,
        *((a.shape, tuple(a.flat) if a.dtype == object else a.tobytes()) for a in arrays),
    )
    plan = _plans.get(key)
    if plan is None:
        table = type_table(distribution)
        plan = _plans[key] = make_plan(table, solve_table(table, as_cisef, entitlements))
        while len(_plans) > 1000 or sum(3 * kept.types.nbytes for kept in list(_plans.values())) > _KEPT_BYTES:
            _plans.popitem(last=False)
    return plan


def make_plan(table: Table, solved: Solved) -> Plan:
    shares = solved.shares.astype(float)
    is_best = solved.values * solved.multipliers[:, None] == solved.prices
    logs = logarithms(solved.multipliers)
    outside = logs == -np.inf  # such an agent values no known type, so any positive multiplier will do
    logs[outside] = 0 if outside.all() else logs[~outside].min()
    return Plan(
        types=np.ascontiguousarray(table.values.T),
        probabilities=table.probabilities,
        cliques=solved.cliques,
        odds=np.column_stack([shares[clique].sum(axis=0) for clique in solved.cliques]),
        best_buys=np.column_stack([is_best[clique].all(axis=0) for clique in solved.cliques]),
        multipliers=np.exp(logs - logs.max()),
    )
