"""`selfplay`: the seats take turns, each learning against a pool of the other's past players."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fairdiv_gym import adversaries, files, limits
from fairdiv_gym.adversaries.adaptive import Minimax, Staircase
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.errors import InputError, number
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.notices import log
from fairdiv_gym.simulation import play
from fairdiv_gym.train import search
from fairdiv_gym.train.ppo import Learner
from fairdiv_gym.train.runs import Advance, Run
from fairdiv_gym.train.tasks import Scenario, Task, fits_rollout
from fairdiv_gym.train.training import Budget, derived_seed
from fairdiv_gym.train.yardsticks import is_affordable

# One round, and how many rounds' players the pools keep.
_ALLOCATOR_UPDATES, _ALLOCATOR_GENERATIONS = 8, 8
_ADVERSARY_UPDATES, _ADVERSARY_GENERATIONS = 2, 20
_POOL = 30


@dataclass(frozen=True)
class SelfPlayed:
    allocator: Any  # the least exploitable of all rounds
    checkpoint: Path | None
    rounds: list[list[dict[str, Any]]]  # for each round and horizon: horizon, learned, and exact or None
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

    Each round reports its exploitability: what a freshly trained adversary forces, and, for two agents
    on a grid with no weight on waste, what the exact best reply forces. That reply then joins the pool.
    The other arguments are those of `train`.
    """
    horizons = sorted({limits.horizon(length) for length in (horizon if isinstance(horizon, Sequence) else [horizon])})
    if not horizons:
        raise InputError("There is no horizon to train on.\nName at least one.")
    n, seed, grid = limits.agents(n_agents), limits.seed(seed), None if grid is None else limits.grid(grid)
    weight = number("waste_weight", waste_weight, 0, 1e6)
    fits_rollout(n, horizons[-1])
    config = {
        "job": "selfplay",
        "n_agents": n,
        "horizons": horizons,
        "grid": grid,
        "waste_weight": weight,
        "seed": seed,
    }
    run = Run(out, "allocator", config, Budget.of(minutes, steps, 1))
    league, network = run.drive(lambda: _League(n, horizons, grid, weight, seed), advance)
    if run.folder and (latest := league.pools[f"adversaries.{horizons[-1]}"][-1:]).size:
        checkpoints.save(
            replace(league.attack.network(latest[0]), about=network.about), run.folder / "adversary.safetensors"
        )
    counts = league.counts
    return SelfPlayed(NetworkAllocator(network), run.checkpoint, counts["rounds"], counts["best_round"], run.diverged)


