"""One allocator for typical and hostile items: the lazy forecast, the learned guard, and learned-v3.

Run as `python -m benchmarks.both_sides household_items.csv [--minutes M] [--only WORD]`, where WORD is typical or
attacked. Nothing was trained or tuned on these seeds.
"""

import sys
from functools import partial

import fairdiv_gym as fd
from benchmarks.timing import attack_arguments, budget, report, side_by_side, sized
from fairdiv_gym.attacks.methods import TORCH_FREE

SEED = 77
RIVALS = ("envy-prices", "envy-prices-v2", "learned-v2", "learned", "pace", "nash-greedy", "steered-market")
TOLD_THE_TABLE = "envy-prices:forecast=published"


def typical(households: fd.adversaries.Correlated) -> None:
    tables = {"households": households, "food-bank": "food-bank"}
    for name, n, length in [(name, 5, T) for name in tables for T in (200, 3000)] + [
        ("households", 20, T) for T in (200, 3000)
    ]:
        horizon = sized(length, 10)
        play = partial(fd.play, adversary=tables[name], n_agents=n, horizon=horizon, seed=SEED)
        games, where = sized(2 * 10**6 // (n * length)), f"{name}, ({n}, {length:,})"
        rivals = RIVALS if name == "food-bank" else RIVALS[:-1]  # a market for each panel would take hours
        played = {rule: play(rule, games=games) for rule in ("learned-v3", *rivals, TOLD_THE_TABLE)}
        cost = {rule: float((each.envy + each.waste / 4).mean()) for rule, each in played.items()}
        detail = ", ".join(f"{rule} {each:.4g}" for rule, each in cost.items())
        report(
            f"{where}: cost, learned-v3 ÷ the best other",
            cost["learned-v3"] / min(cost[rule] for rule in rivals),
            "<= 1.05",
            detail,
        )
        report(f"{where}: cost, envy-prices-v2 ÷ envy-prices", cost["envy-prices-v2"] / cost["envy-prices"], "<= 1.02")
        pairs = {("envy-prices-v2", "envy-prices"): ">= 8" if length > 200 else ">= 2"}
        for pair, target in (pairs | {("learned-v3", "learned-v2"): ">= 4" if length > 200 else ""}).items():
            new, old = side_by_side(
                *(partial(play, rule, games=max(2, games // 20), threads=1) for rule in pair), rounds=5
            )
            report(f"{where}: speed, {' ÷ '.join(pair)}", old / new, target)


def attacked(minutes: float, seeds: list[int]) -> None:
    options = {"method": [method.name for method in TORCH_FREE], "growth": False, **budget(minutes)}
    for n, horizon, target in ((5, 200, "<= 11"), (3, 1000, "<= 24")):
        forced = [fd.stress("learned-v3", n, sized(horizon, 10), seed=seed, **options).best.mean for seed in seeds]
        report(f"learned-v3 under attack, ({n}, {horizon:,})", max(forced), target, f"least {min(forced):.4g}")


if __name__ == "__main__":
    survey, given = sys.argv.pop(1), attack_arguments()
    if "typical" in (given.only or ["typical"]):
        typical(fd.adversaries.Correlated(survey, pick="random"))
    if "attacked" in (given.only or ["attacked"]):
        attacked(given.minutes, given.seeds)
