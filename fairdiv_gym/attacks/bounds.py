"""What an attack is held against: noise and random search from below, and the best proved bound from above."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fairdiv_gym.attacks.exhaustive import Sweep, seconds_for
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import OutOfTimeError, no_time_limit
from fairdiv_gym.game.players import Compiled, CompiledAllocator, envy_bound_of
from fairdiv_gym.matches.budgets import derived_seed
from fairdiv_gym.metrics.measures.built_in import relative_envy
from fairdiv_gym.solvers.minimax.best_reply import BestReply, best_reply
from fairdiv_gym.solvers.minimax.sizes import is_solved_by_induction
from fairdiv_gym.stored.saved_attacks import Strategy

UNDER_PEAK_ENVY = ("envy", "peak-envy", "envy-free", "ef1", "shortfall")  # so a bound on envy bounds them too
EXACT = "exact best reply"
PROVED = "proved bound"
_SWEEP_SECONDS = 5
_MOST_RANDOM_ITEMS = 10**7
_GAMES_OF_A_RANDOM_TABLE = 48


class Bound(NamedTuple):
    kind: str  # EXACT or PROVED
    value: float


def is_affordable(horizon: int, grid: int, compiled: bool = True) -> bool:
    """Whether the exact best reply takes no more than a minute or two."""
    return horizon**3 * (grid * (grid + 1)) ** 2 <= (5 * 10**8 if compiled else 5 * 10**7)


def exact_reply(target: Target) -> BestReply | None:
    """For two agents on a grid, where the solver accepts the allocator."""
    allocator = target.allocator
    grid = target.limits.grid
    objective = target.objective
    is_built_in = isinstance(allocator, Compiled) and not hasattr(allocator, "uncompiled")
    if not grid or not is_solved_by_induction(target.terms) or objective.function or objective.name != "envy":
        return None
    if is_affordable(target.horizon, grid * target.kind.span, is_built_in):
        return _solved(target)
    return None


@lru_cache(maxsize=1)
def _solved(target: Target) -> BestReply | None:
    try:
        return best_reply(target.allocator, target.terms, target.objective)
    except CannotPlayError:
        return None


def _by_every_sequence(target: Target) -> Bound | None:
    is_swept = not (target.has_chance or target.limits.reorder)
    items = target.items.enumerate(10**4) if is_swept else None
    if items is None or seconds_for(target, len(items)) > _SWEEP_SECONDS:
        return None
    try:
        return Bound(EXACT, Sweep(target, items, may_stop=False).run().worst)
    except CannotPlayError:
        return None


def bound(target: Target) -> Bound | None:
    """No adversary within the limits can force more."""
    if target.threat.sets_every_item:
        with suppress(OutOfTimeError):
            if reply := exact_reply(target):
                is_attainable = not target.limits.least and (target.adaptive or not target.has_chance)
                return Bound(EXACT if is_attainable else PROVED, reply.value)
            if swept := _by_every_sequence(target):
                return swept
    proved = envy_bound_of(target.allocator, target.terms)
    return Bound(PROVED, proved) if proved and _is_under_the_envy_bound(target) else None


def _is_under_the_envy_bound(target: Target) -> bool:
    objective = target.objective
    if target.measure and target.measure.function is relative_envy:
        return isinstance(target.allocator, CompiledAllocator) and target.allocator.is_unit_free
    if objective.name == "shortfall" and (target.terms.is_weighted or target.terms.discard):
        return False
    return objective.name in UNDER_PEAK_ENVY and not (objective.function or objective.waste_weight)


def random_search(target: Target, items: int, seed: int) -> Strategy:
    """The best of many random attacks, within about that many items."""
    if target.threat.sets_every_item:
        return Strategy(_best_random_sequence(target, items, seed))
    rng = np.random.default_rng(derived_seed(seed, 3))
    work = min(items, _MOST_RANDOM_ITEMS / target.slowness)
    best = target.recipes.player(target.recipes.plain(rng))  # in case there is no time to search
    highest = -np.inf
    with suppress(OutOfTimeError):
        for _ in range(max(4, int(work // target.work_of(_GAMES_OF_A_RANDOM_TABLE)))):
            table = target.recipes.player(target.recipes.any(rng))
            harm = target.harms(table, _GAMES_OF_A_RANDOM_TABLE, derived_seed(seed, 4)).mean()
            if harm > highest:
                best = table
                highest = harm
    return Strategy(chosen=best)


def _best_random_sequence(target: Target, items: int, seed: int) -> np.ndarray:
    """The best sequence among about that many uniform random items, stopped at its best point."""
    rng = np.random.default_rng(derived_seed(seed, 3))
    count = max(4, int(min(items, _MOST_RANDOM_ITEMS / target.slowness)) // (target.horizon * target.streams))
    at_once = min(count, max(1, 2**20 // (target.horizon * target.n_agents)))
    best = target.random_items(np.random.default_rng(seed))  # in case there is no time to search
    highest = -np.inf
    with suppress(OutOfTimeError):
        for _ in range(count // at_once):
            sequences = target.random_items(rng, at_once)
            scores = target.evaluate(sequences, derived_seed(seed, 4)).scores
            if scores.max() > highest:
                best = sequences[scores.argmax()]
                highest = scores.max()
    with no_time_limit():
        return target.stopped(best, derived_seed(seed, 4))
