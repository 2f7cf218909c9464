"""Asking an allocator what it would do in states of our choosing."""

import copy
import pickle
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from fairdiv_gym.errors import CannotPlayError
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.jit import compiled
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.game.moves import as_odds
from fairdiv_gym.game.players import CompiledAllocator, Setting, name_of
from fairdiv_gym.game.rules import GAME
from fairdiv_gym.game.seats import blame
from fairdiv_gym.game.structs import call, row_at

# (t, states (s, 2), items (k, 2)), both as values, to the chance (s, k) that agent 1 gets the item.
Oracle = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


def refuse(allocator: Any, reason: str) -> NoReturn:
    raise CannotPlayError(
        f"The best reply to {name_of(allocator)} cannot be solved: {reason}.\n"
        "The solver needs choice probabilities that depend only on the two envies, the item and the time."
    )


def oracle_for(allocator: Any, horizon: int) -> Oracle:
    if not isinstance(allocator, CompiledAllocator):
        return _PythonOracle(allocator, horizon)
    if allocator.needs_more_than_envy:
        refuse(allocator, f"it reads {allocator.needs_more_than_envy}")
    games = Games(Match(allocator, None, Setting(2, horizon)), 1)
    games.start(0)

    def ask(t: int, states: np.ndarray, items: np.ndarray) -> np.ndarray:
        chances, seat = np.empty((len(states), len(items))), games.allocator
        _ask_kernel(games.memory.words, seat.memory.words, seat.entry.address, t, states, items, chances)
        return chances

    return ask


@compiled
def _ask_kernel(
    games: np.ndarray,
    seats: np.ndarray,
    address: int,
    t: int,
    states: np.ndarray,
    items: np.ndarray,
    chances: np.ndarray,
) -> None:
    game, me = row_at(GAME, games, 0), row_at(SEAT, seats, 0)
    game.t = t
    for s in range(len(states)):
        game.worth[0, 1], game.worth[1, 0] = states[s, 0], states[s, 1]
        for k in range(len(items)):
            game.item[0], game.item[1] = items[k, 0], items[k, 1]
            me.odds[0] = me.odds[1] = 0.0
            winner = call(address, game, me)
            total = me.odds[0] + me.odds[1]
            chances[s, k] = me.odds[1] / total if total > 0 else winner


class _Overstepped(BaseException):
    """Not an Exception, so that no `except` or `getattr` default in a user's player can hide it."""


class _EnvyState:
    """The part of `State` that the solver can supply."""

    def __init__(self, horizon: int, t: int, item: np.ndarray, envy: np.ndarray) -> None:
        self.n_agents, self.horizon, self.t, self.item, self.envy, self.distribution = 2, horizon, t, item, envy, None

    def __getattr__(self, name: str) -> Any:
        if name == "rng":
            raise _Overstepped("it draws from state.rng; return the probabilities instead")
        if name in ("worth", "utilities", "counts", "offered", "peak_envy", "waste"):
            raise _Overstepped(f"it reads state.{name}")
        raise AttributeError(name)


class _PythonOracle:
    """What the player depends on is not declared but watched."""

    def __init__(self, allocator: Any, horizon: int) -> None:
        self.allocator, self.horizon = copy.deepcopy(allocator), horizon

    def __call__(self, t: int, states: np.ndarray, items: np.ndarray) -> np.ndarray:
        envies = np.zeros((len(states) * len(items), 2, 2))
        envies[:, [0, 1], [1, 0]] = np.repeat(states, len(items), axis=0)
        shown = np.tile(items, (len(states), 1))
        notes, again = self._notes(), slice(min(200, len(shown)) - 1, None, -1)
        chances = self._ask(t, shown.copy(), envies.copy())
        if self._notes() != notes:
            refuse(self.allocator, "it changes its own attributes as it plays")
        if not np.allclose(self._ask(t, shown[again].copy(), envies[again].copy()), chances[again], rtol=0, atol=1e-5):
            refuse(self.allocator, "it answers the same state in two ways")
        return chances.reshape(len(states), len(items))

    def _notes(self) -> bytes | None:
        try:
            return pickle.dumps(getattr(self.allocator, "__dict__", None))
        except Exception:  # then asking twice is the only watch
            return None

    def _ask(self, t: int, items: np.ndarray, envies: np.ndarray) -> np.ndarray:
        try:
            if hasattr(self.allocator, "allocate_batch"):
                odds = as_odds(self.allocator.allocate_batch(_EnvyState(self.horizon, t, items, envies)), items.shape)
                return odds[:, 1] / odds.sum(axis=1)
            states = (_EnvyState(self.horizon, t, item, envy) for item, envy in zip(items, envies, strict=True))
            return np.array([_chance(self.allocator.allocate(state)) for state in states])
        except _Overstepped as reason:
            refuse(self.allocator, str(reason))
        except Exception as error:
            raise blame(self.allocator, f"item {t}", error) from error


def _chance(move: Any) -> float:
    if type(move) in (int, np.int64) and move in (0, 1):
        return float(move)
    odds = as_odds(move, (2,))
    return odds[1] / odds.sum()
