"""The training targets, over three seeds that tuning never used. Two runs go at once.

Run as `python -m benchmarks.training [household_items.csv] [--only WORD]`. It takes about half an hour.
"""

import argparse
import logging
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import fairdiv_gym as fd
from benchmarks.timing import report
from fairdiv_gym.theory import game_value
from fairdiv_gym.train import probe_frontier, selfplay, train

SEEDS = (1, 2, 3)
Figures = dict[str, tuple[float, str]]  # what → the figure, and its target


def allocate(name: str, adversary: str, weight: float, seed: int) -> Figures:
    table = train(adversary, 5, 100, waste_weight=weight, steps=1_500_000, games=2000, seed=seed).table[adversary]
    costs = {allocator: row["cost"].mean for allocator, row in table.items() if not allocator.startswith("learned")}
    ours = costs.pop("this network")
    return {
        f"allocate {name}: cost": (ours, ""),
        f"allocate {name}: ÷ the best baseline": (ours / min(costs.values()), "< 1"),
        f"allocate {name}: ÷ the best of the three": (
            ours / min(costs[rule] for rule in ("utilitarian", "pace", "potential")),
            "<= 0.7",
        ),
    }


def robust(seed: int) -> Figures:
    allocator = selfplay(2, (20, 50), steps=2_000_000, seed=seed).allocator
    return {
        f"self-play: exact worst case, T = {horizon}": (game_value(horizon, 4, allocator), f"<= {bound}")
        for horizon, bound in ((20, 2.75), (50, 4.5))
    }


def frontier(seed: int) -> Figures:
    figures = {}
    for name, place in probe_frontier([0.04, 0.3], allowances=[5], steps=300_000, seed=seed).items():
        figures[f"segments, {name}: envy"] = (place.envy.mean, "")
        figures[f"segments, {name}: welfare ÷ the frontier"] = (place.welfare.mean / place.ceiling, ">= 0.95")
    return figures


def shipped(household: str | None) -> None:
    for horizon, bound in ((20, 2.75), (50, 4.5)):
        report(
            f"shipped learned-robust: exact worst case, T = {horizon}",
            game_value(horizon, 4, "learned-robust"),
            f"<= {bound}",
        )
    for n, horizon, games in ((5, 100, 4000), (20, 1000, 300)) if household else ():
        played = [
            fd.play(name, f"{household}:pick=random", n, horizon, games, 1) for name in ("learned", "pace", "potential")
        ]
        ours, *theirs = ((results.envy + results.waste / 4).mean() for results in played)
        detail = f"{ours:.3g}; pace {theirs[0]:.3g}, potential {theirs[1]:.3g}"
        report(f"shipped learned, household, n = {n}: cost ÷ the better rule's", ours / min(theirs), "< 1", detail)


def timed(run: Callable[[int], Figures], seed: int) -> tuple[Figures, float, float]:
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    start, figures = time.process_time(), run(seed)
    peak = next(line.split()[1] for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return figures, time.process_time() - start, int(peak) / 1000


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("household", nargs="?")
    parser.add_argument("--only", default="", help="the runs whose names hold this word")
    given = parser.parse_args()
    runs = {
        "allocate identical": partial(allocate, "identical", "identical", 1),
        **(
            {"allocate household": partial(allocate, "household", f"{given.household}:pick=random", 0.25)}
            if given.household
            else {}
        ),
        "frontier": frontier,
        "self-play": robust,
    }
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        started = {
            name: [pool.submit(timed, run, seed) for seed in SEEDS] for name, run in runs.items() if given.only in name
        }
        for name, futures in started.items():
            figures, seconds, megabytes = zip(*(future.result() for future in futures), strict=True)
            for what, (_, target) in figures[0].items():
                found = [each[what][0] for each in figures]
                report(what, statistics.median(found), target, f"range {min(found):.3g} to {max(found):.3g}")
            report(f"{name}: peak MB", max(megabytes), "< 2000", f"the longest run took {max(seconds):.0f} CPU seconds")
    if given.only in "shipped":
        shipped(given.household)
