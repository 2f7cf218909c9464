"""`compiled`: a user's rule, at the speed of a built-in one."""

import functools
import inspect
import itertools
import pickle
import threading
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from types import FunctionType
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, PlayerError, brief
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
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
from fairdiv_gym.user_code import compiled_moves, copies, loading, numba_views
from fairdiv_gym.user_code.closures import code_and_shared_values
from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.loading import FunctionPlayer
from fairdiv_gym.user_code.seats import PythonSeat

_TRIAL_ITEMS = 200
CAUSES_OF_DIFFERENCES = (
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


class ToCompile:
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

    def __reduce__(self) -> tuple[object, ...]:
        """By value, because under a decorator the name of the function leads to this object."""
        return _unpacked, (ToCompile, loading.pack(self.uncompiled))


def _unpacked(wrapper: Callable[[Any], object], packed: bytes) -> object:
    return wrapper(pickle.loads(packed))


class _UsersCompiled(Compiled):
    seat: Seat
    supports: Collection[str] = SHOWN_IN_THE_STATE

    def __init__(self, uncompiled: Player) -> None:
        self.uncompiled, self.name = uncompiled, name_of(uncompiled)

    def __identity__(self) -> object:
        return self.uncompiled

    def __reduce__(self) -> tuple[object, ...]:
        return _unpacked, (type(self), loading.pack(self.uncompiled))

    def setup(self, terms: Terms) -> Setup:
        with _compiling:
            machine_code = _machine_code(self, terms)
        shared = {**machine_code.shared, **_shared(terms)}
        return replace(machine_code, shared={name: shared[name] for name in machine_code.shared})


class UsersAllocator(_UsersCompiled, CompiledAllocator):
    seat = "allocator"
    reads_distribution = True


class StandIn(UsersAllocator):
    """A plain rule that a search has compiled unasked. The search itself checks it, and no figure comes from it."""


class UsersAdversary(_UsersCompiled, CompiledAdversary):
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


def _machine_code(player: _UsersCompiled, terms: Terms) -> Setup:
    """Compiled once in each process, for each version of the player's code and parameters."""
    shapes = tuple((name, np.ndim(value)) for name, value in _shared(terms).items())
    frozen = code_and_shared_values(player.uncompiled)[1]  # Numba compiles these in as constants
    identity = fingerprint([player.uncompiled, frozen], skip_opaque=True), player.seat
    key = (
        *identity,
        terms.n_agents,
        terms.horizon,
        terms.is_weighted,
        shapes,
        np.shape(_shared(terms).get("published_values", ())),
    )
    if key not in _programs:
        trial = _trial(player, player.uncompiled, terms)
        try:
            setup = _compile(player, terms, _notes_of(player.uncompiled, trial), (*identity, shapes))
        except numba_views.CannotCompileError as error:
            raise PlayerError(
                f"{player.name} cannot be compiled, at {error}\n"
                "Use loops, the NumPy that Numba supports, and notes that are numbers or arrays; or play it uncompiled."
            ) from None
        _programs[key] = setup
        try:
            _check(player, trial, _trial(player, player, terms))
        except BaseException:
            del _programs[key]
            raise
    return _programs[key]


@dataclass(frozen=True)
class _Trial:
    moves: list[np.ndarray]  # as many as it made without an error
    played: object  # the player's copy afterwards


def _trial(player: _UsersCompiled, version: Any, terms: Terms) -> _Trial:
    """A game on awkward items, which shows the shapes of the notes, and whether compiling changed the play."""
    match = Match(version, None, terms) if player.seat == "allocator" else Match(None, version, terms)
    games, rng, moves = Games(match, 1), np.random.default_rng(0), []
    seated = games.seats[player.seat]
    with suppress(PlayerError), warnings.catch_warnings(action="ignore"):
        games.start(0)
        for _ in range(min(_TRIAL_ITEMS, terms.horizon)):
            if player.seat == "allocator":
                games.show(_trial_item(terms.n_agents, rng))
            answer = seated.move(games)
            winners = answer if player.seat == "allocator" else rng.integers(terms.n_agents, size=1)
            moves.append(np.append(games.memory["item"], winners))
            games.give(winners)
    return _Trial(moves, seated.copies[0] if isinstance(seated, PythonSeat) and seated.copies else version)


def _trial_item(n: int, rng: np.random.Generator) -> np.ndarray:
    """Half of them have ties and zeros. Their sums are exact, so that no order of adding can move a tie."""
    grid = rng.choice([1, 2, 4, 2**20, 2**20, 2**20])
    return rng.integers(grid + 1, size=n) / grid


def _check(player: _UsersCompiled, uncompiled: _Trial, now: _Trial) -> None:
    """A move that only one of them refuses is left to the real games, whose error says more."""
    for t, moves in enumerate(zip(uncompiled.moves, now.moves, strict=False)):
        if not np.allclose(*moves, rtol=1e-9, atol=1e-12 * moves[0][:-1].max()):
            raise PlayerError(
                f"{player.name} plays differently when compiled, at item {t} of a trial game.\n" + CAUSES_OF_DIFFERENCES
            )


def _notes_of(player: object, trial: _Trial) -> dict[str, tuple[np.ndarray | None, np.ndarray]]:
    """Each numeric attribute: its first value, or None; and an example of its later ones."""
    if isinstance(player, FunctionPlayer):
        return {}
    of_class = {name: getattr(player, name, None) for name in dir(type(player)) if not name.startswith("__")}
    first, later = of_class | copies.attributes_of(player), copies.attributes_of(trial.played)
    notes = {}
    for name, value in (first | later).items():
        start = _as_numbers(first.get(name))
        example = start if type(value) is int and value.bit_length() > 63 else _as_numbers(value)  # the trial will tell
        if example is not None and not isinstance(inspect.getattr_static(type(player), name, None), property):
            if start is not None and start.shape != example.shape:
                start = None if start.size == 0 else np.broadcast_to(start, example.shape) if start.ndim == 0 else start
            notes[name] = start, example if start is None else example.astype(np.result_type(start, example))
    return notes


def _as_numbers(value: object) -> np.ndarray | None:
    if not isinstance(value, int | float | np.number | np.bool_ | np.ndarray | list | tuple):
        return None
    with suppress(ValueError):
        if (array := np.array(value)).dtype.kind in ("f" if isinstance(value, list) else "biuf"):
            return array  # a list of whole numbers is no note: as an array, it would cut the floats put in it
    return None


_kernels: dict[tuple[object, ...], tuple[numba_views.UsersKernel, set[str], dict[str, type]]] = {}


def _compile(
    player: _UsersCompiled,
    terms: Terms,
    notes: dict[str, tuple[np.ndarray | None, np.ndarray]],
    identity: tuple[object, ...],
) -> Setup:
    n, is_blind = terms.n_agents, player.seat == "adversary" and not is_adaptive(player.uncompiled)
    own, initial = {}, {}
    for name, (start, example) in notes.items():
        own[f"note_{name}"] = Own(example.shape, example.dtype.type, row_major=True)
        if start is None:
            own[f"note_{numba_views.IS_SET}{name}"] = Own((), np.int64)
        elif start.shape == example.shape:
            initial[f"note_{name}"] = start
    shared = _shared(terms)
    struct = struct_type({**seat_memory(n), **own, **compiled_moves.state_memory(n, is_blind)}, shared)
    if (key := (*identity, struct.name)) not in _kernels:
        serial = next(_serial_numbers)
        others: dict[str, numba_views.View | None] = {"horizon": None} if terms.open_ended else {}
        if not is_blind and "published_values" in shared:
            others["distribution"] = numba_views.view_of(struct, "published_", f"distribution_{serial}", {})
        elif not is_blind and not isinstance(terms.distribution, Marginals | Panels):
            others["distribution"] = None
        state = numba_views.view_of(struct, "state_", f"state_{serial}", others)
        rule, itself = player.uncompiled, numba_views.view_of(struct, "note_", f"self_{serial}", {})
        if isinstance(rule, FunctionPlayer):
            call = numba_views.users_call(cast(FunctionType, rule.function), state, None, {}, rule.further_arguments())
        else:
            methods = dict(inspect.getmembers(type(rule), inspect.isfunction))
            public = {name: method for name, method in methods.items() if not name.startswith("__")}
            call = numba_views.users_call(methods[METHODS[player.seat]], state, itself, public, ())
        moves = compiled_moves.kernel_around(call, player.seat, is_blind)
        again = functools.partial(_kernel_again, player, terms)
        _kernels[key] = numba_views.UsersKernel(moves, again), state.read, itself.too_narrow
    kernel, read, too_narrow = _kernels[key]
    if too_narrow:  # a note that began as a whole number turns out not to stay one
        wider: dict[str, tuple[np.ndarray | None, np.ndarray]] = {
            name: (notes[name][0], notes[name][1].astype(dtype)) for name, dtype in too_narrow.items()
        }
        return _compile(player, terms, notes | wider, identity)
    return Setup(kernel, shared, own, compiled_moves.state_memory(n, is_blind, read), initial)


def _kernel_again(player: _UsersCompiled, terms: Terms) -> numba_views.Kernel:
    return player.setup(terms).kernel
