"""The standard suite on one core and on two, and the memory of a million games; or, with `attacks`, suite 4."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import peak_megabytes, report, seconds, side_by_side, sized
from fairdiv_gym.studies import Study, run_study

SUITE = """
import sys
from fairdiv_gym.studies import run_study, standard_suite
suite = standard_suite()
suite.allocators = {name: player for name, player in suite.allocators.items() if not name.startswith("learned")}
suite.scenarios = suite.scenarios[: int(sys.argv[3])]
run_study(suite, sys.argv[1], jobs=int(sys.argv[2]))
"""


def run_suite(jobs: int) -> None:
    """From start-up to the summary, in a new process: one that had run before would have its markets solved."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", SUITE, folder, str(jobs), str(sized(100, 1))], check=True)


def attacks() -> None:
    """Each is timed once, from start-up, as a user would meet it."""
    rule = "import fairdiv_gym as fd\nrule = fd.compiled(lambda state: (state.item / (state.utilities + 1)).argmax())"
    four = [word for name in ("pace", "potential", "greedy-envy", "random") for word in ("--allocator", name)]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "mine.py").write_text(rule)
        for what, words, target in (
            ("four built-ins under attack", [*four, "--adversary", f"attack:steps={sized(200_000)}"], "<= 120"),
            ("suite 5 for a compiled rule", ["--suite=5", "--allocator", f"{folder}/mine.py:rule"], "<= 180"),
        )[: sized(2, 1)]:
            command = [sys.executable, "-m", "fairdiv_gym", "bench", *words]
            report(
                f"{what}, seconds", seconds(partial(subprocess.run, command, check=True, capture_output=True)), target
            )


if __name__ == "__main__" and sys.argv[1:] == ["attacks"]:
    attacks()
elif __name__ == "__main__":
    specs = ["identical", "correlated", "correlated:pick=random", "segments", "minimax", "staircase", "envy-walk"]
    run_study(Study(None, specs, 2, 3))  # compiles all that the suite uses
    one, two = side_by_side(partial(run_suite, 1), partial(run_suite, 2), rounds=3, warm_up=False)
    report("the suite without learned players: two cores ÷ one, speed", one / two, ">= 1.7", f"{one:.0f} s on one")
    report("the same on two cores, seconds", two, "<= 120")
    million = f"Study(['random', 'pace', 'potential', 'utilitarian'], 'identical', 5, 100, games={sized(250_000)})"
    with tempfile.TemporaryDirectory() as out:
        code = f"from fairdiv_gym.studies import *; run_study({million}, {out!r}); write_report({out!r})"
        report("a study of a million games, stored and reported: peak MB", peak_megabytes(code), "<= 1000")
