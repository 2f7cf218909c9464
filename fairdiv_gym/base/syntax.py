"""The syntax of a spec: `name`, `name:key=value,key=value`, with a file or a class as the name."""

import json
import re
from typing import Any

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.base.files import expanded

Keywords = dict[str, Any]  # arguments that are passed on with **, to a function that checks them
_BEFORE_OPTION = re.compile(r"[:,]\s*(?=[A-Za-z_][\w-]*\s*=)")


class Parsed(str):
    """A spec that has been split already. As text, it is the player's label."""

    name: str
    options: Keywords

    @staticmethod
    def extending(spec: str, more: Keywords) -> "Parsed":
        """With further options, which may hold any text, since they are never parsed."""
        name, options = split(spec)
        for key in more:
            if key in options:
                raise InputError(f"{brief(spec)} sets {key}, and so does the game.\nKeep one.")
        written = ",".join(f"{key}={value}" for key, value in more.items())
        parsed = Parsed(f"{spec}{',' if options else ':'}{written}")
        parsed.name = name
        parsed.options = options | more
        return parsed


def is_file(name: str) -> bool:
    try:
        return expanded(name).is_file()
    except (OSError, ValueError, RuntimeError):
        return False


def split(spec: str) -> tuple[str, Keywords]:
    """The name and the options. A value is a number, true, false, a JSON list, or else text."""
    if isinstance(spec, Parsed):
        return spec.name, dict(spec.options)
    if is_file(spec):
        return spec, {}
    name, *pairs = _BEFORE_OPTION.split(spec)
    options = {}
    for pair in pairs:
        key, value = (part.strip() for part in pair.split("=", 1))
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"{brief(spec)} sets {key} twice.\nKeep one.")
        options[key] = literal(value)
    return name.strip(), options


def literal(text: str) -> object:
    if text.lower() in ("true", "false", "none"):
        return {"true": True, "false": False, "none": None}[text.lower()]
    for read in (int, float, json.loads):
        try:
            return read(text)
        except (ValueError, RecursionError):
            pass
    return text
