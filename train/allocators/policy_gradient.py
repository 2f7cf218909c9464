"""An allocator learns by policy gradient, from games that are played in compiled code.

Stable-Baselines3's PPO steps its envs from Python and has no baseline for games that share their items, so it is
several times slower an item, and far noisier. Each round here takes one step of Adam, from fresh games.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.agents.envy import GreedyEnvy
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base.files import Stored
from fairdiv_gym.matches.budgets import Budget, derived_seed, validation_seed
from fairdiv_gym.matches.simulation import games_differ, side_by_side
from fairdiv_gym.networks.network import SHARPNESS, Network
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.train.allocators.rollouts import GROUP, Task, explore

if TYPE_CHECKING:
    from torch import Tensor

ITEMS_A_STEP = 10  # so that a step takes about as long as one of PPO
_TASKS_A_ROUND = 4
_CELLS = 40_000  # agents × items, for each of them
_VALIDATION_CELLS = 2 * 10**6  # over all tasks
_VALIDATIONS = 12  # in a run
_LEARNING_RATE = 1e-2
_ENTROPY_BONUS = 0.1  # at the start, as a share of a typical advantage. It keeps the network trying other choices.


@dataclass
class Counts:
    """Stored under these names."""

    best: float  # the best weights' mean cost, as a share of the first weights'
    rounds: int = 0
    items: int = 0
    validated: float = 0.0  # the progress at the last validation


class PolicyGradient:
    """`start` has no weights unless it is a user's checkpoint."""

    def __init__(self, start: Network, tasks: Sequence[Task], budget: Budget, seed: int) -> None:
        import torch

        from fairdiv_gym.networks.actor import Actor

        self.start = start
        self.tasks = tasks
        self.budget = budget
        self.seed = seed
        self.has_chance = {id(task): games_differ(replace(task.match, allocator=GreedyEnvy())) for task in tasks}
        items = (budget.steps or 0) * ITEMS_A_STEP or (budget.minutes or 0) * 10**7
        self.cells = int(np.clip(items / 200, 2000, _CELLS))  # a small budget still gets many rounds
        self.validation_cells = int(np.clip(items / 20, self.cells, _VALIDATION_CELLS))
        rules = [start.weights] if len(start.weights) else simple_rules(start, derived_seed(seed))
        tried = np.array([self._costs(weights, self.validation_cells // 8) for weights in rules])
        self.best = self.average = rules[(tried / _scales(tried.min(axis=0))).mean(axis=1).argmin()]
        self.first_costs = self._costs(self.best, self.validation_cells)
        self.actor = Actor(start.layout)
        self.actor.adopt(self.best)
        self.optimizer = torch.optim.Adam(self.actor.parameters(), betas=(0.9, 0.99), fused=True)
        self.counts = Counts(best=1.0)

    @property
    def network(self) -> Network:
        return replace(self.start, weights=self.best)

    @property
    def steps(self) -> float:
        return self.counts.items / ITEMS_A_STEP

    def progress(self, seconds: float) -> float:
        return self.budget.share(self.steps, seconds)

    @cached_property
    def _is_compiled(self) -> bool:
        return all(task.match.is_compiled and not task.reward for task in self.tasks)

    def advance(self, progress: float) -> dict[str, float]:
        counts = self.counts
        weights = self.actor.weights
        counts.rounds += 1
        rng = np.random.default_rng(derived_seed(self.seed, 1, counts.rounds))
        chosen = [self.tasks[k] for k in rng.integers(len(self.tasks), size=_TASKS_A_ROUND)]
        chosen.sort(key=lambda task: -task.cells)  # so that the cores end together
        network = replace(self.start, weights=weights)
        seeds = rng.integers(2**32, size=len(chosen)).tolist()
        bonus = _ENTROPY_BONUS * max(0, 1 - progress / 0.9)
        gradients = side_by_side(partial(self._gradient, network, bonus), chosen, seeds, is_compiled=self._is_compiled)
        for parameter, *parts in zip(self.actor.parameters(), *gradients, strict=True):
            parameter.grad = sum(parts[1:], parts[0])
        self.optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(counts.rounds / 20, 1.05 - progress)
        self.optimizer.step()
        self.actor.check_finite()
        self.average = self.average + (self.actor.weights - self.average) / np.float32(min(50, 1 + counts.rounds / 10))
        counts.items += sum(self._groups(task) * GROUP * task.match.terms.horizon for task in chosen)
        if progress - counts.validated < 1 / _VALIDATIONS:
            return {}
        counts.validated = progress
        return self.finish()

    def _groups(self, task: Task) -> int:
        return max(1, round(self.cells / (GROUP * task.cells)))

    def _gradient(self, network: Network, entropy_bonus: float, task: Task, seed: int) -> tuple["Tensor", ...]:
        """Scaled so that every task's gradient has about the same noise."""
        import torch

        rows, winners, advantages = explore(network, task, self._groups(task), seed)
        weights = torch.from_numpy((advantages / (np.linalg.norm(advantages) + 1e-12)).astype(np.float32))
        log_chances = (SHARPNESS * self.actor(torch.from_numpy(rows))).log_softmax(dim=-1)
        surprisal = torch.nn.functional.nll_loss(log_chances, torch.from_numpy(winners), reduction="none")
        entropy = -(log_chances.exp() * log_chances).sum()
        loss = weights @ surprisal - entropy_bonus * entropy / np.sqrt(len(weights) + 1)
        return torch.autograd.grad(loss, list(self.actor.parameters()))

    def _costs(self, weights: np.ndarray, cells: int) -> np.ndarray:
        """Each task's mean cost on the validation games."""

        def cost(task: Task, half: int) -> float:
            if self.has_chance[id(task)]:
                count = max(1, cells // (2 * len(self.tasks) * task.cells))
            else:
                count = 1
            player = NetworkAllocator(replace(self.start, weights=weights, waste_weight=task.waste_weight))
            games = task.games(player, min(count, 5000))
            games.start(validation_seed(self.seed), half * count)
            return float(task.costs(games)[:, 0].mean())

        halves = np.repeat([0, 1], len(self.tasks)).tolist()
        return np.reshape(side_by_side(cost, [*self.tasks] * 2, halves, is_compiled=self._is_compiled), (2, -1)).mean(
            axis=0
        )

    def finish(self) -> dict[str, float]:
        """Keep the running average of the weights, if it does best on the validation games."""
        changes = self._costs(self.average, self.validation_cells) - self.first_costs
        cost = 1 + float((changes / _scales(self.first_costs)).mean())
        if cost < self.counts.best:
            self.best = self.average
            self.counts.best = cost
        return {"objective": cost, "best": self.counts.best}

    def state(self) -> tuple[dict[str, np.ndarray], dict[str, object]]:
        from fairdiv_gym.networks.actor import moments_of

        weights = {"weights": self.actor.weights, "average": self.average, "best": self.best}
        sizes = np.array([self.cells, self.validation_cells])
        return {**moments_of(self.optimizer), **weights, "first_costs": self.first_costs, "sizes": sizes}, asdict(
            self.counts
        )

    def restore(self, arrays: Mapping[str, np.ndarray], counts: Stored) -> None:
        from fairdiv_gym.networks.actor import restore_moments

        self.actor.adopt(arrays["weights"])
        restore_moments(self.optimizer, arrays)
        self.average = arrays["average"]
        self.best = arrays["best"]
        self.counts = Counts(**counts)
        if "sizes" in arrays and arrays["sizes"][1] == self.validation_cells:
            self.first_costs = arrays["first_costs"]
        else:  # a larger budget validates on more games
            changes = self._costs(self.best, self.validation_cells) - self.first_costs
            self.counts.best = 1 + float((changes / _scales(self.first_costs)).mean())
            self.counts.validated = 0.0


def _scales(costs: np.ndarray) -> np.ndarray:
    return np.abs(costs) + 0.1
