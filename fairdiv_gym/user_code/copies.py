"""Each game plays its own copy of a user's player, so that notes on `self` never reach another game."""

import copy
from collections import Counter
from collections.abc import Sequence, Sized
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.game.players import name_of
from fairdiv_gym.user_code.generators import is_generator, reseed
from fairdiv_gym.user_code.walker import attributes_of

Player = TypeVar("Player")
Memo = dict[int, Any]  # as `copy.deepcopy` has it: from the id of an object, to what the copy holds in its place
FOR_PLAY = -1  # no object's id. A memo holds it while a copy is made for a game, and a policy then shares its weights


def for_a_game(player: Player, memo: Memo | None = None) -> Player:
    try:
        return _deep_copy(player, {} if memo is None else memo)
    except Exception as error:
        raise PlayerError(
            f"{name_of(player)} cannot be copied ({error}), and each game needs its own copy.\n"
            "Keep files, locks and connections outside the object, or give it a __deepcopy__."
        ) from error


def for_a_batch(player: Player, memo: Memo | None = None) -> Player:
    """As `for_a_game`, but an attribute that cannot be copied, such as a connection, is shared."""
    if memo is None:
        memo = {}
    with suppress(Exception):
        return _deep_copy(player, memo)
    for attribute in attributes_of(player).values():
        try:
            copy.deepcopy(attribute, {id(player): player})
        except Exception:
            memo[id(attribute)] = attribute
    try:
        return _deep_copy(player, memo)
    except Exception:  # the object itself forbids copies
        return player


def _deep_copy(player: Player, memo: Memo) -> Player:
    """`copy.deepcopy` alone would part an array from the array that it is a view of. On success, `memo` is filled."""
    memo[FOR_PLAY] = None
    tried = dict(memo)
    twin = copy.deepcopy(player, tried)
    arrays = [part for part in tried.get(id(tried), ()) if isinstance(part, np.ndarray)]  # it lists all that it copied
    holders = Counter(id(base_of(array)) for array in arrays)
    if views := [array for array in arrays if base_of(array) is not array and holders[id(base_of(array))] > 1]:
        tried = dict(memo)
        tried |= {id(view): view_of(copy.deepcopy(base_of(view), tried), *place_in_base(view)) for view in views}
        twin = copy.deepcopy(player, tried)
    memo.update(tried)
    return twin


def base_of(array: np.ndarray) -> np.ndarray:
    """The array that it is a view of, or else itself."""
    base = array.base
    if type(base) is np.ndarray and base.dtype == array.dtype and base.flags.c_contiguous:
        return base
    return array


def place_in_base(view: np.ndarray) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
    """Its offset, shape and strides."""
    return view.ctypes.data - base_of(view).ctypes.data, view.shape, view.strides


def view_of(base: np.ndarray, offset: int, shape: Sequence[int], strides: Sequence[int]) -> np.ndarray:
    """NumPy refuses a view that reaches outside its base."""
    return np.ndarray(shape, base.dtype, base, offset, strides)


def with_other_dice(player: Player, real: object, other: np.random.Generator | Sequence[np.random.Generator]) -> Player:
    """A copy that holds `other` in place of its `real` stream. Every other generator in it is seeded from that."""
    memo = {id(real): other}
    twin = for_a_batch(player, memo)
    for part in [part for key, part in memo.items() if key != id(part) and is_generator(part)]:
        reseed(part, int((other if isinstance(other, np.random.Generator) else other[0]).integers(2**32)))
    return twin


def for_these_games(player: Player, count: int, rows: np.ndarray, original: Player, memo: Memo) -> Player:
    """A batched player of `count` games, copied so that its game k goes on from the old game `rows[k]`.

    A note that has one entry for each game, along its first axis, is rearranged. Any other note is kept whole.
    """
    twin = for_a_batch(player, memo)
    before = attributes_of(original)
    for name, note in attributes_of(twin).items():
        if _length(note) == count != _length(before.get(name)):
            chosen = [copy.deepcopy(note[g]) for g in rows] if isinstance(note, list) else note[rows]
            object.__setattr__(twin, name, chosen)
    return twin


def _length(note: object) -> int | None:
    has_an_axis = isinstance(note, list) or len(getattr(note, "shape", ())) > 0
    return len(note) if has_an_axis and isinstance(note, Sized) else None
