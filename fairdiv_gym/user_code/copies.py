"""Each game plays its own copy of a user's player, so that notes on `self` never reach another game."""

import copy
import random
import warnings
from collections import deque
from collections.abc import Collection, Iterator, Sequence, Sized
from contextlib import suppress
from itertools import islice
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.game.players import name_of

Player = TypeVar("Player")

_DEEPEST = 4  # how far below the player we look for generators and code
_MOST_ENTRIES = 20  # and how far into each list or dictionary


def for_a_game(player: Player, replacements: dict[int, object] | None = None) -> Player:
    """`replacements` maps the ids of objects that the player may hold to what the copy holds in their place."""
    try:
        return _deep_copy(player, replacements or {})
    except Exception as error:
        raise PlayerError(
            f"{name_of(player)} cannot be copied ({error}), and each game needs its own copy.\n"
            "Keep files, locks and connections outside the object, or give it a __deepcopy__."
        ) from error


def _deep_copy(player: Player, memo: dict[int, object]) -> Player:
    """`copy.deepcopy` alone would part a note from the note that it is a view of."""
    notes = [note for note in attributes_of(player).values() if isinstance(note, np.ndarray)]
    for note in notes:
        base = base_of(note)
        if base is not note and sum(base_of(other) is base for other in notes) > 1:
            memo[id(note)] = view_of(copy.deepcopy(base, memo), *place_in_base(note))
    return copy.deepcopy(player, memo)


def base_of(array: np.ndarray) -> np.ndarray:
    """The array that it is a view of, or else itself."""
    base = array.base
    return base if type(base) is np.ndarray and base.dtype == array.dtype and base.flags.c_contiguous else array


def place_in_base(view: np.ndarray) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
    """Its offset, shape and strides."""
    return view.ctypes.data - base_of(view).ctypes.data, view.shape, view.strides


def view_of(base: np.ndarray, offset: int, shape: Sequence[int], strides: Sequence[int]) -> np.ndarray:
    """NumPy refuses a view that reaches outside its base."""
    return np.ndarray(shape, base.dtype, base, offset, strides)


def for_a_batch(player: Player, replacements: dict[int, object] | None = None) -> Player:
    """As `for_a_game`, but an attribute that cannot be copied, such as a connection, is shared."""
    with suppress(Exception):
        return _deep_copy(player, dict(replacements or {}))
    shared = dict(replacements or {})
    for attribute in attributes_of(player).values():
        try:
            copy.deepcopy(attribute, {id(player): player})
        except Exception:
            shared[id(attribute)] = attribute
    try:
        return copy.deepcopy(player, shared)
    except Exception:  # the object itself forbids copies
        return player


def with_other_dice(player: Player, real: object, other: np.random.Generator | Sequence[np.random.Generator]) -> Player:
    """A copy that holds `other` in place of its `real` stream, and of any generator of its own."""
    replacements: dict[int, object] = {id(real): other}
    for _, part in contents(player):
        if isinstance(part, np.random.Generator | np.random.RandomState | random.Random):
            dice = other if isinstance(other, np.random.Generator) else other[0]
            replacements[id(part)] = (
                dice if isinstance(part, np.random.Generator) else type(part)(int(dice.integers(2**32)))
            )
    return for_a_batch(player, replacements)


def for_these_games(player: Player, count: int, rows: np.ndarray, original: Player) -> Player:
    """A batched player of `count` games, copied so that its game k goes on from the old game `rows[k]`.

    A note that has one entry for each game, along its first axis, is rearranged. Any other note is kept whole.
    """
    twin = for_a_batch(player)
    before = attributes_of(original)
    for name, note in attributes_of(twin).items():
        has_an_entry_a_game = (isinstance(note, list) or hasattr(note, "shape")) and _length(note) == count
        if has_an_entry_a_game and _length(before.get(name)) != count:
            entries: Any = note
            chosen = [copy.deepcopy(entries[g]) for g in rows] if isinstance(note, list) else entries[rows]
            object.__setattr__(twin, name, chosen)
    return twin


def _length(note: object) -> int | None:
    try:
        return len(note) if isinstance(note, Sized) else None
    except TypeError:  # an array with no axes
        return None


def warn_of_own_generator(player: object, played: Sequence[object]) -> None:
    """Warn if the `played` copies drew from a generator that starts alike in every copy.

    Such games are not independent, and intervals over them are too narrow.
    """
    before, first, *others = [dict(_generator_states(each)) for each in (player, *played[:8])]
    for place, state in first.items():
        # A generator that is made during play may be seeded from state.rng, and then differs between games.
        repeats = any(other.get(place) == state for other in others)
        seeded_anew = place in before and state[0] != before[place][0]
        drawn_from = place in before and state != before[place] and not seeded_anew
        if drawn_from or (repeats and state != before.get(place)):
            warnings.warn(
                f"{name_of(player)} draws from a generator of its own, {place}. Every copy of the player draws the "
                "same numbers, so its games are not independent, and intervals over them are too narrow. "
                "Draw from state.rng instead.",
                stacklevel=2,
            )
            return


def _generator_states(player: object) -> Iterator[tuple[str, tuple[str, str]]]:
    """For each generator that it holds: where it is, its seed if it knows that, and its state."""
    for place, part in contents(player, "self"):
        if isinstance(part, np.random.Generator):
            seed = getattr(part.bit_generator.seed_seq, "entropy", None)
            yield place, (repr(seed), repr(part.bit_generator.state))
        elif isinstance(part, np.random.RandomState):
            yield place, ("", repr(part.get_state()))
        elif isinstance(part, random.Random) and not isinstance(part, random.SystemRandom):
            yield place, ("", repr(part.getstate()))
        elif (type(part).__module__, type(part).__name__) in (("torch", "Generator"), ("torch._C", "Generator")):
            yield place, (repr(part.initial_seed()), repr(part.get_state().tolist()))  # type: ignore[attr-defined]


def contents(holder: object, place: str = "", depth: int = _DEEPEST) -> Iterator[tuple[str, object]]:
    """`holder`, and what it holds near its top, each with the text that reaches it, such as ".recent[0]"."""
    yield place, holder
    for step, part in (
        islice(parts_of(holder), _MOST_ENTRIES if isinstance(holder, Collection) else None) if depth else ()
    ):
        yield from contents(part, place + step, depth - 1)


def parts_of(holder: object) -> Iterator[tuple[str, object]]:
    if isinstance(holder, dict | list | tuple | deque):
        entries = holder.items() if isinstance(holder, dict) else enumerate(holder)
        return ((f"[{key!r}]", entry) for key, entry in entries)
    return ((f".{name}", value) for name, value in attributes_of(holder).items())


def attributes_of(holder: object) -> dict[str, object]:
    """Its own, in its dictionary or its slots."""
    if isinstance(holder, type | ModuleType | FunctionType):  # copies share these
        return {}
    try:
        state = object.__getstate__(holder)
    except TypeError:  # of a type that is written in C
        return {}
    parts = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts if isinstance(part, dict) for name, value in part.items()}
