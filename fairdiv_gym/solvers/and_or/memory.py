"""What the compiled search finds in `me`."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.kernels.structs import Own, struct_type

TRIED, TO_TRY, ITEM, LOST_WINNERS, WINNER = range(5)  # the columns of a frame of the stack


def _unused(ndim: int, dtype: type = np.int32) -> np.ndarray:
    return np.zeros((0,) * ndim, dtype)


class Rules(NamedTuple):
    """Of a game with one promise. It has the tables of one form of position, and the other's are empty."""

    may_win: np.ndarray = _unused(2, np.uint8)  # (items, winners)
    renamings: np.ndarray = _unused(2)  # (renamings, width): where each entry of the renamed position comes from
    cells: int = 0

    rises: np.ndarray = _unused(3)  # (items, winners, cells)
    reliefs: np.ndarray = _unused(3)  # the same shape: by how much removing the item would lower the cell
    most_rise: np.ndarray = _unused(2, np.int64)  # (winners, cells), where the winner takes all that they may
    raised: np.ndarray = _unused(2, np.int64)  # (winners, cells): the cells, with those that the winner raises first
    count_raised: np.ndarray = _unused(1, np.int64)  # (winners,)
    reach: np.ndarray = _unused(1, np.int64)  # (cells,): the most by any winner
    is_separable: int = 0  # no two winners raise one cell

    has_views: int = 0
    letters: np.ndarray = _unused(3)  # (items, winners, cells)
    next_view: np.ndarray = _unused(2)  # (views, letters); 0 where the item cannot come
    is_breach: np.ndarray = _unused(1, np.uint8)  # (views,)
    view_danger: np.ndarray = _unused(1, np.float64)  # (views,)
    room: np.ndarray = _unused(3)  # (views, winners, cells): the items that the winner can surely take

    has_totals: int = 0
    remaining: np.ndarray = _unused(1)  # (views,): of the total of the cell's agent
    cells_an_agent: int = 1
    items_up_to: np.ndarray = _unused(1)  # [size]: the number of items with no larger value

    def shared_memory(self, cap: int) -> dict[str, object]:
        """No distance grows beyond `cap`. A cap helps the adversary, and leaves far fewer positions."""
        return {**self._asdict(), "cap": cap}


def own_memory(width: int, horizon: int, items: int) -> dict[str, Own]:
    """For positions of that width."""
    row = Own((width,), np.int32)
    stack = horizon + 2
    return {
        "child": row,
        "key": row,
        "positions": Own((stack, width), np.int32, row_major=True),
        "frames": Own((stack, WINNER + 1), np.int64, row_major=True),
        "killers": Own((stack,), np.int64),
        "survivors": Own((items,), np.int64),  # the winner who last survived each item, and is asked first
        "entries": Own((), np.int64),
        "depth": Own((), np.int64),  # of the stack, where a search was left; −1 before it begins
    }


SEARCH = struct_type(own_memory(1, 1, 1), Rules().shared_memory(0))
