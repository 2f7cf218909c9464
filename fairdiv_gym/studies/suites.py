"""The standard suite, in each of its published versions."""

from pathlib import Path

from fairdiv_gym.base.errors import whole
from fairdiv_gym.base.version import LATEST_SUITE
from fairdiv_gym.matches.specs import AllocatorSpec
from fairdiv_gym.studies.shipped_attacks import shipped_attacks
from fairdiv_gym.studies.study import Study

REFERENCE_RULES = {  # for each version of the suite
    2: ("random", "pace", "potential", "guarded", "envy-prices"),
    3: ("random", "pace", "potential", "guarded", "envy-prices", "learned-robust-v2"),
    4: ("random", "pace", "potential", "guarded", "envy-prices-v2", "learned-robust-v2", "learned-v3"),
    5: ("random", "pace", "potential", "steady", "envy-prices-v2", "learned-v3"),
}


def standard_suite(*allocators: AllocatorSpec, version: int = 1) -> Study:
    """The standard suite, for the built-in allocators and yours.

    Args:
        allocators: your own, as specs or players.
        version: 1 plays fixed scripts. 2 has a typical, a drifting and an attacked track. 3 ranks adaptive and
            non-adaptive attacks apart. 4 has newer players, and runs the searches of both 2 and 3. 5 has a track for
            each threat model, ranks typical items by peak envy, and adds early stops and unequal units. Since attacks
            take time, from 2 on yours are joined by only a few reference rules.

    Example:
        >>> fd.studies.standard_suite("potential:s=1", version=3).name
        'Standard suite v3'
    """
    version = whole("The version of the suite", version, 1, LATEST_SUITE)
    suite = Study.from_file(Path(__file__).with_name(f"suite-v{version}.toml"))
    if version > 1 and allocators:
        suite.allocators = {name: suite.allocators[name] for name in REFERENCE_RULES[version]}
    if allocators or version > 3:  # version 3, with no allocator named, searches for its attacks
        suite.known_attacks = shipped_attacks(version)
    return suite.add_allocators(allocators)
