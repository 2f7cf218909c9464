"""A network for the game's value: the envy that the best adversary can force on the best allocator from a position.

Envy that runs round a cycle is the hardest to undo, since giving an item to one member only passes it on. So the
network reads soft maxima not only over pairs, but over paths, stars and triangles. For each of eight lanes, with

    M[i, j] = exp(s · (E[i, j] + α · E[j, i])),   s = steepness / unit,   unit = √(items left / n),

it takes the mean over each of the five `SHAPES` of the product of M along the shape. The logarithm of that mean, per
edge, is a soft maximum z. The inputs are the differences between these and one of them, in units. So the value rises
one for one with all envies, and the same weights serve any horizon. It is never below the largest envy, at which the
adversary could stop.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.envy import envy
from fairdiv_gym.game.rules import gain
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.lanes import LANES, Lanes, exp, greater, lane, load, log, same_in_all, store, total
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.potentials import envy_after, highest_value

SHAPES = PAIRS, PATHS, OUT_STARS, IN_STARS, TRIANGLES = range(5)  # i→j; i→j→k; j←i→k; j→i←k; i→j→k→i
CONTEXT = len(SHAPES)  # the last row of inputs: 1, and what depends on the time and the number of agents
INPUTS = (CONTEXT + 1) * LANES
HIDDEN = 4 * LANES
ONE = CONTEXT * LANES  # the input that is always 1
SIZE = (INPUTS + 1) * HIDDEN + INPUTS
STEEPNESS = np.array([0.3, 0.6, 1.2, 2.4, 5, 0.25, 0.8, 1.2])
REVERSE = np.array([0, 0, 0, 0, 0, 1, 1, 0.4])  # α
REFERENCE = 2  # the lane whose soft maximum over pairs the others are measured from
# An input is (exp(κ·x) − 1) / κ of such a difference x. That bounds the differences that can fall without limit.
BEND = np.where(np.isin(SHAPES, (PATHS, TRIANGLES))[:, None] | (REVERSE > 0), 0.5, 0.05)
MOST_WITH_TRIANGLES = 12  # agents. Triangles take O(n³) an item, and the rest O(n²)
STEEPEST = 12.0
FLOOR_WIDTH = 0.1  # in units: how gently the value meets the largest envy


class Layers(NamedTuple):
    """The output is inputs · direct + softplus(inputs · first) · last."""

    first: np.ndarray
    last: np.ndarray
    direct: np.ndarray

    @staticmethod
    def of(weights: np.ndarray) -> "Layers":
        """Views of the flat weights."""
        first = INPUTS * HIDDEN
        return Layers(weights[:first].reshape(INPUTS, HIDDEN), weights[first:-INPUTS], weights[-INPUTS:])


def checked_weights(stored: ArrayLike) -> np.ndarray:
    weights = np.array(stored, float)
    if weights.shape != (SIZE,) or not np.all(np.abs(weights) < 1e9):
        raise ValueError("some weights of its value function are missing, NaN or enormous")
    return weights


def network_constants(weights: np.ndarray, waste_weight: float) -> dict[str, ArrayLike]:
    lanes = {"steepness": STEEPNESS, "reverse": REVERSE, "bend": BEND}
    return {**Layers.of(weights)._asdict(), **lanes, "waste_weight": float(waste_weight)}


def network_memory(n: int) -> dict[str, Own]:
    of_agents = dict.fromkeys(("felt_sums", "drawn_sums", "through", "growth", "reverse_growth", "row", "column"), n)
    lanes = {"matrix": n * n, **of_agents, "scales": 4, "inputs": CONTEXT + 1}
    numbers = dict.fromkeys(("felt", "largest", "harms"), Own((n,))) | dict.fromkeys(("unit", "slope"), Own())
    return {name: Own((rows * LANES,)) for name, rows in lanes.items()} | numbers | {"left": Own((), np.int64)}


_S, _SHIFT, _PER_EXPONENT, _ALL_TRIANGLES = range(4)  # the rows of `me.scales`


@inlined
def look_at_position(game: Struct, me: Struct, left: int) -> None:
    """All that does not depend on the item or its winner, where so many items will be left after it."""
    n = game.n_agents
    zero = same_in_all(0.0)
    me.left = left
    me.unit = math.sqrt((left + 0.25) / n) * game.spread
    s = 1 / greater(me.unit / load(me.steepness, 0), same_in_all(1 / STEEPEST / game.least_entitlement))
    reverse = s * load(me.reverse, 0)
    shift = same_in_all(-np.inf)
    for i in range(n):
        store(me.felt_sums, i, zero)
        store(me.drawn_sums, i, zero)
        for j in range(n):
            if i != j:
                exponent = s * envy(game, i, j) + reverse * envy(game, j, i)
            else:
                exponent = same_in_all(-np.inf)
            store(me.matrix, i * n + j, exponent)
            shift = greater(exponent, shift)
    for i in range(n):
        for j in range(n):
            entry = exp(load(me.matrix, i * n + j) - shift)
            store(me.matrix, i * n + j, entry)
            store(me.felt_sums, i, load(me.felt_sums, i) + entry)
            store(me.drawn_sums, j, load(me.drawn_sums, j) + entry)
    triangles = zero
    if n <= MOST_WITH_TRIANGLES:
        for a in range(n):
            for i in range(n):
                store(me.row, i, load(me.matrix, a * n + i))
                store(me.column, i, load(me.matrix, i * n + a))
            store(me.through, a, _triangles_through(n, me))
            triangles = triangles + load(me.through, a) * (1 / 3)
    store(me.scales, _S, s)
    store(me.scales, _SHIFT, shift)
    store(me.scales, _PER_EXPONENT, 1 / (s + reverse))
    store(me.scales, _ALL_TRIANGLES, triangles)
    me.inputs[ONE] = 1
    me.inputs[ONE + 1] = 1 / math.sqrt(left + 1)
    me.inputs[ONE + 2] = 1 / math.sqrt(n)


@inlined
def _triangles_through(n: int, me: Struct) -> Lanes:
    """Through the agent whose entries of M are `me.row` and `me.column`."""
    triangles = same_in_all(0.0)
    for j in range(n):
        back = same_in_all(0.0)
        for k in range(n):
            back = back + load(me.matrix, j * n + k) * load(me.column, k)
        triangles = triangles + load(me.row, j) * back
    return triangles


@inlined
def _set_shape_means(n: int, me: Struct, a: int) -> None:
    """In `me.inputs`, if a wins. Only a's row and column of M change."""
    zero = same_in_all(0.0)
    fall = 1 / load(me.growth, a)
    reverse_fall = 1 / load(me.reverse_growth, a)
    own_felt = own_drawn = pairs = paths = out_stars = in_stars = triangles = zero
    for i in range(n):
        from_a = load(me.matrix, a * n + i)
        to_a = load(me.matrix, i * n + a)
        row = from_a * load(me.reverse_growth, i) * fall
        column = to_a * load(me.growth, i) * reverse_fall
        store(me.row, i, row)
        store(me.column, i, column)
        own_felt = own_felt + row
        own_drawn = own_drawn + column
        if i != a:
            felt = load(me.felt_sums, i) - to_a + column
            drawn = load(me.drawn_sums, i) - from_a + row
            pairs = pairs + felt
            paths = paths + felt * drawn
            out_stars = out_stars + felt * felt
            in_stars = in_stars + drawn * drawn
    if 3 <= n <= MOST_WITH_TRIANGLES:
        if n > 3:
            untouched = greater(load(me.scales, _ALL_TRIANGLES) - load(me.through, a), zero)
        else:
            untouched = zero
        triangles = (untouched + _triangles_through(n, me)) * (3 / (n * (n - 1) * (n - 2)))
    per_path = 1 / (n * (n - 1) ** 2)
    store(me.inputs, PAIRS, (pairs + own_felt) * (1 / (n * (n - 1))))
    store(me.inputs, PATHS, (paths + own_felt * own_drawn) * per_path)
    store(me.inputs, OUT_STARS, (out_stars + own_felt * own_felt) * per_path)
    store(me.inputs, IN_STARS, (in_stars + own_drawn * own_drawn) * per_path)
    store(me.inputs, TRIANGLES, triangles)


