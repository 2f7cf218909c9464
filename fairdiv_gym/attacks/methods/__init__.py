"""The methods of attack. Each is one module, which ends by naming its `METHOD`."""

import pkgutil
from importlib import import_module

from fairdiv_gym.attacks.methods.interface import Method
from fairdiv_gym.matches.threats import FULLY_ADAPTIVE, Threat


def _methods_in_this_package() -> dict[str, Method]:
    modules = [import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    methods = [module.METHOD for module in modules if hasattr(module, "METHOD")]
    methods.sort(key=lambda method: method.place)
    return {method.name: method for method in methods}


METHODS = _methods_in_this_package()


def serving(threat: Threat, with_torch: bool = False) -> list[Method]:
    return [method for method in METHODS.values() if method.serves(threat) and (with_torch or not method.uses_torch)]


TORCH_FREE = serving(FULLY_ADAPTIVE)  # which serve model 4 too
