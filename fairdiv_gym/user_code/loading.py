"""Loading a user's player or function from `module:Class` or `file.py:Class`, and sending it to another process."""

import copy
import hashlib
import importlib
import inspect
import io
import pickle
import sys
import threading
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Self

from numpy.typing import ArrayLike

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, PlayerError, brief, unknown
from fairdiv_gym.user_code.walker import is_library

_USERS_MODULES: set[str] = set()
_FOR_A_WORKER = ContextVar("for a worker", default=False)  # while such a pickle is made
_PACKING = threading.RLock()


def load(home: str, attribute: str) -> object:
    try:
        module = _run_file(home) if home.endswith(".py") else _import(home)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise PlayerError(f"Loading {home} raised {type(error).__name__}: {error}") from error
    if not hasattr(module, attribute):
        classes = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
        raise unknown(f"class or function in {home}", attribute, classes)
    return getattr(module, attribute)


class FunctionPlayer:
    """A plain function of the state, in either seat. `options` are its further arguments."""

    def __init__(self, function: Callable[..., ArrayLike], options: Mapping[str, object]) -> None:
        self.function = function
        self.options = dict(options)
        self.name = getattr(function, "__name__", type(function).__name__)
        self.adaptive = getattr(function, "adaptive", True)

    def allocate(self, state: object) -> ArrayLike:
        return self.function(state, **self.options)

    next_item = allocate

    def further_arguments(self) -> tuple[object, ...]:
        """Those after the state, in order, with their defaults."""
        bound = inspect.signature(self.function).bind(None, **self.options)
        bound.apply_defaults()
        return tuple(bound.arguments.values())[1:]


def _takes_a_state(function: types.FunctionType, options: Mapping[str, object]) -> bool:
    """A function that makes a player has a default or an option for every parameter."""
    first = next(iter(inspect.signature(function).parameters.values()), None)
    is_positional = first is not None and first.kind in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD)
    return first is not None and is_positional and first.default is first.empty and first.name not in options


def instantiate(maker: object, options: Mapping[str, object]) -> object:
    """Call a class or a factory function with the options. Anything else, a rule too, is itself the player."""
    if not (inspect.isclass(maker) or inspect.isfunction(maker)):
        if options:
            raise InputError(f"{brief(maker)} is an object, so it takes no options.\nName its class instead.")
        return maker
    try:
        parameters = inspect.signature(maker).parameters
    except ValueError:  # a class written in C
        parameters = types.MappingProxyType({})
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        strangers = sorted(options.keys() - parameters.keys(), key=str)
        if strangers:
            option = strangers[0]
            raise unknown(f"parameter of {maker.__name__}", option, parameters)
    if inspect.isfunction(maker) and _takes_a_state(maker, options):
        return FunctionPlayer(maker, options)
    try:
        return maker(**options)
    except InputError:
        raise
    except Exception as error:
        raise PlayerError(f"Making {maker.__name__} raised {type(error).__name__}: {error}") from error


def pack(value: object, for_a_worker: bool = False) -> bytes:
    """For another process or machine. The modules that a spec has loaded travel by value, so it needs no file.

    For a worker all the user's modules do, so that it plays the code and the settings that are in memory here.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: object) -> object:
            is_code = isinstance(part, type | types.FunctionType)
            if isinstance(part, types.ModuleType):
                name = part.__name__
            elif is_code:
                name = part.__module__
            else:
                name = ""
            is_source = str(getattr(sys.modules.get(name), "__file__", "")).endswith(".py")
            is_wanted = name in _USERS_MODULES or (is_source and _FOR_A_WORKER.get() and not is_library(name))
            if is_wanted and name in sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return super().reducer_override(part)

    with _PACKING, ExitStack() as stack, io.BytesIO() as packed:
        stack.callback(_FOR_A_WORKER.reset, _FOR_A_WORKER.set(for_a_worker or _FOR_A_WORKER.get()))
        Pickler(packed).dump(value)
        return packed.getvalue()


class Portable:
    """A pickle of this holds the user's code by value, because another process may be unable to import it."""

    def __getstate__(self) -> bytes:
        return pack(vars(self))

    def __setstate__(self, packed: bytes) -> None:
        vars(self).update(pickle.loads(packed))

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Notes what is imported from there. The folder goes last on the path, so that it shadows nothing."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    before = set(sys.modules)
    yield
    for name in sys.modules.keys() - before:
        path = Path(getattr(sys.modules[name], "__dict__", {}).get("__file__") or "")
        if path.suffix == ".py" and path.is_relative_to(folder) and not is_library(name):
            _USERS_MODULES.add(name)


def _import(name: str) -> types.ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{brief(name)} is not a player, a module or a .py file.\nSee `fairdiv list` for the players.")
    try:
        with _importing_from(Path.cwd()):
            return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"There is no player or module {name!r}.\nSee `fairdiv list`, or name a file: {name}.py:Class"
        ) from None


def _run_file(name: str) -> types.ModuleType:
    """Named after its contents: an edited file is run again, and an unchanged one only once."""
    code = files.read_bytes(name)
    path = files.expanded(name).resolve()
    module_name = "fairdiv_user_" + hashlib.sha256(bytes(path) + code).hexdigest()[:16]
    if module_name not in sys.modules:
        module = sys.modules[module_name] = types.ModuleType(module_name)
        module.__file__ = str(path)
        _USERS_MODULES.add(module_name)
        try:
            with _importing_from(path.parent):
                exec(compile(code, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[module_name]
            raise
    return sys.modules[module_name]
