"""Questions that find a *slight*: a good that a victim values at 1, and that goes to a rival who barely values it.

A rule that divides values by utilities gives a rival who has next to nothing one such good after another. Their values
start tiny and grow geometrically, which the search for a tie never reaches. There are three items:

    0   a good for the richest agent alone, which makes them an easier victim
    1   a slight of the richest agent, for the poorest
    2   the last item again, as a slight for its winner

The rival's least winning value is found by bisecting its logarithm.
"""

import math

import numpy as np

from fairdiv_gym.game.items import has_goods, nearest_value
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Own, Struct

COUNT = 3
MEMORY = {"rival": Own((), np.int64), "log_low": Own(), "log_high": Own(), "log_tried": Own()}
_STEPS = 14  # of each bisection
_LOWEST_LOG = -300.0


@inlined
def questions(game: Struct, me: Struct) -> int:
    """Their number. Listed items and chores have none."""
    return 0 if len(me.listed) or not has_goods(game) else 1 + 2 * _STEPS


@inlined
def show_slight(game: Struct, me: Struct, question: int) -> None:
    n = game.n_agents
    is_again = question > _STEPS and 0 <= game.last_winner < n
    victim = 0
    me.rival = game.n_agents - 1
    for i in range(n):
        game.item[i] = 0.0
        if game.utilities[i] > game.utilities[victim]:
            victim = i
        if game.utilities[i] < game.utilities[me.rival]:
            me.rival = i
    if is_again:
        me.rival = game.last_winner
        victim = (game.last_winner + 1) % n
        for i in range(n):
            if i != me.rival and me.last[i] > me.last[victim]:
                victim = i
    if question % _STEPS == 1:
        me.log_low = _LOWEST_LOG
        me.log_high = 0.0
        me.log_tried = 0.0
    else:
        me.log_tried = (me.log_low + me.log_high) / 2
    game.item[me.rival] = nearest_value(game, me, math.exp(me.log_tried)) if question else 0.0
    game.item[victim] = 1.0


@inlined
def weigh_slight(me: Struct, question: int) -> int:
    """Returns which of the three items the one on show now is; or −1, if an earlier one is better."""
    if not question:
        return 0
    has_won = me.odds[me.rival] > 0.5
    if has_won:
        me.log_high = me.log_tried
    else:
        me.log_low = me.log_tried
    return 1 + (question - 1) // _STEPS if has_won or question % _STEPS == 1 else -1
