"""The attacks that a version of the suite has found on built-in rules, so that no user need find them again.

`python -m tools.ship_attacks VERSION FOLDER` finds and packs them.
"""

import zipfile
from pathlib import Path


def archive_of(version: int) -> Path:
    return Path(__file__).with_name(f"suite-v{version}-attacks.zip")


def entry_of(allocator: str, scenario_id: str) -> str:
    return f"{scenario_id}/{allocator}.attack"


def shipped_attacks(version: int) -> dict[str, str]:
    """The text of each, by `entry_of`. The first two versions have none."""
    if not archive_of(version).exists():
        return {}
    with zipfile.ZipFile(archive_of(version)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}
