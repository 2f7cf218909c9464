"""The planner's targets, on seeds that its tuning never used. Each figure is the least of the seeds.

Run as `python -m benchmarks.planner [--minutes M] [--only WORD]`. With two minutes a run, it takes 30 minutes.
"""

from collections.abc import Iterable
from functools import cache

import fairdiv_gym as fd
from benchmarks.timing import TINY, attack_arguments, budget, report, sized
from fairdiv_gym.studies import Study, run_study
from fairdiv_gym.theory import game_value

LARGE = {("potential", 5, 200): 12.5, ("potential", 3, 1000): 33, ("balancing-walk", 3, 1000): 26}
SOLVED = ("balancing-walk", "random", "guarded:inner=random", "potential")


@cache
def forced(allocator: str, n: int, horizon: int, seed: int, grid: int | None = None) -> float:
    """By the planner alone. A small size gets a sixth of the time, and many games, since its targets are close."""
    minutes = given.minutes / (6 if grid else 1)
    options = {"grid": grid, "method": "planner", "growth": False, "games": sized(100_000 if grid else 400)}
    return fd.stress(allocator, n, sized(horizon), **options, **budget(minutes), seed=seed).best.mean


def in_a_study(allocator: str, n: int, horizon: int, seed: int) -> float:
    attack = "attack:steps=1" if TINY else "attack"
    return run_study(Study(allocator, attack, n, sized(horizon), games=sized(200), seed=seed)).envy.mean()


def show(name: str, figures: Iterable[float], target: float) -> None:
    if any(word in name for word in given.only or [""]):
        each = list(figures)
        report(name, min(each), f">= {target:g}", ", ".join(f"{figure:.4g}" for figure in each))


if __name__ == "__main__":
    given = attack_arguments()
    for game, target in LARGE.items():
        name = "{}, n = {}, T = {}".format(*game)
        rule, n, horizon = game
        show(f"tuned: {name}", (forced(*game, seed) for seed in given.seeds), target)
        shipped = (fd.play(rule, "planner", n, sized(horizon), sized(200), seed).envy.mean() for seed in given.seeds)
        show(f"shipped: {name}", shipped, 0.9 * target)
        shares = (in_a_study(*game, seed) / forced(*game, seed) for seed in given.seeds)
        show(f"a study's attack, as a share of stress: {name}", shares, 0.9)
    for rule in SOLVED:
        shares = (forced(rule, 2, 50, seed, 4) / game_value(sized(50), 4, rule) for seed in given.seeds)
        show(f"share of the exact best reply: {rule}", shares, 0.98)
