"""A few promising items, each with a row of features. A policy in the adversary's seat then only has to pick one.

The items that hurt a good rule lie on thin ties, which a policy that draws its values would never hit. So we ask a
copy of the allocator about many items, and keep these n + 10:

    0, 1, 2     all ones or all −1, the last item, and a worthless one; or the first three, where items are listed
    3, 4, 5     the best by a soft maximum of the envies, and by a soft maximum and minimum of mutual envy
    6           the one with the most expected waste
    7, 8, 9     the three of `lookahead/slights.py`, which hurt the rules that compare ratios
    10 + i      the last that agent i won in the search for a tie; with no such search, the best that i would win

A row holds what the item would do to eight soft maxima, as `planner_value.py` defines them. Nothing here is learned,
and no feature's meaning depends on n or T. A checkpoint depends on all of this, so none of it may change.
"""

import math

import numpy as np

from fairdiv_gym.game import foresight
from fairdiv_gym.game.players import Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import Kernel, inlined
from fairdiv_gym.kernels.lanes import LANES, lane, same_in_all, store
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead import slights
from fairdiv_gym.lookahead.potentials import highest_value
from fairdiv_gym.lookahead.questions import FIRST_ITEMS, question_memory, show_question
from fairdiv_gym.networks import planner_value
from fairdiv_gym.networks.features import squash
from fairdiv_gym.networks.planner_value import (
    look_at_item,
    look_at_position,
    soft_maxima_if_discarded,
    soft_maxima_if_won,
)

# For each soft maximum: its steepness in units of 1 / √(T / n), and the weight of each envy's reverse.
_SOFT_MAXIMA = {
    "very_soft_maximum": (0.3, 0),
    "soft_maximum": (1, 0),
    "sharp_maximum": (3, 0),
    "largest_envy": (20, 0),
    "largest_mutual_envy": (1.5, 1),
    "very_soft_minimum": (0.5, 0),
    "least_mutual_envy": (1.5, 1),
    "sharp_minimum": (4, 0),
}
CANDIDATE_FEATURES = (
    *(f"{name}_less_the_rows_mean" for name in _SOFT_MAXIMA),
    *(f"{name}_as_a_standard_score" for name in _SOFT_MAXIMA),
    *_SOFT_MAXIMA,
    *("waste", "chance_of_another_winner", "mean_value", "share_of_items_left", "one_per_root_items_left"),
)
# The columns of `me.outlooks`, after the soft maxima; and those by which rows 3 to 6 are the best.
_WASTE, _CHANCE, _MEAN_VALUE = range(LANES, LANES + 3)
_AIMS = (1, 4, 6, _WASTE)
_FIRST_SLIGHT = FIRST_ITEMS + len(_AIMS)
_FIRST_AGENT = _FIRST_SLIGHT + slights.COUNT


def count_for(n_agents: int) -> int:
    return _FIRST_AGENT + n_agents


def _soft_maxima() -> np.ndarray:
    """As a planner's weights. Each sharpens towards the end of the game."""
    weights = np.zeros(planner_value.SHAPE)
    left = np.linspace(0, 1, planner_value.KNOTS)
    steepness, weights[:, planner_value.REVERSE] = np.array(list(_SOFT_MAXIMA.values())).T
    weights[:, planner_value.LOG_STEEPNESS] = np.log(steepness) - np.log(0.15 + 0.85 * left)[:, None]
    return weights


def candidates_setup(kernel: Kernel, terms: Terms) -> Setup:
    n = terms.n_agents
    count = count_for(terms.n_agents)
    shared, notes, scratch = question_memory(terms, None)
    scratch |= planner_value.value_memory(n) | foresight.foresight_memory(n) | slights.MEMORY
    scratch |= {"items": Own((count, n), row_major=True), "types": Own((count,), np.int64), "pick": Own((), np.int64)}
    scratch |= {"outlooks": Own((count, _MEAN_VALUE + 1), row_major=True), "outlook": Own((2 * LANES,))}
    scratch |= {"rows": Own((count, len(CANDIDATE_FEATURES)), np.float32)}
    return Setup(kernel, shared | planner_value.value_constants(_soft_maxima()) | foresight.UNLINKED, notes, scratch)


@inlined
def begin_search(game: Struct, me: Struct) -> None:
    look_at_position(game, me, me.weights[0])
    foresight.begin_asking(me)
    me.meets_chance = me.asked = 0


