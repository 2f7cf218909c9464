"""The guard: what it costs in welfare and in time.

Run as `python -m benchmarks.rules household_items.csv`. No constant was tuned on these valuations or this seed.
"""

import sys
from functools import partial

import fairdiv_gym as fd
from benchmarks.timing import report, side_by_side, sized

SEED = 41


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
    guard(household)
