"""One row of features an agent. No feature's meaning depends on n or T, and all lie in [−1, 1].

The envs' "agents" observation and our networks both read these. A checkpoint depends on their order
and meaning, so neither may change. An agent *feels* their own largest envy, and *draws* the largest
envy that anyone has of them. `squash` brings any number into [−1, 1].
"""

import math
from typing import NamedTuple

import numpy as np

from fairdiv_gym.game.envy import envy
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.kernels.vectors import larger
from fairdiv_gym.lookahead.potentials import envy_after, highest_value, potential_changes, potential_memory


class EnvyFeatures(NamedTuple):
    """An allocator's first features, which need only the envies, the item and the time."""

    value: float
    value_less_highest: float
    value_less_mean: float
    envy_felt: float
    envy_felt_per_root_items_left: float
    envy_drawn: float
    envy_drawn_per_root_items_left: float
    change_in_largest_envy_if_won: float
    change_in_soft_potential_if_won: float
    change_in_sharp_potential_if_won: float
    largest_envy: float
    share_of_items_left: float
    one_per_root_items_left: float
    one_per_agents: float


class UtilityFeatures(NamedTuple):
    """An allocator's other features."""

    pace_bid_per_highest_bid: float
    utility_over_proportional_share: float
    mean_value_so_far: float


class BlindFeatures(NamedTuple):
    """An adversary's first features, which hold nothing of the allocation."""

    share_of_items_left: float
    one_per_root_items_left: float
    one_per_agents: float
    place_among_agents: float
    turn_in_cycle_of_agents: float
    time_past_own_part_of_game: float
    last_value: float
    mean_value_so_far: float
    value_so_far_less_mean: float


class AllocationFeatures(NamedTuple):
    """An adaptive adversary's other features."""

    envy_felt: float
    envy_felt_per_root_horizon: float
    envy_drawn: float
    envy_drawn_per_root_horizon: float
    envy_felt_less_largest: float
    envy_drawn_less_largest: float
    envy_felt_less_drawn: float
    items_held_less_mean: float
    utility_over_proportional_share: float


ENVY_FEATURES = EnvyFeatures._fields
BLIND_FEATURES = BlindFeatures._fields
ALLOCATOR_FEATURES = ENVY_FEATURES + UtilityFeatures._fields
ADVERSARY_FEATURES = BLIND_FEATURES + AllocationFeatures._fields


def feature_memory(n: int) -> dict[str, Own]:
    return {**dict.fromkeys(("felt", "after", "soft_changes", "sharp_changes"), Own((n,))), **potential_memory(n)}


@inlined
def full_state(game: Struct, n: int, out: np.ndarray) -> None:
    """With no rows, but flat: time left, item, utilities ÷ T, counts ÷ T, and the envy matrix ÷ √T."""
    per_item = 1 / game.horizon
    per_root = 1 / math.sqrt(game.horizon)
    out[0] = (game.horizon - game.t) * per_item
    for i in range(n):
        out[1 + i] = game.item[i]
        out[1 + n + i] = game.utilities[i] * game.entitlements[i] * per_item
        out[1 + 2 * n + i] = game.counts[i] * per_item
        for j in range(n):
            out[1 + 3 * n + i * n + j] = envy(game, i, j) * per_root


@inlined
def allocator_features(game: Struct, me: Struct, rows: np.ndarray) -> None:
    n = game.n_agents
    item = game.item
    span = game.highest - game.lowest
    per_root_left = 1 / math.sqrt(max(1, game.horizon - game.t))
    highest = highest_value(game)
    envy_after(game, me.felt, me.after)
    for sharp in (False, True):  # a loop, so that the potential is compiled once
        steepness = 2.0 if sharp else min(2.0, math.sqrt(2 * n) * per_root_left)
        _relative_changes(game, me, steepness, me.sharp_changes if sharp else me.soft_changes)
    largest = -np.inf
    mean = 0.0
    top_bid = 1e-300
    for i in range(n):
        largest = larger(me.felt[i], largest)
        mean += item[i] / n
        top_bid = larger(abs(_pace_bid(game, i)), top_bid)
    for i in range(n):
        felt = me.felt[i]
        drawn = _envy_drawn(game, i)
        of_envy = EnvyFeatures(
            value=item[i],
            value_less_highest=(item[i] - highest) / span,
            value_less_mean=(item[i] - mean) / span,
            envy_felt=squash(felt),
            envy_felt_per_root_items_left=squash(felt * per_root_left),
            envy_drawn=squash(drawn),
            envy_drawn_per_root_items_left=squash(drawn * per_root_left),
            change_in_largest_envy_if_won=min(1.0, max(-1.0, me.after[i] - largest)),
            change_in_soft_potential_if_won=squash(me.soft_changes[i]),
            change_in_sharp_potential_if_won=squash(me.sharp_changes[i]),
            largest_envy=squash(largest),
            share_of_items_left=(game.horizon - game.t) / game.horizon,
            one_per_root_items_left=per_root_left,
            one_per_agents=1 / n,
        )
        of_utility = UtilityFeatures(
            pace_bid_per_highest_bid=_pace_bid(game, i) / top_bid,
            utility_over_proportional_share=_surplus(game, i),
            mean_value_so_far=game.offered[i] / max(1, game.t),
        )
        store(rows, i, 0, of_envy)
        store(rows, i, len(of_envy), of_utility)


