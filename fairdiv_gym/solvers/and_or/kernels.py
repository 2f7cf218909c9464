"""The depth-first search. A position is lost if some item leaves it lost, whoever wins that item."""

import numpy as np

from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.solvers.and_or.memory import ITEM, LOST_WINNERS, SEARCH, TO_TRY, TRIED, WINNER
from fairdiv_gym.solvers.and_or.positions import ABSENT, OPEN, after, danger, items_to_try
from fairdiv_gym.solvers.and_or.table import LOST, SURVIVES, UNKNOWN, known, store


@inlined
def _try_item(me: Struct, table: np.ndarray, depth: int, left: int) -> int:
    """The outcome of the frame's item, as far as it is known. If UNKNOWN, the most hopeful winner is set up below."""
    frame = me.frames[depth]
    position = me.positions[depth]
    outcome = LOST
    least = np.inf
    winners = me.may_win.shape[1]
    for turn in range(winners):
        winner = me.survivors[frame[ITEM]] + turn
        winner -= winners if winner >= winners else 0
        if frame[LOST_WINNERS] >> winner & 1:
            continue
        status = after(me, position, frame[ITEM], winner, me.child)
        if status == ABSENT:
            return SURVIVES
        if status != OPEN:
            continue
        fate = known(me, table, me.child, left - 1, me.key)
        if fate == SURVIVES:
            me.survivors[frame[ITEM]] = winner
            return SURVIVES
        risk = danger(me, me.key) if fate == UNKNOWN else np.inf
        if risk < least:
            outcome = UNKNOWN
            least = risk
            frame[WINNER] = winner
            for c in range(len(me.key)):
                me.positions[depth + 1, c] = me.key[c]
    return outcome


@inlined
def _enter(me: Struct, depth: int, left: int) -> None:
    """The item that won last with so many left is tried first."""
    frame = me.frames[depth]
    frame[TRIED] = 0
    frame[TO_TRY] = items_to_try(me, me.positions[depth])
    frame[ITEM] = me.killers[left] if me.killers[left] < frame[TO_TRY] else 0
    frame[LOST_WINNERS] = 0


@inlined
def _next_item(me: Struct, depth: int) -> None:
    frame = me.frames[depth]
    frame[TRIED] = frame[TRIED] + 1
    frame[ITEM] = frame[ITEM] + 1 if frame[ITEM] + 1 < frame[TO_TRY] else 0
    frame[LOST_WINNERS] = 0


@jitted
def search(structs: np.ndarray, table: np.ndarray, position: np.ndarray, items: int, most_steps: int) -> int:
    """UNKNOWN if the steps run out. The next call then goes on from there."""
    me = row_at(SEARCH, structs, 0)
    if me.depth < 0:
        for c in range(len(position)):
            me.child[c] = position[c]
        fate = known(me, table, me.child, items, me.positions[0])
        if fate != UNKNOWN:
            return fate
        _enter(me, 0, items)
    depth = max(0, me.depth)
    for _ in range(most_steps):
        left = items - depth
        is_exhausted = me.frames[depth, TRIED] == me.frames[depth, TO_TRY]
        outcome = SURVIVES if is_exhausted else _try_item(me, table, depth, left)
        if outcome == UNKNOWN:
            depth += 1
            _enter(me, depth, left - 1)
        elif outcome == SURVIVES and not is_exhausted:
            _next_item(me, depth)
        else:
            store(me, table, me.positions[depth], left, outcome)
            me.killers[left] = me.frames[depth, ITEM]
            if depth == 0:
                return outcome
            depth -= 1
            if outcome == SURVIVES:
                _next_item(me, depth)
            else:
                me.frames[depth, LOST_WINNERS] |= 1 << me.frames[depth, WINNER]
    me.depth = depth
    return UNKNOWN
