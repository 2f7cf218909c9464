"""The KKT and CISEF conditions, checked exactly from their definitions.

This file shares nothing with the construction but the reading of numbers. An agent who values nothing
is indifferent to everything, so the conditions leave such agents out; they must hold nothing priced.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.market.rationals import ZERO, exact, exact_values


class Priced(Protocol):
    @property
    def shares(self) -> ArrayLike: ...
    @property
    def prices(self) -> ArrayLike: ...
    @property
    def budgets(self) -> ArrayLike: ...


class InCliques(Protocol):
    @property
    def shares(self) -> ArrayLike: ...
    @property
    def cliques(self) -> Iterable[Iterable[int]]: ...


def kkt_violations(values: ArrayLike, solution: Priced) -> list[str]:
    """What keeps a solution from being an equilibrium, in words; an empty list if nothing does.

    Args:
        values: (n, m), as for `equilibrium`.
        solution: any object with `.shares`, `.prices` and `.budgets`.

    Example:
        >>> values = [[1, 1], [0.5, 1]]
        >>> fd.market.kkt_violations(values, fd.market.equilibrium(values))
        []
    """
    matrix, shares = _read(values, solution)
    prices = exact(solution.prices, "prices", 1)
    budgets = exact(solution.budgets, "budgets", 1)
    if (len(budgets), len(prices)) != matrix.shape:
        raise InputError(f"There are {len(budgets)} budgets and {len(prices)} prices for values {matrix.shape}.")
    return kkt_faults(matrix, shares, prices, budgets)


def cisef_violations(values: ArrayLike, solution: InCliques, entitlements: ArrayLike | None = None) -> list[str]:
    """What keeps a solution from being CISEF, in words; an empty list if nothing does.

    Args:
        values: (n, m), as for `equilibrium`.
        solution: any object with `.shares` and `.cliques`.
        entitlements: one for each agent, if they differ.

    Example:
        >>> values = [[1, 1], [0.5, 1]]
        >>> fd.market.cisef_violations(values, fd.market.cisef(values))
        []
    """
    matrix, shares = _read(values, solution)
    owed = exact([1] * len(matrix) if entitlements is None else entitlements, "entitlements", 1)
    if len(owed) != len(matrix) or not owed.all():
        raise InputError(f"The entitlements are not {len(matrix)} positive numbers.\nGive one for each agent.")
    return cisef_faults(matrix, shares / owed[:, None], solution.cliques)


def _read(values: ArrayLike, solution: Priced | InCliques) -> tuple[np.ndarray, np.ndarray]:
    matrix = exact_values(values)[0]
    shares = exact(solution.shares, "shares", 2)
    if matrix.shape != shares.shape:
        raise InputError(f"values has shape {matrix.shape}, and shares {shares.shape}.\nThey must be the same.")
    return matrix, shares


def kkt_faults(values: np.ndarray, shares: np.ndarray, prices: np.ndarray, budgets: np.ndarray) -> list[str]:
    held = shares.astype(bool)
    priced = prices.astype(bool)
    sold = np.add.reduce(shares, axis=0, where=held, initial=ZERO)
    faults = [f"Agent {i} has a negative share." for i in np.nonzero(held)[0][shares[held] < 0]]
    faults += [f"Item {k} is more than sold out." for k in np.flatnonzero(sold > 1)]
    faults += [f"KKT 1: item {k} has a price but is not sold out." for k in np.flatnonzero(priced & (sold != 1))]
    for i, (row, mine) in enumerate(zip(values, held, strict=True)):
        if not row.any():
            faults += [f"Agent {i} values nothing but holds item {k}." for k in np.flatnonzero(mine & priced)]
        elif budgets[i] <= 0 or not (utility := (row[mine] * shares[i, mine]).sum()):
            faults.append(f"Agent {i} has no budget or no utility.")
        else:  # the price at which each item would match the agent's bang per buck
            fair = row * (budgets[i] / utility)
            faults += [
                f"KKT 2: item {k} is a better buy than agent {i}'s bundle." for k in np.flatnonzero(fair > prices)
            ]
            wrong = np.flatnonzero(mine)[fair[mine] != prices[mine]]
            faults += [f"KKT 3: agent {i} holds item {k}, which is no best buy." for k in wrong]
    return faults


def cisef_faults(values: np.ndarray, shares: np.ndarray, cliques: Iterable[Iterable[int]]) -> list[str]:
    groups = [list(clique) for clique in cliques]
    if sorted(agent for clique in groups for agent in clique) != list(range(len(values))) or not all(groups):
        return ["The cliques are not a partition of the agents."]
    held = shares.astype(bool)
    active = [row.any() for row in values]
    worth = np.column_stack([_worth(values[:, mine], row[mine]) for row, mine in zip(shares, held, strict=True)])
    home = {agent: clique for clique in groups for agent in clique}
    faults = []
    for i in filter(active.__getitem__, home):
        for j in filter(active.__getitem__, home):
            if worth[i, j] > worth[i, i]:
                faults.append(f"Agent {i} envies agent {j}.")
            elif j in home[i] and worth[i, j] != worth[i, i]:
                faults.append(f"CISEF 1: agent {i} is not indifferent to agent {j} of the same clique.")
            elif j not in home[i] and worth[i, j] == worth[i, i]:
                faults.append(f"CISEF 2: agent {i} is indifferent to agent {j} of another clique.")
        first = home[i][0]
        theirs = held[home[i][0]]
        if i != first and (shares[i] != shares[first]).any():
            faults.append(f"CISEF 3: agents {first} and {i} of one clique hold different bundles.")
        if i != first and (values[i, theirs] * worth[first, first] != values[first, theirs] * worth[i, first]).any():
            faults.append(f"CISEF 4: agents {first} and {i} of one clique value its items in different proportions.")
    return faults


def _worth(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    whole = shares == 1
    return values[:, whole].sum(axis=1, initial=ZERO) + (values[:, ~whole] * shares[~whole]).sum(axis=1, initial=ZERO)
