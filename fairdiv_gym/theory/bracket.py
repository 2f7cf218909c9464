"""The adaptive game's value for any number of agents, bracketed between an adversary for all and an allocator."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fairdiv_gym.adversaries.planner import Planner
from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.attacks.defender import defend
from fairdiv_gym.attacks.methods import TORCH_FREE
from fairdiv_gym.attacks.stress import stress
from fairdiv_gym.base import figures
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.solvers.minimax.optimal import optimal_value
from fairdiv_gym.theory.values import lower_bound

AGENTS = (2, 3, 5, 10)
HORIZONS = (10, 25, 50, 100, 200)
EXACT_GRID = 100
POOLED_GRID = 10
BANDS = {"proved": ("lower_bound", "proved", "0.92"), "measured": ("defended", "attacked", "0.75")}
LABELS = {
    "proved": "proved upper bound",
    "attacked": "best attack on the allocator",
    "exact": f"exact value on grid {EXACT_GRID}",
    "defended": "adversary for all, on the defender",
    "lower_bound": "proved lower bound",
}


class BracketedValue(NamedTuple):
    n_agents: int
    horizon: int
    defended: float  # what the adversary for all forces on the searching defender
    is_exhaustive: bool  # whether that defender tried every reply, so that every allocator is proved to yield as much
    exact: float | None
    attacked: float  # what the best attack forces on the allocator
    proved: float  # by the tight guard
    lower_bound: float  # what `pooled` is proved to force; with two agents, the exact value


def bracket(terms: Terms, allocator: str, width: int, budget: Budget, seed: int, out: Path) -> BracketedValue:
    n = terms.n_agents
    horizon = terms.horizon
    attack = stress(
        allocator,
        n,
        horizon,
        method=[method.name for method in TORCH_FREE],
        growth=False,
        minutes=budget.minutes,
        steps=budget.steps,
        seed=seed,
        out=out / f"{n}x{horizon}",
    )
    exact = optimal_value(horizon, EXACT_GRID) if n == 2 and horizon <= 2000 else None
    defence = defend(Planner("all"), terms, width, seed)
    proved = Guarded(tight=True).proved_bound(terms), exact or _lower_bound(n, horizon)
    return BracketedValue(n, horizon, *defence, exact, attack.best.mean, *proved)


def _lower_bound(n: int, horizon: int) -> float:
    """Where its table is too large, that of a shorter game, which holds too."""
    try:
        return lower_bound(horizon, n, POOLED_GRID)
    except CannotPlayError:
        return _lower_bound(n, horizon * 3 // 4)


def curves(rows: Sequence[BracketedValue], n: int) -> dict[str, dict[int, float]]:
    """For each of `LABELS` that is known with n agents, its figure by horizon."""
    own = [row._asdict() for row in rows if row.n_agents == n]
    found = {name: {row["horizon"]: row[name] for row in own if row[name] is not None} for name in LABELS}
    return {name: curve for name, curve in found.items() if curve}


def per_root(curve: dict[int, float]) -> float:
    """The c for which c·√T fits best, by least squares."""
    return sum(envy * math.sqrt(horizon) for horizon, envy in curve.items()) / sum(curve)


def draw(rows: Sequence[BracketedValue], path: Path) -> None:
    counts = sorted({row.n_agents for row in rows})
    columns = min(2, len(counts))
    lines = -(-len(counts) // columns)
    with figures.drawing(path, 3.8 * columns + 2.6 * (columns == 1), 2.9 * lines + 1.2) as figure:
        panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
        handles = {}
        for axes, n in zip(panels, counts, strict=False):
            own = curves(rows, n)
            for band, (low, high, shade) in BANDS.items():
                ends = ([0, *own[side].values()] for side in (low, high))
                handles[f"the {band} bracket"] = axes.fill_between([0, *own[low]], *ends, color=shade, linewidth=0)
            for name, curve in own.items():
                look = figures.look(list(LABELS).index(name), line=False)
                horizons = np.linspace(0, max(curve), 200)
                (handles[LABELS[name]],) = axes.plot(list(curve), list(curve.values()), **look)
                axes.plot(horizons, per_root(curve) * np.sqrt(horizons), color=look["color"], linewidth=0.9)
            axes.set(title=f"{n} agents", xlabel="items, T", ylabel="envy")
            axes.label_outer()
        for axes in panels[len(counts) :]:
            axes.set_visible(False)
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=2, title="Lines are fits to c·√T")
