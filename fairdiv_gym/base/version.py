"""The release number, and those of the libraries that results depend on."""

import platform
from contextlib import suppress
from functools import cache
from importlib.util import find_spec

from fairdiv_gym.base.errors import FairDivError

LATEST_SUITE = 5
VERSION = "0.5.0"
LATER = {"is later": True}  # marks a field that a released class has gained. At its default, no identity includes it


@cache
def library_versions() -> dict[str, str]:
    """Stored with results and checkpoints."""
    from importlib.metadata import PackageNotFoundError, version

    versions = {"fairdiv-gym": VERSION, "python": platform.python_version()}
    for name in ("numpy", "numba", "gymnasium", "gmpy2", "torch", "stable-baselines3"):
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def has_torch() -> bool:
    return all(find_spec(name) for name in ("torch", "stable_baselines3"))


def require_torch() -> None:
    if not has_torch():
        raise FairDivError(
            "Reinforcement learning needs torch and Stable-Baselines3, which are not installed.\n"
            "Run `pip install torch stable-baselines3 tensorboard`. Where torch has no wheel, all else still works."
        )
