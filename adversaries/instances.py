"""A set of fixed sequences, one for each game in turn."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import CannotPlayError, InputError
from fairdiv_gym.base.notices import counted, log
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.players import CompiledAdversary, Setup
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.tables.reading import SUFFIXES, as_table, load, parse, source_of
from fairdiv_gym.tables.source import Source

_OF_SCALE = ("divided by", "not scaled")


@kernel
def instance(game: Struct, me: Struct) -> int:
    own = game.number % len(me.instances)
    for i in range(game.n_agents):
        game.item[i] = me.instances[own, game.t, i]
    return 0


@dataclass(frozen=True, eq=False)
class Instances(CompiledAdversary):
    """Items whose values are known to be at most 1 in size. An attack on advice also chooses its errors."""

    items: np.ndarray  # (instances, T, n)
    errors: np.ndarray | None = None  # (instances, n)

    name = "sequence"

    def own_terms(self) -> OwnTerms:
        return OwnTerms(self.items.shape[2], self.items.shape[1])

    def chosen_errors(self) -> np.ndarray | None:
        return self.errors

    def setup(self, terms: Terms) -> Setup:
        if terms.horizon > self.items.shape[1] or terms.n_agents > self.items.shape[2]:
            horizon, n = self.items.shape[1:]
            raise CannotPlayError(f"This attack has {n} agents and {horizon:,} items.\nLeave the size out.")
        if not terms.items.contains(self.items):
            raise CannotPlayError(f"This attack's items are not {terms.kind.in_words}.\nLeave the kind out.")
        return Setup(instance, {"instances": self.items})


def files_in(folder: files.PathLike) -> list[Path]:
    """Its tables, in order of their names."""
    paths = sorted(files.expanded(folder).iterdir())
    return [path for path in paths if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")]


def is_folder(path: object) -> bool:
    """`Path.is_dir` would raise for a name that is too long."""
    return isinstance(path, str | Path) and bool(str(path)) and os.path.isdir(files.expanded(path))  # noqa: PTH112


def instances_in(given: object) -> dict[str, Table] | None:
    """By name, the tables of a folder, of a list, or of a mapping to them. None if it is one table."""
    source = source_of(given, {}) if isinstance(given, str | Path) else given
    if isinstance(source, Source):
        if not is_folder(source.path):
            return None
        if not (paths := files_in(source.path)):
            raise InputError(f"The folder {source.path} holds no tables.\nIts files must end in .csv, or the like.")
        sources = {path.name: replace(source, path=str(path)) for path in paths}
        log.info(f"{source.path}: {counted(len(paths), 'instance')}. `fairdiv table FILE` shows how one is read.")
        parsed = {name: parse(load(each), each) for name, each in sources.items()}
        _tell_how_they_were_read(source.path, parsed)
        return {name: table for name, (table, _) in parsed.items()}
    if isinstance(given, Mapping):
        members = given
    elif isinstance(given, list | tuple):
        members = dict(enumerate(given))
    else:
        members = {}
    if not members or not all(map(_is_a_table, members.values())):
        return None
    named = {str(each) if isinstance(each, str | Path) else f"instance {k}": each for k, each in members.items()}
    is_named = isinstance(given, Mapping) or len(named) < len(members)
    return {str(name): as_table(each, may_be_signed=True) for name, each in (members if is_named else named).items()}


def _tell_how_they_were_read(folder: str, parsed: Mapping[str, tuple[Table, list[str]]]) -> None:
    """All that the reader would say of each file, with each note given once."""
    files_with: dict[str, list[str]] = {}
    for name, (_, notes) in parsed.items():
        for note in notes:
            if not note.startswith(_OF_SCALE):
                files_with.setdefault(note, []).append(name)
    for note, names in files_with.items():
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        log.info(f"{folder}, {names[0]}{others}: {note}.")
    least, *larger = sorted({table.scale for table, _ in parsed.values()})
    if larger:
        log.warning(
            f"{folder}: each table was divided by its own largest value, from {least:g} to {larger[-1]:g}, so the "
            "instances are in different units. To keep one unit, divide them all by one number first."
        )
    elif least > 1:
        log.info(f"{folder}: every table was divided by {least:g}.")


def _is_a_table(member: object) -> bool:
    """And no row of one."""
    if isinstance(member, str | Path | Table) or getattr(member, "ndim", None) == 2:
        return True
    if not isinstance(member, Mapping | list | tuple):
        return False
    parts = list(member.values() if isinstance(member, Mapping) else member)
    return bool(parts) and isinstance(parts[0], list | tuple | Mapping | np.ndarray)
