"""The methods of attack. Each is one module, which ends by naming its `METHOD`."""

import pkgutil
from functools import cache
from importlib import import_module

from fairdiv_gym.attacks.methods.interface import Method

LEARNED = "learned"
_MODULES = (import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
TORCH_FREE: list[Method] = sorted((each.METHOD for each in _MODULES if hasattr(each, "METHOD")), key=lambda m: m.place)


@cache
def all_methods() -> dict[str, Method]:
    """PPO lives with the other learners, above this package. It is named here as Gymnasium names an env's class."""
    learned = import_module("fairdiv_gym.train.adversaries.learned").METHOD
    return {method.name: method for method in (*TORCH_FREE, learned)}
