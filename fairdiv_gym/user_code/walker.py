"""The one walker over a user's object: its data, and the code and variables of the user's own classes and functions.

Data is taken apart as pickle would. A library's class or function is not entered.
"""

import copyreg
import dataclasses
import dis
import functools
import io
import logging
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from enum import Enum
from pathlib import Path
from types import BuiltinMethodType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.players import name_of
from fairdiv_gym.user_code.generators import is_generator

ATOMS = (type(None), bool, int, float, complex, str, bytes)
_STANDARD_LIBRARY = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib")})
_HOLD_NO_DATA = (logging.Logger, logging.Handler, type(threading.Lock()), type(threading.RLock()))
_PYTHONS_OWN = ("_abc_impl", "_is_protocol", "__annotate__", "__annotate_func__")


class OpaqueError(Exception):
    """The object holds something whose contents cannot be read, such as a connection."""


class Parts(tuple[tuple[object, object], ...]):
    """What a value holds, as pairs of a name, an index or None, and a part."""

    @staticmethod
    def unnamed(parts: Iterable[object]) -> "Parts":
        return Parts((None, part) for part in parts)


@functools.cache
def is_library(module_name: str) -> bool:
    """Wherever it is installed: `pip install --user` puts it outside Python's own folder."""
    package = module_name.partition(".")[0]
    path = getattr(sys.modules.get(module_name), "__file__", None)
    if path is None:  # built into Python; or else a notebook, or code that was sent by value
        return package in (*sys.stdlib_module_names, "torch")
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return package == "fairdiv_gym" or is_installed or path.startswith(_STANDARD_LIBRARY)


def is_ours(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "fairdiv_gym"


def is_tensor(value: object) -> bool:
    return type(value).__module__.startswith("torch") and hasattr(type(value), "detach")


def code_in(code: CodeType) -> list[CodeType]:
    return [code, *(inner for part in code.co_consts if isinstance(part, CodeType) for inner in code_in(part))]


@functools.lru_cache(maxsize=1000)
def globals_read(code: CodeType) -> tuple[str, ...]:
    steps = (step for part in code_in(code) for step in dis.get_instructions(part))
    return tuple(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))


def names_in(function: FunctionType) -> list[str]:
    """Of the globals and attributes that it mentions."""
    return sorted({name for code in code_in(function.__code__) for name in code.co_names})


def attributes_of(holder: object) -> dict[str, Any]:
    """An instance's own, in its dictionary or its slots."""
    try:
        if isinstance(holder, type | ModuleType | FunctionType):
            state = None
        else:
            state = object.__getstate__(holder)
    except TypeError:  # of a type that is written in C
        return {}
    parts = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts if isinstance(part, dict) for name, value in part.items()}


def options_of(instance: Any) -> list[object]:
    """The fields of a dataclass, as the release that first had it would list them; or as its `__options__` does."""
    if hasattr(instance, "__options__"):
        return instance.__options__()
    fields = ((each, getattr(instance, each.name)) for each in dataclasses.fields(instance) if each.init)
    return [part for each, part in fields if each.metadata != LATER or not _is_same(part, each.default)]


def _is_same(part: object, default: object) -> bool:
    return part is default or (type(part) is type(default) is float and part == default)


