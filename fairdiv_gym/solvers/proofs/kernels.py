"""The compiled AND-OR search: can the adversary bring some cell to a level, within so many items?

A *position* is one row: each cell's distance from the level, and for EF1 each pair's best item. A cell that can no
longer get there is `NEVER`, which lets many positions share one entry of the table. So does renaming the agents. An
entry is a position, the most items that it is known to survive, and the fewest with which it is known to be lost.
"""

from typing import Any

import numpy as np

from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.structs import Own, Struct, row_at, struct_type

NEVER = 2**31 - 1
SURVIVES, LOST, UNKNOWN = range(3)  # for the allocator
_PROBES = 8
_TRIED, _ITEM, _LOST_WINNERS, _WINNER = range(4)  # the columns of a frame of the stack


@inlined
def _after(me: Struct, position: np.ndarray, item: int, winner: int, child: np.ndarray) -> bool:
    """Set `child`. Returns whether a cell has reached the level."""
    cells = me.rises.shape[2]
    reached = False
    for c in range(cells):
        rise = me.rises[item, winner, c]
        if len(position) > cells:
            child[cells + c] = max(position[cells + c], rise)
            rise = min(position[cells + c], rise)
        child[c] = NEVER if position[c] == NEVER else min(position[c] - rise, me.cap)
        reached |= child[c] <= 0
    return reached


@inlined
def _surely_survives(me: Struct, position: np.ndarray, left: int) -> bool:
    """Whether the agents can absorb the items that are left: one alone, or all in turn if no two raise one cell."""
    absorbed = 0
    for a in range(len(me.most_rise)):
        room = left
        for c in range(me.most_rise.shape[1]):
            if position[c] <= room * me.most_rise[a, c]:
                room = (position[c] - 1) // me.most_rise[a, c]
        absorbed = absorbed + room if me.is_separable else max(absorbed, room)
    return absorbed >= left


@inlined
def _canonical(me: Struct, position: np.ndarray, left: int, key: np.ndarray) -> None:
    """Set `key` to the least renaming of the position, without what can no longer matter."""
    cells = len(me.reach)
    best = 0
    for c in range(cells):
        if position[c] > left * me.reach[c]:
            position[c] = NEVER
            if len(position) > cells:
                position[cells + c] = 0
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
def _entry(table: np.ndarray, key: np.ndarray) -> tuple[int, bool]:
    """Its row, and whether it is there. If not, an empty row, or else the one that was cheapest to work out."""
    code = np.uint64(0)
    width = table.shape[1] - 2
    for c in range(width):
        code = (code ^ np.uint64(key[c])) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(29)
    first: Any = np.int64(code & np.uint64(len(table) - 1))
    spare = first
    for probe in range(_PROBES):
        row = (first + probe) & (len(table) - 1)
        if table[row, 0] == 0:
            return row, False
        is_same = True
        for c in range(width):
            is_same &= table[row, c] == key[c]
        if is_same:
            return row, True
        if table[row, width] < table[spare, width]:
            spare = row
    return spare, False


@inlined
def _known(me: Struct, table: np.ndarray, position: np.ndarray, left: int, key: np.ndarray) -> int:
    """Where the answer is UNKNOWN, `key` is the position to search."""
    if _surely_survives(me, position, left):
        return SURVIVES
    _canonical(me, position, left, key)
    row, is_there = _entry(table, key)
    if not is_there:
        return UNKNOWN
    if left <= table[row, len(key)]:
        return SURVIVES
    if left >= table[row, len(key) + 1]:
        return LOST
    return UNKNOWN


@inlined
def _store(me: Struct, table: np.ndarray, key: np.ndarray, left: int, outcome: int) -> None:
    row, is_there = _entry(table, key)
    width = len(key)
    if not is_there:
        me.entries += table[row, 0] == 0
        for c in range(width):
            table[row, c] = key[c]
        table[row, width] = 0
        table[row, width + 1] = NEVER
    table[row, width + outcome] = left


@inlined
def _danger(me: Struct, position: np.ndarray) -> float:
    total = 0.0
    for c in range(len(me.reach)):
        nearness = me.reach[c] / (me.reach[c] + 1.0 * position[c])
        total += (nearness * nearness) ** 2
    return total


