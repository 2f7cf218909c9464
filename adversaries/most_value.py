"""The adversary of a learned value of the game. It asks no one, and shows the item whose best reply is worst.

Raising one agent's value makes that agent a better winner, and every other a worse one. So the hardest item is found
by lowering the winner's value again and again, from all ones. It ends in a tie, which Newton's method makes exact.
"""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.potentials import highest_value
from fairdiv_gym.networks.game_value import (
    INPUTS,
    best_reply,
    look_at_item,
    look_at_position,
    network_constants,
    network_memory,
    value_if_won,
)

_FIRST_SHRINK = 0.35
_LAST_SHRINK = 0.04
_MOST_TRIES = 300
MOST_FOR_NEWTON = 24  # agents
_NEWTON_STEPS = 3
_NUDGE = 1e-5
_LEAST_GAIN = 2e-4


@inlined
def _tried(game: Struct, me: Struct) -> int:
    """The best reply to the item on show, which is kept if it is the hardest so far."""
    winner = best_reply(game, me)
    if me.harms[winner] > me.harm:
        me.harm = me.harms[winner]
        for i in range(game.n_agents):
            me.best[i] = game.item[i]
            me.best_harms[i] = me.harms[i]
    return winner


@inlined
def _show_best(game: Struct, me: Struct) -> None:
    for i in range(game.n_agents):
        game.item[i] = me.best[i]


@inlined
def _lower_winners(game: Struct, me: Struct) -> None:
    """By one step of the grid at a time; or by ever smaller shares, with the largest value held at 1."""
    n = game.n_agents
    shrink = _FIRST_SHRINK
    for i in range(n):
        game.item[i] = 1.0
    for _ in range(me.tries):
        winner = _tried(game, me)
        if game.item[winner] == 0:
            return
        if me.grid:
            game.item[winner] = (np.rint(game.item[winner] * me.grid) - 1) / me.grid
        else:
            game.item[winner] *= 1 - shrink
            highest = highest_value(game)
            shrink = shrink * me.decay
            for i in range(n):
                game.item[i] /= highest


@inlined
def _set_system(game: Struct, me: Struct) -> None:
    """The linear equations for a tie, one for each winner, with their right sides in the last column.

    An agent whose value is below 1 has the change in that value as an unknown. Of the others, `me.top` is the best
    winner, and has the level of the tie. The rest need not tie, and each has a slack.
    """
    n = game.n_agents
    me.top = -1
    for i in range(n):
        if me.best[i] == 1 and (me.top < 0 or me.best_harms[i] < me.best_harms[me.top]):
            me.top = i
    for i in range(n):
        if me.best[i] < 1:
            _show_best(game, me)
            game.item[i] += _NUDGE
            best_reply(game, me)
        for a in range(n):
            slope = (me.harms[a] - me.best_harms[a]) / _NUDGE
            if me.best[i] < 1:
                me.system[a, i] = slope
            elif i == me.top:
                me.system[a, i] = -1.0
            else:
                me.system[a, i] = 1.0 * (a == i)
        me.system[i, n] = -me.best_harms[i]


@inlined
def _solve(system: np.ndarray, work: np.ndarray) -> None:
    """By Gauss and Jordan's elimination. The solution is the last column of `work`."""
    n = len(system)
    for i in range(n):
        for k in range(n + 1):
            work[i, k] = system[i, k]
    for column in range(n):
        pivot = column
        for i in range(column, n):
            if abs(work[i, column]) > abs(work[pivot, column]):
                pivot = i
        size = work[pivot, column]
        for k in range(n + 1):
            work[pivot, k], work[column, k] = work[column, k], work[pivot, k] / size
        for i in range(n):
            factor = work[i, column] if i != column else 0.0
            for k in range(n + 1):
                work[i, k] -= factor * work[column, k]


@inlined
def _newton_step(game: Struct, me: Struct) -> float:
    """Returns what it gained."""
    n = game.n_agents
    before = me.harm
    length = 1.0
    _set_system(game, me)
    _solve(me.system, me.work)
    while me.harm == before and length > 0.1 and abs(me.work[me.top, n]) < np.inf:
        for i in range(n):
            if me.best[i] < 1:
                game.item[i] = min(1.0, max(0.0, me.best[i] + length * me.work[i, n]))
            else:
                game.item[i] = 1.0
        _tried(game, me)
        length *= 0.4
    return me.harm - before


@inlined
def _trace(game: Struct, me: Struct) -> None:
    """For learning: the network's inputs and slope after each winner, and last before the item."""
    n = game.n_agents
    for a in range(n + 1):
        if a == n:
            look_at_position(game, me, me.left + 1)
            for i in range(n):
                game.item[i] = 0.0
        look_at_item(game, me, a % n)
        me.value = value_if_won(game, me, a % n)
        me.traced_slopes[a] = me.slope
        for k in range(INPUTS):
            me.traced_inputs[a, k] = me.inputs[k]
    _show_best(game, me)


@kernel
def most_value(game: Struct, me: Struct) -> int:
    look_at_position(game, me, game.horizon - game.t - 1)
    me.harm = -np.inf
    _lower_winners(game, me)
    for _ in range(me.newton_steps):
        if _newton_step(game, me) < _LEAST_GAIN:
            break
    if me.may_wait or game.envy > me.harm:  # it stops, and keeps what it has
        for i in range(game.n_agents):
            game.item[i] = 0.0
        _tried(game, me)
    _show_best(game, me)
    if len(me.traced_slopes):
        _trace(game, me)
    return 0


@dataclass(frozen=True, eq=False)
class ValueAdversary(CompiledAdversary):
    """Its seat's memory holds `harm`, what the best reply leaves; and if it is traced, the `value` before the item."""

    weights: np.ndarray
    waste_weight: float = 0.0
    is_traced: bool = False
    may_wait: bool = False  # with a worthless item. It then waits for ever where its value errs upwards
    name: str = "value function"

    adaptive = True
    supports = ("entitlements",)

    def setup(self, terms: Terms) -> Setup:
        n = terms.n_agents
        grid = terms.limits.grid or 0
        grid *= n * grid <= _MOST_TRIES  # a finer one is left to rounding
        tries = n * grid + 1 if grid else min(6 * n, _MOST_TRIES)
        steps = _NEWTON_STEPS * (not grid and n <= MOST_FOR_NEWTON)
        traced = (n + 1) * self.is_traced
        decay = (_LAST_SHRINK / _FIRST_SHRINK) ** (1 / tries)
        search = {"grid": grid, "tries": tries, "decay": decay, "newton_steps": steps, "may_wait": int(self.may_wait)}
        scratch = {
            **network_memory(n),
            **dict.fromkeys(("harm", "value"), Own()),
            **dict.fromkeys(("best", "best_harms"), Own((n,))),
            **dict.fromkeys(("system", "work"), Own((n if steps else 0, n + 1), row_major=True)),
            "top": Own((), np.int64),
            "traced_slopes": Own((traced,)),
            "traced_inputs": Own((traced, INPUTS), row_major=True),
        }
        return Setup(most_value, {**network_constants(self.weights, self.waste_weight), **search}, scratch=scratch)
