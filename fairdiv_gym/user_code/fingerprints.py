"""A digest of all that an object holds and does, which is the same in every process.

Pickles will not serve. They name a class without its code, they fail on a lambda, and those of equal
tensors differ. So we walk the object ourselves: its data, and the code and globals of the user's own
classes and functions. A library's class or function counts by its name alone.
"""

import dataclasses
import functools
import hashlib
import io
import logging
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fairdiv_gym.base.version import LATER
from fairdiv_gym.user_code.closures import globals_read, is_library, module_attributes

_HOLD_NO_DATA = (logging.Logger, logging.Handler, type(threading.Lock()), type(threading.RLock()))
_BOOKKEEPING = {"_abc_impl", "_is_protocol"}


class OpaqueError(Exception):
    """The object holds something whose contents cannot be read, such as a connection."""


def fingerprint(value: object, skip_opaque: bool = False, modules_by_file: bool = False) -> str:
    """An object may say what identifies it, with a method `__identity__`. Raises `OpaqueError` unless told not to.

    Release 0.2.0 knew a user's `modules_by_file` alone, and so missed an attribute that was set at run time.
    """
    walk = _Walk(skip_opaque, modules_by_file)
    try:
        walk.add(value)
    except RecursionError:
        if not skip_opaque:
            raise OpaqueError("it is nested too deeply") from None
    return walk.digest.hexdigest()[:16]


class _Walk:
    def __init__(self, skip_opaque: bool, modules_by_file: bool) -> None:
        self.digest, self._skip_opaque, self._modules_by_file = hashlib.sha256(), skip_opaque, modules_by_file
        self._seen: dict[int, tuple[int, object]] = {}  # holds each object, so that no id is used twice

    def _write(self, content: str | bytes) -> None:
        content = content.encode(errors="replace") if isinstance(content, str) else content
        self.digest.update(b"%d:%b" % (len(content), content))

    def add(self, value: Any) -> None:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            self._write(hex(value) if type(value) is int else repr(value))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write(f"{value.dtype}{value.shape}")
            self._write(value.tobytes())
        elif type(value) in (set, frozenset):  # their order differs between processes
            self._write(repr(sorted(fingerprint(member, self._skip_opaque) for member in value)))
        elif type(value) is tuple:
            self._write(f"tuple of {len(value)}")
            for part in value:
                self.add(part)
        elif id(value) in self._seen:
            self._write(f"as before, {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self._write(type(value).__name__)
            self.add(self._parts(value))

    def _parts(self, value: Any) -> tuple[object, ...]:
        if type(value) in (list, dict):
            return tuple(value.items() if isinstance(value, dict) else value)
        if isinstance(value, FunctionType) and not self._modules_by_file and not is_library(value.__module__ or ""):
            settings = [part for module, _, part in module_attributes(value) if not is_library(module.__name__)]
            return *_parts_of_code(value), *settings
        if isinstance(value, ModuleType | type | FunctionType | CodeType | CellType | MethodType):
            return _parts_of_code(value)
        if isinstance(value, staticmethod | classmethod | property | functools.cached_property):
            return tuple(getattr(value, name, None) for name in ("__func__", "fget", "func"))
        if isinstance(value, _HOLD_NO_DATA) or (isinstance(value, io.IOBase) and not _is_readable(value)):
            return ()
        its_type = type(value)
        if hasattr(its_type, "__identity__"):
            return its_type, value.__identity__()
        if hasattr(its_type, "py_func") or "py_func" in getattr(value, "__dict__", ()):  # compiled by Numba
            return (value.py_func,)
        if its_type.__module__.startswith("torch") and hasattr(its_type, "detach"):
            return str(value.dtype), value.detach().cpu().to_dense().double().numpy()
        if its_type.__module__.startswith("fairdiv_gym") and dataclasses.is_dataclass(value):  # without what it caches
            return its_type.__name__, *options_of(value)
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            if self._skip_opaque:
                return (getattr(value, "__dict__", None),)
            raise OpaqueError(f"it holds a {its_type.__name__}, whose contents cannot be read") from None
        if isinstance(reduced, str):  # a function that is known by its name, perhaps one that caches another
            return reduced, getattr(value, "__wrapped__", None)
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)


def options_of(instance: Any) -> list[object]:
    """The fields that a dataclass was made from, as the release that first had them would list them.

    A class of ours whose fields have changed since then lists them itself, by a method `__options__`.
    """
    if hasattr(instance, "__options__"):
        return instance.__options__()
    fields = ((each, getattr(instance, each.name)) for each in dataclasses.fields(instance) if each.init)
    return [part for each, part in fields if each.metadata != LATER or part is not each.default]


def _is_readable(stream: io.IOBase) -> bool:
    return not stream.closed and stream.readable() and stream not in (sys.stdout, sys.stderr)


def _parts_of_code(code: ModuleType | type | FunctionType | CodeType | CellType | MethodType) -> tuple[object, ...]:
    if isinstance(code, CodeType):
        return code.co_code, code.co_consts, code.co_names
    if isinstance(code, MethodType):
        return code.__func__, code.__self__
    if isinstance(code, CellType):
        return () if code == CellType() else (code.cell_contents,)
    if isinstance(code, ModuleType):
        file = Path(getattr(code, "__file__", None) or "")
        return (file.read_bytes(),) if file.is_file() and not is_library(code.__name__) else (code.__name__,)
    if isinstance(code, type):
        if is_library(code.__module__):
            return (code.__qualname__,)
        return code.__name__, code.__bases__, {name: part for name, part in vars(code).items() if _is_own(name, part)}
    if is_library(code.__module__ or ""):
        return code.__qualname__, code.__closure__
    read = {name: code.__globals__[name] for name in globals_read(code.__code__) if name in code.__globals__}
    return code.__code__, code.__defaults__, code.__kwdefaults__, code.__closure__, read, vars(code)


def _is_own(name: str, member: object) -> bool:
    """Whether the class's author wrote this member, and Python did not add it for its own books."""
    if name.startswith("__"):
        return isinstance(member, FunctionType)
    return name not in _BOOKKEEPING and type(member).__name__ not in ("member_descriptor", "_tuplegetter")
