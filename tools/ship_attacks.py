"""Pack the attacks from a run of `fairdiv bench --suite=VERSION --out FOLDER`.

Run as `python -m tools.ship_attacks VERSION FOLDER`. A published version's archive never changes.

A newer suite must never find less. So where the version before shipped a stronger attack, that one is kept. If a
figure is still below a published one, put a longer search's attack in the folder first.
"""

import sys
import zipfile
from pathlib import Path

from fairdiv_gym.studies import standard_suite, store
from fairdiv_gym.studies.attacking import Attacks
from fairdiv_gym.studies.shipped_attacks import archive_of, entry_of, shipped_attacks

if __name__ == "__main__":
    version = int(sys.argv[1])
    folder = Path(sys.argv[2])
    suite = standard_suite(version=version)
    attacks = Attacks(suite, store.load(folder), folder)
    earlier = shipped_attacks(version - 1)
    with zipfile.ZipFile(archive_of(version), "x") as archive:
        for (name, scenario), text in attacks.found.items():
            if (entry := entry_of(name, scenario.id)) in earlier:
                text = attacks.strongest((name, scenario), [text, earlier[entry]])
            archive.writestr(zipfile.ZipInfo(entry), text, zipfile.ZIP_LZMA)  # undated
    print(archive_of(version))
