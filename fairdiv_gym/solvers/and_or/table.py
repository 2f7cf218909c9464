"""What the search knows, in a hash table.

An entry is a position, the most items that it is known to survive, and the fewest with which it is known to be lost.
"""

from typing import Any

import numpy as np

from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.solvers.and_or.positions import NEVER, canonical, most_items, surely_survives

SURVIVES, LOST, UNKNOWN = range(3)  # for the allocator
_PROBES = 8
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _entry(table: np.ndarray, key: np.ndarray) -> tuple[int, bool]:
    """Its row, and whether it is there. If not, an empty row, or else the one that was cheapest to work out."""
    code = np.uint64(0)
    width = table.shape[1] - 2
    for c in range(width):
        code = (code + np.uint64(key[c])) * _MIXER
    code = (code ^ code >> np.uint64(32)) * _MIXER
    first: Any = np.int64(code >> np.uint64(32) & np.uint64(len(table) - 1))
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
def known(me: Struct, table: np.ndarray, position: np.ndarray, left: int, key: np.ndarray) -> int:
    """Where the answer is UNKNOWN, `key` is the position to search."""
    if not left:
        return SURVIVES
    left = most_items(me, position, left)
    if surely_survives(me, position, left):
        return SURVIVES
    canonical(me, position, left, key)
    row, is_there = _entry(table, key)
    if not is_there:
        return UNKNOWN
    if left <= table[row, len(key)]:
        return SURVIVES
    if left >= table[row, len(key) + 1]:
        return LOST
    return UNKNOWN


@inlined
def store(me: Struct, table: np.ndarray, key: np.ndarray, left: int, outcome: int) -> None:
    row, is_there = _entry(table, key)
    width = len(key)
    if not is_there:
        me.entries += table[row, 0] == 0
        for c in range(width):
            table[row, c] = key[c]
        table[row, width] = 0
        table[row, width + 1] = NEVER
    table[row, width + outcome] = most_items(me, key, left)


@jitted
def copy_entries(old: np.ndarray, new: np.ndarray) -> None:
    for entry in old:
        if entry[0]:
            row, _ = _entry(new, entry)
            for c in range(len(entry)):
                new[row, c] = entry[c]
