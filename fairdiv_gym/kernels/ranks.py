"""A value's rank among earlier ones. A long list is kept sorted, except for its last few entries."""

import numpy as np

from fairdiv_gym.kernels.jit import inlined, jitted

BLOCK = 128  # entries that are sorted into the list at a time


@inlined
def rank(value: float, earlier: np.ndarray, in_order: int, count: int) -> float:
    """(below + equal / 2 + 1/2) / (count + 1), among the first `count` entries. The first `in_order` are sorted."""
    below, up_to, left = 0, 0, in_order
    while left > 1:  # two binary searches, with no branch
        half = left // 2
        below += half * (earlier[np.uint64(below + half - 1)] < value)
        up_to += half * (earlier[np.uint64(up_to + half - 1)] <= value)
        left -= half
    halves = 1 + (below + up_to + (earlier[below] < value) + (earlier[up_to] <= value) if left else 0)
    for k in range(np.uint64(in_order), np.uint64(count)):
        halves += (earlier[k] < value) + (earlier[k] <= value)
    return halves / (2 * count + 2)


@jitted
def sort_in_last_block(earlier: np.ndarray, count: int, block: np.ndarray) -> None:
    """All that comes before it is sorted already. `block` is room for it."""
    head = count - BLOCK
    for k in range(BLOCK):
        value, place = earlier[head + k], k
        while place and block[place - 1] > value:
            block[place], place = block[place - 1], place - 1
        block[place] = value
    for k in range(BLOCK - 1, -1, -1):
        while head and earlier[head - 1] > block[k]:
            earlier[head + k], head = earlier[head - 1], head - 1
        earlier[head + k] = block[k]
