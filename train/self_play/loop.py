"""`selfplay`: learn an allocator with a low worst case."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.attacks.bounds import exact_reply
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import TORCH_FREE, built_in, planner
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.base.slices import clock
from fairdiv_gym.game.players import AllocatorPlayer
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.value_files import ValueFunction
from fairdiv_gym.resolver.entry_points import SELFPLAY, OtherThanGrid
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.runs.run import Run
from fairdiv_gym.train.self_play.bellman import ValueLearning
from fairdiv_gym.train.self_play.policy_iteration import PolicyIteration, is_small_enough

_STEPS_A_ROUND = 80_000
_ATTACK_STEPS = 300  # for each agent and item, in each round's exploitability
_LAST_ATTACKS = 2  # the allocator that is kept meets so many more
_LAST_FACTOR = 2  # and each is so many times as long


class Exploitability(TypedDict):
    horizon: int
    learned: float  # what the planner forces
    attack: float  # the most that any method of `stress` forces
    exact: float | None  # what the exact best reply forces, where that is solved


def _player(model: ValueFunction | Network) -> ValueAllocator | NetworkAllocator:
    if isinstance(model, Network):
        return NetworkAllocator(model)
    return ValueAllocator(model.weights, model.waste_weight)


class _SelfPlay:
    def __init__(self, sizes: list[Terms], objective: Objective, budget: Budget, seed: int) -> None:
        self.sizes = sizes
        self.objective = objective
        self.budget = budget
        self.seed = seed
        self.steps = 0.0
        self.learner = (PolicyIteration if is_small_enough(sizes[-1]) else ValueLearning)(sizes, objective, {})
        self.network: ValueFunction | Network = self.learner.first(seed)  # the best so far
        self.rounds: list[list[Exploitability]] = []
        self.best_round = 0
        self.is_confirmed = True
        self._seconds_an_attack = 0.0

    def progress(self, seconds: float) -> float:
        return self.budget.share(self.steps, seconds + _LAST_ATTACKS * _LAST_FACTOR * self._seconds_an_attack)

    def advance(self, progress: float) -> dict[str, float]:
        seed = derived_seed(self.seed, len(self.rounds))
        latest = self.learner.improved(self.network, seed, progress)
        started = clock.now()
        self.rounds.append(self._exploitability(latest, seed, 1))
        self._seconds_an_attack = (clock.now() - started) * any(row["exact"] is None for row in self.rounds[-1])
        self.steps = self.steps + _STEPS_A_ROUND
        self.is_confirmed = False
        if self.best_round and _per_root(self.rounds[-1]) > _per_root(self.rounds[self.best_round - 1]):
            self._attack_the_best(seed, 1)  # so that one weak attack cannot keep an early round in the lead
        if not self.best_round or _per_root(self.rounds[-1]) <= _per_root(self.rounds[self.best_round - 1]):
            self.best_round = len(self.rounds)
            self.network = latest
        figures = ", ".join(f"{_worst(row):.3g} at T = {row['horizon']}" for row in self.rounds[-1])
        grid = self.sizes[0].limits.grid
        log.info(f"Round {len(self.rounds)}: exploitability {figures}" + (f", on grid {grid} only." if grid else "."))
        return {f"exploitability/{row['horizon']}": _worst(row) for row in self.rounds[-1]}

    def finish(self) -> dict[str, float]:
        """The least of many noisy figures is too low, so the round that is kept is attacked afresh."""
        if not self.is_confirmed:
            for restart in range(_LAST_ATTACKS):
                self._attack_the_best(derived_seed(self.seed, len(self.rounds), restart), _LAST_FACTOR)
        self.is_confirmed = True
        return {}

    def _attack_the_best(self, seed: int, factor: int) -> None:
        earlier = self.rounds[self.best_round - 1]
        self.rounds = list(self.rounds)
        if any(row["exact"] is None for row in earlier):
            self.rounds[self.best_round - 1] = [
                {**new, "learned": max(old["learned"], new["learned"]), "attack": max(old["attack"], new["attack"])}
                for old, new in zip(earlier, self._exploitability(self.network, seed, factor), strict=True)
            ]

    def _exploitability(self, model: ValueFunction | Network, seed: int, factor: int) -> list[Exploitability]:
        """By an ensemble that starts anew, and knows nothing of the planners that training met."""
        rows = []
        for terms in self.sizes:
            target = Target(_player(model), terms, self.objective)
            reply = exact_reply(target)
            steps = factor * _ATTACK_STEPS * terms.n_agents * terms.horizon
            methods = [method for method in TORCH_FREE if method is not built_in.METHOD or not reply]
            scores = {
                name: record.score or 0.0
                for name, record in Ensemble(target, methods, Budget(None, steps), seed).run().records.items()
            }
            learned = scores[planner.METHOD.name]
            exact = reply.value if reply else None
            rows.append(
                Exploitability(horizon=terms.horizon, learned=learned, attack=max(scores.values()), exact=exact)
            )
        return rows

    def state(self) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        counts = {"rounds": list(self.rounds), "best_round": self.best_round, "steps": self.steps}
        best = {"network" if isinstance(self.network, Network) else "best": self.network.weights}
        return {**self.learner.state, **best}, {**counts, "is_confirmed": self.is_confirmed}

    def restore(self, arrays: Mapping[str, np.ndarray], counts: Stored) -> None:
        learned = {name: array for name, array in arrays.items() if name not in ("network", "best")}
        self.learner = type(self.learner)(self.sizes, self.objective, learned)
        if "network" in arrays:
            self.network = Network("allocator", "envy", arrays["network"])
        else:
            self.network = ValueFunction(arrays["best"], self.objective.waste_weight)
        self.rounds = counts["rounds"]
        self.best_round = counts["best_round"]
        self.steps = counts["steps"]
        self.is_confirmed = counts.get("is_confirmed", True)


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

    allocator: AllocatorPlayer
    checkpoint: Path | None
    rounds: list[list[Exploitability]]
    best_round: int
    diverged: bool


@SELFPLAY.takes_terms
def selfplay(
    n_agents: int | None = SELFPLAY.n_agents,
    horizon: int | Sequence[int] | None = SELFPLAY.horizon,
    *,
    grid: int | None = 4,
    waste_weight: float = 0.0,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    out: files.PathLike | None = None,
    advance: Advance = None,
    **terms: Unpack[OtherThanGrid],
) -> SelfPlayed:
    """Learn an allocator with a low worst case of envy + waste_weight × waste, at one horizon or several.

    The allocator minimises a learned value of the game, behind the tight guard, and the adversary maximises it. For
    two agents on a small grid, a network is fitted against the exact best reply instead, which does better there.
    Each round reports its exploitability: what the methods of `stress` force, and the exact best reply if it is solved.

    Args:
        n_agents, horizon: the size, with one horizon or several.
        grid: the adversaries' values are 0, 1/grid, …, 1; with None, any.
        waste_weight, minutes, steps, seed, out, advance: as for `train`.

    Example:
        >>> fd.train.selfplay(2, 2, grid=1, steps=1).rounds[0][0]["horizon"]
        2
    """
    lengths = horizon if isinstance(horizon, Sequence) else [horizon]
    asked = (resolve(SELFPLAY, n_agents, length, {**terms, "grid": grid}) for length in lengths)
    if not (sizes := [each for _, each in sorted({each.horizon: each for each in asked}.items())]):
        raise InputError("There is no horizon to train on.\nName at least one.")
    longest = sizes[-1]
    seed = limits.seed(seed)
    weight = limits.waste_weight(waste_weight)
    limits.rollout(longest.n_agents, longest.horizon)
    config = {
        "job": "selfplay",
        "n_agents": longest.n_agents,
        "horizons": [each.horizon for each in sizes],
        "grid": longest.limits.grid,
        "waste_weight": weight,
        "seed": seed,
    } | longest.later_departures
    budget = Budget.of(minutes, steps, 1)
    with Run(out, "allocator", config, budget) as run:
        played = run.drive(lambda: _SelfPlay(sizes, Objective("envy", weight), budget, seed), advance)
    if not played.is_confirmed:
        log.warning("There was no time to attack the kept round afresh, so its figures may be low. Run it again.")
    best = played.network
    if isinstance(best, Network):
        best = run.described(best)
    return SelfPlayed(_player(best), run.checkpoint, played.rounds, played.best_round, run.diverged)
