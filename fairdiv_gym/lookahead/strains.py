"""What `steady` reads: envy in steps, the strain that a winner would add, and the agents' bids.

A *step* of i's envy of j is the most that one item could have moved it: i's own unit ÷ the lesser of their two
entitlements. The *strain* is Σ max(0, 1 + steps of envy)² over the pairs. It needs no horizon and no steepness.
"""

import numpy as np

from fairdiv_gym.game.eligibility import is_eligible
from fairdiv_gym.game.envy import TOLERANCE, envy
from fairdiv_gym.game.items import is_signed
from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import larger
from fairdiv_gym.lookahead.own_units import in_own_unit

SLACK = 1.5  # steps of envy, up to which any winner is allowed
_PRICE_OF_STRAIN = 0.8  # in a bid for a signed item, divided by the number of agents


def strain_memory(n: int) -> dict[str, Own]:
    return {"bids": Own((n,)), "strains": Own((n,)), "is_allowed": Own((n,), np.bool_)}


@inlined
def in_steps(game: Struct, me: Struct, i: int, j: int, amount: float) -> float:
    """An amount of i's envy of j."""
    return in_own_unit(me, i, amount) * min(game.entitlements[i], game.entitlements[j])


@inlined
def is_within_slack(game: Struct, me: Struct, winner: int) -> bool:
    """Whether every envy that this winner would raise stays within the slack."""
    own_gain = gain(game, winner, winner)
    is_within = True
    for i in range(game.n_agents):
        if i != winner and game.item[i] > 0:
            is_within &= in_steps(game, me, i, winner, envy(game, i, winner) + gain(game, i, winner)) <= SLACK
        if i != winner and own_gain < 0:
            is_within &= in_steps(game, me, winner, i, envy(game, winner, i) - own_gain) <= SLACK
    return is_within


@inlined
def _added_strain(steps: float, move: float) -> float:
    """Of one pair. The first form loses no digits where the move is tiny."""
    before = 1 + steps
    after = before + move
    if before > 0 and after > 0:
        return move * (before + after)
    return larger(after, 0.0) ** 2 - larger(before, 0.0) ** 2


@inlined
def set_strains(game: Struct, me: Struct) -> None:
    """Set `me.strains`, what each winner would add; and `me.is_allowed`: those within the slack, or who add least."""
    n = game.n_agents
    for a in range(n):
        me.strains[a] = 0.0
    for i in range(n):
        value = in_own_unit(me, i, game.item[i])
        for j in range(n):
            if i != j:
                lesser = min(game.entitlements[i], game.entitlements[j])
                steps = in_steps(game, me, i, j, envy(game, i, j))
                me.strains[j] += _added_strain(steps, value * lesser * game.per_entitlement[j])
                me.strains[i] += _added_strain(steps, -value * lesser * game.per_entitlement[i])
    least = np.inf
    for a in range(n):
        if not is_eligible(game, a):
            me.strains[a] = np.inf
        least = min(least, me.strains[a])
    for a in range(n):
        adds_least = me.strains[a] <= least + TOLERANCE * abs(least)
        me.is_allowed[a] = adds_least or (is_eligible(game, a) and is_within_slack(game, me, a))


@inlined
def set_bids(game: Struct, me: Struct) -> None:
    """For goods, those of PACE. Chores have no such market, so strain has a price there: `set_strains` comes first."""
    for i in range(game.n_agents):
        if is_signed(game):
            me.bids[i] = in_own_unit(me, i, game.item[i]) - _PRICE_OF_STRAIN / game.n_agents * me.strains[i]
        else:
            me.bids[i] = larger(game.item[i] / game.utilities[i], 0.0)  # infinite with no utility yet; NaN becomes 0


@inlined
def highest_bidder(game: Struct, me: Struct, must_be_allowed: bool) -> int:
    """A tie goes to the lowest index."""
    winner = 0
    to_beat = -np.inf
    for a in range(game.n_agents):
        if me.bids[a] > to_beat and (not must_be_allowed or me.is_allowed[a]):
            winner = a
            to_beat = me.bids[a] + TOLERANCE * abs(me.bids[a])
    return winner
