"""Our speed beside a single-purpose C loop, in turns. It needs `cc`."""

import shutil
import statistics
import subprocess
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        loop(Path(scratch))
