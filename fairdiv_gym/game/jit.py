"""How we compile: Numba's options and its disk cache.

Numba's cache misses edits to a callee in another file. So compiled code may call only into its own
file and the packages in _SHARED, and the cache folder is named after their contents.
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event

from fairdiv_gym.notices import log

_SHARED = [Path(__file__).parents[1] / package for package in ("game", "minimax", "networks")]
_SOURCES = b"".join(path.read_bytes() for package in _SHARED for path in sorted(package.glob("*.py")))
_CACHE = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("fairdiv-gym"))
_CACHE /= hashlib.sha256(_SOURCES).hexdigest()[:16]
_CACHE_SETTING = threading.Lock()

# Without Numba's runtime, compiled code cannot allocate, and it counts no references.
_BARE = {"_nrt": False, "error_model": "numpy"}


def _cached(dispatcher: Any) -> Any:
    with _CACHE_SETTING:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
        with suppress(RuntimeError):  # no folder is writable: compile on every run
            dispatcher.enable_caching()
        numba.config.CACHE_DIR = theirs
    return dispatcher


def compiled(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It releases the GIL."""
    return _cached(numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_BARE))


def kernel(function: Callable[..., Any]) -> Any:
    """A function of two structs that compiled loops call by address."""
    return _cached(numba.njit(function, no_cpython_wrapper=True, **_BARE))


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of other compiled functions."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_BARE)


class _FirstCompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        function = getattr(started.data["dispatcher"], "py_func", None)  # users' own Numba code comes here too
        if not self.said and str(getattr(function, "__module__", "")).startswith("fairdiv_gym"):
            self.said = True
            log.info("Compiling what this run uses. Later runs find it in the cache.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())
