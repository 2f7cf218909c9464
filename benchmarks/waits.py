"""Where researchers wait: at a rule of their own, and at the first run. Each figure is a ratio, from one run.

Run as `python -m benchmarks.waits [asking] [own] [first] [--beside FOLDER]`. The folder holds an earlier release.
"""

import argparse
import itertools
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import fairdiv_gym as fd
from benchmarks.speed import pace_in_loops, pace_in_numpy, stepping
from benchmarks.timing import report, seconds, side_by_side, sized

FIRST_RUNS = {
    "play of learned-v3": ("-c", "import fairdiv_gym as fd; fd.play('learned-v3', 'food-bank', horizon=100, games=10)"),
    "bench on the food bank": ("-m", "fairdiv_gym", "bench", "--adversary", "food-bank", "--horizon", "100"),
    "stress pace, 5,000 steps": ("-m", "fairdiv_gym", "stress", "pace", "--steps", "5000"),
}


class Smoothed:
    def __init__(self, start: float) -> None:
        self.start = start

    def allocate(self, state: fd.State) -> np.intp:
        return np.argmax(state.item / (state.utilities + self.start))


def to_the_more_envious(state: fd.State) -> int:
    return int(state.envy[1, 0] + state.item[1] > state.envy[0, 1] + state.item[0])


def asking() -> None:
    def steps(allocator: Any, **terms: Any) -> Callable[[], None]:
        settings = {"allocator": allocator, "action": "candidates", "n_agents": 5, "horizon": 100}
        return stepping(gym.make_vec("fairdiv/Adversary-v0", sized(32), **settings, **terms), 101)

    plain, compiled, built_in, noisy = side_by_side(
        steps(pace_in_loops), steps(fd.compiled(pace_in_loops)), steps("pace"), steps("pace", information="noisy")
    )
    report("the candidates' env: a Python rule ÷ it under fd.compiled, speed", compiled / plain, ">= 0.8")
    report("the candidates' env: noisy ÷ full information, speed", built_in / noisy, ">= 0.333")


def own() -> None:
    starts = itertools.count(1.0)

    def play(start: Callable[[], float]) -> None:
        fd.play(fd.compiled(Smoothed(start())), "identical", 5, 1000, 10)

    fresh, reused = side_by_side(partial(play, partial(next, starts)), partial(play, lambda: 0.5))
    detail = f"{1000 * fresh:.0f} ms and {1000 * reused:.0f} ms"
    report("a compiled rule with new constants ÷ one that is reused, time", fresh / reused, "<= 3", detail)
    rules = fd.compiled(to_the_more_envious), to_the_more_envious
    compiled, plain = side_by_side(*(partial(fd.theory.game_value, sized(10), 4, rule) for rule in rules))
    report("game_value, T = 10: a compiled rule ÷ the same uncompiled, speed", plain / compiled, ">= 10")
    items = {
        "pace": 200_000,
        fd.compiled(pace_in_loops): 200_000,
        fd.compiled(pace_in_numpy): 50_000,
        pace_in_numpy: 500,
    }
    plays = [partial(fd.play, rule, "identical", 5, sized(length), 50, threads=1) for rule, length in items.items()]
    built_in, loops, expressions, uncompiled = np.divide(side_by_side(*plays), list(items.values()))
    report("compiled PACE in loops ÷ the built-in, speed", built_in / loops, ">= 0.8")
    report("compiled PACE in NumPy expressions ÷ uncompiled, speed", uncompiled / expressions, ">= 20")


def first(beside: str | None) -> None:
    def cold_and_warm(words: tuple[str, ...], release: object, runs: int) -> list[float]:
        times = []
        with tempfile.TemporaryDirectory() as cache:
            settings = os.environ | {"PYTHONPATH": str(release), "NUMBA_CACHE_DIR": cache}
            for _ in range(runs):
                with tempfile.TemporaryDirectory() as empty:
                    run = partial(subprocess.run, cwd=empty, env=settings, check=True, capture_output=True)
                    times.append(seconds(partial(run, [sys.executable, *words])))
        return times

    for name, words in list(FIRST_RUNS.items())[: sized(3, 1)]:
        cold, warm = cold_and_warm(words, Path(__file__).parents[1], 2)
        report(f"{name}: the first time ÷ the second", cold / warm, "", f"{cold:.1f} s and {warm:.1f} s")
        if beside:
            (before,) = cold_and_warm(words, Path(beside).resolve(), 1)
            report(f"{name}: the first time ÷ the earlier release's", cold / before, "<= 0.6", f"{before:.1f} s then")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--beside", metavar="FOLDER")
    given = parser.parse_args()
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    for name, part in {"asking": asking, "own": own, "first": partial(first, given.beside)}.items():
        if name in given.parts or not given.parts:
            part()
