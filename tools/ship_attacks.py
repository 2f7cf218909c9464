"""Pack the reference rules' attacks from a run of `fairdiv bench --suite=3 --out FOLDER`.

Run as `python -m tools.ship_attacks FOLDER`.
"""

import sys
import zipfile
from pathlib import Path

from fairdiv_gym.studies import standard_suite, store
from fairdiv_gym.studies.attacking import Attacks
from fairdiv_gym.studies.shipped_attacks import ARCHIVE, entry_of
from fairdiv_gym.studies.study import REFERENCE_RULES

if __name__ == "__main__":
    folder, suite = Path(sys.argv[1]), standard_suite(version=3)
    attacks = Attacks(suite, store.begin(folder, suite, None), folder)
    with zipfile.ZipFile(ARCHIVE, "w") as archive:
        for name, scenario in attacks.cells:
            if name in REFERENCE_RULES[3]:
                undated = zipfile.ZipInfo(entry_of(name, scenario.id))
                archive.writestr(undated, attacks.found[name, scenario], zipfile.ZIP_DEFLATED)
    print(ARCHIVE)
