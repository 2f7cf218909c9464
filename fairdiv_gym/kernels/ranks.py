"""Each value's rank among the agent's earlier ones.

The earlier values are kept in a list, which is a ring if the oldest are forgotten. Comparing with them all is fastest
for a short list. Two things make a long one fast:

- Most tables and grids have few distinct values. While no two of those fall in one bin, a *tally* gives each rank.
- Once two do, a list that forgets nothing is kept sorted, except for its last few entries.
"""

import numpy as np

from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.lanes import LANES, if_greater, load, places, total
from fairdiv_gym.kernels.structs import Own, Struct

_BINS = 128  # of equal width, from 0 to 1. The multiples of 1/100 each have their own
_GROUPS = _BINS // LANES  # of bins that lie side by side
_BLOCK = 128  # entries that are sorted into the list at a time
# Lengths of lists.
_LONGEST_UNTALLIED = 16
_LONGEST_UNSORTED = 2048


def rank_memory(n: int, kept: int, forgets: bool) -> tuple[dict[str, Own], dict[str, Own]]:
    """Notes and scratch, for so many earlier values an agent."""
    tallied = n if kept > _LONGEST_UNTALLIED else 0
    notes = {
        "history": Own((n if kept else 0, kept), row_major=True),
        "bin_values": Own((tallied, _BINS), row_major=True),
        "bin_counts": Own((tallied, _BINS), row_major=True),
        "group_counts": Own((tallied, _GROUPS), row_major=True),
        "has_clash": Own((), np.int64),  # two values have met in a bin, and the tally has stopped
    }
    return notes, {"block": Own((_BLOCK if kept > _LONGEST_UNSORTED and not forgets else 0,))}


@inlined
def rank(me: Struct, item: np.ndarray, t: int, ranks: np.ndarray) -> None:
    """Set each agent's to (below + equal / 2 + 1/2) / (count + 1), among those of the first t items that are kept."""
    count = min(t, me.history.shape[1])
    in_order = t - t % _BLOCK if len(me.block) else 0
    if _is_tallied(me):
        for i in range(len(item)):
            ranks[i] = (_halves_in_tally(me, i, item[i]) + 1) / (2 * count + 2)
    else:
        for i in range(len(item)):
            ranks[i] = (_halves_in_list(item[i], me.history[i], in_order, count) + 1) / (2 * count + 2)


@inlined
def remember(me: Struct, item: np.ndarray, t: int) -> None:
    """As item number t."""
    n = len(item)
    place = t % me.history.shape[1]
    if _is_tallied(me) and _clashes(me, item):
        me.has_clash = True
        if len(me.block):
            for i in range(n):
                _list_in_order(me.bin_values[i], me.bin_counts[i], me.history[i])
    if _is_tallied(me):
        if place < t:
            for i in range(n):
                _add_to_tally(me, i, me.history[i, place], -1.0)
        for i in range(n):
            _add_to_tally(me, i, item[i], 1.0)
    for i in range(n):
        me.history[i, place] = item[i]
    if len(me.block) and me.has_clash and (t + 1) % _BLOCK == 0:
        for i in range(n):
            _sort_in_last_block(me.history[i], t + 1, me.block)


@inlined
def _is_tallied(me: Struct) -> bool:
    return len(me.bin_counts) > 0 and not me.has_clash


@inlined
def _bin_of(value: float) -> np.uint64:
    return min(np.uint64(_BINS - 1), np.uint64(int(value * _BINS)))


@inlined
def _clashes(me: Struct, item: np.ndarray) -> bool:
    clashes = False
    for i in range(len(item)):
        own_bin = _bin_of(item[i])
        clashes |= (me.bin_counts[i, own_bin] > 0) & (me.bin_values[i, own_bin] != item[i])
    return clashes


@inlined
def _add_to_tally(me: Struct, i: int, value: float, change: float) -> None:
    own_bin = _bin_of(value)
    me.bin_values[i, own_bin] = value
    me.bin_counts[i, own_bin] += change
    me.group_counts[i, own_bin // np.uint64(LANES)] += change


@inlined
def _halves_in_tally(me: Struct, i: int, value: float) -> float:
    """Those in its own bin, in the lower bins of its group, and in the lower groups."""
    own_bin = _bin_of(value)
    group = np.int64(own_bin // np.uint64(LANES))
    below = if_greater(np.int64(own_bin), places(group * LANES), load(me.bin_counts, i * _GROUPS + group), 0)
    for row in range(_GROUPS // LANES):
        counts = load(me.group_counts, i * (_GROUPS // LANES) + row)
        below = below + if_greater(group, places(row * LANES), counts, 0)
    return 2 * total(below) + me.bin_counts[i, own_bin] * _halves_below(me.bin_values[i, own_bin], value)


@inlined
def _halves_below(earlier: float, value: float) -> int:
    return (earlier < value) + (earlier <= value)


@inlined
def _halves_in_list(value: float, earlier: np.ndarray, in_order: int, count: int) -> int:
    """Among the first `count` entries, of which the first `in_order` are sorted."""
    below = 0
    up_to = 0
    left = in_order
    while left > 1:  # two binary searches, with no branch
        half = left // 2
        below += half * (earlier[np.uint64(below + half - 1)] < value)
        up_to += half * (earlier[np.uint64(up_to + half - 1)] <= value)
        left -= half
    halves = below + up_to + (earlier[below] < value) + (earlier[up_to] <= value) if left else 0
    for k in range(np.uint64(in_order), np.uint64(count)):
        halves += _halves_below(earlier[k], value)
    return halves


@jitted
def _list_in_order(values: np.ndarray, counts: np.ndarray, earlier: np.ndarray) -> None:
    """Write each value so many times."""
    place = 0
    for k in range(_BINS):
        for _ in range(min(int(counts[k]), len(earlier) - place)):
            earlier[place] = values[k]
            place += 1


@jitted
def _sort_in_last_block(earlier: np.ndarray, count: int, block: np.ndarray) -> None:
    """All that comes before it is sorted already. `block` is room for it."""
    head = count - _BLOCK
    for k in range(_BLOCK):
        value = earlier[head + k]
        place = k
        while place and block[place - 1] > value:
            block[place] = block[place - 1]
            place = place - 1
        block[place] = value
    for k in range(_BLOCK - 1, -1, -1):
        while head and earlier[head - 1] > block[k]:
            earlier[head + k] = earlier[head - 1]
            head = head - 1
        earlier[head + k] = block[k]
