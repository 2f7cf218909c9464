"""A study as a TOML file, read and written."""

import contextlib
import inspect
import json
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, brief, unknown, whole
from fairdiv_gym.game.players import Player, own_terms_of
from fairdiv_gym.matches.specs import Resolved
from fairdiv_gym.resolver.entry_points import KEYWORDS

if TYPE_CHECKING:
    from fairdiv_gym.studies.study import Study

FORMAT = 1
SCENARIO_KEYS = ("id", "adversary", "agents", "horizon", "games", "track", "point")


def listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def check_keys(what: str, keys: Iterable[str], known: Sequence[str]) -> None:
    for key in keys:
        if key not in known:
            raise unknown(what, key, known)


def read_study(path: files.PathLike, make: type["Study"]) -> "Study":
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
            for spec in keys[key].values() if isinstance(keys[key], dict) else listed(keys[key]):
                if not isinstance(spec, str):
                    raise InputError(f'{key} holds {brief(spec)}.\nList specs as text, such as ["random", "segments"].')
        with contextlib.chdir(files.expanded(path).parent):
            keys.setdefault("name", Path(path).stem)
            return make(**keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def spelled_out(study: "Study") -> str:
    def line(key: str, value: object) -> str:
        return f"{key} = {json.dumps(value, ensure_ascii=False)}\n"

    def named(players: Mapping[str, Resolved[Player]]) -> str:
        return (
            "{"
            + ", ".join(line(json.dumps(name, ensure_ascii=False), each.label)[:-1] for name, each in players.items())
            + "}"
        )

    renamed = any(name != each.label for name, each in study.allocators.items())
    text = line("format", FORMAT) + line("name", study.name) + line("seed", study.seed)
    text += f"allocators = {named(study.allocators)}\n" if renamed else line("allocators", list(study.allocators))
    if measures := study.readings.measures:
        pairs = (line(json.dumps(name), each.spec or name)[:-1] for name, each in measures.items())
        text += f"measures = {{{', '.join(pairs)}}}\n"
    text += line("at", study.readings.at) if study.readings.at else ""
    for each in study.scenarios:
        adversary = study.adversaries[each.adversary]
        values = each.id, adversary.label, each.n_agents, each.horizon, each.games, each.track
        needed = {*each.terms.departures, *own_terms_of(study.adversary_in(each)).departures}
        keywords = ((key, value) for key, value in each.terms.as_keywords().items() if key in needed)
        entries = [*zip(SCENARIO_KEYS, values, strict=False), *keywords]
        text += "\n[[scenario]]\n" + "".join(line(key, value) for key, value in entries if value)
        text += f"point = {{{', '.join(line(*pair)[:-1] for pair in each.point)}}}\n" * bool(each.point)
    return text
