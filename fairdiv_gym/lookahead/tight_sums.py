"""The sum that the tight guard keeps at most 1: Σ_{i≠j} h(B − E[i, j]), for the h and the B of `tight_bounds.py`."""

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.eligibility import is_eligible
from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead import tight_bounds
from fairdiv_gym.lookahead.envy_bounds import least_pool
from fairdiv_gym.lookahead.potentials import pool
from fairdiv_gym.lookahead.tight_bounds import GAUSSIAN_STEPS, gaussian_tail, spread


@inlined
def look_at_time(game: Struct, me: Struct) -> None:
    left = game.horizon - game.t - 1
    if len(me.chances) > 1:
        me.time_row = left
        me.scale = 1.0
    else:
        me.time_row = 0
        me.scale = GAUSSIAN_STEPS / spread(pool(game), left)


@inlined
def _chance(me: Struct, level: float, exactly: bool) -> float:
    """h(B − level), by straight lines. Between samples of the Gaussian tail these err upwards, unless `exactly`."""
    place = min((me.bound - level) * me.scale, me.chances.shape[1] - 1.0)
    if exactly and len(me.chances) == 1 and place > 0:
        return gaussian_tail(place / GAUSSIAN_STEPS)
    d = np.uint64(max(0.0, min(place, me.chances.shape[1] - 2.0)))
    near = me.chances[me.time_row, d]
    far = me.chances[me.time_row, d + np.uint64(1)]
    return near + (far - near) * (place - d)


@inlined
def is_far_from_the_bound(game: Struct, me: Struct) -> bool:
    """So far that every winner is safe."""
    return game.n_agents * (game.n_agents - 1) * _chance(me, game.envy + 1, False) <= 1


@inlined
def add_up(game: Struct, me: Struct, exactly: bool) -> float:
    """The sum, if no one got the item. `me.involving[a]` becomes the part of it that an item for a would change."""
    n = game.n_agents
    whole = 0.0
    for a in range(n):
        me.involving[a] = 0.0
    for i in range(n):
        felt = 0.0
        for j in range(n):
            chance = _chance(me, envy(game, i, j), exactly) if i != j else 0.0
            felt += chance
            me.involving[j] += chance
        me.involving[i] += felt
        whole += felt
    return whole


@inlined
def sum_if_won(game: Struct, me: Struct, whole: float, a: int, exactly: bool) -> float:
    """Infinite for an agent who cannot take the item."""
    if not is_eligible(game, a):
        return np.inf
    after = whole - me.involving[a]
    for i in range(game.n_agents):
        if i != a:
            after += _chance(me, envy(game, i, a) + game.item[i], exactly)
            after += _chance(me, envy(game, a, i) - game.item[a], exactly)
    return after


def tight_memory(terms: Terms, bound: float) -> tuple[dict[str, ArrayLike], dict[str, Own]]:
    """What the kernels share, and their scratch."""
    n = terms.n_agents
    shared: dict[str, ArrayLike] = {
        "chances": tight_bounds.chances(n, terms.horizon, int(least_pool(terms))),
        "bound": bound * (1 - tight_bounds.MARGIN),
    }
    return shared, {"time_row": Own((), np.int64), "scale": Own(), "involving": Own((n,))}