@inlined
def _try_item(me: Struct, table: np.ndarray, depth: int, left: int) -> int:
    """The outcome of the frame's item, as far as it is known. If UNKNOWN, the most hopeful winner is set up below."""
    frame = me.frames[depth]
    position = me.positions[depth]
    outcome = LOST
    least = np.inf
    for winner in range(me.rises.shape[1]):
        if frame[_LOST_WINNERS] >> winner & 1 or _after(me, position, frame[_ITEM], winner, me.child):
            continue
        known = _known(me, table, me.child, left - 1, me.key)
        if known == SURVIVES:
            return SURVIVES
        danger = _danger(me, me.key) if known == UNKNOWN else np.inf
        if danger < least:
            outcome = UNKNOWN
            least = danger
            frame[_WINNER] = winner
            for c in range(len(me.key)):
                me.positions[depth + 1, c] = me.key[c]
    return outcome


@inlined
def _enter(me: Struct, depth: int, left: int) -> None:
    """The item that won last with so many left is tried first."""
    me.frames[depth, _TRIED] = 0
    me.frames[depth, _ITEM] = me.killers[left]
    me.frames[depth, _LOST_WINNERS] = 0


@inlined
def _next_item(me: Struct, depth: int) -> None:
    frame = me.frames[depth]
    frame[_TRIED] = frame[_TRIED] + 1
    frame[_ITEM] = (frame[_ITEM] + 1) % len(me.rises)
    frame[_LOST_WINNERS] = 0


def own_memory(width: int, horizon: int) -> dict[str, Own]:
    """For positions of that width."""
    row = Own((width,), np.int32)
    stack = horizon + 2
    return {
        "child": row,
        "key": row,
        "positions": Own((stack, width), np.int32, row_major=True),
        "frames": Own((stack, _WINNER + 1), np.int64, row_major=True),
        "killers": Own((stack,), np.int64),
        "entries": Own((), np.int64),
        "depth": Own((), np.int64),  # of the stack, where a search was left; −1 before it begins
    }


def shared_memory(rises: np.ndarray, renamings: np.ndarray, cap: int) -> dict[str, np.ndarray | int]:
    """No distance grows beyond `cap`. A cap helps the adversary, and leaves far fewer positions."""
    most_rise = rises.max(axis=0).clip(0).astype(np.int64)  # by winner and cell
    return {
        "rises": rises.astype(np.int32),
        "most_rise": most_rise,
        "reach": most_rise.max(axis=0),
        "is_separable": int((most_rise > 0).sum(axis=0).max() <= 1),
        "renamings": renamings.astype(np.int32),
        "cap": cap,
    }


_SEARCH = struct_type(own_memory(1, 1), shared_memory(np.zeros((1, 1, 1)), np.zeros((1, 1)), 0))


@jitted
def search(structs: np.ndarray, table: np.ndarray, position: np.ndarray, items: int, most_steps: int) -> int:
    """UNKNOWN if the steps run out. The next call then goes on from there."""
    me = row_at(_SEARCH, structs, 0)
    if me.depth < 0:
        for c in range(len(position)):
            me.child[c] = position[c]
        known = _known(me, table, me.child, items, me.positions[0])
        if known != UNKNOWN:
            return known
        _enter(me, 0, items)
    depth = max(0, me.depth)
    for _ in range(most_steps):
        left = items - depth
        is_exhausted = me.frames[depth, _TRIED] == len(me.rises)
        outcome = SURVIVES if is_exhausted else _try_item(me, table, depth, left)
        if outcome == UNKNOWN:
            depth += 1
            _enter(me, depth, left - 1)
        elif outcome == SURVIVES and not is_exhausted:
            _next_item(me, depth)
        else:
            _store(me, table, me.positions[depth], left, outcome)
            me.killers[left] = me.frames[depth, _ITEM]
            if depth == 0:
                return outcome
            depth -= 1
            if outcome == SURVIVES:
                _next_item(me, depth)
            else:
                me.frames[depth, _LOST_WINNERS] |= 1 << me.frames[depth, _WINNER]
    me.depth = depth
    return UNKNOWN


@jitted
def copy_entries(old: np.ndarray, new: np.ndarray) -> None:
    for entry in old:
        if entry[0]:
            row, _ = _entry(new, entry)
            for c in range(len(entry)):
                new[row, c] = entry[c]
