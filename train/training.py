"""One network learning one task, in two phases: PPO first, and then the search where it helps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairdiv_gym.matches.budgets import Budget, derived_seed, validation_seed
from fairdiv_gym.networks.network import Network
from fairdiv_gym.train import search
from fairdiv_gym.train.tasks import Task

SEARCH_ITEMS_A_STEP = 30
_VALIDATION_GAMES = 600
_VALIDATE_EVERY = 8  # rounds of PPO, where validation takes many games


@dataclass
class Tally:
    """Stored under these names."""

    best: float  # the fitness of the best weights so far
    rounds: int = 0  # of PPO
    steps: int = 0  # items that PPO played
    generations: int = 0  # of the search
    searched: int = 0  # items that the search played


class Training:
    """`tally` and `arrays()` hold all of its state."""

    def __init__(self, task: Task, seed: int) -> None:
        from fairdiv_gym.train.ppo import Learner  # the first use of torch

        self.task, self.seed, self.learner = task, seed, Learner(task, derived_seed(seed))
        self.searches = task.seat == "adversary" or not task.has_chance
        self.best, self.parents = self.learner.weights, np.zeros((0, task.layout.size), np.float32)
        self.tally = Tally(best=self._validate(self.best))

    @property
    def items(self) -> int:
        return self.tally.steps + self.tally.searched

    @property
    def network(self) -> Network:
        return self.task.network(self.best)

    def progress(self, budget: Budget, seconds: float) -> float:
        """Where there is a search, it has the second half: half of the minutes, or thirty items for each step."""
        spent = budget.share(self.tally.steps, seconds)
        if budget.minutes or not self.searches:
            return spent
        if spent < 1:
            return spent / 2
        return 1 / 2 + budget.share(self.tally.searched / SEARCH_ITEMS_A_STEP, seconds) / 2

    def advance(self, progress: float) -> dict[str, float]:
        """One round of PPO or one generation. Returns figures to log."""
        through_ppo = 2 * progress if self.searches else progress
        return self._learn(through_ppo) if through_ppo < 1 else self._search()

    def _learn(self, through_ppo: float) -> dict[str, float]:
        tally = self.tally
        tally.rounds += 1
        tally.steps += self.learner.round(self.task, derived_seed(self.seed, 1, tally.rounds), through_ppo)
        is_due = tally.rounds % _VALIDATE_EVERY == 1 or through_ppo > 0.9 or not self.task.has_chance
        return self._consider(self.learner.weights) if is_due else {}

    def _search(self) -> dict[str, float]:
        self.tally.generations += 1
        seed = derived_seed(self.seed, 2, self.tally.generations)
        if len(self.parents):
            self.parents, items = search.generation(self.task, self.parents, seed, self.tally.generations)
            candidate = self.parents[0]
        else:
            known = np.array([self.best, self.learner.weights])
            self.parents, items = search.first_parents(self.task, known, seed)
            candidate = self.parents[len(known)]  # the best of the random starts
        self.tally.searched += items
        return self._consider(candidate)

    def start_from(self, weights: np.ndarray) -> None:
        """Let these weights compete: in the search, and in PPO if they are the best so far."""
        self._consider(weights)
        if self.best is weights:
            self.learner.policy.actor.adopt(weights)
        if len(self.parents):
            self.parents = np.concatenate([self.parents[:-1], weights[None]])

    def finish(self) -> dict[str, float]:
        return self._consider(self.learner.weights)

    def _consider(self, weights: np.ndarray) -> dict[str, float]:
        fitness = self._validate(weights)
        if fitness > self.tally.best:
            self.best, self.tally.best = weights, fitness
        return {"objective": self.task.sign * fitness, "best": self.task.sign * self.tally.best}

    def _validate(self, weights: np.ndarray) -> float:
        return float(self.task.fitness(weights[None], _VALIDATION_GAMES, validation_seed(self.seed))[0])

    def arrays(self) -> dict[str, np.ndarray]:
        return {**self.learner.state(), "best": self.best, "parents": self.parents}

    def restore(self, arrays: Mapping[str, np.ndarray], tally: Mapping[str, Any]) -> None:
        self.learner.restore(arrays)
        self.best, self.parents, self.tally = arrays["best"], arrays["parents"], Tally(**tally)
        self.task.network(self.parents)  # for its check
