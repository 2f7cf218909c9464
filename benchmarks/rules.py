"""The guard and the strong rules: what they cost, and how long they take.

Run as `python -m benchmarks.rules household_items.csv`. No constant was tuned on these valuations or this seed.
"""

import sys
from functools import partial

import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import report, side_by_side, sized
from fairdiv_gym.metrics.hindsight import fractional_bound

SEED = 41
RIVALS = ("pace", "nash-greedy", "learned", "envy-prices:forecast=false", "envy-prices:forecast=published")


def costs(panels: fd.adversaries.Correlated) -> None:
    for n, horizon, games, target in ((5, 100, sized(5000, 10), 0.92), (20, sized(1000, 20), sized(300, 10), 0.85)):
        played = {name: fd.play(name, panels, n, horizon, games, SEED) for name in ("envy-prices", *RIVALS)}
        cost = {name: (results.envy + results.waste / 4).mean() for name, results in played.items()}
        sequences = fd.play("random", panels, n, horizon, games // 10, SEED, record=True).values
        cost["hindsight, on a tenth of the games"] = np.mean(
            [fractional_bound(each, 0.25, np.ones(len(each))) for each in sequences]
        )
        detail = ", ".join(f"{name} {value:.3g}" for name, value in cost.items())
        report(f"n = {n}: envy-prices ÷ learned, cost", cost["envy-prices"] / cost["learned"], f"<= {target}", detail)
        plays = (
            partial(fd.play, name, panels, n, horizon, games // 10, threads=1) for name in ("envy-prices", "learned")
        )
        ours, theirs = side_by_side(*plays, rounds=5)
        report(f"n = {n}: envy-prices ÷ learned, time", ours / theirs, "<= 10")


def guard(panels: fd.adversaries.Correlated) -> None:
    for name, horizon, games, target in (("pace", 200, 5000, ">= 0.999"), ("utilitarian", 10_000, 200, "")):
        plain, safe = (fd.play(each, panels, 5, horizon, games, SEED) for each in (name, fd.guard(name)))
        detail = (
            f"envy {plain.envy.mean():.4g} to {safe.envy.mean():.4g}, bound {safe.envy_bound:.4g}, "
            f"{safe.overruled.mean() / horizon:.2%} overruled"
        )
        report(f"guarded {name} ÷ plain, welfare", safe.welfare.mean() / plain.welfare.mean(), target, detail)
    for n in (5, 50):  # around utilitarian the guard is always near its limit, which is its slowest case
        players = "utilitarian", fd.guard("utilitarian"), "potential"
        plain, safe, potential = side_by_side(
            *(partial(fd.play, each, panels, n, sized(10**6, 1000) // n, 2, threads=1) for each in players)
        )
        report(f"n = {n}: the time that the guard adds ÷ potential's", (safe - plain) / potential, "<= 1")


if __name__ == "__main__":
    household = fd.adversaries.Correlated(sys.argv[1], pick="random")
    costs(household)
    guard(household)
