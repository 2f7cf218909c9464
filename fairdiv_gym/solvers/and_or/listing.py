"""For those who write certificates: every move from a position, and the listed position that covers another."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.solvers.and_or.memory import SEARCH
from fairdiv_gym.solvers.and_or.positions import OPEN, after, danger, room_of

NONE = -1


class Moves(NamedTuple):
    """Each array is by item and winner."""

    status: np.ndarray
    children: np.ndarray  # and the rest hold only where the status is OPEN
    dangers: np.ndarray
    heirs: np.ndarray  # a winner who can then take all the items that are left, or NONE


@jitted
def list_moves(structs: np.ndarray, position: np.ndarray, left: int, moves: Moves) -> None:
    """`left` items come after the move."""
    me = row_at(SEARCH, structs, 0)
    items, winners = moves.status.shape
    for item in range(items):
        for winner in range(winners):
            child = moves.children[item, winner]
            moves.status[item, winner] = after(me, position, item, winner, child)
            moves.heirs[item, winner] = NONE
            if moves.status[item, winner] != OPEN:
                continue
            moves.dangers[item, winner] = danger(me, child)
            for heir in range(winners - 1, -1, -1):
                if room_of(me, child, heir, left) >= left:
                    moves.heirs[item, winner] = heir


@inlined
def _covers(me: Struct, listed: np.ndarray, position: np.ndarray, renaming: int) -> bool:
    """Whether the renamed position is sure to be as safe as the listed one."""
    for c in range(len(listed)):
        ours = position[me.renamings[renaming, c]]
        if ours < listed[c] or (me.has_views and ours != listed[c]):
            return False
    return True


@jitted
def cover(structs: np.ndarray, listed: np.ndarray, positions: np.ndarray, is_open: np.ndarray) -> tuple[int, int, int]:
    """One of the open `positions`, a listed one that covers it, and the renaming by which it does; or NONE."""
    me = row_at(SEARCH, structs, 0)
    for row in range(len(listed)):
        for k in range(len(positions)):
            if is_open[k]:
                for renaming in range(len(me.renamings)):
                    if _covers(me, listed[row], positions[k], renaming):
                        return k, row, renaming
    return NONE, NONE, NONE
