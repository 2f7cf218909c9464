"""Run a new version of the standard suite, and pack its attacks. A published version's archive never changes.

Run as `python -m tools.ship_attacks VERSION FOLDER`. The run resumes from that folder.

A newer suite must never find less. So a scenario that keeps its id starts from the attacks that the version before
shipped, and only what is new is searched for. To ship a stronger attack, put it in the folder and run this again.
"""

import sys
import zipfile
from pathlib import Path

from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.matches.simulation import cores
from fairdiv_gym.matches.workers import Workers
from fairdiv_gym.studies import running, standard_suite
from fairdiv_gym.studies.shipped_attacks import archive_of, entry_of, shipped_attacks

if __name__ == "__main__":
    version = int(sys.argv[1])
    suite = standard_suite(version=version)
    suite.known_attacks = shipped_attacks(version - 1)
    with progress_bar("Playing") as advance:
        _, attacks = running.run_with_attacks(suite, Workers(cores()), Path(sys.argv[2]), advance=advance)
    with zipfile.ZipFile(archive_of(version), "x") as archive:
        for (name, scenario), text in attacks.found.items():
            archive.writestr(zipfile.ZipInfo(entry_of(name, scenario.id)), text, zipfile.ZIP_LZMA)  # undated
    print(archive_of(version))
