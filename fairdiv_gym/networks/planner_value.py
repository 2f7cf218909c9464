"""The planner's value of a position: the harm that it can expect at the end, against one allocator.

The position is summed up by eight soft maxima and minima of its envies. They suit any number of agents, and an item
changes them in O(n). With unit = √(T / n):

    z_k = ln(mean_{i≠j} exp(s_k · (E[i, j] + α_k · E[j, i]))) / s_k,
    V = w · z + unit × (c + out · softplus(z · A / unit + b)).

Each α lets a soft maximum see an envy together with its reverse, as a rule that balances pairs does. The weights s, α,
w, c and out depend on the share of the game that is left. They are stored at `KNOTS` times, evenly spaced in the root
of that share, and joined by straight lines. A and b are the same in every value function, so V is linear in all but s
and α.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.rules import gain
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, Lanes, exp, greater, lane, load, log, same_in_all, store, total
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.potentials import highest_value

KNOTS = 9
HIDDEN_ROWS = 3
# Weights have the shape (KNOTS, ROWS, LANES). These are the rows; `CONSTANT` counts by its first lane.
LOG_STEEPNESS, REVERSE, CONSTANT, MIX, OUT = range(5)
ROWS = OUT + HIDDEN_ROWS
SHAPE = KNOTS, ROWS, LANES
SIGNS = np.array([1.0, 1, 1, 1, 1, -1, -1, -1])  # five soft maxima, and three soft minima
_DEFAULT_STEEPNESS = (0.3, 0.8, 2, 5, 15, 0.5, 1.5, 5)  # times 1 / unit
STEEPEST = 12.0
# In size, so that nothing overflows.
MOST_LOG_STEEPNESS = 20
MOST_REVERSE = 2


def _hidden_layer() -> np.ndarray:
    """(LANES + 1, units): A, and then b. From plain uniforms, which NumPy's releases agree on."""
    drawn = 2 * np.random.Generator(np.random.SFC64(0)).random((LANES + 1, HIDDEN_ROWS * LANES)) - 1
    return drawn * np.append(np.full(LANES, 1.2), 2.0)[:, None]


HIDDEN = _hidden_layer()


def first_weights() -> np.ndarray:
    """One soft maximum, which sharpens towards the end."""
    weights = np.zeros(SHAPE)
    left = np.linspace(0, 1, KNOTS)
    weights[:, LOG_STEEPNESS] = np.log(_DEFAULT_STEEPNESS) - np.log(0.15 + 0.85 * left)[:, None]
    weights[1:, MIX, 1] = weights[0, MIX, 4] = 1
    return weights


def value_memory(n: int) -> dict[str, Own]:
    lanes = {"now": ROWS, "summands": n * n, "untouched": n, "growth": n, "reverse_growth": n, "sums": 3}
    return {name: Own((rows * LANES,)) for name, rows in lanes.items()} | {"unit": Own()}


_STEEPNESS, _SHIFT, _PER_STEEPNESS = range(3)  # the rows of `me.sums`


@inlined
def look_at_position(game: Struct, me: Struct, weights: np.ndarray) -> None:
    """Once for each item: all that does not depend on its values or its winner."""
    n = game.n_agents
    place = (KNOTS - 1) * math.sqrt((game.horizon - game.t - 1) / game.horizon)
    knot = min(int(place), KNOTS - 2)
    for row in range(ROWS):
        before = load(weights, knot * ROWS + row)
        after = load(weights, (knot + 1) * ROWS + row)
        store(me.now, row, before + (after - before) * (place - knot))
    me.unit = math.sqrt(game.horizon / n) * game.spread
    s = load(me.signs, 0) / greater(
        me.unit / exp(load(me.now, LOG_STEEPNESS)), same_in_all(1 / STEEPEST / game.least_entitlement)
    )
    reverse = s * load(me.now, REVERSE)
    shift = same_in_all(-np.inf)
    whole = same_in_all(0.0)
    for i in range(n):
        store(me.untouched, i, whole)
        for j in range(n):
            if i != j:
                exponent = s * envy(game, i, j) + reverse * envy(game, j, i)
            else:
                exponent = same_in_all(-np.inf)
            store(me.summands, i * n + j, exponent)
            shift = greater(exponent, shift)
    for i in range(n):
        for j in range(n):
            summand = exp(load(me.summands, i * n + j) - shift) * (1 / (n * (n - 1)))
            store(me.summands, i * n + j, summand)
            store(me.untouched, i, load(me.untouched, i) - summand)
            store(me.untouched, j, load(me.untouched, j) - summand)
            whole = whole + summand
    for a in range(n):  # the pairs that an item for a leaves as they are
        store(me.untouched, a, greater(whole + load(me.untouched, a), same_in_all(0.0)))
    store(me.sums, _STEEPNESS, s)
    store(me.sums, _SHIFT, shift)
    store(me.sums, _PER_STEEPNESS, 1 / s)


