"""How tight is the paper's instance? For two agents: the cost an item that each adversary can force."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fairdiv_gym.adversaries.correlated import Lopsided
from fairdiv_gym.base import figures
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.solvers.minimax.optimal import excess_table

WEIGHTS = (0.05, 0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
HORIZON = 400
GRID = 20


class Rates(NamedTuple):
    """Costs an item."""

    exact: float  # the exact game's slope, from half the horizon to the whole
    lopsided: float
    segments: float  # at its best epsilon
    epsilon: float


def rates(weight: float, horizon: int = HORIZON, grid: int = GRID) -> Rates:
    values = excess_table(horizon, grid, Objective.of("envy", weight))[:, 0] / grid
    slope = (values[horizon] - values[horizon // 2]) / (horizon - horizon // 2)
    low = 0.0
    high = 1.0
    for _ in range(4):
        epsilons = np.linspace(low, high, 21)
        forced = [segments_rate(epsilon, weight) for epsilon in epsilons]
        best = int(np.argmax(forced))
        low = epsilons[max(0, best - 1)]
        high = epsilons[min(20, best + 1)]
    return Rates(float(slope), Lopsided(weight).low_value(2), forced[best], float(epsilons[best]))


def segments_rate(epsilon: float, weight: float) -> float:
    """The least cost an item that an allocator can keep to on both I_1 and I_2, by a linear program.

    It gives away a share p of the first segment, and q of the second, to the agent who values it at epsilon.
    """
    from scipy.optimize import linprog

    # Each row is a linear function of (p, q, 1), for segments of half the items.
    none = np.zeros(3)
    first_lead = np.array([-1, 0, 0.5])
    second_lead = np.array([0, -1, 0.5])
    first_waste, second_waste = weight * (1 - epsilon) / 2 * np.eye(3)[:2]
    envies_on_first = none, -first_lead, epsilon * first_lead
    envies_on_both = none, epsilon * second_lead - first_lead, epsilon * first_lead - second_lead
    costs = np.array(
        [envy + first_waste for envy in envies_on_first]
        + [envy + first_waste + second_waste for envy in envies_on_both]
    )
    solved = linprog(
        [0, 0, 1], np.column_stack([costs[:, :2], -np.ones(6)]), -costs[:, 2], bounds=[(0, 1), (0, 1), (0, None)]
    )
    return float(solved.fun)


def draw(weights: Sequence[float], measured: Sequence[Rates], path: Path) -> None:
    labels = {
        "exact": f"the exact adaptive game (grid {GRID})",
        "lopsided": "lopsided: one item, over and over",
        "segments": "the paper's segments, at the best ε",
    }
    with figures.drawing(path, 6.4, 4) as figure:
        axes = figure.subplots()
        for k, (name, label) in enumerate(labels.items()):
            style = figures.look(k, line=k > 0, fillstyle="none", markersize=9 if k == 0 else 4)
            axes.plot(weights, [getattr(each, name) for each in measured], label=label, **style)
        axes.set(xlabel="waste weight, w", ylabel="cost forced, an item", xlim=(0, None), ylim=(0, None))
        axes.set_title("Two agents: envy + w × waste against the best allocator")
        axes.legend()
