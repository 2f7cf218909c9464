"""An allocator's features for games with no horizon. `lookahead/strains.py` defines the terms.

As in `features.py`, all lie in [−1, 1], and a checkpoint depends on their order and meaning.
"""

import math
from typing import NamedTuple

import numpy as np

from fairdiv_gym.game.envy import envy
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.kernels.vectors import larger
from fairdiv_gym.lookahead.own_units import in_own_unit, update_units
from fairdiv_gym.lookahead.potentials import highest_value
from fairdiv_gym.lookahead.strains import highest_bidder, in_steps, set_bids, set_strains
from fairdiv_gym.networks.features import squash, store


class UnitFreeFeatures(NamedTuple):
    """None of these changes when one agent's values are rescaled."""

    preference_of_steady: float  # 0 for its winner, and −1 for one whom it does not allow
    bid_less_highest: float
    strain_over_least: float
    value_in_own_unit: float
    value_over_own_mean: float
    steps_felt: float
    steps_felt_per_root_items: float
    steps_drawn: float
    steps_drawn_per_root_items: float
    utility_over_proportional_share: float
    one_per_root_items: float
    one_per_agents: float
    log_entitlement: float


class ScaleFeatures(NamedTuple):
    value: float
    value_less_highest: float
    own_unit: float


UNIT_FREE_FEATURES = UnitFreeFeatures._fields
OPEN_ENDED_FEATURES = UNIT_FREE_FEATURES + ScaleFeatures._fields


@inlined
def _less(bid: float, other: float) -> float:
    """Their difference, as a share of their sizes. A bid may be infinite."""
    if bid == other:
        return 0.0
    if math.isinf(bid) or math.isinf(other):
        return 0.9 if bid > other else -0.9
    return 0.9 * squash(4 * (bid - other) / (abs(bid) + abs(other)))


@inlined
def steady_features(game: Struct, me: Struct, rows: np.ndarray) -> None:
    n = game.n_agents
    update_units(game, me)
    set_strains(game, me)
    set_bids(game, me)
    top_bid = me.bids[highest_bidder(game, me, False)]
    winning_bid = me.bids[highest_bidder(game, me, True)]
    per_root = 1 / math.sqrt(game.t + 1)
    highest = highest_value(game)
    least_strain = np.inf
    for a in range(n):
        least_strain = min(least_strain, me.strains[a])
    for a in range(n):
        felt = -np.inf
        drawn = -np.inf
        for j in range(n):
            if j != a:
                felt = larger(in_steps(game, me, a, j, envy(game, a, j)), felt)
                drawn = larger(in_steps(game, me, j, a, envy(game, j, a)), drawn)
        value = in_own_unit(me, a, game.item[a])
        offered = in_own_unit(me, a, game.offered[a])
        unit_free = UnitFreeFeatures(
            preference_of_steady=_less(me.bids[a], winning_bid) if me.is_allowed[a] else -1.0,
            bid_less_highest=_less(me.bids[a], top_bid),
            strain_over_least=squash((me.strains[a] - least_strain) / n),
            value_in_own_unit=value,
            value_over_own_mean=squash(value * (game.t + 1) / (abs(offered) + 1) - 1),
            steps_felt=squash(felt),
            steps_felt_per_root_items=squash(felt * per_root),
            steps_drawn=squash(drawn),
            steps_drawn_per_root_items=squash(drawn * per_root),
            utility_over_proportional_share=squash(
                (n * in_own_unit(me, a, game.utilities[a]) - offered) / (abs(offered) + 1)
            ),
            one_per_root_items=per_root,
            one_per_agents=1 / n,
            log_entitlement=squash(math.log(game.entitlements[a])),
        )
        of_scale = ScaleFeatures(
            value=game.item[a],
            value_less_highest=(game.item[a] - highest) / (game.highest - game.lowest),
            own_unit=me.units[a],
        )
        store(rows, a, 0, unit_free)
        store(rows, a, len(unit_free), of_scale)