@inlined
def look_at_item(game: Struct, me: Struct, winner: int) -> None:
    """With equal entitlements, one look serves every winner."""
    for i in range(game.n_agents):
        exponent = load(me.sums, _STEEPNESS) * gain(game, i, winner)
        store(me.growth, i, exp(exponent))
        store(me.reverse_growth, i, exp(exponent * load(me.now, REVERSE)))


@inlined
def soft_maxima_if_won(game: Struct, me: Struct, a: int) -> Lanes:
    """The others' envy of a grows by their values, and all of a's envy shrinks by a's."""
    if game.is_weighted:
        look_at_item(game, me, a)
    n = game.n_agents
    drawn = same_in_all(0.0)
    felt = same_in_all(0.0)
    for i in range(n):
        drawn = drawn + load(me.summands, i * n + a) * load(me.growth, i)
        felt = felt + load(me.summands, a * n + i) * load(me.reverse_growth, i)
    whole = load(me.untouched, a) + drawn / load(me.reverse_growth, a) + felt / load(me.growth, a)
    return (log(greater(whole, same_in_all(1e-300))) + load(me.sums, _SHIFT)) * load(me.sums, _PER_STEEPNESS)


@inlined
def soft_maxima_if_discarded(game: Struct, me: Struct) -> Lanes:
    """No envy moves."""
    whole = same_in_all(1e-300)
    for pair in range(game.n_agents * game.n_agents):
        whole = whole + load(me.summands, pair)
    return (log(whole) + load(me.sums, _SHIFT)) * load(me.sums, _PER_STEEPNESS)


@inlined
def hidden_units(hidden: np.ndarray, z: Lanes, row: int) -> Lanes:
    """`z` is in units. This softplus is a parabola between −1 and 1, and straight beyond."""
    x = load(hidden, LANES * HIDDEN_ROWS + row)
    for k in range(LANES):
        x = x + load(hidden, k * HIDDEN_ROWS + row) * lane(z, k)
    above = greater(x + 1, same_in_all(0.0))
    beyond = greater(x - 1, same_in_all(0.0))
    return (above * above - beyond * beyond) * 0.25


@inlined
def value_of(me: Struct, z: Lanes) -> float:
    nonlinear = same_in_all(0.0)
    in_units = z * (1 / me.unit)
    if me.has_network:
        for row in range(HIDDEN_ROWS):
            nonlinear = nonlinear + load(me.now, OUT + row) * hidden_units(me.hidden, in_units, row)
    return total(load(me.now, MIX) * z + nonlinear * me.unit) + me.unit * me.now[CONSTANT * LANES]


@inlined
def harm_if_won(game: Struct, me: Struct, a: int) -> float:
    """After `look_at_item`: the value if it goes to a, plus its weighted waste."""
    waste = highest_value(game) - game.item[a] if me.waste_weight else 0.0
    return value_of(me, soft_maxima_if_won(game, me, a)) + me.waste_weight * waste


def unit_of(terms: Terms) -> float:
    return math.sqrt(terms.horizon / terms.n_agents * (1 / terms.weights).mean())


def linear_features(z: np.ndarray) -> np.ndarray:
    """For soft maxima (…, LANES) in units: what c, w and out multiply, in that order."""
    x = z @ HIDDEN[:-1] + HIDDEN[-1]
    return np.concatenate(
        [np.ones_like(z[..., :1]), z, (np.maximum(x + 1, 0) ** 2 - np.maximum(x - 1, 0) ** 2) / 4], axis=-1
    )


def value_constants(weights: np.ndarray) -> dict[str, np.ndarray | int]:
    """For `Setup.shared`. `weights` may be a population."""
    population = weights.reshape(-1, KNOTS * ROWS * LANES)
    return {"weights": population, "signs": SIGNS, "hidden": HIDDEN, "has_network": int(weights[..., OUT:, :].any())}


def checked_weights(stored: ArrayLike) -> np.ndarray:
    weights = np.array(stored, float)
    if weights.shape != SHAPE or not np.all(np.abs(weights) < 1e9):
        raise ValueError("some weights of its value function are missing, NaN or enormous")
    if np.abs(weights[:, LOG_STEEPNESS]).max() > MOST_LOG_STEEPNESS or np.abs(weights[:, REVERSE]).max() > MOST_REVERSE:
        raise ValueError("a soft maximum of its value function is too steep")
    return weights
