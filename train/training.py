"""One network learning one task: PPO first, and then the search where it helps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fairdiv_gym.errors import InputError, number, whole
from fairdiv_gym.train import search
from fairdiv_gym.train.ppo import Learner
from fairdiv_gym.train.tasks import Task

_SEARCH_ITEMS_A_STEP = 30
_VALIDATION_GAMES = 600


def derived_seed(*numbers: int) -> int:
    """Below 2^32, where all training seeds lie."""
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])


def validation_seed(seed: int) -> int:
    """For the games that pick the best checkpoint."""
    return 2**61 + seed % 2**61


def fresh_seed(seed: int) -> int:
    """For the games that are reported. Neither training nor validation meets them."""
    return 2**62 + seed % 2**62


@dataclass(frozen=True)
class Budget:
    minutes: float | None
    steps: int | None

    @staticmethod
    def of(minutes: Any, steps: Any, usual_minutes: float) -> "Budget":
        if steps is None:
            return Budget(number("minutes", usual_minutes if minutes is None else minutes, 1e-4, 1e6), None)
        if minutes is not None:
            raise InputError("A run is limited by minutes or by steps.\nGive only one of them.")
        return Budget(None, whole("steps", steps, 1, 10**12))

    def share(self, steps: int, seconds: float) -> float:
        return steps / self.steps if self.steps else seconds / 60 / (self.minutes or 1)


class Training:
    """`counts` and `arrays()` hold all of its state."""

    def __init__(self, task: Task, seed: int) -> None:
        self.task, self.seed, self.learner = task, seed, Learner(task, derived_seed(seed))
        self.searches = task.seat == "adversary" or not task.has_chance
        self.best, self.parents = self.learner.weights, self.learner.weights[None][:0]
        self.counts: dict[str, Any] = {
            "rounds": 0,
            "steps": 0,
            "searched": 0,
            "generations": 0,
            "best": self._validate(self.best),
        }

    @property
    def items(self) -> int:
        return self.counts["steps"] + self.counts["searched"]

    def progress(self, budget: Budget, seconds: float) -> float:
        """The search takes the second half of the minutes; or after the steps, thirty items for each."""
        spent = budget.share(self.counts["steps"], seconds)
        if not budget.steps or not self.searches:
            return spent
        learned = min(1, spent)
        return (learned + (learned == 1) * self.counts["searched"] / (_SEARCH_ITEMS_A_STEP * budget.steps)) / 2

    def advance(self, progress: float) -> dict[str, float]:
        """One round of PPO or one generation. Returns figures to log."""
        counts, learned = self.counts, progress * (2 if self.searches else 1)
        if learned < 1:
            counts["rounds"] += 1
            counts["steps"] += self.learner.round(self.task, derived_seed(self.seed, 1, counts["rounds"]), learned)
            candidate, due = self.learner.weights, counts["rounds"] % 8 == 1 or learned > 0.9
        else:
            counts["generations"] += 1
            seed = derived_seed(self.seed, 2, counts["generations"])
            if len(self.parents):
                self.parents, items = search.generation(self.task, self.parents, seed, counts["generations"])
                candidate = self.parents[0]
            else:
                known = np.array([self.best, self.learner.weights])
                self.parents, items = search.found(self.task, known, seed)
                candidate = self.parents[len(known)]  # the best of the random starts
            counts["searched"] += items
            due = True
        return self.consider(candidate) if due or not self.task.has_chance else {}

    def finish(self) -> dict[str, float]:
        return self.consider(self.learner.weights)

    def consider(self, weights: np.ndarray) -> dict[str, float]:
        fitness = self._validate(weights)
        if fitness > self.counts["best"]:
            self.best, self.counts["best"] = weights, fitness
        return {"objective": self.task.sign * fitness, "best": self.task.sign * self.counts["best"]}

    def _validate(self, weights: np.ndarray) -> float:
        return float(self.task.fitness(weights[None], _VALIDATION_GAMES, validation_seed(self.seed))[0])

    def arrays(self) -> dict[str, np.ndarray]:
        return {**self.learner.state(), "best": self.best, "parents": self.parents}

    def restore(self, arrays: dict[str, np.ndarray], counts: dict[str, Any]) -> None:
        self.learner.restore(arrays)
        self.best, self.parents, self.counts = arrays["best"], arrays["parents"], counts
