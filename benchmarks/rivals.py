"""Our speed beside a single-purpose C loop, and beside release 0.2.0, in turns.

Run as `python -m benchmarks.rivals [loop] [release] [waiting]`. The first needs `cc`, and the others git's history.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import fairdiv_gym as fd
from benchmarks.timing import report, seconds, side_by_side, sized

ROOT, RELEASE = Path(__file__).parents[1], "615854c"
TIMED_PLAY = """
import sys, time, fairdiv_gym as fd
rule, n, games = sys.argv[1], *map(int, sys.argv[2:])
fd.play(rule, "identical", n, 2, 1)
start = time.perf_counter()
fd.play(rule, "identical", n, 1000, games, threads=1)
print(time.perf_counter() - start)
"""
# The least speed, as a multiple of the release's. Each row has about half a second of games there.
SPEEDS = {
    "utilitarian": (0.95, 30_000),
    "potential": (0.95, 10_000),
    "envy-prices": (3, 300),
    "learned-v2": (3, 200),
}


def printed_seconds(*words: object, **options: object) -> float:
    return float(subprocess.check_output([*map(str, words)], stderr=subprocess.DEVNULL, **options).split()[0])


def in_turns(ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> tuple[float, float]:
    """Each returns its seconds. Returns the median of theirs ÷ ours, and of ours."""
    times = [(ours(), theirs()) for _ in range(sized(rounds, 1))]
    return statistics.median(other / own for own, other in times), statistics.median(own for own, _ in times)


def loop(folder: Path) -> None:
    if not shutil.which("cc"):
        return print("The C loop is left out, as there is no cc.")
    for rule, n in ((rule, n) for rule in ("utilitarian", "potential") for n in (5, 20)):
        options = ["-O3", "-march=native", "-ffast-math", f"-DAGENTS={n}", f"-D{rule.upper()}"]
        subprocess.run(["cc", *options, ROOT / "benchmarks/one_rule.c", "-lm", "-o", folder / "loop"], check=True)
        games = sized(10_000 // n)
        play = partial(fd.play, rule, "identical", n, 1000, games, threads=1)
        play()
        share, ours = in_turns(partial(seconds, play), partial(printed_seconds, folder / "loop", games), 15)
        report(
            f"{rule}, n = {n}: speed ÷ the C loop's", share, ">= 0.75", f"{games / ours / 1000:.3g} M items a second"
        )


def checkouts(folder: Path) -> list[Path]:
    """Ours and the release's; or none, where git does not have it."""
    archive = shutil.which("git") and subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True).stdout
    if not archive:
        print(f"The release is left out, as git does not have {RELEASE} here.")
        return []
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    return [ROOT, folder]


def release(folder: Path) -> None:
    roots = checkouts(folder)
    for rule, (target, work) in list(SPEEDS.items())[: sized(4, 1)] if roots else ():
        for n in 5, 20:
            games = sized(work // n)
            plays = (partial(printed_seconds, sys.executable, "-c", TIMED_PLAY, rule, n, games, cwd=at) for at in roots)
            faster, ours = in_turns(*plays, 3)
            detail = f"{games / ours / 1000:.3g} M items a second"
            report(f"{rule}, n = {n}: speed ÷ the release's", faster, f">= {target}", detail)


def waiting(folder: Path) -> None:
    def run(root: Path, words: str, is_cold: bool) -> None:
        with tempfile.TemporaryDirectory() as empty:
            settings = {**os.environ, "PYTHONPATH": str(root)} | ({"NUMBA_CACHE_DIR": empty} if is_cold else {})
            command = [sys.executable, "-m", "fairdiv_gym", *words.split()]
            subprocess.run(command, cwd=empty, env=settings, check=True, capture_output=True)

    roots, small = checkouts(folder), "bench --allocator utilitarian --allocator potential --adversary identical"
    for what, words, is_cold, target in (
        ("a small warm bench", f"{small} --horizon 100", False, 1),
        ("a first bench of all allocators", "bench --horizon 100 --games 10", True, 0.5),
        ("a first stress, of one round", "stress pace --steps 1 --games 10", True, 0.5),
    )[: sized(3, 1) if roots else 0]:
        runs = [partial(run, root, words, is_cold) for root in roots]
        ours, theirs = side_by_side(*runs, rounds=1 if is_cold else 7, warm_up=not is_cold)
        report(f"{what}: time ÷ the release's", ours / theirs, f"<= {target}", f"{ours:.3g} s and {theirs:.3g} s")


if __name__ == "__main__":
    for part in (loop, release, waiting):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
