"""The release number, and those of the libraries that results depend on."""

import platform
from functools import cache

VERSION = "0.1.0"


@cache
def library_versions() -> dict[str, str]:
    """Stored with results and checkpoints."""
    from importlib.metadata import version

    libraries = ("numpy", "numba", "gymnasium", "gmpy2", "torch", "stable-baselines3")
    return {"fairdiv-gym": VERSION, "python": platform.python_version(), **{name: version(name) for name in libraries}}
