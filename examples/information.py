"""What `pace` loses when it sees less: its regret on the invented food bank, under four kinds of information."""

from matplotlib.figure import Figure

import fairdiv_gym as fd

at = [10, 30, 100, 300, 1000, 3000]
figure = Figure((5, 3.4), layout="constrained")
axes = figure.subplots()
for information, marker in (("full", "o"), ("noisy", "s"), ("bandit", "^"), ("ranks", "D")):
    played = fd.play("pace", "food-bank", horizon=at[-1], games=30, information=information, measures="regret", at=at)
    regret = played.curves["regret"].mean(axis=0)
    axes.plot(at, regret, marker=marker, label=information)
    print(f"{information}: regret {regret[-1]:.2f}")
axes.set(xscale="log", yscale="log", xlabel="items given", ylabel="regret")
axes.legend(frameon=False)
figure.savefig("information.png")
