"""From a spec to a player: a built-in name, a table, a user's class, or the object itself."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.adversaries import Correlated
from fairdiv_gym.adversaries.instances import files_in, is_folder
from fairdiv_gym.adversaries.learned import NetworkAdversary
from fairdiv_gym.adversaries.most_value import ValueAdversary
from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.base import files, limits, syntax
from fairdiv_gym.base.errors import InputError, brief, unknown
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.players import (
    METHODS,
    AdversaryPlayer,
    AllocatorPlayer,
    Compiled,
    CompiledAllocator,
    Mixture,
    Player,
    Seat,
    name_of,
)
from fairdiv_gym.game.registry import ADVERSARIES, ALLOCATORS, Card
from fairdiv_gym.game.state import State
from fairdiv_gym.networks import checkpoints, value_files
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.value_files import ValueFunction
from fairdiv_gym.solvers.proofs import proof, strategy
from fairdiv_gym.stored import saved_attacks
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.tables.objects import is_more_than_a_matrix
from fairdiv_gym.tables.reading import SUFFIXES, TableLike, source_of
from fairdiv_gym.tables.source import OPTIONS
from fairdiv_gym.user_code import loading
from fairdiv_gym.user_code.compiling import ToCompile, UsersAdversary, UsersAllocator

_CARDS = {"allocator": ALLOCATORS, "adversary": ADVERSARIES}

Held = TypeVar("Held", bound=Player, covariant=True)
Given = TypeVar("Given", bound=Player)


@dataclasses.dataclass(frozen=True)
class Resolved(Generic[Held]):
    """A player whose files have been read, so that it can go to another machine."""

    player: Held
    label: str
    identity: Identity


Rule = Callable[[State], ArrayLike] | ToCompile
AllocatorSpec = files.PathLike | type | Rule | Sequence[object] | AllocatorPlayer | Resolved[AllocatorPlayer]
AdversarySpec = (
    files.PathLike | type | Rule | Sequence[object] | AdversaryPlayer | Resolved[AdversaryPlayer] | TableLike
)


def resolve_allocator(spec: AllocatorSpec) -> Resolved[AllocatorPlayer]:
    return spec if isinstance(spec, Resolved) else _resolved(spec, allocator(spec))


def resolve_adversary(spec: AdversarySpec) -> Resolved[AdversaryPlayer]:
    return spec if isinstance(spec, Resolved) else _resolved(spec, adversary(spec))


def _resolved(spec: object, player: Given) -> Resolved[Given]:
    return Resolved(player, label(spec), _identity(spec, player))


def cards(seat: Seat) -> list[Card]:
    """The built-in players of a seat, by model and name."""
    return sorted(_CARDS[seat].values(), key=lambda card: (card.model or 0, card.name))


def allocator(spec: AllocatorSpec) -> AllocatorPlayer:
    return cast(AllocatorPlayer, _player(spec, "allocator"))


def adversary(spec: AdversarySpec) -> AdversaryPlayer:
    is_object = not isinstance(spec, str | os.PathLike) and is_more_than_a_matrix(spec)
    is_table = is_object or (isinstance(spec, list | tuple) and not is_mix(spec)) or hasattr(spec, "__array__")
    return Correlated(spec) if is_table else cast(AdversaryPlayer, _player(spec, "adversary"))


def guard(
    allocator: AllocatorSpec,
    bound: float | None = None,
    tight: bool = False,
    learned: bool | float = False,
    *,
    unit_free: bool = False,
) -> Guarded:
    """Make any allocator provably fair: its envy stays under a bound after every item, against any adversary.

    A choice is overruled only when the proof demands it. `Results.envy_bound` and `.overruled` show the bound, and
    how often that was. As a spec, this is "guarded:inner=pace".

    Args:
        allocator: a spec or a player.
        bound: by default the least that is proved for the game's size. With `discard=True` it may be any figure,
            and only then does a game with no horizon take one.
        tight: promise a lower bound, by a proof that needs the horizon. A `bound` that only this proof allows uses it.
        learned: also overrule a choice after which the learned value of the game would exceed a limit. That is 1.05
            times the value for two agents, or this many times. Attacks then force far less than the proved bound.
        unit_free: bound `relative_envy`, which is each envy in that agent's own unit. This guard ignores the horizon,
            and its bound grows with the items so far.

    Example:
        >>> results = fd.play(fd.guard("utilitarian"), [[1], [0.9]], horizon=1000, games=1)
        >>> round(results.envy_bound, 1), bool(results.peak_envy[0] <= results.envy_bound)
        (37.2, True)
    """
    return Guarded(cast(AllocatorPlayer, _player(allocator, "allocator")), bound, tight, learned, unit_free)


def is_mix(spec: object) -> bool:
    """A list is several players, unless it is a matrix."""
    return isinstance(spec, list | tuple) and not any(map(_is_row, spec))


def _is_row(part: object) -> bool:
    if isinstance(part, list | tuple | range | np.ndarray):
        return len(part) == 0 or np.ndim(part[0]) == 0
    if isinstance(part, Mapping):  # a record, unless it is a whole table
        return all(np.isscalar(cell) or cell is None for cell in part.values())
    return isinstance(part, int | float | np.number)


def _player(spec: object, seat: Seat) -> object:
    if isinstance(spec, Resolved):
        return spec.player
    if isinstance(spec, list | tuple) and is_mix(spec):
        if not spec:
            raise InputError(f"The list holds no {seat}.\nName at least one.")
        spec = Mixture(spec)
    if isinstance(spec, Mixture):
        return Mixture(
            [allocator(each) if seat == "allocator" else adversary(each) for each in spec.members], spec.weights
        )
    if isinstance(spec, str | os.PathLike):
        player = _named(*syntax.split(os.fspath(spec)), seat)
    else:
        player = spec
    if isinstance(player, strategy.Strategy | proof.Proof):
        if not hasattr(player, seat):
            raise InputError(f"A {player.KIND} is not an {seat}.\nGive it the other seat.")
        return getattr(player, seat)
    if isinstance(player, ToCompile):
        return _compiled(_player(player.uncompiled, seat), seat)
    if isinstance(player, type):
        player = loading.instantiate(player, {})
    if isinstance(player, Compiled) and isinstance(player, CompiledAllocator) != (seat == "allocator"):
        raise InputError(f"{name_of(player)} is not an {seat}.\nGive it the other seat.")
    has_method = any(callable(getattr(player, METHODS[seat] + suffix, None)) for suffix in ("", "_batch"))
    if has_method or isinstance(player, Compiled):
        return player
    if hasattr(player, "predict") or hasattr(player, "state_dict"):
        raise InputError(
            f"{type(player).__name__} is a policy, which reads observations and not the state.\n"
            f"Wrap it in fairdiv_gym.envs.Policy{seat.title()}."
        )
    if callable(player):
        return loading.FunctionPlayer(player, {})
    raise InputError(
        f"{brief(spec)} is not an {seat}.\n"
        f"An {seat} is a function of the state, or has a method {METHODS[seat]}(self, state)."
    )


def _compiled(player: Any, seat: Seat) -> Compiled:
    if not hasattr(player, METHODS[seat]):
        raise InputError(f"{name_of(player)} has no method {METHODS[seat]} to compile.\nWrite one for a single game.")
    return (UsersAllocator if seat == "allocator" else UsersAdversary)(player)


def runs_no_code(spec: str) -> bool:
    """Whether the allocator is made of built-in players, tables, checkpoints and strategies alone."""
    return all(name in ALLOCATORS or name.endswith((checkpoints.SUFFIX, strategy.SUFFIX)) for name in _names_in(spec))


def _names_in(spec: str) -> list[str]:
    """The player's name, and its inner allocator's."""
    name, options = syntax.split(spec)
    return [name, *([str(options["inner"])] if name == Guarded.name and options.get("inner") is not None else [])]


def _named(name: str, options: Keywords, seat: Seat) -> object:
    if name in _CARDS[seat]:
        return _built_in(_CARDS[seat][name], options)
    if name in ALLOCATORS or name in ADVERSARIES:
        raise InputError(f"{name} is not an {seat}.\nGive it the other seat.")
    if name.lower().endswith(".zip"):
        raise InputError(
            f"{name} may be a Stable-Baselines3 model. Loading one runs code, so you must do that yourself.\n"
            "Save these three lines as policy.py, and name the player as policy.py:policy\n"
            "    from stable_baselines3 import PPO\n"
            f"    from fairdiv_gym.envs import Policy{seat.title()}\n"
            f"    policy = Policy{seat.title()}(PPO.load({name!r}))"
        )
    if name.lower().endswith((saved_attacks.SUFFIX, proof.SUFFIX)):
        if seat == "allocator" or options:
            raise InputError(f"{name} is a saved attack.\nName it as an adversary, with no options.")
        if name.lower().endswith(proof.SUFFIX):
            return proof.Proof.load(name).adversary
        return saved_attacks.load(name)
    if name.lower().endswith(strategy.SUFFIX):
        if seat == "adversary" or options:
            raise InputError(f"{name} is a solved game's strategy.\nName it as an allocator, with no options.")
        return strategy.Strategy.load(name).allocator
    if name.endswith(checkpoints.SUFFIX) or (
        seat == "allocator" and Path(name).suffix != ".py" and syntax.is_file(name)
    ):
        return _from_checkpoint(name, options, seat)
    if name.endswith(".py"):
        raise InputError(f"{name} names a file but no class or function.\nAdd its name: {name}:My{seat.title()}")
    if seat == "adversary" and (syntax.is_file(name) or Path(name).suffix.lower() in SUFFIXES):
        return _built_in(ADVERSARIES["correlated"], {**options, "table": name})
    home, colon, attribute = name.rpartition(":")
    if home in _CARDS[seat]:
        example = next(iter(_CARDS[seat][home].parameters), None)
        if example:
            fix = f"Write options as key=value: {home}:{example}={attribute}"
        else:
            fix = f"{home} takes no options."
        raise InputError(f"{brief(attribute)} in {brief(name)} is not an option.\n{fix}")
    if colon:
        maker = loading.load(home, attribute)
        if isinstance(maker, ToCompile):
            return ToCompile(loading.instantiate(maker.uncompiled, options))
        return loading.instantiate(maker, options)
    raise unknown(seat, name, _CARDS[seat])


def _from_checkpoint(name: str, options: Keywords, seat: Seat) -> Compiled:
    """A network has its own seat. A value function gives a player for either."""
    model: ValueFunction | Network
    if value_files.holds_one(name):
        model = value_files.load(name)
    else:
        model = checkpoints.load(name, seat)
    takes_weight = isinstance(model, ValueFunction) or model.reads_prices
    if takes_weight and list(options) == ["waste_weight"]:
        model = dataclasses.replace(model, waste_weight=limits.waste_weight(options["waste_weight"]))
    elif options:
        but = " but waste_weight" if takes_weight else ""
        raise InputError(f"{name} is a checkpoint, and takes no options{but}.\nRemove them.")
    if not isinstance(model, ValueFunction):
        return (NetworkAllocator if seat == "allocator" else NetworkAdversary)(model, name)
    if seat == "adversary":
        return ValueAdversary(model.weights, model.waste_weight, name=name)
    return ValueAllocator(model.weights, model.waste_weight, name=name)


def _built_in(card: Card, options: Keywords) -> Compiled:
    """Options that the player does not know go to its inner allocator, or its table if it reads one."""
    if "inner" in card.parameters and options.get("inner") is not None:
        theirs = {key: value for key, value in options.items() if key not in card.parameters}
        inner = _player(_named(str(options["inner"]), theirs, "allocator"), "allocator")
        return card.player(**{key: options[key] for key in options.keys() - theirs.keys()} | {"inner": inner})
    table = next(
        (key for key in ("table", "prior", "reorder") if key in card.parameters and isinstance(options.get(key), str)),
        None,
    )
    known = [*card.parameters, *(OPTIONS if table else ())]
    for option in options:
        if option not in known:
            raise unknown(f"parameter of {card.name}", option, known)
    mine = {key: value for key, value in options.items() if key in card.parameters}
    if table:
        mine[table] = source_of(options[table], {key: options[key] for key in options.keys() - mine.keys()})
    return card.player(**mine)


def label(spec: object) -> str:
    """What tables and figures call the player."""
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    if isinstance(spec, ToCompile):
        return label(spec.uncompiled)
    return spec.__name__ if isinstance(spec, type | FunctionType) else name_of(spec)


def _files_of(spec: str) -> list[str]:
    """The files that a spec reads, as it names them; a module's is its .py file in the current folder."""
    name, options = syntax.split(spec)
    home = name.rpartition(":")[0]
    if name in ALLOCATORS or name in ADVERSARIES:
        named = []
    else:
        named = [name, home, home.replace(".", "/") + ".py"]
    if is_folder(options.get("table")):
        named += [str(path) for path in files_in(options["table"])]
    return [path for path in (*named, *options.values()) if isinstance(path, str) and syntax.is_file(path)]


def _identity(spec: object, player: Player) -> Identity:
    if not isinstance(spec, str | os.PathLike):
        return Identity.of_object(label(spec), spec, player)
    contents = [files.read_bytes(path) for path in _files_of(os.fspath(spec))]
    return Identity.of_spec(label(spec), contents, None if _is_ours(os.fspath(spec)) else player)


def _is_ours(spec: str) -> bool:
    """Whether the spec names a built-in player, a table or a checkpoint, which its files identify."""
    return all(name in ALLOCATORS or name in ADVERSARIES or syntax.is_file(name) for name in _names_in(spec))
