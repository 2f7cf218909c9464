"""How we compile: Numba's options and its disk cache.

Numba's cache misses edits to a callee in another file. So compiled code may call only into its own
file and the packages in _SHARED, and the cache folder is named after their contents.
"""

import gc
import hashlib
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile

from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import clock
from fairdiv_gym.kernels.compilers import OfPieces, OfShortLoops

if numba.config.DISABLE_JIT:
    raise FairDivError("fairdiv-gym runs as compiled code only, so unset NUMBA_DISABLE_JIT.")

_SHARED_PACKAGES = ("kernels", "game", "lookahead", "metrics", "networks", "solvers/minimax", "solvers/and_or")
_SHARED = [Path(__file__).parents[1] / package for package in _SHARED_PACKAGES]
_SOURCES = b"".join(path.read_bytes() for package in _SHARED for path in sorted(package.glob("*.py")))
_CACHE = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("fairdiv-gym"))
_CACHE /= hashlib.sha256(_SOURCES).hexdigest()[:16] + ("-checked" if numba.config.BOUNDSCHECK else "")
_CACHE_SETTING = threading.Lock()

# Without Numba's runtime, compiled code cannot allocate, and it counts no references.
_BARE = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _FilesNamedByContent(IndexDataCacheFile):
    """Numba numbers a function's entries in an index with no lock, so two processes can swap them. We keep no index."""

    def _name(self, key: object) -> str:
        digest = hashlib.sha256(repr((key, self._source_stamp, numba.__version__)).encode()).hexdigest()
        return self._data_name(int(digest[:16], 16))

    def save(self, key: object, code: object) -> None:
        self._save_data(self._name(key), code)

    def load(self, key: object) -> object:
        return self._load_data(self._name(key))


class _SelfRepairingCache(FunctionCache):
    """Numba's cache lets a file that was cut short, or a full disk, break every later run."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _FilesNamedByContent(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, which takes longer than the rest of a short command."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # the file is absent; or it is damaged, and unpickling it can raise anything
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):  # the code is compiled, and only the next run's start is slower
            super().save_overload(signature, code)


def _cached(dispatcher: Any) -> Any:
    with _CACHE_SETTING:
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_CACHE)
        with suppress(RuntimeError):  # no folder is writable: compile on every run
            dispatcher._cache = _SelfRepairingCache(dispatcher.py_func)
        numba.config.CACHE_DIR = theirs
    return dispatcher


def jitted(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It releases the GIL."""
    return _cached(numba.njit(function, nogil=True, pipeline_class=OfShortLoops, **_BARE))


class Kernel:
    """A function of structs that compiled loops call by address, so that it is compiled once, alone."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.dispatcher = _cached(numba.njit(function, no_cpython_wrapper=True, pipeline_class=OfShortLoops, **_BARE))
        self.__name__ = function.__name__
        self.__module__ = function.__module__

    def inlined(self) -> Callable[..., int]:
        """The same function, as a piece of other compiled ones."""
        return inlined(self.dispatcher.py_func)

    def __reduce__(self) -> str | tuple[Any, ...]:
        """By name. A pickled dispatcher would be a new object in another process, with no cache."""
        return self.__name__


def kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of other compiled functions. Python calls its `py_func`."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, pipeline_class=OfPieces, **_BARE)


def subroutine(function: Callable[..., Any]) -> Any:
    """Like `inlined`, for a large piece that is called in many places, and seldom. Inlining it is left to LLVM."""
    return numba.njit(function, no_cpython_wrapper=True, pipeline_class=OfPieces, **_BARE)


class _FirstCompile(event.Listener):
    def __init__(self, react: Callable[[], None]) -> None:
        self.reactions = [react]

    def on_start(self, started: Any) -> None:
        function = getattr(started.data["dispatcher"], "py_func", None)  # users' own Numba code comes here too
        if self.reactions and str(getattr(function, "__module__", "")).startswith("fairdiv_gym"):
            self.reactions.pop()()

    def on_end(self, ended: Any) -> None:
        pass


def upon_first_compile(react: Callable[[], None]) -> AbstractContextManager[object]:
    """Within this context, `react` is called once, when some of our code is first missing from the cache."""
    return event.install_listener("numba:compile", _FirstCompile(react))


_NOTICE = "Compiling what this run uses. Later runs find it in the cache."
event.register("numba:compile", _FirstCompile(lambda: log.info(_NOTICE)))


class _StopsTheClock(event.Listener):
    def on_start(self, started: Any) -> None:
        clock.pause()

    def on_end(self, ended: Any) -> None:
        clock.resume()


class _PausesTheCollector(event.Listener):
    """Numba makes so many objects that looking through them for garbage would be a tenth of its time."""

    def __init__(self) -> None:
        self._were_collecting: list[bool] = []  # for each compile under way. Numba's lock keeps them in order

    def on_start(self, started: Any) -> None:
        self._were_collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, ended: Any) -> None:
        if self._were_collecting.pop():
            gc.enable()


event.register("numba:compile", _StopsTheClock())
event.register("numba:compile", _PausesTheCollector())
