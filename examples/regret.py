"""Regret over time for three rules on your table, and then the worst PROP1 ratio that can be forced on one.

Run as `python examples/regret.py [TABLE]`. By default the table is the invented food bank's.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import fairdiv_gym as fd

table, at = sys.argv[1] if sys.argv[1:] else "food-bank", [10, 30, 100, 300, 1000, 3000]
figure = Figure((5, 3.4), layout="constrained")
axes = figure.subplots()
for rule, marker in (("pace", "o"), ("potential", "s"), ("random", "^")):
    regret = fd.play(rule, table, horizon=at[-1], games=30, measures=["regret"], at=at).curves["regret"]
    mean, margin = regret.mean(axis=0), 1.96 * regret.std(axis=0, ddof=1) / np.sqrt(len(regret))
    axes.plot(at, mean, marker=marker, label=rule)
    axes.fill_between(at, mean - margin, mean + margin, alpha=0.2)
    print(f"{rule}: regret {mean[-1]:.2f}")
axes.set(xscale="log", yscale="log", xlabel="items given", ylabel="regret")
axes.legend(frameon=False)
figure.savefig("regret.png")

attack = fd.stress("pace", 3, 30, objective="prop1_ratio", method="programs,climb", least=0.01, steps=100_000)
print(f"The picture is regret.png. An attack brings the ratio of pace down to {attack.best.mean:.2f}")