class Walker:
    def __init__(self, root: object) -> None:
        """The package that a rule comes from is the user's, even if it is installed."""
        rule = getattr(root, "uncompiled", root) if is_ours(root) else root
        if is_ours(rule):
            rule = getattr(rule, "function", rule)
        home = (rule if isinstance(rule, FunctionType) else type(rule)).__module__ or ""
        is_a_rule = rule is not root or any(name.startswith(("allocate", "next_item")) for name in dir(type(rule)))
        is_users = is_a_rule and home.partition(".")[0] not in ("fairdiv_gym", "torch", *sys.stdlib_module_names)
        self.root = root
        self._home = home.partition(".")[0] if is_users else None

    def is_users(self, module_name: str | None) -> bool:
        return (module_name or "").partition(".")[0] == self._home or not is_library(module_name or "")

    def walk(self, into_code: bool = True) -> Iterator[tuple[str, Any]]:
        """Each part with its place, such as "Rule.recent[0]". One that is held twice is entered once."""
        waiting = [(name_of(self.root), self.root)]
        entered = {}
        while waiting:
            place, value = waiting.pop()
            yield place, value
            is_code = isinstance(value, FunctionType | BuiltinMethodType | type)
            if id(value) not in entered and not is_generator(value) and (into_code or not is_code):
                entered[id(value)] = value  # and so its id is not used again
                try:
                    parts = self.parts_of(value)
                except OpaqueError:
                    parts = Parts(attributes_of(value).items())
                place = getattr(value, "__name__") if isinstance(value, FunctionType | type) else place  # noqa: B009
                waiting += [(_joined(place, step), part) for step, part in parts[::-1] if type(part) not in ATOMS]

    def parts_of(self, value: Any) -> Parts:
        """Stored fingerprints depend on their order."""
        if type(value) in (Parts, tuple, set, frozenset):
            return value if type(value) is Parts else Parts.unnamed(value)
        if type(value) is list:
            return Parts(enumerate(value))
        if type(value) is dict:
            return Parts((key if type(key) in ATOMS else k, (key, part)) for k, (key, part) in enumerate(value.items()))
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        return Parts.unnamed(self._parts_of_class(value) if isinstance(value, type) else self._parts_of_data(value))

    def _parts_of_data(self, value: Any) -> tuple[object, ...]:
        is_array = (isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject) or is_tensor(value)
        is_output = isinstance(value, io.IOBase) and (
            value.closed or not value.readable() or value in (sys.stdout, sys.stderr)
        )
        if is_array or is_output or isinstance(value, (ModuleType, CodeType, *_HOLD_NO_DATA)):
            return ()
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, CellType):
            return () if value == CellType() else (value.cell_contents,)
        if isinstance(value, staticmethod | classmethod | property | functools.cached_property):
            return tuple(getattr(value, name, None) for name in ("__func__", "fget", "func"))
        if is_ours(value) and hasattr(type(value), "__identity__"):
            return type(value), value.__identity__()
        if hasattr(type(value), "py_func") or "py_func" in getattr(value, "__dict__", ()):  # compiled by Numba
            return (value.py_func,)
        if is_ours(value) and dataclasses.is_dataclass(value):  # without what it caches
            return type(value).__name__, *options_of(value)
        try:
            reduced = copyreg.dispatch_table.get(type(value), self.reduced)(value)
        except Exception:
            raise OpaqueError(f"it holds a {type(value).__name__}, whose contents cannot be read") from None
        if isinstance(reduced, str):  # a function that is known by its name, perhaps one that caches another
            return reduced, getattr(value, "__wrapped__", None)
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)

    def reduced(self, value: Any) -> Any:
        """As for a pickle. Early versions of Python 3.11 give an enum's member by name, and later ones by value."""
        if type(value).__reduce_ex__ is Enum.__reduce_ex__:
            return type(value), (value._value_,)
        return value.__reduce_ex__(4)

    def _parts_of_class(self, cls: type) -> tuple[object, ...]:
        if self.is_users(cls.__module__):
            return (cls.__name__, cls.__bases__, self.members_of(cls))
        return (cls.__qualname__,)

    def members_of(self, cls: type) -> dict[str, object]:
        """Those that its author wrote. What Python adds differs between its versions."""
        made = {each.name: each.default_factory for each in vars(cls).get("__dataclass_fields__", {}).values()}
        members = {f"__{name}": factory for name, factory in made.items() if factory is not dataclasses.MISSING}
        if issubclass(cls, Enum):
            members |= {name: each.value for name, each in cls.__members__.items()}
        for name, member in vars(cls).items():
            if isinstance(function := getattr(member, "__func__", member), FunctionType):
                is_generated = (
                    function.__code__.co_filename == "<string>"
                    and name[:2] == "__"
                    and (made or issubclass(cls, tuple))
                )
                is_written = not is_generated and self.is_users(function.__globals__.get("__name__"))
                is_written |= not name.startswith("_")
            else:
                is_slot = type(member).__name__ in ("member_descriptor", "_tuplegetter")
                is_written = not (name.startswith("__") or is_slot or issubclass(cls, Enum))
            if is_written and name not in _PYTHONS_OWN:
                members[name] = member
        return members

    def _parts_of_function(self, function: FunctionType) -> Parts:
        cells = function.__closure__ and Parts(zip(function.__code__.co_freevars, function.__closure__, strict=True))
        if not self.is_users(function.__module__):
            return Parts.unnamed((function.__qualname__, cells))
        own = function.__code__, function.__defaults__, function.__kwdefaults__, cells
        return Parts((*Parts.unnamed((*own, self.globals_of(function), vars(function))), *self.settings_of(function)))

    def globals_of(self, function: FunctionType) -> dict[str, object]:
        names = sorted(globals_read(function.__code__))
        return {name: function.__globals__[name] for name in names if name in function.__globals__}

    def settings_of(self, function: FunctionType) -> list[tuple[str, object]]:
        """Each `module.name` of the user's that it may read, with its value now."""
        cells = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        modules = [each for each in (*self.globals_of(function).values(), *cells) if isinstance(each, ModuleType)]
        settings = []
        for module in modules:
            for name in filter(vars(module).__contains__, names_in(function)):
                if isinstance(value := vars(module)[name], ModuleType):
                    if value not in modules:
                        modules.append(value)
                elif self.is_users(module.__name__):
                    settings.append((f"{module.__name__}.{name}", value))
        return settings


def _joined(place: str, step: object) -> str:
    if step is None:
        return place
    if isinstance(step, str):
        return f"{place}.{step}"
    return f"{place}[{step!r}]"
