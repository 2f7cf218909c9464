"""The items that an adversary asks a copy of the allocator about, one after another, within the limits.

A rule that balances well does worst where it is indifferent, and random items seldom land there. So most questions
seek a tie: they lower the winner's value again and again, by ever smaller steps. The others change one value of
`me.best`, which the adversary keeps. Where few items are allowed, they are simply listed.

A search makes either goods or chores, as `me.sign` says. Among mixed items each search draws its sign, and single
values may then cross 0.
"""

import math

import numpy as np

from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.items import has_goods, is_signed, nearest_value, spread
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.streams import below, uniform
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.potentials import item_size

MOST_LISTED = 130  # with no more allowed items than this, all are tried
FIRST_ITEMS = 3  # all ones or all −1, the last item, and a worthless one
_TIE_SHARE = 0.7  # of the questions
_FIRST_SHRINK = 0.25
_LAST_SHRINK = 0.003
_RANDOM_STARTS = 12  # in place of the search for a tie, where the allocator draws at random


def default_candidates(n: int) -> int:
    return min(20 * n, 300)


def question_memory(terms: Terms, candidates: int | None) -> tuple[Keywords, dict[str, Own], dict[str, Own]]:
    """Shared values, notes and scratch, for asking about so many candidates before each item."""
    n = terms.n_agents
    within = terms.limits
    listed = terms.items.types if within.table else terms.items.enumerate(MOST_LISTED)
    if listed is None:
        listed = np.zeros((0, n))
    candidates = min(len(listed), MOST_LISTED) or candidates or default_candidates(n)
    tie_steps = max(1, int(_TIE_SHARE * candidates))
    decay = math.pow(_LAST_SHRINK / _FIRST_SHRINK, 1 / tie_steps)
    shared = {"listed": listed, "candidates": candidates, "tie_steps": tie_steps, "decay": decay}
    used = Own((len(listed) if within.reorder else 0,), np.bool_)
    notes = {"last": Own((n,)), "meets_chance": Own((), np.int64), "used": used}
    scratch = {"asked": Own((), np.int64), "best_type": Own((), np.int64), "shrink": Own(), "sign": Own()}
    return shared | within.for_kernels(), notes, scratch | dict.fromkeys(("tie", "best"), Own((n,)))


@inlined
def _seek_tie(game: Struct, me: Struct, step: int) -> None:
    """From all ones, lower the value of whoever won the last item that was tried; or raise their cost."""
    n = game.n_agents
    highest = 0.0
    for i in range(n):
        factor = 1 - me.shrink * me.odds[i]
        if not step:
            me.tie[i] = 1.0
        elif me.sign > 0:
            me.tie[i] = me.tie[i] * factor
        else:
            me.tie[i] = me.tie[i] / factor
    if step == 0:
        me.tie[below(n, me.rng)] += 1e-9
    me.shrink = me.shrink * me.decay if step else _FIRST_SHRINK
    for i in range(n):
        highest = max(highest, me.tie[i])
    for i in range(n):
        game.item[i] = me.sign * me.tie[i] / highest


@inlined
def _vary_best(game: Struct, me: Struct) -> None:
    """One value goes to 0, or to size 1, or moves by a step that is mostly small. The item then has size 1."""
    n = game.n_agents
    rng = me.rng
    agent = below(game.n_agents, me.rng)
    kind = uniform(rng)
    step = (0.01 + uniform(rng) ** 3) * (uniform(rng) - uniform(rng))
    for i in range(n):
        game.item[i] = me.best[i]
    moved = me.best[agent] + step
    is_allowed = has_goods(game) if moved > 0 else is_signed(game)
    if kind < 0.08:
        game.item[agent] = 0.0
    elif kind < 0.16:
        game.item[agent] = me.sign
    elif is_allowed:
        game.item[agent] = moved
    else:
        game.item[agent] = 0.0
    highest = item_size(game)
    if highest:
        for i in range(n):
            game.item[i] /= highest


@inlined
def _show_listed(game: Struct, me: Struct, listed: int) -> None:
    """Where each item comes once, the next that has not."""
    while len(me.used) and me.used[listed]:
        listed = (listed + 1) % len(me.listed)
    game.item_type = listed
    for i in range(game.n_agents):
        game.item[i] = me.listed[listed, i]


@inlined
def show_best(game: Struct, me: Struct) -> None:
    game.item_type = me.best_type
    for i in range(game.n_agents):
        game.item[i] = me.best[i]


@inlined
def show_question(game: Struct, me: Struct, k: int) -> None:
    """Put the item of question k on show. With k = −1, any item at all."""
    n = game.n_agents
    if len(me.listed):
        _show_listed(game, me, k if k >= 0 and me.candidates == len(me.listed) else below(len(me.listed), me.rng))
        return
    if k == 0:
        if not is_signed(game):
            me.sign = 1.0
        elif not has_goods(game):
            me.sign = -1.0
        else:
            me.sign = 1.0 - 2 * below(2, me.rng)
    if k < FIRST_ITEMS:
        for i in range(n):
            if k < 0:
                game.item[i] = spread(game, uniform(me.rng))
            elif k == 0:
                game.item[i] = me.sign
            elif k == 1:
                game.item[i] = me.last[i]
            else:
                game.item[i] = 0.0
    elif not me.meets_chance and k < FIRST_ITEMS + me.tie_steps:
        _seek_tie(game, me, k - FIRST_ITEMS)
    elif me.meets_chance and k < FIRST_ITEMS + min(_RANDOM_STARTS, me.tie_steps):
        for i in range(n):
            game.item[i] = me.sign * max(0.0, 2 * uniform(me.rng) - 1) + 0.0
        game.item[below(n, me.rng)] = me.sign
    else:
        _vary_best(game, me)
    if me.grid or me.least:
        for i in range(n):
            game.item[i] = nearest_value(game, me, game.item[i])


@inlined
def note_shown(game: Struct, me: Struct) -> None:
    """Once the item on show is the one that will be given."""
    if len(me.used):
        me.used[game.item_type] = True
    for i in range(game.n_agents):
        me.last[i] = game.item[i]
