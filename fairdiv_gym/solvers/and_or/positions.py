"""Positions, and how an item moves them.

A promise holds if it holds in every *cell*: for each agent, or each pair. A *position* is one row, in one of two forms.

    distances  For a promise that is linear in the items. An item takes a fixed rise off each cell's distance from a
               breach. Where one item may be removed, a second half of the row has the distances with none removed.
    views      For any other. Each cell is in a state of a small automaton, and an item with its winner is a letter.

The first entry of a position that is still open is above 0.
"""

import numpy as np

from fairdiv_gym.kernels.jit import inlined
from fairdiv_gym.kernels.structs import Struct

NEVER = 2**31 - 1  # the distance of a cell that can no longer be breached
OPEN, BREACHED, BARRED, ABSENT = range(4)  # after a move; or the winner cannot take the item; or it cannot come


@inlined
def _distances_after(me: Struct, position: np.ndarray, item: int, winner: int, child: np.ndarray) -> int:
    cells = me.cells
    least = NEVER
    if len(position) == cells:
        for c in range(cells):
            distance = min(position[c] - me.rises[item, winner, c], me.cap)
            child[c] = NEVER if position[c] == NEVER else distance
            least = min(least, distance)
    else:
        for c in range(cells):
            rise = me.rises[item, winner, c]
            with_none_removed = position[cells + c] - rise
            distance = max(position[c] - rise, with_none_removed + me.reliefs[item, winner, c])
            child[c] = NEVER if position[c] == NEVER else min(distance, me.cap)
            child[cells + c] = with_none_removed - max(0, distance - me.cap)
            least = min(least, distance)
    return BREACHED if least <= 0 else OPEN


@inlined
def _views_after(me: Struct, position: np.ndarray, item: int, winner: int, child: np.ndarray) -> int:
    """Under totals, a game is judged only once they are all used up."""
    is_breached = False
    remaining = 0
    for c in range(me.cells):
        view = me.next_view[position[c], me.letters[item, winner, c]]
        if not view:
            return ABSENT
        child[c] = view
        is_breached |= me.is_breach[view] > 0
        remaining += me.remaining[view]
    return BREACHED if is_breached and not remaining else OPEN


@inlined
def after(me: Struct, position: np.ndarray, item: int, winner: int, child: np.ndarray) -> int:
    """Sets `child`."""
    if not me.may_win[item, winner]:
        return BARRED
    if me.has_views:
        return _views_after(me, position, item, winner, child)
    return _distances_after(me, position, item, winner, child)


@inlined
def room_of(me: Struct, position: np.ndarray, winner: int, left: int) -> int:
    """How many of the items that are left this winner can surely take, whatever they are."""
    room = left
    if me.has_views:
        for c in range(me.cells):
            room = min(room, me.room[position[c], winner, c])
        return room
    for k in range(me.count_raised[winner]):
        c = me.raised[winner, k]
        if position[c] <= room * me.most_rise[winner, c]:
            room = (position[c] - 1) // me.most_rise[winner, c]
    return room


@inlined
def surely_survives(me: Struct, position: np.ndarray, left: int) -> bool:
    """Whether the winners can absorb the items that are left: one alone, or all in turn if no two raise one cell."""
    absorbed = 0
    for winner in range(me.may_win.shape[1]):
        room = room_of(me, position, winner, left)
        absorbed = absorbed + room if me.is_separable else max(absorbed, room)
    return absorbed >= left


@inlined
def most_items(me: Struct, position: np.ndarray, left: int) -> int:
    """That can still come. Under totals, each takes at least 1 off some agent's."""
    if not me.has_totals:
        return left
    remaining = 0
    for c in range(me.cells):
        remaining += me.remaining[position[c]]
    return min(left, remaining // me.cells_an_agent)


@inlined
def items_to_try(me: Struct, position: np.ndarray) -> int:
    """Under totals, the items are in order of size, and only the first so many may still fit."""
    if not me.has_totals:
        return len(me.may_win)
    largest = 0
    for c in range(me.cells):
        largest = max(largest, me.remaining[position[c]])
    return me.items_up_to[largest]


@inlined
def _forget(me: Struct, position: np.ndarray, left: int) -> None:
    for c in range(me.cells):
        if position[c] > left * me.reach[c]:
            position[c] = NEVER
            if len(position) > me.cells:
                position[me.cells + c] = 0


@inlined
def canonical(me: Struct, position: np.ndarray, left: int, key: np.ndarray) -> None:
    """Sets `key` to the least renaming of the position, without what can no longer matter."""
    if not me.has_views:
        _forget(me, position, left)
    best = 0
    for renaming in range(1, len(me.renamings)):
        for c in range(len(position)):
            ours = position[me.renamings[renaming, c]]
            least = position[me.renamings[best, c]]
            if ours != least:
                if ours < least:
                    best = renaming
                break
    for c in range(len(position)):
        key[c] = position[me.renamings[best, c]]


@inlined
def danger(me: Struct, position: np.ndarray) -> float:
    """A guess, by which the winners are tried in order."""
    total = 0.0
    for c in range(me.cells):
        if me.has_views:
            total += me.view_danger[position[c]]
        else:
            nearness = me.reach[c] / (me.reach[c] + 1.0 * position[c])
            total += (nearness * nearness) ** 2
    return total
