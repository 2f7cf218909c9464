"""Pack the attacks from a run of `fairdiv bench --suite=VERSION --out FOLDER`.

Run as `python -m tools.ship_attacks VERSION FOLDER`. A published version's archive never changes.
"""

import sys
import zipfile
from pathlib import Path

from fairdiv_gym.studies import standard_suite, store
from fairdiv_gym.studies.attacking import Attacks
from fairdiv_gym.studies.shipped_attacks import archive_of, entry_of

if __name__ == "__main__":
    version, folder = int(sys.argv[1]), Path(sys.argv[2])
    suite = standard_suite(version=version)
    attacks = Attacks(suite, store.begin(folder, suite, None), folder)
    with zipfile.ZipFile(archive_of(version), "x") as archive:
        for (name, scenario), text in attacks.found.items():
            archive.writestr(zipfile.ZipInfo(entry_of(name, scenario.id)), text, zipfile.ZIP_LZMA)  # undated
    print(archive_of(version))
