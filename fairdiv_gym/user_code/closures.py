"""What a user's code reads from outside its own object: closures, globals, defaults, and modules' attributes.

Compiling freezes these values, and all copies of a player share them.
"""

import dis
import functools
import sys
import sysconfig
from collections.abc import Iterator
from types import BuiltinMethodType, CellType, CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from fairdiv_gym.user_code.copies import contents

_LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_NOT_RULES = ("fairdiv_gym", "builtins", "torch")


@functools.cache
def is_library(module_name: str) -> bool:
    path = getattr(sys.modules.get(module_name), "__file__", None)
    if path is None:  # built into Python; or else a notebook, or code that was sent by value
        return module_name.partition(".")[0] in (*sys.stdlib_module_names, "torch")
    return module_name.partition(".")[0] == "fairdiv_gym" or path.startswith(_LIBRARY_FOLDERS)


def _code_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_in(constant)


@functools.lru_cache(maxsize=1000)
def globals_read(code: CodeType) -> tuple[str, ...]:
    steps = (step for part in _code_in(code) for step in dis.get_instructions(part))
    return tuple(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))


def names_in(function: FunctionType) -> list[str]:
    """Of the globals and attributes that it mentions."""
    return sorted({name for code in _code_in(function.__code__) for name in code.co_names})


def _variables(function: FunctionType) -> dict[str, object]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    read = {
        name: function.__globals__[name] for name in globals_read(function.__code__) if name in function.__globals__
    }
    return read | {name: cell.cell_contents for name, cell in cells if cell != CellType()}


def module_attributes(function: FunctionType) -> Iterator[tuple[ModuleType, str, object]]:
    """Each `module.name` that it may read, with its value now. Of a library, only numbers and arrays count."""
    modules = [value for value in _variables(function).values() if isinstance(value, ModuleType)]
    for module in modules:
        for name in filter(vars(module).__contains__, names_in(function)):
            value = vars(module)[name]
            if isinstance(value, ModuleType):
                modules += [] if value in modules else [value]
            elif not is_library(module.__name__) or isinstance(value, int | float | tuple | np.number | np.ndarray):
                yield module, name, value


def code_and_shared_values(player: object) -> tuple[list[FunctionType], dict[str, object]]:
    """The user's functions that the player may run; and by name, the values that they read from outside it."""
    functions: list[FunctionType] = []
    shared: dict[str, object] = {}
    classes: set[type] = set()

    def visit(name: str, value: object, is_shared: bool = True, even_if_installed: bool = False) -> None:
        value = value.__func__ if isinstance(value, MethodType | staticmethod | classmethod) else value
        if not isinstance(value, type | FunctionType):
            shared.update({name: value} if is_shared and not isinstance(value, ModuleType | property) else {})
        elif is_library(home := value.__module__ or "") and (not even_if_installed or home.startswith(_NOT_RULES)):
            return
        elif isinstance(value, type) and value not in classes:
            classes.add(value)
            for key, member in vars(value).items():
                if isinstance(member, FunctionType) or not key.startswith(("__", "_abc")):
                    visit(f"{value.__name__}.{key}", member, even_if_installed=even_if_installed)
            for base in value.__bases__:
                visit(name, base)
        elif isinstance(value, FunctionType) and value not in functions:
            functions.append(value)
            own = {f"{value.__name__}.{key}": part for key, part in vars(value).items()}
            own[f"a default of {value.__name__}"] = value.__defaults__, value.__kwdefaults__
            read = {f"{module.__name__}.{key}": part for module, key, part in module_attributes(value)}
            for key, part in (_variables(value) | own | read).items():
                visit(key if key not in shared else f"{key} in {value.__name__}", part)

    for place, part in contents(player):
        is_the_rule = place in ("", ".function")
        visit(place, part if isinstance(part, FunctionType | MethodType) else type(part), False, is_the_rule)
        if isinstance(part, BuiltinMethodType) and not isinstance(part.__self__, ModuleType):
            visit(f"self{place}", part.__self__)  # a copy's `seen.append` still appends to the original's list
    return functions, shared
