"""The standard suite on one core and on two, and the memory of a million games."""

import tempfile

from benchmarks.timing import peak_megabytes, report, seconds
from fairdiv_gym.studies import Study, run_study, standard_suite


def suite_seconds(jobs: int) -> float:
    """All of it: starting the workers, playing, storing and summarising."""
    suite = standard_suite()
    suite.allocators = {name: player for name, player in suite.allocators.items() if not name.startswith("learned")}
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: run_study(suite, folder, jobs=jobs))


if __name__ == "__main__":
    specs = ["identical", "correlated", "correlated:pick=random", "segments", "minimax", "staircase", "envy-walk"]
    run_study(Study(None, specs, 2, 3))  # compiles all that the suite uses
    one, two = suite_seconds(1), suite_seconds(2)
    report("the suite without learned players: two cores ÷ one, speed", one / two, ">= 1.7", f"{one:.0f} s on one")
    report("the same on two cores, seconds", two, "<= 120")
    million = "Study(['random', 'pace', 'potential', 'utilitarian'], 'identical', 5, 100, games=250_000)"
    with tempfile.TemporaryDirectory() as out:
        code = f"from fairdiv_gym.studies import *; run_study({million}, {out!r}); write_report({out!r})"
        report("a study of a million games, stored and reported: peak MB", peak_megabytes(code), "<= 1000")
