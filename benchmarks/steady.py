"""`steady` beside `pace` and `potential`: on typical items, under attack, with unequal agents, and for speed.

Run as `python -m benchmarks.steady [--minutes M] [--only WORD] [--seeds S …]`. Its constants were tuned on seed 1.
With FAIRDIV_DATA set to a folder that holds household_items.csv, it also plays those valuations.
"""

import os
from argparse import Namespace
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import attack_arguments, budget, report, side_by_side, sized
from fairdiv_gym.matches.specs import AdversarySpec

SEED = 4701
ROTA_ENVY = 1.6


def beside_pace(name: str, adversary: AdversarySpec, n: int, horizon: int, games: int) -> None:
    steady, pace = (fd.play(each, adversary, n, sized(horizon, 40), sized(games), SEED) for each in ("steady", "pace"))
    peak = steady.peak_envy.mean()
    size = f"{name} ({n}, {horizon:,})"
    report(f"{size}: peak envy", peak, f"<= {pace.peak_envy.mean():.4g}", "the target is pace's")
    report(f"{size}: Nash welfare ÷ pace's", steady.nash_welfare.mean() / pace.nash_welfare.mean(), ">= 0.995")


def typical(given: Namespace) -> None:
    beside_pace("food bank", "food-bank", 5, 200, 2000)
    beside_pace("food bank", "food-bank", 5, 3000, 400)
    if "FAIRDIV_DATA" in os.environ:
        households = fd.adversaries.Correlated(Path(os.environ["FAIRDIV_DATA"], "household_items.csv"), pick="random")
        beside_pace("households", households, 20, 1000, 200)
    drifting = fd.play("steady", "drifting", 5, sized(1000), sized(400), SEED)
    report("drifting (5, 1,000): peak envy", drifting.peak_envy.mean(), "<= 4")
    rota = fd.play("steady", "rota", 5, sized(200, 10), sized(1000), SEED, record=True)
    report("rota (5, 200): peak envy", rota.peak_envy.mean(), f"<= {ROTA_ENVY}")
    report("rota (5, 200): welfare", rota.welfare.mean(), ">= 0.7")
    for name, in_own_units in (("the sum of costs", False), ("that sum in own units", True)):
        best = np.mean([welfare_in_hindsight(-values, in_own_units) for values in rota.values[:20]])
        report(f"rota: welfare in hindsight, minimising {name}", best, "", f"split items; final envy {ROTA_ENVY}")


def welfare_in_hindsight(costs: np.ndarray, in_own_units: bool) -> float:
    shares = cp.Variable(costs.shape, nonneg=True)
    burdens = cp.sum(cp.multiply(costs, shares), axis=1)
    weights = 1 / costs.max(axis=1) if in_own_units else np.ones(len(costs))
    is_fair = burdens[:, None] - costs @ shares.T <= ROTA_ENVY
    cp.Problem(cp.Minimize(weights @ burdens), [cp.sum(shares, axis=0) == 1, is_fair]).solve("HIGHS")
    return costs.min(axis=0).sum() / burdens.value.sum()


def unequal(given: Namespace) -> None:
    """25 agents with entitlements from 1 to 80, and 1,000 invented items of log-normal sizes."""
    ratios = []
    least = np.inf
    for game in range(sized(100)):
        rng = np.random.default_rng([SEED, game])
        owed = rng.permutation(np.geomspace(1, 80, 25).round())
        values = rng.lognormal(0, 1.5, 1000) * rng.uniform(0.2, 1, (25, 8))[:, rng.integers(8, size=1000)]
        items = fd.adversaries.Sequence(values / values.max())
        steady, pace = (fd.play(each, items, games=1, entitlements=owed) for each in ("steady", "pace"))
        ratios.append(steady.nash_welfare[0] / pace.nash_welfare[0])
        least = min(least, steady.utilities.min())
    detail = f"from {min(ratios):.3f} to {max(ratios):.3f} in single games"
    report("unequal agents: Nash welfare ÷ pace's", np.mean(ratios), ">= 0.99", detail)
    report("unequal agents: the least utility in any game", least, "> 0")


def speed(given: Namespace) -> None:
    for adversary, n in (("food-bank", 5), ("rota", 5), ("identical", 20)):
        games = (partial(fd.play, each, adversary, n, sized(10_000), 16, threads=1) for each in ("steady", "potential"))
        steady, potential = side_by_side(*games)
        report(f"{adversary}, n = {n}: speed ÷ potential's", potential / steady, ">= 0.5")


def attacked(given: Namespace) -> None:
    for n, horizon, target in ((5, 200, "<= 16"), (3, 1000, "<= 48"), (20, 400, "")):
        size = (n, sized(horizon, 8))
        options = {"objective": "peak-envy", "growth": False, "games": 2, **budget(given.minutes)}
        found = [fd.stress("steady", *size, seed=seed, **options) for seed in given.seeds[: None if target else 1]]
        detail = f"{', '.join(f'{each.best.mean:.1f}' for each in found)}; proved {found[0].bound.value:.1f}"
        report(f"attacked ({n}, {horizon:,}): peak envy", max(each.best.mean for each in found), target, detail)


if __name__ == "__main__":
    arguments = attack_arguments()
    for part in (typical, unequal, speed, attacked):
        if not arguments.only or part.__name__ in arguments.only:
            part(arguments)
