"""The guarantee against the error: the PROP1 ratio of `known-totals`, on random items and under attack."""

from matplotlib.figure import Figure

import fairdiv_gym as fd

errors, typical, attacked = [1, 1.1, 1.25, 1.5, 2], [], []
for error in errors:
    game = {"n_agents": 3, "horizon": 20, "advice": f"totals:error={error}"}
    played = fd.play("known-totals", "identical", games=1000, measures="prop1_ratio", **game)
    typical.append(played.measures["prop1_ratio"].mean())
    attacked.append(fd.stress("known-totals", objective="prop1_ratio", steps=20_000, growth=False, **game).best.mean)
    print(f"error {error}: typical {typical[-1]:.2f}, attacked {attacked[-1]:.2f}")

figure = Figure((5, 3.4), layout="constrained")
axes = figure.subplots()
axes.plot(errors, typical, marker="o", label="random items and errors")
axes.plot(errors, attacked, marker="s", label="the worst that was found")
axes.set(xlabel="error of the advised totals", ylabel="share of PROP1 that is kept", ylim=(0, 1.05))
axes.legend(frameon=False)
figure.savefig("advice.png")
