"""`selfplay`: learn an allocator with a low worst case."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.attacks.bounds import exact_reply
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import built_in
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.game.terms import Limits, Terms
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.train.adversaries import learned
from fairdiv_gym.train.adversaries.config import METHODS
from fairdiv_gym.train.runs.run import Run
from fairdiv_gym.train.self_play.evolution import Evolution
from fairdiv_gym.train.self_play.policy_iteration import PolicyIteration, is_small_enough

_BLANK = Network("allocator", "envy", np.zeros(0, np.float32))
_STEPS_A_ROUND = 80_000
_ATTACK_STEPS_AN_ITEM = 300  # of the horizon, for each round's exploitability


class Exploitability(TypedDict):
    horizon: int
    learned: float  # what the learned adversary forces
    attack: float  # the most that any method of `stress` forces
    exact: float | None  # what the exact best reply forces, where that is solved


class _SelfPlay:
    def __init__(
        self, n: int, horizons: list[int], within: Limits, objective: Objective, budget: Budget, seed: int
    ) -> None:
        self.terms, self.objective = [Terms(n, horizon, limits=within) for horizon in horizons], objective
        self.budget, self.seed, self.steps = budget, seed, 0.0
        self.learner: PolicyIteration | Evolution = Evolution(_BLANK.layout, self._targets)
        if n == 2 and within.grid and is_small_enough(horizons[-1], within.grid):  # it teaches far more than a search
            self.learner = PolicyIteration(_BLANK, horizons, within.grid, objective.waste_weight)
        self.weights = self.best = self.learner.best_of(simple_rules(_BLANK, seed), derived_seed(seed))
        self.rounds: list[list[Exploitability]] = []
        self.best_round = 0

    @property
    def network(self) -> Network:
        return replace(_BLANK, weights=self.best)

    def _targets(self, weights: np.ndarray) -> list[Target]:
        return [
            Target(NetworkAllocator(replace(_BLANK, weights=weights)), terms, self.objective) for terms in self.terms
        ]

    def progress(self, seconds: float) -> float:
        return self.budget.share(self.steps, seconds)

    def advance(self, progress: float) -> dict[str, float]:
        seed = derived_seed(self.seed, len(self.rounds))
        self.weights = self.learner.improved(self.learner.best_of([self.weights, self.best], seed), seed, progress)
        self.rounds.append([_exploitability(target, seed) for target in self._targets(self.weights)])
        self.steps += _STEPS_A_ROUND
        if not self.best_round or _per_root(self.rounds[-1]) <= _per_root(self.rounds[self.best_round - 1]):
            self.best, self.best_round = self.weights, len(self.rounds)
        figures, grid = (
            ", ".join(f"{_worst(row):.3g} at T = {row['horizon']}" for row in self.rounds[-1]),
            self.terms[0].limits.grid,
        )
        log.info(f"Round {len(self.rounds)}: exploitability {figures}" + (f", on grid {grid} only." if grid else "."))
        return {f"exploitability/{row['horizon']}": _worst(row) for row in self.rounds[-1]}

    def finish(self) -> dict[str, float]:
        return {}

    def state(self) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        counts = {"rounds": list(self.rounds), "best_round": self.best_round, "steps": self.steps}
        return {"weights": self.weights, "best": self.best}, counts

    def restore(self, arrays: Mapping[str, np.ndarray], counts: Mapping[str, Any]) -> None:
        self.weights, self.best = replace(_BLANK, weights=arrays["weights"]).weights, arrays["best"]
        self.rounds, self.best_round, self.steps = counts["rounds"], counts["best_round"], counts["steps"]


def _exploitability(target: Target, seed: int) -> Exploitability:
    reply = exact_reply(target)
    methods = [method for method in METHODS.values() if method is not built_in.METHOD or not reply]
    records = Ensemble(target, methods, Budget(None, _ATTACK_STEPS_AN_ITEM * target.horizon), seed).run().records
    return Exploitability(
        horizon=target.horizon,
        learned=records[learned.METHOD.name].score or 0.0,
        attack=max(record.score or 0.0 for record in records.values()),
        exact=reply.value if reply else None,
    )


def _worst(row: Exploitability) -> float:
    return row["attack"] if row["exact"] is None else row["exact"]


def _per_root(rows: list[Exploitability]) -> float:
    return sum(_worst(row) / math.sqrt(row["horizon"]) for row in rows)


@dataclass(frozen=True)
class SelfPlayed:
    """What `selfplay` returns.

    Attributes:
        allocator: the least exploitable of all rounds.
        checkpoint: its file, if there is one.
        rounds: for each round and horizon, what the attacks forced.
        best_round: the number of the round that was kept, from 1.
        diverged: whether training stopped early, at NaN.

    Example:
        >>> fd.train.selfplay(2, 2, grid=1, steps=1).best_round
        1
    """

    allocator: NetworkAllocator
    checkpoint: Path | None
    rounds: list[list[Exploitability]]
    best_round: int
    diverged: bool


def selfplay(
    n_agents: int = 2,
    horizon: int | Sequence[int] = 20,
    *,
    grid: int | None = 4,
    waste_weight: float = 0.0,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
) -> SelfPlayed:
    """Learn an allocator with a low worst case of envy + waste_weight × waste, at one horizon or several.

    Each round reports its exploitability: what the methods of `stress` force, and, for two agents on a grid, what the
    exact best reply forces.

    Args:
        n_agents, horizon: the size, with one horizon or several.
        grid: the adversaries' values are 0, 1/grid, …, 1; with None, any.
        waste_weight, minutes, steps, seed, out, advance: as for `train`.

    Example:
        >>> fd.train.selfplay(2, 2, grid=1, steps=1).rounds[0][0]["horizon"]
        2
    """
    horizons = sorted({limits.horizon(length) for length in (horizon if isinstance(horizon, Sequence) else [horizon])})
    if not horizons:
        raise InputError("There is no horizon to train on.\nName at least one.")
    n, seed, grid = limits.agents(n_agents), limits.seed(seed), None if grid is None else limits.grid(grid)
    weight = limits.waste_weight(waste_weight)
    limits.rollout(n, horizons[-1])
    config = {
        "job": "selfplay",
        "n_agents": n,
        "horizons": horizons,
        "grid": grid,
        "waste_weight": weight,
        "seed": seed,
    }
    run = Run(out, "allocator", config, budget := Budget.of(minutes, steps, 1))
    played = run.drive(lambda: _SelfPlay(n, horizons, Limits(grid), Objective("envy", weight), budget, seed), advance)
    allocator = NetworkAllocator(run.described(played.network))
    return SelfPlayed(allocator, run.checkpoint, played.rounds, played.best_round, run.diverged)