@inlined
def blind_features(game: Struct, rows: np.ndarray) -> None:
    n = game.n_agents
    mean_offered = 0.0
    for i in range(n):
        mean_offered += game.offered[i] / n
    for i in range(n):
        row = BlindFeatures(
            share_of_items_left=(game.horizon - game.t) / game.horizon,
            one_per_root_items_left=1 / math.sqrt(max(1, game.horizon - game.t)),
            one_per_agents=1 / n,
            place_among_agents=2 * i / (n - 1) - 1,
            turn_in_cycle_of_agents=(game.t - i) % n / (n - 1),
            time_past_own_part_of_game=squash(2 * (game.t * n / game.horizon - i) - 1),
            last_value=game.item[i],
            mean_value_so_far=game.offered[i] / max(1, game.t),
            value_so_far_less_mean=squash(game.offered[i] - mean_offered),
        )
        store(rows, i, 0, row)


@inlined
def adversary_features(game: Struct, me: Struct, rows: np.ndarray) -> None:
    n = game.n_agents
    per_root_horizon = 1 / math.sqrt(game.horizon)
    blind_features(game, rows)
    envy_after(game, me.felt, me.after)
    largest = -np.inf
    for i in range(n):
        largest = larger(me.felt[i], largest)
    for i in range(n):
        felt = me.felt[i]
        drawn = _envy_drawn(game, i)
        row = AllocationFeatures(
            envy_felt=squash(felt),
            envy_felt_per_root_horizon=squash(felt * per_root_horizon),
            envy_drawn=squash(drawn),
            envy_drawn_per_root_horizon=squash(drawn * per_root_horizon),
            envy_felt_less_largest=squash(2 * (felt - largest)),
            envy_drawn_less_largest=squash(2 * (drawn - largest)),
            envy_felt_less_drawn=squash(2 * (felt - drawn)),
            items_held_less_mean=squash(game.counts[i] - game.t / n),
            utility_over_proportional_share=_surplus(game, i),
        )
        store(rows, i, len(BLIND_FEATURES), row)


@inlined
def squash(x: float) -> float:
    return x / (1 + abs(x))


@inlined
def store(rows: np.ndarray, agent: int, first: int, features: tuple[float, ...]) -> None:
    for k in range(len(features)):
        rows[agent, first + k] = features[k]


@inlined
def _relative_changes(game: Struct, me: Struct, steepness: float, changes: np.ndarray) -> None:
    """For each winner, the change in Σ exp(steepness × envy), as a share of that sum and in units of envy."""
    total = potential_changes(game, me, steepness, None)
    for i in range(game.n_agents):
        changes[i] = game.n_agents * me.changes[i] / (steepness * total + 1e-300)


@inlined
def _envy_drawn(game: Struct, j: int) -> float:
    drawn = -np.inf
    for i in range(game.n_agents):
        drawn = larger(envy(game, i, j) if i != j else -np.inf, drawn)
    return drawn


@inlined
def _pace_bid(game: Struct, i: int) -> float:
    """A good counts for more with an agent who has little, and a chore with one who bears much."""
    held = abs(game.utilities[i]) + 1e-3
    return game.item[i] / held if game.item[i] >= 0 else game.item[i] * held


@inlined
def _surplus(game: Struct, i: int) -> float:
    return squash((game.n_agents * game.utilities[i] - game.offered[i]) / (abs(game.offered[i]) + 1))