class _League:
    def __init__(self, n: int, horizons: list[int], grid: int | None, weight: float, seed: int) -> None:
        self.n, self.horizons, self.grid, self.seed = n, horizons, grid, seed
        self.solved = [length for length in horizons if n == 2 and grid and not weight and is_affordable(length, grid)]
        self.task = Task("allocator", "envy", [], 1.0, weight, worst_case=True)
        self.attack = Task("adversary", "all", [], 1.0, weight, grid)
        self.pools: dict[str, np.ndarray] = {
            "allocators": np.zeros((0, len(search.spread(self.task.inputs))), np.float32)
        }
        for length in horizons:
            self.pools[f"adversaries.{length}"] = np.zeros((0, len(search.spread(self.attack.inputs))), np.float32)
            self.pools[f"replies.{length}"] = np.zeros((0, n, length))
        self.learners = {"allocator": Learner(self._defence(), derived_seed(seed, 0))}
        self.best = self.learners["allocator"].weights
        self.learners["adversary"] = Learner(self._offence([self.best], horizons), derived_seed(seed, 1))
        self.counts: dict[str, Any] = {
            "rounds": [],
            "steps": 0,
            "searched": 0,
            "seeds": 0,
            "best": 1e300,
            "best_round": 0,
        }

    def _scenario(self, opponent: Any, length: int) -> Scenario:
        return Scenario(opponent, self.n, length, scale=math.sqrt(length) / 2)

    def _defence(self) -> Task:
        scenarios = []
        for length in self.horizons:
            pool = [Staircase(), *([Minimax(self.grid or 1)] if length in self.solved else [])]
            pool += map(self.attack.player, self.pools[f"adversaries.{length}"])
            pool += map(adversaries.Sequence, self.pools[f"replies.{length}"])
            scenarios += [self._scenario(opponent, length) for opponent in pool]
        return replace(self.task, scenarios=scenarios)

    def _offence(self, allocators: Any, horizons: list[int]) -> Task:
        scenarios = [self._scenario(self.task.player(weights), length) for weights in allocators for length in horizons]
        return replace(self.attack, scenarios=scenarios)

    def _next_seed(self) -> int:
        self.counts["seeds"] += 1
        return derived_seed(self.seed, 2, self.counts["seeds"])

    def _learn(self, task: Task, updates: int, progress: float) -> np.ndarray:
        for _ in range(updates):
            self.counts["steps"] += self.learners[task.seat].round(task, self._next_seed(), 0.3 + 0.65 * progress)
        return self.learners[task.seat].weights

    def _climb(self, task: Task, parents: np.ndarray, generations: int) -> np.ndarray:
        for generation in range(1, generations + 1):
            parents, items = search.generation(task, parents, self._next_seed(), generation)
            self.counts["searched"] += items
        return parents[0]

    def _keep(self, pool: str, player: np.ndarray) -> None:
        self.pools[pool] = np.concatenate([self.pools[pool], player[None]])[-_POOL:]

    def progress(self, budget: Budget, seconds: float) -> float:
        return budget.share(self.counts["steps"], seconds)

    def advance(self, progress: float) -> dict[str, float]:
        defence = self._defence()
        learned = self._learn(defence, _ALLOCATOR_UPDATES, progress)
        weights = self._climb(defence, np.array([learned, self.best]), _ALLOCATOR_GENERATIONS)
        self._keep("allocators", weights)
        general = self._learn(self._offence(self.pools["allocators"], self.horizons), _ADVERSARY_UPDATES, progress)
        found = [self._exploit(weights, general, length) for length in self.horizons]
        worst = {row["horizon"]: row["learned"] if row["exact"] is None else row["exact"] for row in found}
        self.counts["rounds"].append(found)
        if (score := sum(cost / math.sqrt(length) for length, cost in worst.items())) <= self.counts["best"]:
            self.best, self.counts["best"], self.counts["best_round"] = weights, score, len(self.counts["rounds"])
        figures = ", ".join(f"{cost:.3g} at T = {length}" for length, cost in worst.items())
        log.info(f"Round {len(self.counts['rounds'])}: exploitability {figures}.")
        return {f"exploitability/{length}": cost for length, cost in worst.items()}

    def _exploit(self, weights: np.ndarray, general: np.ndarray, length: int) -> dict[str, Any]:
        offence, allocator = self._offence([weights], [length]), self.task.player(weights)
        known = np.concatenate([general[None], self.pools[f"adversaries.{length}"][-2:]])
        attacker = self._climb(offence, search.found(offence, known, self._next_seed())[0], _ADVERSARY_GENERATIONS)
        self._keep(f"adversaries.{length}", attacker)
        played = play(allocator, offence.player(attacker), self.n, length, games=1)
        found = {
            "horizon": length,
            "learned": float(played.envy[0] + offence.per_waste * played.waste[0]),
            "exact": None,
        }
        if length in self.solved:
            reply = best_reply(allocator, length, self.grid or 1)
            worst: Any = play(allocator, reply, 2, length, games=1, record=True)
            self._keep(f"replies.{length}", worst.values[0])
            found["exact"] = reply.value
        return found

    def finish(self) -> dict[str, float]:
        return {}

    def arrays(self) -> dict[str, np.ndarray]:
        learned = {
            f"{seat}/{name}": array
            for seat, learner in self.learners.items()
            for name, array in learner.state().items()
        }
        return {**self.pools, **learned, "best": self.best}

    def restore(self, arrays: dict[str, np.ndarray], counts: dict[str, Any]) -> None:
        for seat, learner in self.learners.items():
            learner.restore(
                {name.split("/")[1]: array for name, array in arrays.items() if name.startswith(f"{seat}/")}
            )
        self.pools, self.best, self.counts = {name: arrays[name] for name in self.pools}, arrays["best"], counts
