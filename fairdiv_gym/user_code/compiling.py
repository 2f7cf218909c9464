"""`compiled`: a user's rule, at the speed of a built-in one."""

import functools
import inspect
import itertools
import threading
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from types import FunctionType
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, PlayerError, brief
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.distributions import Marginals, Panels, Table
from fairdiv_gym.game.loop import seat_memory
from fairdiv_gym.game.players import (
    METHODS,
    SHOWN_IN_THE_STATE,
    Compiled,
    CompiledAdversary,
    CompiledAllocator,
    Player,
    Seat,
    Setup,
    is_adaptive,
    name_of,
)
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import Own, struct_type
from fairdiv_gym.user_code import compiled_moves, numba_views
from fairdiv_gym.user_code.compiled_seats import UsersCompiledSeat
from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.loading import FunctionPlayer, Portable
from fairdiv_gym.user_code.seats import PythonSeat
from fairdiv_gym.user_code.trials import Rule, first_difference
from fairdiv_gym.user_code.walker import attributes_of

CAUSES = (
    "Compiled, whole numbers have 64 bits, the last digit of a result can move a tie, and assigning an array to self "
    "copies it. Draw all randomness from state.rng. If none of that helps, play it uncompiled."
)
_serial_numbers = itertools.count()
_compiling = threading.RLock()


def compiled(player: object) -> "ToCompile":
    """Compile a rule of your own with Numba, for either seat. It plays the same games, far faster.

    The rule reads the same `state`, and may use NumPy as far as Numba supports it. It is compiled when it first plays.

    Args:
        player: a function of the state; or a class or an object with `allocate` or `next_item`, whose notes on `self`
            are numbers or arrays of a fixed shape. `compiled` also works as a decorator.

    Example:
        >>> @fd.compiled
        ... def poorest(state):
        ...     return state.utilities.argmin()
        >>> fd.play(poorest, "identical", horizon=1000, games=1000).envy.shape
        (1000,)
    """
    if isinstance(player, ToCompile):
        return player
    if not isinstance(player, FunctionType) and not any(hasattr(player, method) for method in METHODS.values()):
        raise InputError(
            f"{brief(player)} cannot be compiled.\n"
            "Give a function of the state, or a class or an object with allocate or next_item for a single game."
        )
    return ToCompile(player)


class ToCompile(Portable):
    """Stands for the function, class or object, until a seat is known. It can still be called and subclassed."""

    def __init__(self, uncompiled: Any) -> None:
        self.uncompiled = uncompiled
        self.__doc__ = uncompiled.__doc__

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        answer = self.uncompiled(*arguments, **keywords)
        return ToCompile(answer) if isinstance(self.uncompiled, type) else answer

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__name__", "__qualname__"):
            raise AttributeError(name)
        return getattr(self.uncompiled, name)

    def __setattr__(self, name: str, value: object) -> None:
        (super().__setattr__ if name in ("uncompiled", "__doc__") else self.uncompiled.__setattr__)(name, value)

    def __mro_entries__(self, bases: object) -> tuple[type]:
        return (self.uncompiled,)

    def __identity__(self) -> object:
        return self.uncompiled


class UsersCompiled(Portable, Compiled):
    seat: Seat
    supports: Collection[str] = SHOWN_IN_THE_STATE

    def __init__(self, uncompiled: Player) -> None:
        self.uncompiled = uncompiled
        self.name = name_of(uncompiled)

    def __identity__(self) -> object:
        return self.uncompiled

    def setup(self, terms: Terms) -> Setup:
        with _compiling:
            machine_code = _machine_code(self, terms)
        shared = {**machine_code.shared, **_shared(terms)}
        return replace(machine_code, shared={name: shared[name] for name in machine_code.shared})


class UsersAllocator(UsersCompiled, CompiledAllocator):
    seat = "allocator"
    reads_distribution = True


class UsersAdversary(UsersCompiled, CompiledAdversary):
    seat = "adversary"

    def __init__(self, uncompiled: Player) -> None:
        super().__init__(uncompiled)
        self.adaptive = is_adaptive(uncompiled)


def _shared(terms: Terms) -> dict[str, ArrayLike]:
    """The parts of the state that never change. Independent agents' distributions are rows of a matrix."""
    shared: dict[str, ArrayLike] = {"state_n_agents": terms.n_agents}
    if not terms.open_ended:
        shared["state_horizon"] = terms.horizon
    published = terms.distribution
    if isinstance(published, Table) or (isinstance(published, Marginals) and len(set(map(len, published.values))) == 1):
        shared |= {
            "published_values": np.array(published.values),
            "published_probabilities": np.array(published.probabilities),
        }
    return shared


_programs: dict[tuple[object, ...], Setup] = {}


