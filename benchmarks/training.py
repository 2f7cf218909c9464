"""The training targets, on seeds that tuning never used. Each rival plays behind the same guard.

Run as `python -m benchmarks.training DATA_FOLDER [--minutes M] [--only WORD]`.
"""

import argparse
import logging
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import budget, report, sized
from fairdiv_gym.adversaries.assorted import FAMILIES
from fairdiv_gym.theory import best_online_cost, game_value
from fairdiv_gym.train import probe_frontier, selfplay, stress, train

SEEDS = (1, 2, 3)
TABLES = [[10, 9, 2, 6], [5, 2, 1, 6]], [[10, 7, 4, 8, 3], [8, 3, 4, 2, 1]]
Figures = dict[str, tuple[float, str]]  # what → the figure, and its target


def cost(allocator: Any, adversary: Any, size: tuple[Any, int, int], weight: float, seed: int) -> float:
    results = fd.play(allocator, adversary, *size[:2], sized(size[2]), seed=1000 + seed)
    return float((results.envy + weight * results.waste).mean())


def on_real_data(data: Path, minutes: float, seed: int) -> Figures:
    households = fd.adversaries.Correlated(data / "household_items.csv", pick="random")
    courses = fd.adversaries.Correlated(fd.read_table(data / "ariel_courses.json", missing=0), pick="random")
    small = (5, 100, 2000)
    large = (20, 1000, 60)
    figures = {}
    for name, panels, size, weight, target in (
        ("households", households, small, 0.25, "<= 0.97"),
        ("households", households, large, 0.25, "<= 1"),
        ("households", households, small, 0.05, "<= 1"),
        ("households", households, small, 1, "<= 1"),
        ("courses", courses, small, 0.25, "<= 1"),
    ):
        rules = [
            f"envy-prices-v2:waste_weight={weight},forecast={forecast}" for forecast in ("published", "recent", "none")
        ]
        told, *others = (cost(fd.guard(rule), panels, size, weight, seed) for rule in (*rules, "pace", "nash-greedy"))
        ours = cost(f"learned-v3:waste_weight={weight}", panels, size, weight, seed)
        row = f"{name}, n = {size[0]}, w = {weight}"
        figures[f"learned-v3, {row}: ÷ the best rule"] = ours / min(others), target
        figures[f"learned-v3, {row}: ÷ the rule that is told the table"] = ours / told, ""
    return figures


def on_each_family(minutes: float, seed: int) -> Figures:
    def excess(family: str, size: tuple[int, int, int]) -> float:
        ours, pace = (cost(name, f"assorted:family={family}", size, 0.25, seed) for name in ("learned-v3", "guarded"))
        return ours / (1.05 * pace + 0.05)

    worst = max(excess(family, size) for family in FAMILIES for size in ((2, 50, 500), (5, 100, 300), (20, 500, 10)))
    return {"learned-v3 ÷ (1.05 × pace + 0.05), on the worst family and size": (worst, "<= 1")}


def two_agents(minutes: float, seed: int) -> Figures:
    figures = {}
    for k, tenths in enumerate(TABLES, 1):
        table = np.array(tenths) / 10
        allocator = train(table, None, 50, guard=True, **budget(minutes), games=2, seed=seed).allocator
        ratio = cost(allocator, table, (None, 50, 20_000), 0.25, seed) / best_online_cost(table, 50)
        figures[f"two agents, table {k}: ÷ best_online_cost"] = ratio, "<= 1.05"
    return figures


def nash(minutes: float, seed: int) -> Figures:
    allocator = train(
        "food-bank", objective="nash-welfare", guard=True, **budget(minutes), games=2, seed=seed
    ).allocator
    ours, rule = (
        fd.play(each, "food-bank", 5, 100, 5000, 1000 + seed).nash_welfare.mean()
        for each in (allocator, fd.guard("nash-greedy"))
    )
    return {"Nash welfare on food-bank ÷ nash-greedy's": (ours / rule, ">= 1")}


def entitled(minutes: float, seed: int) -> Figures:
    owed = [6, 4, 2, 2, 1]
    allocator = train("food-bank", entitlements=owed, **budget(minutes), games=2, seed=seed).allocator
    played = (
        fd.play(each, "food-bank", 5, 100, sized(5000), 1000 + seed, entitlements=owed)
        for each in (allocator, "envy-prices")
    )
    ours, rule = ((each.envy + each.waste / 4).mean() for each in played)
    return {"cost under entitlements ÷ weighted envy-prices'": (ours / rule, "<= 1")}


def self_play_exact(weight: float, target: float, minutes: float, seed: int) -> Figures:
    allocator = selfplay(2, sized(50, 4), waste_weight=weight, **budget(minutes), seed=seed).allocator
    return {
        f"self-play, n = 2, w = {weight}: exact worst case": (
            game_value(sized(50, 4), 4, allocator, weight),
            f"<= {target}",
        )
    }


def self_play_attacked(minutes: float, seed: int) -> Figures:
    allocator = selfplay(3, sized(100, 4), grid=None, **budget(minutes), seed=seed).allocator
    ours, rule = (
        stress(each, 3, sized(100, 4), steps=sized(300_000), growth=False, seed=100 + seed).best.mean
        for each in (allocator, "potential")
    )
    return {"self-play, n = 3: envy under attack": (ours, ""), "the same ÷ potential's": (ours / rule, "< 1")}


def frontier(minutes: float, seed: int) -> Figures:
    placed = probe_frontier([0.04, 0.3], allowances=[5], steps=sized(300_000), seed=seed)
    return {
        f"segments, {name}: welfare ÷ the frontier": (each.welfare.mean / each.ceiling, ">= 0.95")
        for name, each in placed.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path, help="the folder of household_items.csv and ariel_courses.json")
    parser.add_argument("--minutes", type=float, default=15, help="for each training run")
    parser.add_argument("--only", action="append", help="the runs whose names hold this word")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    given = parser.parse_args()
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    runs: dict[str, Callable[[float, int], Figures]] = {
        "shipped, on real data": partial(on_real_data, given.data),
        "shipped, on each family": on_each_family,
        "tables": two_agents,
        "nash": nash,
        "entitlements": entitled,
        "self-play for envy": partial(self_play_exact, 0, 3.5),
        "self-play for cost": partial(self_play_exact, 0.25, 6.5),
        "self-play for three": self_play_attacked,
        "frontier": frontier,
    }
    for name, run in runs.items():
        if any(word in name for word in given.only or [""]):
            figures = [run(given.minutes, seed) for seed in given.seeds]
            for what, (_, target) in figures[0].items():
                found = [each[what][0] for each in figures]
                report(what, statistics.median(found), target, f"range {min(found):.4g} to {max(found):.4g}")
