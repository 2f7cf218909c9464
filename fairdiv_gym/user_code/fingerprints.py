"""A digest of all that an object holds and does. It is the same in every process, and under every version of Python.

Pickles will not serve. They name a class without its code, they fail on a lambda, and those of equal tensors differ.
"""

import ast
import functools
import hashlib
import linecache
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import BuiltinMethodType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fairdiv_gym.user_code.walker import ATOMS, OpaqueError, Parts, Walker, code_in, is_tensor


def fingerprint(value: object, in_this_process: bool = False) -> str:
    """An object may say what identifies it, with a method `__identity__`.

    What cannot be read raises `OpaqueError`; or `in_this_process`, it is known by its address.
    """
    return Fingerprint(value, in_this_process).digest()


def outside_state(player: object) -> dict[str, str]:
    """By name, a fingerprint of each variable that its code reads from outside it. All its copies share those."""
    walker = Walker(player)
    variables = {}
    for place, value in walker.walk():
        if isinstance(value, BuiltinMethodType) and not isinstance(value.__self__, ModuleType):
            variables[place] = value.__self__  # a copy's `seen.append` still appends to the original's list
        elif isinstance(value, FunctionType | type) and walker.is_users(value.__module__):
            for step, part in walker.parts_of(value):
                named: Iterable[tuple[object, object]]
                if type(part) is dict:
                    named = part.items()
                elif type(part) is Parts:
                    named = part
                else:
                    named = [(step, part)]
                variables |= {
                    f"{name or 'a default'} in {value.__name__}": each for name, each in named if each is not None
                }
    is_code = FunctionType | type | CodeType
    return {name: fingerprint(each, True) for name, each in variables.items() if not isinstance(each, is_code)}


class Fingerprint(Walker):
    def __init__(self, root: object, in_this_process: bool = False) -> None:
        super().__init__(root)
        self._hash = hashlib.sha256()
        self._in_this_process = in_this_process
        self._seen: dict[int, tuple[int, object]] = {}  # holds each object, so that no id is used twice

    def digest(self) -> str:
        try:
            self._add(self.root)
        except RecursionError:
            if not self._in_this_process:
                raise OpaqueError("it is nested too deeply") from None
            self._add(id(self.root))
        return self._hash.hexdigest()[:16]

    def _write(self, content: str | bytes) -> None:
        if isinstance(content, str):
            content = content.encode(errors="replace")
        self._hash.update(b"%d:%b" % (len(content), content))

    def _add(self, value: Any) -> None:
        if type(value) in ATOMS:
            self._write(hex(value) if type(value) is int else repr(value))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write(f"{value.dtype}{value.shape}")
            self._write(value.tobytes())
        elif type(value) in (set, frozenset):  # their order differs between processes
            self._write(repr(sorted(type(self)(member, self._in_this_process).digest() for member in value)))
        elif type(value) in (tuple, Parts):
            self._write(f"tuple of {len(value)}")
            for _, part in self.parts_of(value):
                self._add(part)
        elif id(value) in self._seen:
            self._write(f"as before, {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self._write(type(value).__name__)
            self._add(self._contents(value))

    def _contents(self, value: Any) -> tuple[object, ...]:
        if isinstance(value, CodeType):
            return self.contents_of_code(value)
        if isinstance(value, ModuleType):
            file = Path(getattr(value, "__file__", None) or "")
            if file.is_file() and self.is_users(value.__name__):
                return (file.read_bytes(),)
            return (value.__name__,)
        if hasattr(type(value), "__identity__"):
            return type(value), value.__identity__()
        if is_tensor(value):
            return str(value.dtype), value.detach().cpu().to_dense().double().numpy()
        try:
            return self.parts_of(value)
        except OpaqueError:
            if self._in_this_process:
                return id(value), getattr(value, "__dict__", None)
            raise

    def contents_of_code(self, code: CodeType) -> tuple[object, ...]:
        return _syntax_of(code) or (code.co_code, code.co_consts, code.co_names)


@functools.lru_cache(maxsize=1000)
def _syntax_of(code: CodeType) -> tuple[object, ...] | None:
    """Bytecode differs between versions of Python, and a syntax tree does not. None if no file now gives this code."""
    linecache.checkcache(code.co_filename)
    tree, codes = _parsed("".join(linecache.getlines(code.co_filename)))
    on_its_line = [each for each in codes if (each.co_firstlineno, each.co_name) == (code.co_firstlineno, code.co_name)]
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda))
    nodes = [
        (node.args, node.body)
        for node in functions
        if min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))) == code.co_firstlineno
    ]
    if nodes and code in on_its_line:
        return (on_its_line.index(code), _as_tuples(nodes))
    return None


@functools.lru_cache(maxsize=20)
def _parsed(source: str) -> tuple[ast.AST, list[CodeType]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source), code_in(compile(source, "", "exec", dont_inherit=True))
    except (SyntaxError, ValueError):
        return _parsed("")


def _as_tuples(node: object) -> object:
    """Without empty fields, which later versions add."""
    if isinstance(node, ast.AST):
        fields = ((name, _as_tuples(part)) for name, part in ast.iter_fields(node) if part not in (None, []))
        return type(node).__name__, *fields
    return tuple(map(_as_tuples, node)) if isinstance(node, list | tuple) else repr(node)
