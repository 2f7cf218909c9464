"""The attacks that version 3 of the suite finds on its reference rules, so that no user need find them again.

`python -m tools.ship_attacks FOLDER` packs them from a finished run of the whole suite.
"""

import zipfile
from pathlib import Path

ARCHIVE = Path(__file__).with_name("suite-v3-attacks.zip")


def entry_of(allocator: str, scenario_id: str) -> str:
    return f"{scenario_id}/{allocator}.attack"


def shipped_attacks() -> dict[str, str]:
    """The text of each, by `entry_of`."""
    with zipfile.ZipFile(ARCHIVE) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}
