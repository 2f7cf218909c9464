"""The paper's claims that rest on models 4 and 5, where fairness and efficiency conflict."""

from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.adversaries.adaptive import Staircase
from fairdiv_gym.agents.envy import Potential
from fairdiv_gym.base import figures
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.intervals import Interval, interval, share_interval
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.solvers.minimax.optimal import optimal_value
from fairdiv_gym.theory.checks import Check, Runner, always, computed, curve, experiment, exponent, within
from fairdiv_gym.theory.frontier import Family, welfare_frontier

if TYPE_CHECKING:
    from matplotlib.axes import Axes


N = 3
EPSILON = 0.1
WALK = "envy-walk"
ANY_ITEM = Limits()
ATTACKED = (30, 100, 300, 1000)  # horizons


@experiment(
    "state-machine",
    "No allocator keeps envy under a constant: the state machine forces Ω(T^(1/4)), and i.i.d. items over its "
    "values can follow it by chance.",
)
def state_machine(runner: Runner, axes: "Axes") -> list[Check]:
    sweeps = {
        name: runner.sweep(name, WALK, 2, 10 if name in ("random", "balancing-walk", "balanced-like") else 1)
        for name in runner.uninformed()
    }
    for name, sweep in sweeps.items():
        curve(axes, sweep, "peak_envy", name, log=True)
    levels = np.append(0, np.diff(np.sqrt(np.arange(7))))
    by_chance = runner.play("utilitarian", f"identical:values={levels.tolist()}", 2, 20, 2000)
    return [
        within(
            "least exponent of peak envy, T = 10^2 to 10^6",
            min(exponent(sweep, "peak_envy") for sweep in sweeps.values()),
            low=0.2,
        ),
        always("peak envy ≥ T^(1/4) at T = 10^6", *(sweep[10**6].peak_envy >= 10**1.5 for sweep in sweeps.values())),
        within("Algorithm 1 not EF1 on such i.i.d. items", interval(~by_chance.ef1), low=1e-3),
    ]


@experiment("random", "Models 4 and 5: random allocation has envy Õ(√T), and is 1/n-Pareto efficient ex ante.")
def random_allocation(runner: Runner, axes: "Axes") -> list[Check]:
    checks = []
    for adversary in ("segments", "staircase"):
        sweep = runner.sweep("random", adversary, N, 60)
        curve(axes, sweep, "peak_envy", f"random against {adversary}", log=True)
        checks.append(within(f"exponent of peak envy against {adversary}", exponent(sweep, "peak_envy"), 0.42, 0.58))
    _, alpha = _placed_often(runner, Family(N, 0.001, 30_000), "random", 10)
    return [*checks, within("ex-ante alpha, n = 3, ε = 0.001", alpha, 1 / N - 0.005, 1 / N + 0.005)]


def _placed_often(runner: Runner, family: Family, name: str, games: int) -> tuple[Interval, Interval]:
    """Envy ÷ T on the worst instance, and alpha, each over several independent sets of games."""
    placed = [family.place(runner.allocator(name), games, (runner.seed * 8 + k) % 2**63) for k in range(8)]
    envy = interval(np.array([place.envy.mean for place in placed]), family.horizon)
    alpha = share_interval(np.array([place.alpha for place in placed]), family.horizon)
    return Interval(*(end / family.horizon for end in envy)), alpha


@experiment("adaptive-envy", "Model 5: the potential rule has envy O(√T), and no allocator does better.")
def adaptive_envy(runner: Runner, axes: "Axes") -> list[Check]:
    attacked = {horizon: runner.attack("potential", Objective("peak-envy"), ANY_ITEM, horizon) for horizon in ATTACKED}
    curve(axes, attacked, "peak_envy", "potential under attack", log=True)
    bounds = {horizon: Potential().proved_bound(Terms(2, horizon)) for horizon in ATTACKED}
    axes.plot(ATTACKED, list(bounds.values()), "k:", label="potential's proved bound")
    values = [optimal_value(horizon, Staircase.steps(horizon)) for horizon in ATTACKED]
    axes.plot(ATTACKED, values, label="optimal play on staircase's grid", **figures.look(2))
    axes.legend()
    return [
        always(
            "under attack, within the proved bound", *(attacked[length].each <= bounds[length] for length in ATTACKED)
        ),
        within("exponent of peak envy under attack, T = 30 to 1,000", exponent(attacked), 0.35, 0.6),
        computed("least exact game value ÷ √T", min(values / np.sqrt(ATTACKED)), low=0.35),
    ]


@experiment("lower-bound", "Model 4: no allocator with vanishing envy is (1/n + ε)-Pareto efficient ex ante.", (9, 5))
def lower_bound(runner: Runner, axes: "Axes") -> list[Check]:
    family = Family(N, EPSILON, 30_000)
    placed = family.place_all({}, 4, runner.seed) | (
        family.place_all(runner.swaps, 4, runner.seed) if runner.swaps else {}
    )
    family.draw(axes, placed)
    longest = Family(N, EPSILON, 1_800_000)
    fair = [_placed_often(runner, longest, name, 1) for name in ("potential", "balancing-walk", "random")]
    return [
        computed("the frontier at no envy", welfare_frontier(N, EPSILON, 0), high=1 / N + 0.1),
        within("most envy ÷ T of three √T rules at T = 1.8 × 10^6", max(envy for envy, _ in fair), high=2e-3),
        within("their highest alpha", max(alpha for _, alpha in fair), high=1 / N + 0.1),
    ]


@experiment(
    "adaptive-lower-bound",
    "Model 5: against an adaptive adversary, no allocator has both vanishing envy and vanishing waste.",
)
def adaptive_lower_bound(runner: Runner, axes: "Axes") -> list[Check]:
    cost = Objective("envy", 0.5)
    horizons = ATTACKED[:3]
    sweeps = {
        name: {horizon: runner.attack(name, cost, ANY_ITEM, horizon) for horizon in horizons}
        for name in ("utilitarian", "pace", "potential", "random", "guarded")
    }
    for name, sweep in sweeps.items():
        curve(axes, sweep, "cost", f"{name} under attack", log=True)
    axes.set_ylabel("envy + waste / 2")
    an_item = [sweep[horizons[-1]].interval.scaled(1 / horizons[-1]) for sweep in sweeps.values()]
    return [
        within("least exponent of envy + waste / 2, T = 30 to 300", min(map(exponent, sweeps.values())), low=0.75),
        within("least (envy + waste / 2) ÷ T, at T = 300", min(an_item), low=0.1),
    ]
