"""The best allocation of a sequence that is known beforehand. No online allocator can do better."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, FairDivError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.envy import envy_between
from fairdiv_gym.game.moves import lack_a_taker
from fairdiv_gym.game.terms import KNOWLEDGE, LIMITS, WINNERS, Terms


@dataclass(frozen=True)
class Hindsight:
    bound: float  # the least cost if items could be split: no allocation costs less
    cost: float  # that of `owners`
    gap: float  # the most by which some other allocation of whole items could cost less; 0 if this is the best
    owners: np.ndarray = field(repr=False)  # (T,), with n for a discarded item


def fractional_bound(values: np.ndarray, weight: float, terms: Terms) -> float:
    types, counts = np.unique(values, axis=1, return_counts=True)
    unit = float(np.abs(values).max()) or 1.0  # the solver's tolerances are absolute, and suit values near 1
    return unit * _solve(types / unit, counts, weight, terms, None)[0]


def best_allocation(values: np.ndarray, weight: float, seconds: float, terms: Terms) -> Hindsight:
    """Items with the same values are counted together. The fractional solution, rounded, is the answer to beat."""
    terms.require("hindsight", ("entitlements", "kind", *LIMITS, *KNOWLEDGE, *WINNERS))
    unit = float(np.abs(values).max()) or 1.0
    types, type_of, counts = np.unique(values / unit, axis=1, return_inverse=True, return_counts=True)
    bound, amounts = _solve(types, counts, weight, terms, None)
    proved = bound
    candidates = [amounts]
    if seconds:
        proved, whole = _solve(types, counts, weight, terms, seconds)
        candidates.append(whole)
    allocations = [_owners(each, type_of.ravel(), _may_win(types, terms)) for each in candidates if each is not None]
    costs = [_cost(values, owners, weight, terms) for owners in allocations]
    cost = min(costs)
    gap = min(costs) - unit * max(bound, proved)
    return Hindsight(min(unit * bound, cost), cost, gap if gap > 1e-6 * unit else 0.0, allocations[costs.index(cost)])


def _cost(values: np.ndarray, owners: np.ndarray, weight: float, terms: Terms) -> float:
    game = Board(terms, 1)
    game.give_in_order(values, owners)
    return float(game.envy()[0] + weight * game.memory["waste"][0])


def _may_win(types: np.ndarray, terms: Terms) -> np.ndarray:
    """(n + 1, m): whether an item of each type may go to each agent, and to no one."""
    agents = (types > 0) | (not terms.eligibility)
    return np.vstack([agents, lack_a_taker(types.T, terms) | terms.discard])


def _solve(
    types: np.ndarray, counts: np.ndarray, weight: float, terms: Terms, seconds: float | None
) -> tuple[float, np.ndarray | None]:
    """A lower bound on the cost, and how many items of each type go to each agent, and last to no one.

    With `seconds`, those are whole numbers.
    """
    n, m = types.shape
    if n * n * m > limits.HINDSIGHT_ENTRIES:
        raise CannotPlayError(
            f"Agents² × distinct items is {n * n * m:,}, and the limit for hindsight is {limits.HINDSIGHT_ENTRIES:,}.\n"
            "Use fewer items or agents."
        )
    import cvxpy as cp
    from scipy import sparse

    most = np.where(_may_win(types, terms), counts, 0)
    with_discards = cp.Variable((n + 1, m), bounds=[np.zeros(most.shape), most], integer=seconds is not None)
    amounts = with_discards[:n]
    envy = cp.Variable(nonneg=True)
    utilities = cp.Variable((n, 1))
    per_entitlement = sparse.diags_array(1 / terms.weights)
    constraints = [
        cp.sum(with_discards, axis=0) == counts,
        utilities == cp.sum(cp.multiply(types, amounts), axis=1, keepdims=True),
        envy_between.py_func(types @ amounts.T @ per_entitlement, per_entitlement @ utilities @ np.ones((1, n)))
        <= envy,
    ]
    waste = cp.sum(cp.multiply(types.max(axis=0) - np.vstack([types, np.zeros(m)]), with_discards))
    problem = cp.Problem(cp.Minimize(envy + weight * waste), constraints)
    if seconds is None:
        problem.solve(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND)
        if problem.status != cp.OPTIMAL:
            raise FairDivError(f"The linear program for hindsight ended as {problem.status}.")
        return max(0.0, float(problem.value)), with_discards.value
    try:
        with warnings.catch_warnings(action="ignore"):  # that the time ran out, which the gap shows
            problem.solve(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND, time_limit=seconds, mip_rel_gap=0.0)
    except cp.SolverError:
        return 0.0, None
    return float(problem.solver_stats.extra_stats.mip_dual_bound), with_discards.value


def _owners(amounts: np.ndarray, type_of: np.ndarray, may_win: np.ndarray) -> np.ndarray:
    """Each type's items go, in their order, to whoever is furthest short of their amount."""
    owners = np.empty(len(type_of), np.int64)
    owed = np.where(may_win, amounts, -np.inf).T
    for t, item_type in enumerate(type_of):
        owners[t] = owed[item_type].argmax()
        owed[item_type, owners[t]] -= 1
    return owners
