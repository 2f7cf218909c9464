"""The paper's claims for models 1 to 3, where fairness and efficiency are compatible."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.adversaries import Identical, Independent
from fairdiv_gym.base import figures
from fairdiv_gym.market import cisef, equilibrium
from fairdiv_gym.market.margins import indifference_graph
from fairdiv_gym.market.plans import solve_table, type_table
from fairdiv_gym.metrics.evaluate import evaluate
from fairdiv_gym.metrics.intervals import interval
from fairdiv_gym.metrics.results import Results
from fairdiv_gym.tables.reading import as_table
from fairdiv_gym.theory.checks import HORIZONS, Check, Runner, always, computed, curve, experiment, exponent, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes


THREE_BY_TWO: list[list[float]] = [[1, 1], [0.5, 1], [1, 0.5]]
POINT_MASS = [1]
THREE_BY_THREE = [[1, 1, 1], [0.5, 1, 1], [0.25, 1, 1]]


@experiment(
    "proposition-1",
    "Identical agents: Algorithm 1 is always Pareto optimal, and EF1 or envy-free with high probability.",
)
def proposition_one(runner: Runner, axes: "Axes") -> list[Check]:
    spread = runner.sweep("utilitarian", "identical", 5, 400, (10, 30, 100, 300, 1000, 3000))
    point = runner.sweep("utilitarian", Identical(POINT_MASS), 5, 400, (11, 101, 1001))
    curve(axes, spread, "envy_free", "uniform values: envy-free")
    curve(axes, point, "ef1", "a point mass: EF1")
    return [
        always("Pareto optimal", *(results.pareto_optimal for results in [*spread.values(), *point.values()])),
        within("envy-free at T = 3,000", interval(spread[3000].envy_free), low=0.95),
        always("EF1 on a point mass", *(results.ef1 for results in point.values())),
    ]


@experiment("quantile", "Independent agents: the quantile rule is fair, but not Pareto optimal.")
def quantile_is_inefficient(runner: Runner, axes: "Axes") -> list[Check]:
    agents = Independent([np.arange(21) / 20, np.arange(45, 56) / 100])
    sweep = runner.sweep("quantile", agents, 2, 200, (3, 10, *HORIZONS[:4]))
    curve(axes, sweep, "envy_free", "envy-free")
    curve(axes, sweep, "pareto_optimal", "Pareto optimal")
    footnote = evaluate([[0.9, 0.1, 0.1], [0.55, 0.45, 0.45]], [1, 0, 0])
    return [
        within("envy-free at T = 10^5", interval(sweep[10**5].envy_free), low=0.95),
        within("Pareto optimal at T = 10^5", interval(sweep[10**5].pareto_optimal), high=0.05),
        computed("alpha of the paper's three-item allocation", footnote.alpha, high=0.99),
    ]


@experiment("vanishing-envy", "Correlated agents: Algorithm 2 is always Pareto optimal, and its envy vanishes.")
def rounding_has_vanishing_envy(runner: Runner, axes: "Axes") -> list[Check]:
    sweep = runner.sweep("pareto-rounding", THREE_BY_TWO, None, 100)
    curve(axes, sweep, "envy", "pareto-rounding", log=True)
    axes.plot(
        HORIZONS, [2 * np.sqrt(horizon * np.log(horizon)) for horizon in HORIZONS], "k:", label="the proof's 2√(T ln T)"
    )
    axes.legend()
    return [
        always("Pareto optimal", *(results.pareto_optimal for results in sweep.values())),
        within("exponent of envy, T = 10^2 to 10^6", exponent(sweep), high=0.6),
    ]


@experiment(
    "main-theorem",
    "Correlated agents: Algorithm 3 is always Pareto optimal, and each pair is always EF1 or envy-free with "
    "high probability.",
)
def main_theorem(runner: Runner, axes: "Axes") -> list[Check]:
    table = [*THREE_BY_TWO, [0.25, 0.5]]  # agent 3 is agent 1 at half the scale
    played = runner.play("clique-rounding", table, None, 20_000, 200, record=True)
    outcomes = {}
    assert played.values is not None
    assert played.owners is not None
    for i, j in itertools.permutations(range(len(table)), 2):
        values = played.values[:, i]
        sign = (played.owners == j).astype(int) - (played.owners == i)
        envy = np.cumsum(values * sign, axis=1)
        best = np.maximum.accumulate(values * (sign > 0), axis=1)
        outcomes[i, j] = (envy <= best + 1e-9).all(axis=1), envy[:, -1] <= 1e-9
    for k, label in enumerate(("EF1 after every item", "envy-free at the end")):
        heights = [outcome[k].mean() for outcome in outcomes.values()]
        axes.bar(
            np.arange(len(outcomes)) + 0.4 * k - 0.2,
            heights,
            0.4,
            label=label,
            color=figures.COLOURS[k],
            hatch="//" * k,
        )
    axes.set_xticks(range(len(outcomes)), [f"{i}→{j}" for i, j in outcomes])
    axes.set(xlabel="pair (agents 1 and 3 are proportional)", ylabel="share of games", ylim=(0, 1.2))
    axes.legend(ncols=2, loc="upper center")
    others = [interval(envy_free) for ef1, envy_free in outcomes.values() if not ef1.all()]
    return [
        always("Pareto optimal", played.pareto_optimal),
        within("of 12 pairs, those always EF1", len(outcomes) - len(others), low=2),
        within("envy-free, in the worst other pair", min(others, default=1.0), low=0.95),
    ]


@experiment(
    "table-depends-on-horizon",
    "Correlated agents: Algorithm 3's envy vanishes on a fixed table, as the theorem says. On a table that is chosen "
    "for each horizon it grows as √T, like random's.",
)
def table_depends_on_the_horizon(runner: Runner, axes: "Axes") -> list[Check]:
    """Each agent has an item type of their own, which the others value a little less."""

    def near_tie(gap: float) -> np.ndarray:
        return 1 - round(gap, 5) * (1 - np.eye(3))

    def chosen_anew(name: str) -> dict[int, Results]:
        return {horizon: runner.play(name, near_tie(0.3 / horizon**0.5), None, horizon, 400) for horizon in horizons}

    horizons = HORIZONS[:4]
    anew = chosen_anew("clique-rounding")
    by_random = chosen_anew("random")
    fixed = runner.sweep("clique-rounding", near_tie(0.3 / horizons[0] ** 0.5), None, 400, horizons)
    curve(axes, anew, "envy", "clique-rounding, on a table for each T")
    curve(axes, by_random, "envy", "random, on the same tables")
    curve(axes, fixed, "envy", "clique-rounding, on the table for T = 100")
    longest = horizons[-1]
    share = interval(anew[longest].envy, longest).scaled(1 / by_random[longest].envy.mean())
    return [
        within("envy-free at T = 10^5, on the fixed table", interval(fixed[longest].envy_free), low=0.95),
        within("exponent of envy, on a table for each T", exponent(anew), 0.4, 0.6),
        within("that envy ÷ random's mean, at T = 10^5", share, low=0.75),
    ]


@experiment(
    "independent-agents",
    "Independent agents, none a point mass: Procedure 3 gives strong envy-freeness, so Algorithm 3 is "
    "envy-free with high probability.",
)
def independent_agents(runner: Runner, axes: "Axes") -> list[Check]:
    agents = Independent([[0, 1], [0, 1], [0.5, 1]], [[1, 9], [1, 9], [16, 1]])  # the paper's, agent 2 halved
    solved = solve_table(type_table(agents.publish(3)), as_cisef=True)
    sweep = runner.sweep("clique-rounding", agents, None, 200, HORIZONS[:4])
    curve(axes, sweep, "envy_free", "clique-rounding: envy-free")
    paper = np.array([16, 2, 144, 18, 144, 18, 1296, 162])
    return [
        computed("prices that differ from the paper's table", (600 * solved.prices != paper).sum(), 0, 0),
        computed("indifference edges left", indifference_graph(solved).sum(), 0, 0),
        always("Pareto optimal", *(results.pareto_optimal for results in sweep.values())),
        within("envy-free at T = 10^5", interval(sweep[10**5].envy_free), low=0.95),
    ]


@experiment("unequal-budgets", "With equal budgets the three-agent example is not CISEF; unequal ones are necessary.")
def unequal_budgets(runner: Runner, axes: "Axes") -> list[Check]:
    sweeps = {
        name: runner.sweep(name, THREE_BY_TWO, None, 400, (10, *HORIZONS[:3]))
        for name in ("pareto-rounding", "clique-rounding")
    }
    for name, sweep in sweeps.items():
        curve(axes, sweep, "envy_free", f"{name}: envy-free")
    edges = indifference_graph(solve_table(as_table(THREE_BY_TWO), as_cisef=False))
    shares = 3 * equilibrium(THREE_BY_TWO).shares
    return [
        computed("shares that differ from the paper's", (shares != [[1, 1], [0, 2], [2, 0]]).sum(), 0, 0),
        computed("one-way edges under equal budgets", (edges & ~edges.T).sum(), 2, 2),
        computed("spread of the CISEF budgets", np.ptp(cisef(THREE_BY_TWO).budgets), low=1e-9),
        within("envy-free at T = 10^4, equal budgets", interval(sweeps["pareto-rounding"][10**4].envy_free), high=0.5),
        within("the same, CISEF budgets", interval(sweeps["clique-rounding"][10**4].envy_free), low=0.95),
    ]


@experiment(
    "no-strong-envy-freeness",
    "Even with no two agents proportional, strong envy-freeness can be impossible with Pareto optimality.",
)
def no_strong_envy_freeness(runner: Runner, axes: "Axes") -> list[Check]:
    """Pareto optimality depends only on who holds some of what, so we try every such pattern."""
    values = np.array(THREE_BY_THREE)
    holders = [column for column in itertools.product((False, True), repeat=3) if any(column)]
    margins: dict[bool, list[float]] = {True: [], False: []}
    for pattern in itertools.product(holders, repeat=3):
        items, owners = np.nonzero(np.array(pattern))
        margins[evaluate(values[:, items], owners).pareto_optimal].append(_best_margin(values, np.transpose(pattern)))
    for k, (optimal, best_margins) in enumerate(margins.items()):
        axes.plot(
            sorted(best_margins, reverse=True)[:25], label="Pareto optimal" if optimal else "others", **figures.look(k)
        )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="patterns of who holds what, best first", ylabel="best smallest margin")
    axes.legend()
    return [
        computed("best margin of any Pareto optimal split", max(margins[True]), high=1e-9),
        computed("best margin of any other", max(margins[False]), low=1e-3),
    ]


def _best_margin(values: np.ndarray, allowed: np.ndarray) -> float:
    """The largest smallest margin v_i(X_i) − v_i(X_j), over the splits that use only `allowed` shares."""
    from scipy.optimize import linprog

    n, m = values.shape
    agents = np.eye(n)
    envies = [np.append(np.outer(agents[j] - agents[i], values[i]), 1) for i, j in itertools.permutations(range(n), 2)]
    sold = np.column_stack([np.tile(np.eye(m), n), np.zeros(m)])
    bounds = [(0, int(may)) for may in allowed.ravel()] + [(None, None)]
    return -linprog(-np.eye(n * m + 1)[-1], envies, np.zeros(len(envies)), sold, np.ones(m), bounds).fun


@experiment("point-mass", "Models 1 to 3: no allocator is envy-free with high probability on a point mass.")
def point_mass(runner: Runner, axes: "Axes") -> list[Check]:
    names = [*runner.uninformed(), "clique-rounding"]
    rates = {
        horizon: max(interval(runner.play(name, Identical(POINT_MASS), 3, horizon, 200).envy_free) for name in names)
        for horizon in range(994, 1004)
    }
    axes.bar(list(rates), [rate.mean for rate in rates.values()], color=figures.COLOURS[0])
    axes.set(xticks=list(rates), xlabel="items, T (3 agents)", ylabel="share envy-free, for the best allocator")
    return [
        within(
            "envy-free, at best, where n does not divide T",
            max(rate for horizon, rate in rates.items() if horizon % 3),
            high=0.05,
        )
    ]
