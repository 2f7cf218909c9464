"""What earlier releases stored for a player, so that their studies, runs and games still know it."""

import dataclasses
import pickle
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

from fairdiv_gym.user_code.fingerprints import Fingerprint
from fairdiv_gym.user_code.walker import OpaqueError, globals_read, is_library, options_of


class _Release4(Fingerprint):
    """It took an enum's member as pickle does, which changed within Python 3.11."""

    def reduced(self, value: Any) -> Any:
        return value.__reduce_ex__(4)


class _Release3(_Release4):
    """It read bytecode, and so holds under one version of Python only."""

    def is_users(self, module_name: str | None) -> bool:
        return not is_library(module_name or "")

    def contents_of_code(self, code: CodeType) -> tuple[object, ...]:
        return code.co_code, code.co_consts, code.co_names

    def globals_of(self, function: FunctionType) -> dict[str, object]:
        names = globals_read(function.__code__)
        return {name: function.__globals__[name] for name in names if name in function.__globals__}

    def members_of(self, cls: type) -> dict[str, object]:
        def is_own(name: str, member: object) -> bool:
            is_pythons = name in ("_abc_impl", "_is_protocol") or type(member).__name__ in (
                "member_descriptor",
                "_tuplegetter",
            )
            return isinstance(member, FunctionType) if name.startswith("__") else not is_pythons

        return {name: member for name, member in vars(cls).items() if is_own(name, member)}


class _Release2(_Release3):
    """It knew a user's module by its file alone, and so missed an attribute that was set at run time."""

    def settings_of(self, function: FunctionType) -> list[tuple[str, object]]:
        return []


def earlier_identities(name: str, player: object, oldest: str | None) -> dict[str, str]:
    """By release, what that stored for the player. `oldest` is for 0.1.0, which took no fingerprint."""
    earlier = {}
    with suppress(OpaqueError):
        earlier = {
            "0.4.0": f"{name} @{_Release4(player).digest()}",
            "0.3.0": f"{name} @{_Release3(player).digest()}",
            "0.2.0": f"{name} @{_Release2(player).digest()}",
        }
    if oldest:
        earlier["0.1.0"] = oldest
    return earlier


def pickled_parameters(given: object) -> bytes | None:
    """Release 0.1.0 knew an object by these."""

    def parameters(value: object) -> object:
        is_dataclass = dataclasses.is_dataclass(value) and not isinstance(value, type)
        return [parameters(option) for option in options_of(value)] if is_dataclass else value

    with suppress(Exception):
        return pickle.dumps(parameters(given))
    return None