@inlined
def _softplus(x: Lanes) -> Lanes:
    """A parabola between −1 and 1, and straight beyond."""
    above = greater(x + 1, same_in_all(0.0))
    beyond = greater(x - 1, same_in_all(0.0))
    return (above * above - beyond * beyond) * 0.25


@inlined
def _output(me: Struct) -> float:
    first = me.first
    last = me.last
    inputs = me.inputs
    w = x = y = z = output = same_in_all(0.0)  # the hidden units, a row of lanes each
    for k in range(ONE + 3):
        w = w + load(first, 4 * k) * inputs[k]
        x = x + load(first, 4 * k + 1) * inputs[k]
        y = y + load(first, 4 * k + 2) * inputs[k]
        z = z + load(first, 4 * k + 3) * inputs[k]
    for row in range(CONTEXT + 1):
        output = output + load(me.direct, row) * load(inputs, row)
    output = output + _softplus(w) * load(last, 0) + _softplus(x) * load(last, 1)
    return total(output + _softplus(y) * load(last, 2) + _softplus(z) * load(last, 3))


@inlined
def look_at_item(game: Struct, me: Struct, winner: int) -> None:
    """With equal entitlements, one look serves every winner."""
    for i in range(game.n_agents):
        exponent = load(me.scales, _S) * gain(game, i, winner)
        store(me.growth, i, exp(exponent))
        store(me.reverse_growth, i, exp(exponent * load(me.reverse, 0)))
    if winner == 0:
        envy_after(game, me.felt, me.largest)


