"""The solver of small games: the time and memory of each result in the gallery, and a search of higher totals.

With `--beside FOLDER`, the games that an earlier release could solve are timed beside that copy of it.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from fractions import Fraction

from benchmarks.timing import TINY, peak_megabytes, report, sized
from fairdiv_gym.base.slices import OutOfTimeError, time_limit
from fairdiv_gym.solvers.small.solver import Solver
from fairdiv_gym.theory.gallery import EXHIBITS
from fairdiv_gym.theory.questions import Question

KNOWN = Fraction(11, 15)  # the least ratio that is known to be forced on two agents with chores
EARLIER_GAMES = (
    "7, 3, grid=4",
    "18, 3, grid=2",
    "10, 4, values=[1, 2], objective='ef1'",
    "7, 3, values=[1, 2, 4], objective='ef1'",
    "7, 3, grid=3, objective='cost'",
    "20, 3, grid=3, objective='shortfall'",
)


def each_result() -> None:
    """Each in a new process, with its certificates made and checked."""
    games = {
        each.name: (each.arguments, "solved.proof, solved.strategy") for each in EXHIBITS[: sized(len(EXHIBITS), 1)]
    }
    for totals in () if TINY else (28, 34, 40):
        arguments = {"horizon": "any", "totals": totals, "kind": "chores", "objective": "mms_ratio"}
        games[f"chores-{totals}, with its proof"] = arguments, "solved.proof"
    for name, (arguments, asked) in games.items():
        started = time.perf_counter()
        peak = peak_megabytes(f"from fairdiv_gym.theory import solve_game\nsolved = solve_game(**{arguments})\n{asked}")
        report(f"{name}: seconds", time.perf_counter() - started, "< 60", f"{peak:.0f} MB")


def higher_totals(minutes: float, first: int, step: int) -> None:
    """Can the adversary force a ratio below the known one?"""
    try:
        with time_limit(60 * minutes):
            for totals in range(first, 65, step):
                started = time.perf_counter()
                question = Question.of("any", 2, None, "mms_ratio", None, {"kind": "chores"}, totals)
                solver = Solver(question.small_game(), question.terms.horizon)
                is_lower = solver.can_force(solver.levels.at_least(1 - KNOWN + Fraction(1, 10**6)))
                verdict = f"BELOW {KNOWN}" if is_lower else f"{KNOWN} can be kept"
                report(f"totals {totals}: seconds", time.perf_counter() - started, "", verdict)
    except OutOfTimeError:
        print("Time ran out.")


def beside(folder: str) -> None:
    def seconds(game: str, path: str) -> float:
        code = (
            "import time; from fairdiv_gym.theory import solve_game as solve; solve(2); started = time.process_time()"
        )
        code += f"; solve({game}); print(time.process_time() - started)"
        return float(subprocess.check_output([sys.executable, "-c", code], cwd=path))

    for game in EARLIER_GAMES:
        rounds = [(seconds(game, os.curdir), seconds(game, folder)) for _ in range(5)]
        now, before = map(statistics.median, zip(*rounds, strict=True))
        report(f"solve_game({game}): now ÷ before", now / before, "<= 1", f"{now:.2f} s and {before:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--beside", metavar="FOLDER")
    parser.add_argument("--push", type=float, metavar="MINUTES", help="search totals from --first, --step apart")
    parser.add_argument("--first", type=int, default=41)
    parser.add_argument("--step", type=int, default=1)
    given = parser.parse_args()
    if given.beside:
        beside(given.beside)
    elif given.push:
        higher_totals(given.push, given.first, given.step)
    else:
        each_result()
