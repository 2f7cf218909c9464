"""Whether the players of a stored study or run are the ones that are now asked for."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.notices import log
from fairdiv_gym.legacy.identities import earlier_identities, pickled_parameters
from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.walker import OpaqueError


@dataclass(frozen=True)
class Identity:
    """Stored as "label #digest of its files @fingerprint of the object", without the parts that do not apply."""

    name: str  # the label, and the digest of the files that a spec reads
    fingerprint: str = ""  # of a user's object: its code, weights and options
    unknown_because: str = ""  # why the object has no fingerprint, though it needs one
    is_spec: bool = False
    earlier: Mapping[str, str] = field(default_factory=dict)  # by release, what that stored for it

    @staticmethod
    def of_spec(label: str, files: Sequence[bytes], users_player: object) -> "Identity":
        """`users_player` is what the spec's code made, which may have read weights from any other file."""
        name = label + _digest(files)
        if users_player is None:
            return Identity(name, is_spec=True)
        return _of_player(name, users_player, True, name if files else None)

    @staticmethod
    def of_object(label: str, given: object, player: object) -> "Identity":
        """`player` is what the `given` class, function, matrix or object became."""
        pickled = pickled_parameters(given)
        return _of_player(label, player, False, label + _digest([pickled]) if pickled else None)

    @property
    def stored(self) -> str:
        mark = "unknown" if self.unknown_because else self.fingerprint
        return f"{self.name} @{mark}" if mark else self.name

    def for_folders(self, release: str) -> str:
        """What a run's default folder is named after. For a spec, that is the same in every release."""
        return self.name if self.is_spec else self.earlier.get(release, self.stored)

    def is_version(self, stored: object) -> bool:
        """A user's player is the same if its fingerprint is, whatever named it. An unknown one equals nothing."""
        marks = {text.rpartition(" @")[2] for text in (self.stored, *self.earlier.values())}
        return str(stored).rpartition(" @")[2] in marks and not self.unknown_because


def _digest(contents: Sequence[bytes]) -> str:
    return f" #{hashlib.sha256(b''.join(contents)).hexdigest()[:12]}" if contents else ""


def _of_player(name: str, player: object, is_spec: bool, oldest: str | None) -> Identity:
    earlier = earlier_identities(name, player, oldest)
    try:
        return Identity(name, fingerprint(player), "", is_spec, earlier)
    except OpaqueError as error:
        return Identity(name, "", str(error), is_spec, earlier)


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
    for release, text in identity.earlier.items():
        if stored == text != identity.stored:
            log.info(f"{folder} is from release {release}, and {identity.name} is the same by all that it knew.")
            return True
    if identity.unknown_because:
        raise InputError(
            f"{folder} cannot be resumed, because there is no telling whether {identity.name} has changed: "
            f"{identity.unknown_because}.\nChoose another --out, or give the player a method __identity__ that "
            "returns what identifies it, such as its weights."
        )
    return stored == identity.stored