@inlined
def value_if_won(game: Struct, me: Struct, a: int) -> float:
    """After `look_at_item`. It leaves `me.inputs`, and `me.slope`: how fast the value rises with the output."""
    _set_shape_means(game.n_agents, me, a)
    reference = 0.0
    for shape in range(CONTEXT):
        if shape == PAIRS:
            per_edge = 1.0
        elif shape == TRIANGLES:
            per_edge = 1 / 3
        else:
            per_edge = 1 / 2
        exponent = log(greater(load(me.inputs, shape), same_in_all(1e-300))) * per_edge + load(me.scales, _SHIFT)
        z = exponent * load(me.scales, _PER_EXPONENT)
        bend = load(me.bend, shape)
        if shape == PAIRS:
            reference = lane(z, REFERENCE)
        store(me.inputs, shape, (exp((z - reference) * (1 / me.unit) * bend) - 1) / bend)
    if not 3 <= game.n_agents <= MOST_WITH_TRIANGLES:
        store(me.inputs, TRIANGLES, same_in_all(0.0))
    excess = reference + me.unit * _output(me) - me.largest[a]
    is_over = me.left == 0
    root = math.sqrt(excess**2 + (FLOOR_WIDTH * me.unit) ** 2)
    me.slope = 0.0 if is_over else me.unit * (1 + excess / root) / 2
    return me.largest[a] + (0.0 if is_over else (excess + root) / 2)


@inlined
def best_reply(game: Struct, me: Struct) -> int:
    """Set `me.harms` to each winner's value + weighted waste, and return the least's. A tie goes to the first."""
    winner = 0
    highest = highest_value(game)
    for a in range(game.n_agents):
        if a == 0 or game.is_weighted:
            look_at_item(game, me, a)
        me.harms[a] = value_if_won(game, me, a) + me.waste_weight * (highest - game.item[a])
        if me.harms[a] < me.harms[winner] - 1e-10:
            winner = a
    return winner
