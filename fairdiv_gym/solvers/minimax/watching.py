"""Asking a user's rule about states of our choosing. What it depends on is not declared, and so it is watched."""

from typing import Any, NoReturn

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, PlayerError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.game.moves import as_odds, blame
from fairdiv_gym.game.players import AllocatorPlayer, name_of
from fairdiv_gym.game.state import State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import call, row_at
from fairdiv_gym.kernels.jit import inlined, jitted
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.user_code import copies
from fairdiv_gym.user_code.compiling import CAUSES, UsersAllocator
from fairdiv_gym.user_code.fingerprints import fingerprint

_ASKED_IN_PYTHON = 50  # at each time, of the states that a compiled rule is asked about
_NEEDS = "The solver needs choice probabilities that depend only on the two envies, the item and the time."
_SAME_CHANCE = 1e-5  # a float32 softmax repeats itself this closely
# Ways in which rounding may move the two envies. Any line through a state has one of them on each side.
_ROUNDINGS = np.array([[1, 0.4], [-0.4, 1], [-1, -0.4], [0.4, -1]])


def refuse(allocator: AllocatorPlayer, reason: str, fix: str = _NEEDS) -> NoReturn:
    raise CannotPlayError(f"The best reply to {name_of(allocator)} cannot be solved: {reason}.\n{fix}")


class _Overstepped(BaseException):
    """Not an Exception, so that no `except` or `getattr` default in a user's player can hide it."""


class _EnvyState:
    """The part of `State` that the solver can supply."""

    def __init__(self, terms: Terms, t: int, item: np.ndarray, envy: np.ndarray) -> None:
        self.n_agents = 2
        self.horizon = terms.horizon
        self.kind = terms.kind
        self.distribution = None
        self.t = t
        self.item = item
        self.envy = envy
        self.entitlements = np.ones(item.shape)
        self.is_weighted = False

    def __getattr__(self, name: str) -> NoReturn:
        if name == "rng":
            raise _Overstepped("it draws from state.rng; return the probabilities instead")
        if name in dir(State) and not name.startswith("_"):
            raise _Overstepped(f"it reads state.{name}")
        raise AttributeError(name)


class PythonOracle:
    def __init__(self, allocator: AllocatorPlayer, terms: Terms) -> None:
        self.allocator: Any = copies.for_a_batch(allocator)  # it is shown less than a `State`
        self.terms = terms
        self.grid = terms.limits.grid or 1

    def __call__(self, t: int, states: np.ndarray, items: np.ndarray) -> np.ndarray:
        envies = np.zeros((len(states) * len(items), 2, 2))
        envies[:, [0, 1], [1, 0]] = np.repeat(states, len(items), axis=0)
        shown = np.tile(items, (len(states), 1))
        notes = self._notes()

        def ask(part: slice, shift: np.ndarray | float = 0) -> np.ndarray:
            chances = self._ask(t, shown[part].copy(), envies[part] + shift)
            if self._notes() != notes:
                refuse(self.allocator, "it changes its own attributes, or other notes, as it plays")
            return chances

        ask(slice(1))  # a note that flips at each call would be back where it began after an even number
        chances = ask(slice(None))
        again = slice(min(200, len(shown)) - 1, None, -1)
        if np.abs(ask(again) - chances[again]).max() > _SAME_CHANCE:
            refuse(self.allocator, "it answers the same state in two ways")
        if self._rounding(t):
            for first, second in _ROUNDINGS * self._rounding(t):
                moved = np.abs(ask(slice(None), np.array([[0, first], [second, 0]])) - chances) > _SAME_CHANCE
                tied = np.flatnonzero(moved & shown.any(axis=1))  # who gets a worthless item does not matter
                if len(tied):
                    k = tied[0]
                    self._refuse_ties(t, envies[k], shown[k])
        return chances.reshape(len(states), len(items))

    def _notes(self) -> object:
        return fingerprint(self.allocator, in_this_process=True)

    def _rounding(self, t: int) -> float:
        """The most by which a real game's envies can differ from multiples of 1 / grid, after t items."""
        sums_are_exact = self.grid.bit_count() == 1 or t < 2
        return 0.0 if sums_are_exact else t * t * 2.0**-52

    def _refuse_ties(self, t: int, envy: np.ndarray, item: np.ndarray) -> NoReturn:
        refuse(
            self.allocator,
            f"it breaks ties by the last digit of a sum, which on grid {self.grid} depends on the order of the items "
            f"(after {t} items, with envies {envy[0, 1]:g} and {envy[1, 0]:g} and the item {item[0]:g}, {item[1]:g})",
            "Use a grid of 2, 4, 8 or 16, whose sums are exact, or round its scores, as with scores.round(9).",
        )

    def _ask(self, t: int, items: np.ndarray, envies: np.ndarray) -> np.ndarray:
        try:
            if hasattr(self.allocator, "allocate_batch"):
                odds = as_odds(self.allocator.allocate_batch(_EnvyState(self.terms, t, items, envies)), items.shape)
                return odds[:, 1] / odds.sum(axis=1)
            states = (_EnvyState(self.terms, t, item, envy) for item, envy in zip(items, envies, strict=True))
            return np.array([_chance(self.allocator.allocate(state)) for state in states])
        except _Overstepped as reason:
            refuse(self.allocator, str(reason))
        except Exception as error:
            raise blame(self.allocator, f"item {t}", error) from error


