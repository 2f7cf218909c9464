"""Whether the players of a stored study or run are the ones that are now asked for."""

import dataclasses
import hashlib
import json
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.notices import log
from fairdiv_gym.user_code.fingerprints import OpaqueError, fingerprint, options_of


@dataclass(frozen=True)
class Identity:
    """Stored as "label #digest of its files @fingerprint of the object", without the parts that do not apply."""

    name: str  # the label, and the digest of the files that a spec reads
    fingerprint: str = ""  # of a user's object: its code, weights and options
    unknown_because: str = ""  # why the object has no fingerprint, though it needs one
    in_first_release: str | None = None  # what release 0.1.0 stored for it, if that was more than a label
    is_spec: bool = False
    in_second_release: str = ""  # the fingerprint that release 0.2.0 gave it

    @staticmethod
    def of_spec(label: str, files: Sequence[bytes], users_player: object) -> "Identity":
        """`users_player` is what the spec's code made, which may have read weights from any other file."""
        name = label + _digest(files)
        if users_player is None:
            return Identity(name, is_spec=True)
        return _of_player(name, users_player, name if files else None, is_spec=True)

    @staticmethod
    def of_object(label: str, given: object, player: object) -> "Identity":
        """`player` is what the `given` class, function, matrix or object became."""
        try:
            in_first_release = label + _digest([pickle.dumps(_parameters(given))])
        except Exception:
            in_first_release = None
        return _of_player(label, player, in_first_release, is_spec=False)

    @property
    def stored(self) -> str:
        mark = "unknown" if self.unknown_because else self.fingerprint
        return f"{self.name} @{mark}" if mark else self.name

    @property
    def for_folders(self) -> str:
        """What a run's default folder is named after. For a spec, that is the same in every release."""
        return self.name if self.is_spec else self.stored

    def is_version(self, stored: str | None) -> bool:
        """A user's player is the same if its fingerprint is, whether a spec or the object named it."""
        return str(stored).rpartition(" @")[2] in (self.stored.rpartition(" @")[2], self.in_second_release)


def _digest(contents: Sequence[bytes]) -> str:
    return f" #{hashlib.sha256(b''.join(contents)).hexdigest()[:12]}" if contents else ""


def _of_player(name: str, player: object, in_first_release: str | None, is_spec: bool) -> Identity:
    try:
        now, by_file = fingerprint(player), fingerprint(player, modules_by_file=True)
    except OpaqueError as error:
        return Identity(name, "", str(error), in_first_release, is_spec)
    return Identity(name, now, "", in_first_release, is_spec, by_file)


def _parameters(player: object) -> object:
    if dataclasses.is_dataclass(player) and not isinstance(player, type):
        return [_parameters(option) for option in options_of(player)]
    return player


def as_stored(settings: Mapping[str, object]) -> dict[str, object]:
    """The settings as plain JSON values, with each identity as text."""
    return json.loads(json.dumps(settings, default=lambda identity: identity.stored))


def changed(settings: Mapping[str, object], stored: object, folder: Path) -> list[str]:
    """The names of the settings that differ from the stored ones. Refuses a player who cannot be identified."""
    known = stored if isinstance(stored, dict) else {}
    return [name for name, value in settings.items() if not _same(value, known.get(name), folder)]


def _same(value: object, stored: object, folder: Path) -> bool:
    if isinstance(value, Identity):
        return _same_player(value, stored, folder)
    if isinstance(value, Mapping) and isinstance(stored, dict):
        return list(value) == list(stored) and _same(list(value.values()), list(stored.values()), folder)
    if isinstance(value, list | tuple) and isinstance(stored, list):
        return len(value) == len(stored) and all(_same(*pair, folder) for pair in zip(value, stored, strict=True))
    return value == stored


def _same_player(identity: Identity, stored: object, folder: Path) -> bool:
    if stored is not None and stored == identity.in_first_release:
        log.info(f"{folder} is from release 0.1.0, which knew {identity.name} by less than all its code and weights.")
        return True
    if stored != identity.stored and stored == f"{identity.name} @{identity.in_second_release}":
        log.info(f"{folder} is from release 0.2.0, which knew the modules of {identity.name} by their files alone.")
        return True
    if identity.unknown_because:
        raise InputError(
            f"{folder} cannot be resumed, because there is no telling whether {identity.name} has changed: "
            f"{identity.unknown_because}.\nChoose another --out, or give the player a method __identity__ that "
            "returns what identifies it, such as its weights."
        )
    return stored == identity.stored
