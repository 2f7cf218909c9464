"""The paper's claims that rest on models 4 and 5, where fairness and efficiency conflict."""

from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.adversaries.adaptive import Staircase
from fairdiv_gym.agents.envy import Potential
from fairdiv_gym.attacks.frontier import Family, welfare_frontier
from fairdiv_gym.base import figures
from fairdiv_gym.metrics.intervals import interval
from fairdiv_gym.minimax.optimal import optimal_value
from fairdiv_gym.theory.lab import HORIZONS, Check, Lab, always, curve, experiment, exponent, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes


N, EPSILON = 3, 0.1


@experiment(
    "state-machine",
    "No allocator keeps envy under a constant: the state machine forces Ω(T^(1/4)), and i.i.d. items over its "
    "values can follow it by chance.",
)
def state_machine(lab: Lab, axes: "Axes") -> list[Check]:
    sweeps = {
        name: lab.sweep(name, "envy-walk", 2, 10 if name in ("random", "balancing-walk", "balanced-like") else 1)
        for name in lab.uninformed()
    }
    for name, sweep in sweeps.items():
        curve(axes, sweep, "peak_envy", name, log=True)
    levels = np.append(0, np.diff(np.sqrt(np.arange(7))))
    by_chance = lab.play("utilitarian", f"identical:values={levels.tolist()}", 2, 20, 2000)
    return [
        within(
            "least exponent of peak envy, T = 10^2 to 10^6",
            min(exponent(sweep, "peak_envy") for sweep in sweeps.values()),
            low=0.2,
        ),
        within(
            "least peak envy at T = 10^6", min(sweep[10**6].peak_envy.min() for sweep in sweeps.values()), low=10**1.5
        ),
        within("Algorithm 1 not EF1 on such i.i.d. items", interval(~by_chance.ef1), low=1e-3),
    ]


@experiment("random", "Models 4 and 5: random allocation has envy Õ(√T), and is 1/n-Pareto efficient ex ante.")
def random_allocation(lab: Lab, axes: "Axes") -> list[Check]:
    checks = []
    for adversary in ("segments", "staircase"):
        sweep = lab.sweep("random", adversary, N, 60)
        curve(axes, sweep, "peak_envy", f"random against {adversary}", log=True)
        checks.append(within(f"exponent of peak envy against {adversary}", exponent(sweep, "peak_envy"), 0.42, 0.58))
    placed = Family(N, 0.001, 30_000).place(lab.allocator("random"), 100, lab.seed)
    return [*checks, within("ex-ante alpha, n = 3, ε = 0.001", placed.alpha, 1 / N - 0.005, 1 / N + 0.005)]


@experiment("adaptive-envy", "Model 5: the potential rule has envy O(√T), and no allocator does better.")
def adaptive_envy(lab: Lab, axes: "Axes") -> list[Check]:
    sweeps = {adversary: lab.sweep("potential", adversary, 2, 1) for adversary in ("staircase", "envy-walk")}
    for adversary, sweep in sweeps.items():
        curve(axes, sweep, "peak_envy", f"potential against {adversary}", log=True)
    bounds = [Potential().envy_bound(2, horizon) for horizon in HORIZONS]
    axes.plot(HORIZONS, bounds, "k:", label="potential's proved bound")
    solved = (10, 30, 100, 300, 1000)
    values = [optimal_value(horizon, Staircase.steps(horizon)) for horizon in solved]
    axes.plot(solved, values, label="optimal play on staircase's grid", **figures.look(2))
    axes.legend()
    peaks = np.array([[results.peak_envy[0] for results in sweep.values()] for sweep in sweeps.values()])
    return [
        within("largest peak envy ÷ the proved bound", (peaks / bounds).max(), high=1),
        within("exponent against staircase", exponent(sweeps["staircase"], "peak_envy"), 0.45, 0.55),
        within("least exact game value ÷ √T, T = 10 to 1,000", min(values / np.sqrt(solved)), low=0.35),
    ]


@experiment("lower-bound", "Model 4: no allocator with vanishing envy is (1/n + ε)-Pareto efficient ex ante.", (9, 5))
def lower_bound(lab: Lab, axes: "Axes") -> list[Check]:
    family = Family(N, EPSILON, 30_000)
    placed = family.place_all({}, 20, lab.seed) | (family.place_all(lab.swaps, 20, lab.seed) if lab.swaps else {})
    family.draw(axes, placed)
    longest = Family(N, EPSILON, 15_000_000)
    fair = [longest.place(lab.allocator(name), 1, lab.seed) for name in ("potential", "balancing-walk", "random")]
    return [
        within(
            "most welfare above the frontier",
            max(place.welfare.mean - place.ceiling for place in placed.values()),
            high=1e-7,
        ),
        within("the frontier at no envy", welfare_frontier(N, EPSILON, 0), high=1 / N + EPSILON),
        within(
            "most envy ÷ T of three √T rules at T = 1.5 × 10^7",
            max(place.envy.mean for place in fair) / longest.horizon,
            high=1e-3,
        ),
        within("their highest alpha", max(place.alpha for place in fair), high=1 / N + EPSILON),
    ]


@experiment(
    "adaptive-lower-bound",
    "Model 5: an adversary who stops the segments when envy peaks leaves, in every game, linear envy or lost welfare.",
)
def adaptive_lower_bound(lab: Lab, axes: "Axes") -> list[Check]:
    horizons = [N * horizon for horizon in HORIZONS]
    sweeps = {
        name: lab.sweep(name, "segments", N, 2, horizons) for name in ("utilitarian", "pace", "potential", "random")
    }
    below = []
    for name, sweep in sweeps.items():
        curve(axes, sweep, "peak_envy", f"{name}: welfare {sweep[horizons[-1]].welfare.mean():.2f}", log=True)
        for horizon, played in sweep.items():
            below.append(
                played.welfare <= [welfare_frontier(N, EPSILON, envy / horizon) + 1e-7 for envy in played.peak_envy]
            )
    efficient = [exponent(sweep, "peak_envy") for sweep in sweeps.values() if sweep[horizons[-1]].welfare.mean() > 0.6]
    return [
        always("on or below the frontier", *below),
        within("least exponent of peak envy where welfare stays above 0.6", min(efficient, default=0.0), low=0.9),
    ]
