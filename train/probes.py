"""Probing the lower bounds with learned players."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.attacks.bounds import EXACT
from fairdiv_gym.attacks.hill_climbing import ITEMS_A_STEP, generation, mean_scores
from fairdiv_gym.attacks.methods import built_in, serving
from fairdiv_gym.attacks.stress import stress
from fairdiv_gym.base import figures, files, limits
from fairdiv_gym.base.errors import number
from fairdiv_gym.base.progress import Advance, part_of
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget, derived_seed, fresh_seed
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.matches.threats import FULLY_ADAPTIVE
from fairdiv_gym.metrics.objectives import ENVY, Objective
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.runs.run import Run
from fairdiv_gym.solvers.minimax.optimal import optimal_value
from fairdiv_gym.theory.frontier import Family, Placement

WASTE_WEIGHTS = (0.005, 0.04, 0.3)
ALLOWANCES = (5.0,)
_WEIGHT_PAST_ALLOWANCE = 0.04
HORIZONS = (10, 20, 50, 100)
_BLANK = Network("allocator", "all", np.zeros(0, np.float32))


@dataclass
class _Climb:
    """Hill climbing towards the least envy beyond the allowance, plus the weighted waste, on the worst instance."""

    family: Family
    waste_weight: float
    allowance: float
    budget: Budget
    seed: int
    steps: float = 0.0

    def __post_init__(self) -> None:
        self.parents = np.array(simple_rules(_BLANK, self.seed))

    @property
    def network(self) -> Network:
        return replace(_BLANK, weights=self.parents[0])

    def _fitness(self, population: np.ndarray) -> np.ndarray:
        allocator = NetworkAllocator(replace(_BLANK, weights=population))
        family = self.family
        matches = [Match(allocator, each, Terms(family.n_agents, family.horizon)) for each in family.instances]
        scores = np.array(
            [mean_scores(each, "allocator", [ENVY, Objective("waste")], (len(population), 1), 0) for each in matches]
        )
        envy, waste = scores.max(axis=0) + 0.05 * scores.mean(axis=0)  # a little of the mean breaks ties
        return -np.maximum(envy - self.allowance, 0) - self.waste_weight * waste

    def progress(self, seconds: float) -> float:
        return self.budget.share(self.steps, seconds)

    def advance(self, progress: float) -> dict[str, float]:
        seed = derived_seed(self.seed, int(self.steps * ITEMS_A_STEP))
        self.parents, tried = generation(self.parents, self._fitness, _BLANK.layout, seed)
        self.steps += tried * self.family.n_agents * self.family.horizon / ITEMS_A_STEP
        return self.finish()

    def finish(self) -> dict[str, float]:
        return {"best": -self._fitness(self.parents[:1])[0]}

    def state(self) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        return {"parents": self.parents}, {"steps": self.steps}

    def restore(self, arrays: Mapping[str, np.ndarray], counts: Mapping[str, float]) -> None:
        self.parents = arrays["parents"]
        self.steps = counts["steps"]


def probe_frontier(
    waste_weights: Sequence[float] = WASTE_WEIGHTS,
    n_agents: int = 3,
    horizon: int = 300,
    *,
    allowances: Sequence[float] = ALLOWANCES,
    epsilon: float = 0.1,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
) -> dict[str, Placement]:
    """For each waste weight, train an allocator on I_1 … I_n, and place it against the frontier.

    Its cost is the envy of the worst instance plus the weighted waste.

    Args:
        waste_weights: one allocator is trained for each.
        n_agents, horizon, epsilon: the instances' size, and their low value.
        allowances: a weight can only single out a corner of the frontier. So one more allocator is trained for each of
            these, an envy that costs nothing.
        minutes, steps: the budget for each allocator.
        seed, advance: as for `train`.
        out: a folder for the runs, and for frontier.png.

    Example:
        >>> list(fd.train.probe_frontier([1], n_agents=2, horizon=4, allowances=[], steps=1))
        ['trained, weight 1']
    """
    family = Family(n_agents, epsilon, horizon)
    seed = limits.seed(seed)
    budget = Budget.of(minutes, steps, 0.5)
    aims = {
        f"weight {weight:g}": (weight, 0.0) for weight in (number("A waste weight", w, 0, 1e6) for w in waste_weights)
    }
    aims |= {
        f"allowance {envy:g}": (_WEIGHT_PAST_ALLOWANCE, envy)
        for envy in (number("An allowance", a, 0) for a in allowances)
    }
    placed = {}
    for name, (weight, allowance) in aims.items():
        config = {"job": "probe", "size": (n_agents, horizon), "epsilon": epsilon, "aim": name, "seed": seed}
        climb = partial(_Climb, family, weight, allowance, budget, seed)
        with Run(out and Path(out) / name.replace(" ", "-"), "allocator", config, budget, uses_torch=False) as run:
            network = run.drive(climb, part_of(advance, 1 / len(aims))).network
        placed[f"trained, {name}"] = family.place(NetworkAllocator(network), 1, fresh_seed(seed))
    if out:
        others = family.place_all(
            {name: name for name in ("utilitarian", "pace", "potential", "random")}, 100, fresh_seed(seed)
        )
        with figures.drawing(Path(out) / "frontier.png", 9, 5) as figure:
            family.draw(figure.subplots(), placed | others)
    return placed


def probe_growth(
    allocator: specs.AllocatorSpec = "potential",
    horizons: Sequence[int] = HORIZONS,
    *,
    grid: int = 4,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
) -> dict[str, dict[int, float]]:
    """For each horizon, the envy that `stress` forces on two agents, beside the bounds.

    Args:
        allocator: whom to attack.
        horizons, grid: the sizes of the games.
        minutes, steps: the budget for each horizon.
        seed, advance: as for `train`.
        out: a folder for the runs, and for growth.png.

    Example:
        >>> fd.train.probe_growth("greedy-envy", [2], steps=1)["game value"]
        {2: 1.0}
    """
    budget = Budget.of(minutes, steps, 0.5)
    curves: dict[str, dict[int, float]] = {
        name: {} for name in ("best attack", "learned adversary", EXACT, "staircase", "game value")
    }
    searches = [each.name for each in serving(FULLY_ADAPTIVE, with_torch=True)]
    searches.remove(built_in.METHOD.name)  # which would bring the exact reply
    for horizon in sorted(map(limits.horizon, horizons)):
        curves["game value"][horizon] = optimal_value(horizon, grid)
        folder = out and Path(out) / f"horizon-{horizon}"
        attack = stress(
            allocator,
            2,
            horizon,
            grid=grid,
            growth=False,
            method=searches,
            minutes=budget.minutes,
            steps=budget.steps,
            seed=seed,
            out=folder,
            advance=part_of(advance, 1 / len(horizons)),
        )
        curves["best attack"][horizon] = attack.best.mean
        if attack.learned:
            curves["learned adversary"][horizon] = attack.learned.mean
        curves["staircase"][horizon] = float(play(allocator, "staircase", 2, horizon, 20, seed).peak_envy.min())
        if attack.bound and attack.bound.kind == EXACT:
            curves[EXACT][horizon] = attack.bound.value
    if out:
        with figures.drawing(Path(out) / "growth.png", 6.4, 4.2) as figure:
            axes = figure.subplots()
            for k, (name, curve) in enumerate(curves.items()):
                style = figures.look(k, fillstyle="none" if k else "full", markersize=8)
                axes.plot(list(curve), list(curve.values()), label=name, **style)
            axes.set(xlabel="items, T", ylabel="envy forced", ylim=(0, None), xlim=(0, None))
            axes.set_title(f"Attacking {figures.plain(specs.label(allocator))}: 2 agents, grid {grid}")
            axes.legend()
    return curves
