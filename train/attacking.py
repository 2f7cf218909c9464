"""The attack ensemble as a run that can be stored and resumed, with the learned adversary as one of its methods."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.attacks.ensemble import Account, Ensemble
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.game.batch import Games
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.saved_attacks import Plan
from fairdiv_gym.networks.network import Network, scores_for
from fairdiv_gym.train.tasks import Arena, Task
from fairdiv_gym.train.training import SEARCH_ITEMS_A_STEP, Training

_IMITATION_STEPS = 6000  # what one imitation costs
_WORTH_IMITATING = 1.1  # times the score of the last example


class LearnedMethod:
    """PPO, and then a search over the weights. Both start from an imitation of what the other methods have found."""

    def __init__(self, target: Target, seed: int) -> None:
        arena = Arena(target.searched, target.n_agents, target.horizon, 1.0, target.has_chance, target.limits)
        reads = "all" if target.adaptive else "blind"
        task = Task("adversary", reads, [arena], target.objective, target.limits.grid, has_tiny_values=True)
        self.target, self.training = target, Training(task, seed)
        self.imitated: float | None = None  # the score of the last example

    @property
    def network(self) -> Network:
        return self.training.network

    @property
    def tally(self) -> dict[str, Any]:
        has_tiny_values = self.training.task.has_tiny_values
        return {"tally": asdict(self.training.tally), "imitated": self.imitated, "has_tiny_values": has_tiny_values}

    def turn(self, progress: float, example: np.ndarray | None) -> float:
        tally, steps = self.training.tally, 0.0
        if example is not None:
            score = float(self.target.judge(example[None], self.training.seed).scores[0])
            if self.imitated is None or score - self.imitated > (_WORTH_IMITATING - 1) * abs(self.imitated):
                self.imitated, steps = score, _IMITATION_STEPS
                self._imitate(example)
        before = tally.steps + tally.searched / SEARCH_ITEMS_A_STEP
        # The search over weights is the stronger by far, unless chance blurs its comparisons.
        share_of_ppo = 0.7 if self.target.has_chance else 0.15
        self.training.advance(0.0 if not tally.rounds else min(1.0, progress / share_of_ppo / 2))
        return steps + tally.steps + tally.searched / SEARCH_ITEMS_A_STEP - before

    def _imitate(self, example: np.ndarray) -> None:
        games = Games(self.target.search_match(fixed_items(example)), 1)
        observer = Observer("agents", "adaptive" if self.target.adaptive else "blind", games.setting)
        games.start(self.training.seed)
        rows = []
        for t in range(len(example)):
            rows.append(observer(games)[0])
            games.run(t + 1)
        seed = derived_seed(self.training.seed, 3, self.training.items)
        scores = scores_for(example, self.training.task.has_tiny_values)
        self.training.start_from(self.training.learner.imitate(np.array(rows), scores, seed))


@dataclass
class Tally:
    """Stored under these names."""

    accounts: dict[str, Account]
    has_chance: bool
    learned: dict[str, Any]


class Attacking:
    def __init__(self, target: Target, methods: Sequence[str], budget: Budget, seed: int) -> None:
        self.learned = LearnedMethod(target, seed) if "learned" in methods else None
        self.ensemble = Ensemble(target, methods, budget, seed, self.learned)

    @property
    def network(self) -> Network | None:
        return self.learned.network if self.learned else None

    @property
    def tally(self) -> Tally:
        return Tally(
            self.ensemble.accounts, self.ensemble.target.has_chance, self.learned.tally if self.learned else {}
        )

    @property
    def items(self) -> int:
        return int(self.ensemble.steps)

    def progress(self, budget: Budget, seconds: float) -> float:
        return self.ensemble.progress(seconds)

    def advance(self, progress: float) -> dict[str, float]:
        self.ensemble.advance(progress)
        scores = {name: account.score for name, account in self.ensemble.accounts.items() if account.score is not None}
        return {**scores, "best": max(scores.values())}

    def finish(self) -> dict[str, float]:
        if self.learned:
            self.learned.training.finish()
            self.ensemble.consider("learned", Plan(network=self.learned.network))
        return {}

    def go_on_without_learning(self, seconds: float) -> None:
        """After the learned method has diverged. Its best network so far still counts."""
        assert self.learned
        self.ensemble.consider("learned", Plan(network=self.learned.network))
        self.ensemble.retired.add("learned")
        self.ensemble.run(seconds)

    def arrays(self) -> dict[str, np.ndarray]:
        return self.ensemble.arrays() | (self.learned.training.arrays() if self.learned else {})

    def restore(self, arrays: Mapping[str, np.ndarray], tally: Mapping[str, Any]) -> None:
        if "accounts" not in tally:  # format 1
            account = {"rounds": 1, "steps": tally["steps"]}
            learned = {"tally": tally, "imitated": None, "has_tiny_values": False}
            tally = {"accounts": {"learned": account}, "has_chance": False, "learned": learned}
        self.ensemble.restore(arrays, tally["accounts"], tally["has_chance"])
        if self.learned:
            training, stored = self.learned.training, tally["learned"]
            training.task = replace(training.task, has_tiny_values=stored["has_tiny_values"])
            training.restore(arrays, stored["tally"])
            self.learned.imitated = stored["imitated"]
