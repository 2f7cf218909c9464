"""Each game plays its own copy of a user's player, so that notes on `self` never reach another game."""

import copy
import random
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from fairdiv_gym.base.errors import PlayerError

Player = TypeVar("Player")

_DEEPEST = 3  # how far below the player's own attributes we look for generators
_MOST_ENTRIES = 20  # and how far into each list or dictionary


def name_of(player: object) -> str:
    name = getattr(player, "name", None)
    return name if isinstance(name, str) else type(player).__name__


def for_a_game(player: Player, replacements: dict[int, object] | None = None) -> Player:
    """`replacements` maps the ids of objects that the player may hold to what the copy holds in their place."""
    try:
        return copy.deepcopy(player, replacements)
    except Exception as error:
        raise PlayerError(
            f"{name_of(player)} cannot be copied ({error}), and each game needs its own copy.\n"
            "Keep files, locks and connections outside the object, or give it a __deepcopy__."
        ) from error


def for_a_batch(player: Player) -> Player:
    """As `for_a_game`, but an attribute that cannot be copied, such as a connection, is shared."""
    with suppress(Exception):
        return copy.deepcopy(player)
    shared: dict[int, object] = {}
    for _, attribute in _attributes(player):
        try:
            copy.deepcopy(attribute, {id(player): player})
        except Exception:
            shared[id(attribute)] = attribute
    try:
        return copy.deepcopy(player, shared)
    except Exception:  # the object itself forbids copies
        return player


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


def _length(note: Any) -> int | None:
    try:
        return len(note)
    except TypeError:
        return None


def warn_of_own_generator(player: object, played: Sequence[object]) -> None:
    """Warn if the `played` copies drew from a generator that starts alike in every copy.

    Such games are not independent, and intervals over them are too narrow.
    """
    before = dict(_generator_states(player))
    first, *others = [dict(_generator_states(each)) for each in played[:8]]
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


def _generator_states(holder: object, place: str = "self", depth: int = 0) -> Iterator[tuple[str, tuple[str, str]]]:
    """For each generator in `holder`: where it is, its seed if it knows that, and its state."""
    if isinstance(holder, np.random.Generator):
        seed = getattr(holder.bit_generator.seed_seq, "entropy", None)
        yield place, (repr(seed), repr(holder.bit_generator.state))
    elif isinstance(holder, np.random.RandomState):
        yield place, ("", repr(holder.get_state()))
    elif isinstance(holder, random.Random) and not isinstance(holder, random.SystemRandom):
        yield place, ("", repr(holder.getstate()))
    elif (type(holder).__module__, type(holder).__name__) in (("torch", "Generator"), ("torch._C", "Generator")):
        yield place, (repr(holder.initial_seed()), repr(holder.get_state().tolist()))  # type: ignore[attr-defined]
    elif depth <= _DEEPEST:
        for name, part in _attributes(holder):
            yield from _generator_states(part, place + name, depth + 1)


def _attributes(holder: object) -> list[tuple[str, object]]:
    """What `holder` holds, each with the text that reaches it, such as ".rng" or "[0]"."""
    if isinstance(holder, Mapping | list | tuple):
        entries = holder.items() if isinstance(holder, Mapping) else enumerate(holder)
        return [(f"[{key!r}]", entry) for (key, entry), _ in zip(entries, range(_MOST_ENTRIES), strict=False)]
    return [(f".{name}", value) for name, value in attributes_of(holder).items()]


def attributes_of(holder: object) -> dict[str, object]:
    """Its own, in its dictionary or its slots."""
    if isinstance(holder, type | ModuleType | FunctionType):  # copies share these
        return {}
    state = object.__getstate__(holder)
    parts = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts if isinstance(part, dict) for name, value in part.items()}
