"""The methods of attack that need no torch. Each is one file here, which ends by naming its `METHOD`."""

import pkgutil
from importlib import import_module

from fairdiv_gym.attacks.methods.interface import Method

_MODULES = (import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
TORCH_FREE: list[Method] = sorted((each.METHOD for each in _MODULES if hasattr(each, "METHOD")), key=lambda m: m.place)
