"""The changes in the soft potential, as `potentials.py` gives them, from terms that are kept from item to item.

A term is exp(s·E[i, j]) = exp(s·(worth[i, j] − r_i)) × exp(s·(r_i − u_i)), for any reference r_i. The first factor
changes only with bundle j, so an item costs a few exponentials for each agent, and not one for each pair. A column is
worked out afresh if its bundle is not the one last seen. So no error builds up, and any game may be asked about.
"""

import numpy as np

from fairdiv_gym.game.envy import envy_between
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import (
    LANES,
    Lanes,
    exp,
    greater,
    greatest,
    if_equal,
    if_greater,
    load,
    places,
    read,
    same_in_all,
    store,
    total,
    write,
)
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import first_difference, padded

_WIDEST = 1e40  # that an agent's factors may sum to, or one over it, before the references are set anew


def kept_memory(n: int) -> dict[str, Own]:
    columns = Own((padded(n).shape[0] * n,))
    rows = dict.fromkeys(("references", "felt", "rises", "falls", "changes"), padded(n))
    return {"factors": columns, "seen": Own((n * n,)), **rows, "is_set": Own((), np.int64)}


@inlined
def _set_references(game: Struct, me: Struct) -> None:
    """Each agent's value for the best bundle of another's."""
    n = game.n_agents
    me.is_set = 1
    for i in range(n):
        me.references[i] = -np.inf
        for j in range(n):
            me.references[i] = max(me.references[i], game.worth[i, j] if i != j else -np.inf)
            me.seen[j * n + i] = np.nan


@inlined
def _set_column(game: Struct, me: Struct, j: int, s: float) -> None:
    n = game.n_agents
    rows = len(me.felt) // LANES
    for row in range(rows):
        worth = read(game.worth, j * n + row * LANES, j * n + n)
        exponents = _at_most((worth - load(me.references, row)) * s)
        store(me.factors, j * rows + row, exp(if_equal(places(row * LANES), float(j), -np.inf, exponents)))
        write(me.seen, j * n + row * LANES, j * n + n, worth)


@inlined
def _update_factors(game: Struct, me: Struct, s: float) -> bool:
    """Also sets `me.felt`, each agent's sum of factors. Returns whether all those are of a safe size."""
    n = game.n_agents
    rows = len(me.felt) // LANES
    worst = same_in_all(0.0)
    changed = first_difference(game.worth, me.seen, 0)
    while changed < n * n:
        j = changed // n
        _set_column(game, me, j, s)
        changed = first_difference(game.worth, me.seen, j * n + n)
    for row in range(rows):
        felt = same_in_all(0.0)
        for j in range(n):
            felt = felt + load(me.factors, j * rows + row)
        store(me.felt, row, felt)
        size = if_greater(felt, 1 / _WIDEST, felt, np.inf)
        worst = greater(if_greater(float(n), places(row * LANES), size, 0.0), worst)
    return greatest(worst) < _WIDEST


@inlined
def _at_most(exponents: Lanes) -> Lanes:
    return if_greater(exponents, 200.0, 200.0, exponents)


@inlined
def set_kept_changes(game: Struct, me: Struct, s: float) -> float:
    """Set `me.changes`, in units of s × the item's highest value. Returns the terms' sum, over those who value it."""
    n = game.n_agents
    rows = len(me.felt) // LANES
    top = same_in_all(-1e300)
    highest = same_in_all(0.0)
    while not (me.is_set and _update_factors(game, me, s)):
        _set_references(game, me)
    for row in range(rows):
        values = read(game.item, row * LANES, n)
        envies = if_greater(
            values, 0.0, envy_between(load(me.references, row), read(game.utilities, row * LANES, n)), -np.inf
        )
        store(me.falls, row, envies)
        top = greater(envies, top)
        highest = greater(values, highest)
    shift = greatest(top)
    unit = max(greatest(highest), 1e-307)
    whole = same_in_all(0.0)
    for row in range(rows):
        values = read(game.item, row * LANES, n)
        second = exp((load(me.falls, row) - shift) * s)
        x = values * s
        felt = load(me.felt, row)
        growth = exp(x)
        rises = second * (values / unit) * if_greater(x, 1e-4, (growth - 1) / x, 1 + x * (1 / 2 + x * (1 / 6)))
        store(me.rises, row, rises)  # i's envy of j grows if j wins
        store(me.falls, row, felt * rises / growth)  # and all of i's envy shrinks if i wins
        whole = whole + second * felt
    all_rises = me.rises
    falls = me.falls
    factors = me.factors
    changes = me.changes
    for j in range(n):
        drawn = load(all_rises, 0) * load(factors, j * rows)
        for row in range(1, rows):
            drawn = drawn + load(all_rises, row) * load(factors, j * rows + row)
        changes[j] = total(drawn) - falls[j]
    return total(whole)