def _chance(move: object) -> float:
    if isinstance(move, int | np.integer) and type(move) is not bool and move in (0, 1):
        return float(move)
    odds = as_odds(move, (2,))
    return odds[1] / odds.sum()


class _CompiledOracle(PythonOracle):
    """The same checks, on the rule's machine code. Some of each time's answers are held against its source."""

    def __init__(self, allocator: UsersAllocator, terms: Terms) -> None:
        super().__init__(allocator.uncompiled, terms)  # type: ignore[arg-type]
        self._board = Board(terms, 1)
        self._seat = CompiledSeat(self._board, allocator, allocator.setup(terms), "allocator")
        self._seat.start(self._board)

    def _notes(self) -> object:
        return [self._seat.memory[name].tobytes() for name in self._seat.setup.notes]

    def _ask(self, t: int, items: np.ndarray, envies: np.ndarray) -> np.ndarray:
        chances = np.empty(len(items))
        try:
            _ask_each(
                self._board.memory.words, self._seat.memory.words, self._seat.entry.address, t, envies, items, chances
            )
        except Exception as error:
            raise blame(self.allocator, f"item {t}", error) from error
        return chances

    def __call__(self, t: int, states: np.ndarray, items: np.ndarray) -> np.ndarray:
        chances = super().__call__(t, states, items)
        rows, columns = np.divmod(np.random.default_rng(t).integers(chances.size, size=_ASKED_IN_PYTHON), len(items))
        envies = np.zeros((len(rows), 2, 2))
        envies[:, [0, 1], [1, 0]] = states[rows]
        if np.abs(super()._ask(t, items[columns], envies) - chances[rows, columns]).max() > _SAME_CHANCE:
            raise PlayerError(f"{name_of(self.allocator)} plays differently when compiled, at item {t}.\n{CAUSES}")
        return chances


def oracle_of_compiled(allocator: UsersAllocator, terms: Terms) -> PythonOracle:
    """If its code names more of the state than the solver has, Python shows whether it really reads that."""
    supplied = vars(_EnvyState(terms, 0, np.zeros(2), np.zeros(2))).keys()
    is_supplied = vars(allocator.setup(terms).kernel)["read"] <= supplied
    return _CompiledOracle(allocator, terms) if is_supplied else PythonOracle(allocator.uncompiled, terms)  # type: ignore[arg-type]


@inlined
def chance_of_second(address: int, game: Struct, me: Struct, envies: tuple[float, float], item: np.ndarray) -> float:
    """That the kernel at this address gives the item to agent 1, after those two envies."""
    game.worth[0, 1] = envies[0]
    game.worth[1, 0] = envies[1]
    game.envy = max(0.0, envies[0], envies[1])
    game.item[0] = item[0]
    game.item[1] = item[1]
    me.odds[0] = me.odds[1] = 0.0
    winner = call(address, game, me)
    total = me.odds[0] + me.odds[1]
    return me.odds[1] / total if total > 0 else winner


@jitted
def _ask_each(
    games: np.ndarray,
    seats: np.ndarray,
    address: int,
    t: int,
    envies: np.ndarray,
    items: np.ndarray,
    chances: np.ndarray,
) -> None:
    game = row_at(GAME, games, 0)
    game.t = t
    for k in range(len(items)):
        chances[k] = chance_of_second(
            address, game, row_at(SEAT, seats, 0), (envies[k, 0, 1], envies[k, 1, 0]), items[k]
        )
