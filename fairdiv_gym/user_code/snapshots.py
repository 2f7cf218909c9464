"""Undoing what a trial does to a user's object, to the variables that its code reads, and to the global generators."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.generators import global_generators, is_generator, set_state, state_of
from fairdiv_gym.user_code.walker import Walker, attributes_of, is_ours, names_in


def generator_states(player: object) -> dict[str, str]:
    """Of the global generators, and of each that the player holds or reads. Its copies should move none of them."""
    found = {place: part for place, part in Walker(player).walk() if is_generator(part)} | global_generators()
    return {place: fingerprint(state_of(generator), True) for place, generator in found.items()}


@contextmanager
def undone(*players: object, only_generators: bool = False) -> Iterator[None]:
    parts = list(global_generators().values())
    for walker in map(Walker, players):
        reached = (part for _, part in walker.walk() if not is_ours(part))
        parts += [part for part in reached if not isinstance(part, type | ModuleType) or walker.is_users(_home(part))]
    undoings = [_undoing(part) for part in parts if is_generator(part) or not only_generators]
    try:
        yield
    finally:
        for undo in undoings:
            undo()


def _home(code: type | ModuleType) -> str:
    return code.__module__ if isinstance(code, type) else code.__name__


def _undoing(value: object) -> Callable[[], object]:
    if is_generator(value):
        return partial(set_state, value, state_of(value))
    if isinstance(value, np.ndarray):
        return partial(np.copyto, value, value.copy()) if value.flags.writeable else list
    if isinstance(value, list | deque | set | dict):
        return partial(_refill, value, value.copy())
    return partial(_rebind, value, _variables(value))


def _refill(collection: Any, before: Any) -> None:
    def ids(entries: Any) -> list[int]:
        listed = list(map(id, [*entries, *entries.values()] if isinstance(entries, dict) else entries))
        return sorted(listed) if isinstance(entries, set) else listed

    if ids(collection) != ids(before):
        collection.clear()
        (collection.update if isinstance(collection, set | dict) else collection.extend)(before)


def _variables(holder: object) -> dict[str, object]:
    if isinstance(holder, FunctionType):
        return {name: holder.__globals__[name] for name in names_in(holder) if name in holder.__globals__}
    if isinstance(holder, CellType):
        return {} if holder == CellType() else {"cell_contents": holder.cell_contents}
    if isinstance(holder, type | ModuleType):
        return {name: value for name, value in vars(holder).items() if not name.startswith("__")}
    return attributes_of(holder)


def _rebind(holder: object, before: dict[str, object]) -> None:
    kind = type if isinstance(holder, type) else object
    put = partial(kind.__setattr__, holder)
    drop = partial(kind.__delattr__, holder)
    if isinstance(holder, FunctionType):
        put = partial(holder.__globals__.__setitem__)
        drop = partial(holder.__globals__.pop)
    now = _variables(holder)
    for name in now.keys() - before.keys():
        drop(name)
    for name in (name for name in before if now.get(name, put) is not before[name]):
        put(name, before[name])