def _machine_code(player: UsersCompiled, terms: Terms) -> Setup:
    """Tried once in each process, for each version of the player's code, globals and attributes."""
    shared = _shared(terms)
    ranks = tuple((name, np.ndim(x)) for name, x in shared.items())
    key = (
        fingerprint(player.uncompiled, True),
        player.seat,
        ranks,
        terms.n_agents,
        terms.horizon,
        terms.is_weighted,
        terms.kind,
        np.shape(shared.get("published_values", ())),
        terms.advice_shape,
        terms.eligibility,
        terms.discard,
    )
    if key in _programs:
        return _programs[key]
    rule = Rule(player.uncompiled, player.seat, terms)
    source = PythonSeat(rule.player, rule.seat)
    board = Board(terms, 1)
    board.start(0)
    source.start(board)
    moves = rule.trial(source, board)
    try:
        setup = _compile(player, terms, _notes_of(rule.player, source.copies[0]))
    except numba_views.CannotCompileError as error:
        raise PlayerError(
            f"{player.name} cannot be compiled, at {error}\n"
            "Use loops, the NumPy that Numba supports, and notes that are numbers or arrays; or play it uncompiled."
        ) from None
    seated = UsersCompiledSeat(board, player, setup, player.seat)
    board.start(0)
    seated.start(board)
    now = rule.trial(seated, board, len(moves))  # a move that only one refuses is left to the real games
    if (item := first_difference(moves[: len(now)], now)) is not None:
        raise PlayerError(f"{player.name} plays differently when compiled, at item {item} of a trial game.\n{CAUSES}")
    return _programs.setdefault(key, setup)


def _notes_of(player: object, played: object) -> dict[str, tuple[np.ndarray | None, np.ndarray]]:
    """Each numeric attribute: its first value, or None; and an example of its later ones."""
    if isinstance(player, FunctionPlayer):
        return {}
    of_class = {name: getattr(player, name, None) for name in dir(type(player)) if not name.startswith("__")}
    first = of_class | attributes_of(player)
    notes = {}
    for name, value in (first | {k: note for k, note in attributes_of(played).items() if note is not None}).items():
        start = _as_numbers(first.get(name))
        example = start if type(value) is int and value.bit_length() > 63 else _as_numbers(value)  # the trial will tell
        if example is not None and not isinstance(inspect.getattr_static(type(player), name, None), property):
            if start is not None and start.shape != example.shape:
                if start.size == 0:
                    start = None
                elif start.ndim == 0:
                    start = np.broadcast_to(start, example.shape)
            notes[name] = start, example if start is None else example.astype(np.result_type(start, example))
    return notes


def _as_numbers(value: object) -> np.ndarray | None:
    if not isinstance(value, int | float | np.number | np.bool_ | np.ndarray | list | tuple):
        return None
    with suppress(ValueError):
        if (array := np.array(value)).dtype.kind in ("f" if isinstance(value, list) else "biuf"):
            return array  # a list of whole numbers is no note: as an array, it would cut the floats put in it
    return None


_kernels: dict[tuple[object, ...], tuple[numba_views.UsersKernel, dict[str, type]]] = {}


def _code_of(rule: object) -> str:
    """What its machine code depends on. An object's attributes are data, and only their types matter."""
    return fingerprint(rule if isinstance(rule, FunctionPlayer) else type(rule), True)


def _compile(player: UsersCompiled, terms: Terms, notes: dict[str, tuple[np.ndarray | None, np.ndarray]]) -> Setup:
    n = terms.n_agents
    is_blind = player.seat == "adversary" and not is_adaptive(player.uncompiled)
    own = {}
    initial = {}
    for name, (start, example) in notes.items():
        own[f"note_{name}"] = Own(example.shape, example.dtype.type, row_major=True)
        if start is None:
            own[f"note_{numba_views.IS_SET}{name}"] = Own((), np.int64)
        elif start.shape == example.shape:
            initial[f"note_{name}"] = start
    shared = _shared(terms)
    struct = struct_type({**seat_memory(n), **own, **compiled_moves.state_memory(terms, is_blind)}, shared)
    of_terms = not terms.advice, terms.kind, terms.eligibility, type(terms.distribution)
    key = _code_of(player.uncompiled), player.seat, is_blind, struct.name, of_terms
    if key not in _kernels:
        serial = next(_serial_numbers)
        others: dict[str, numba_views.View | str | None] = {"kind": str(terms.kind)}
        if terms.open_ended:
            others["horizon"] = None
        if not (terms.advice or is_blind):
            others["advice"] = None
        if not is_blind and "published_values" in shared:
            others["distribution"] = numba_views.view_of(struct, "published_", f"distribution_{serial}", {})
        elif not is_blind and not isinstance(terms.distribution, Marginals | Panels):
            others["distribution"] = None
        state = numba_views.view_of(struct, "state_", f"state_{serial}", others)
        rule = player.uncompiled
        itself = numba_views.view_of(struct, "note_", f"self_{serial}", {})
        if isinstance(rule, FunctionPlayer):
            call = numba_views.users_call(cast(FunctionType, rule.function), state, None, {}, rule.further_arguments())
        else:
            methods = dict(inspect.getmembers(type(rule), inspect.isfunction))
            public = {name: method for name, method in methods.items() if not name.startswith("__")}
            call = numba_views.users_call(methods[METHODS[player.seat]], state, itself, public, ())
        moves = compiled_moves.kernel_around(call, player.seat, is_blind, state.read, terms.eligibility)
        again = functools.partial(_kernel_again, player, terms)
        _kernels[key] = numba_views.UsersKernel(moves, again, state.read), itself.too_narrow
    kernel, too_narrow = _kernels[key]
    if too_narrow:  # a note that began as a whole number turns out not to stay one
        wider: dict[str, tuple[np.ndarray | None, np.ndarray]] = {
            name: (notes[name][0], notes[name][1].astype(dtype)) for name, dtype in too_narrow.items()
        }
        return _compile(player, terms, notes | wider)
    return Setup(kernel, shared, own, compiled_moves.state_memory(terms, is_blind, kernel.read), initial)


def _kernel_again(player: UsersCompiled, terms: Terms) -> numba_views.Kernel:
    return player.setup(terms).kernel
