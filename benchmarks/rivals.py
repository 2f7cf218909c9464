"""Our speed beside a single-purpose C loop, in turns; and how long a user waits for a first answer.

Run as `python -m benchmarks.rivals [loop] [waiting]`. The first needs `cc`.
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
from benchmarks.timing import report, seconds, sized

ROOT = Path(__file__).parents[1]


def printed_seconds(*words: object) -> float:
    return float(subprocess.check_output([*map(str, words)], stderr=subprocess.DEVNULL).split()[0])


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
        report(f"{rule}, n = {n}: speed ÷ the C loop's", share, "", f"{games / ours / 1000:.3g} M items a second")


def waiting(folder: Path) -> None:
    def run(words: str, cache: str) -> None:
        settings = {**os.environ, "PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(folder / cache)}
        command = [sys.executable, "-m", "fairdiv_gym", *words.split()]
        with tempfile.TemporaryDirectory() as empty:
            subprocess.run(command, cwd=empty, env=settings, check=True, capture_output=True)

    for what, words in (
        ("a small bench", "bench --allocator utilitarian --allocator potential --adversary identical --horizon 100"),
        ("a bench of all allocators", "bench --horizon 100 --games 10"),
        ("a stress of one round", "stress pace --steps 1 --games 10"),
    )[: sized(3, 1)]:
        first, again = (seconds(partial(run, words, what)) for _ in range(2))
        report(f"{what}: the first time ÷ the second", first / again, "", f"{first:.3g} s and {again:.3g} s")


if __name__ == "__main__":
    for part in (loop, waiting):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