@inlined
def show_next_question(game: Struct, me: Struct) -> bool:
    """Returns whether there is one. Those that vary an item take the best rows in turn, that for waste least often."""
    if me.asked == me.candidates + slights.questions(game, me):
        return False
    if me.asked >= me.candidates:
        slights.show_slight(game, me, me.asked - me.candidates)
    else:
        turn = me.asked % 7
        for i in range(game.n_agents):
            me.best[i] = me.items[FIRST_ITEMS + (turn % 3 if turn < 6 else 3), i]
        show_question(game, me, me.asked)
    me.asked += 1
    return True


@inlined
def assume_an_answer(game: Struct, me: Struct) -> None:
    """With no allocator to ask, the item is taken to go where the sharp maximum stays lowest."""
    look_at_item(game, me, 0)
    winner = 0
    least = np.inf
    for a in range(game.n_agents):
        after = lane(soft_maxima_if_won(game, me, a), 2)
        me.odds[a] = 0.0
        if after < least:
            winner = a
            least = after
    me.odds[winner] = 1.0


@inlined
def _keep(game: Struct, me: Struct, row: int) -> None:
    me.types[row] = game.item_type
    for i in range(game.n_agents):
        me.items[row, i] = game.item[i]
    for k in range(_MEAN_VALUE + 1):
        me.outlooks[row, k] = me.outlook[k]


@inlined
def _foresee(game: Struct, me: Struct) -> int:
    """Set `me.outlook` from `me.odds`. Returns the likeliest winner; of equals, each in turn."""
    n = game.n_agents
    likeliest = me.asked % game.n_agents
    expected = same_in_all(0.0)
    waste = highest_value(game)
    mean = 0.0
    look_at_item(game, me, 0)
    for a in range(n):
        if me.odds[a]:
            expected = expected + soft_maxima_if_won(game, me, a) * me.odds[a]
        if me.odds[a] > me.odds[likeliest]:
            likeliest = a
        waste = waste - me.odds[a] * game.item[a]
        mean = mean + game.item[a] / n
    discarded = foresight.chance_of_discard(game, me)
    if discarded:
        expected = expected + soft_maxima_if_discarded(game, me) * discarded
    store(me.outlook, 0, expected)
    me.outlook[_WASTE] = waste
    me.outlook[_CHANCE] = 1 - max(me.odds[likeliest], discarded)
    me.outlook[_MEAN_VALUE] = mean
    return likeliest


@inlined
def weigh_answer(game: Struct, me: Struct) -> None:
    question = me.asked - 1
    own = _FIRST_AGENT + _foresee(game, me)
    me.meets_chance |= question < 2 and me.outlook[_CHANCE] > 0
    has_ties = not me.meets_chance and not len(me.listed)
    if question >= me.candidates:
        slight = slights.weigh_slight(me, question - me.candidates)
    else:
        slight = -1
    for row in range(len(me.items)):
        if row < FIRST_ITEMS:
            is_kept = row == question
        elif row < _FIRST_SLIGHT:
            is_kept = me.outlook[_AIMS[row - FIRST_ITEMS]] > me.outlooks[row, _AIMS[row - FIRST_ITEMS]]
        elif row < _FIRST_AGENT:
            is_kept = row - _FIRST_SLIGHT == slight
        elif has_ties:
            is_kept = row == own and FIRST_ITEMS <= question < FIRST_ITEMS + me.tie_steps
        else:
            is_kept = row == own and me.outlook[_AIMS[0]] > me.outlooks[row, _AIMS[0]]
        if is_kept or not question:
            _keep(game, me, row)


@inlined
def describe(game: Struct, me: Struct) -> None:
    """Set `me.rows`."""
    count = len(me.items)
    left = game.horizon - game.t
    for k in range(LANES):
        mean = spread = 0.0
        for row in range(count):
            mean += me.outlooks[row, k] / count
        for row in range(count):
            spread += (me.outlooks[row, k] - mean) ** 2 / count
        for row in range(count):
            me.rows[row, k] = squash(4 * (me.outlooks[row, k] - mean))
            me.rows[row, LANES + k] = squash((me.outlooks[row, k] - mean) / (math.sqrt(spread) + 1e-6))
            me.rows[row, 2 * LANES + k] = squash(mean / me.unit)
    for row in range(count):
        for k in range(_WASTE, _MEAN_VALUE + 1):
            me.rows[row, 2 * LANES + k] = min(1.0, me.outlooks[row, k])
        me.rows[row, -2] = left / game.horizon
        me.rows[row, -1] = 1 / math.sqrt(left)


@inlined
def show_row(game: Struct, me: Struct, row: int) -> None:
    game.item_type = me.types[row]
    for i in range(game.n_agents):
        game.item[i] = me.items[row, i]
