"""A study as a TOML file, read and written."""

import contextlib
import inspect
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, brief, unknown, whole
from fairdiv_gym.resolver.entry_points import KEYWORDS

Made = TypeVar("Made")
FORMAT = 1
SCENARIO_KEYS = ("id", "adversary", "agents", "horizon", "games", "track", "ranked_by", "point")


def listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def check_keys(what: str, keys: Iterable[str], known: Sequence[str]) -> None:
    for key in keys:
        if key not in known:
            raise unknown(what, key, known)


def read_study(path: files.PathLike, make: Callable[..., Made]) -> Made:
    """The file's keys are the arguments of `make`."""
    text = files.decode(files.read_bytes(path), path)
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "Correct it there. Text goes in straight quotes, and a path with backslashes in single ones."
        raise InputError(f"{path} is not valid TOML: {error}.\n{hint}") from None
    try:
        check_keys("key", keys, ["format", *dict.fromkeys([*inspect.signature(make).parameters, *KEYWORDS])])
        if whole("format", keys.pop("format", FORMAT), 1, 10**6) > FORMAT:
            raise InputError(f"This release reads studies up to format {FORMAT}.\nUpgrade fairdiv-gym.")
        for key in keys.keys() & {"allocators", "adversaries"}:
            given = keys[key].values() if isinstance(keys[key], dict) else listed(keys[key])
            for spec in given:
                if not isinstance(spec, str):
                    raise InputError(f'{key} holds {brief(spec)}.\nList specs as text, such as ["random", "segments"].')
        with contextlib.chdir(files.expanded(path).parent):
            keys.setdefault("name", Path(path).stem)
            return make(**keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_toml(keys: Mapping[str, object], scenarios: Iterable[Mapping[str, object]]) -> str:
    """A study's default folder is named after this text, so its layout never changes."""
    text = _lines({"format": FORMAT, **keys})
    for scenario in scenarios:
        text += "\n[[scenario]]\n" + _lines(scenario)
    return text


def _lines(keys: Mapping[str, object]) -> str:
    text = ""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            are_words = key == "point"  # other tables have names of any kind, which need quotes
            pairs = [f"{name if are_words else _written(name)} = {_written(each)}" for name, each in value.items()]
            text += f"{key} = {{{', '.join(pairs)}}}\n"
        else:
            text += f"{key} = {_written(value)}\n"
    return text


def _written(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
