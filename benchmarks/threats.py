"""Attacks under the models that leave something to chance, beside reference attacks; and the time of an audit.

Run as `python -m benchmarks.threats [--minutes M] [--only WORD] [--seeds S …]`. Each figure is the least of the seeds'.
It is the mean final envy of 4,000 games that no search has met, with three agents and 1,000 items.
"""

import time

import fairdiv_gym as fd
from benchmarks.timing import TINY, attack_arguments, budget, report, sized
from fairdiv_gym.matches.simulation import cores

HOSTILE = {"hostile": sized(100), "background": "food-bank"}
# What a plain evolution of tables, or a table made by hand, is known to force. The search must reach 95% of each.
REFERENCES = [
    ("random", {"model": 3}, 31.2),
    ("clique-rounding", {"model": 3}, 31.6),
    ("utilitarian", {"model": 1}, 31.0),
    ("steered-market", {"model": 3}, 28.4),
    ("potential", {"model": 3}, 3.9),
    ("greedy-envy", {"model": 3}, 21.4),
    ("envy-prices-v2", {"model": 3}, 130),
    ("learned-v3", {"model": 3}, 20.3),
    ("pace", {"model": 3}, 1.0),
    ("pace", HOSTILE, 14.6),
    ("learned-v3", HOSTILE, 11.8),
]
UNSEEN_SEED = 10**9

if __name__ == "__main__":
    given = attack_arguments()
    words = given.only or [""]
    for allocator, threat, reference in REFERENCES:
        name = f"{allocator}, " + ", ".join(f"{key} {value}" for key, value in threat.items())
        if any(word in name for word in words):
            options = {**threat, **budget(given.minutes), "growth": False, "games": 2}
            attacks = [fd.stress(allocator, 3, sized(1000, 10), seed=seed, **options) for seed in given.seeds]
            games = [fd.play(allocator, each.best_adversary, games=sized(4000), seed=UNSEEN_SEED) for each in attacks]
            forced = min(each.envy.mean() for each in games)
            report(name, forced, f">= {0.95 * reference:.3g}", " ".join(attacks[0].words))
    if any(word in "audit" for word in words):
        for allocator in ("learned-v3", "clique-rounding"):
            started = time.perf_counter()
            options = {"horizon": 6, "steps": 1, "games": 2} if TINY else {}
            audited = fd.audit(allocator, jobs=cores(), **options)
            weak = "; ".join(name for each in audited.weaknesses for name in each.checks)
            report(f"audit of {allocator}: seconds", time.perf_counter() - started, "", weak)
