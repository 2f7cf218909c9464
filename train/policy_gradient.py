"""An allocator learns by policy gradient, from games that are played in compiled code.

Stable-Baselines3's PPO steps its envs from Python and has no baseline for games that share their items, so it is
several times slower an item, and far noisier. Each round here takes one step of Adam, from fresh games.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.game.batch import Games
from fairdiv_gym.matches.budgets import Budget, derived_seed, validation_seed
from fairdiv_gym.matches.simulation import cores
from fairdiv_gym.networks.network import FEATURE_SETS, SHARPNESS, Network
from fairdiv_gym.train.exploring import GROUP, Lesson, explore
from fairdiv_gym.train.runs import DivergedError

ITEMS_A_STEP = 10  # so that a step takes about as long as one of PPO
_LESSONS_A_ROUND = 4
_CELLS = 40_000  # agents × items, for each of them
_VALIDATION_CELLS = 2 * 10**6  # over all lessons
_VALIDATIONS = 12  # in a run
_LEARNING_RATE = 1e-2
_ENTROPY_BONUS = 0.1  # at the start, as a share of a typical advantage. It keeps the network trying other choices.
# A network starts as the best of these rules, each of which follows one feature up or down.
_RULES = {
    "risk_over_least": -0.5,
    "risk_over_least_with_no_forecast": -0.5,
    "nash_bid_per_highest_bid": 0.5,
    "pace_bid_per_highest_bid": 1.0,
    "change_in_soft_potential_if_won": -1.0,
    "change_in_sharp_potential_if_won": -1.0,
    "value": 1.0,
}


def simple_rules(blank: Network, seed: int) -> list[np.ndarray]:
    """Weights that play each of the rules whose feature the network reads. The hidden layers are random, and idle."""
    rng, features, rules = np.random.default_rng(seed), FEATURE_SETS["allocator"][blank.reads], []
    drawn = {name: rng.standard_normal(tensor.size) * tensor.start for name, tensor in blank.layout.tensors.items()}
    for feature in (feature for feature in _RULES if feature in features):
        direct = _RULES[feature] * (np.array(features) == feature)
        rules.append(np.concatenate([*{**drawn, "head": 0 * drawn["head"], "direct": direct}.values()], dtype="f"))
    return rules


@dataclass
class Tally:
    """Stored under these names."""

    best: float  # the best weights' mean cost, as a share of the first weights'
    rounds: int = 0
    items: int = 0
    validated: float = 0.0  # the progress at the last validation


class PolicyGradient:
    """`tally` and `arrays()` hold all of its state. `start` has no weights unless it is a user's checkpoint."""

    def __init__(self, start: Network, lessons: Sequence[Lesson], budget: Budget, seed: int) -> None:
        import torch

        from fairdiv_gym.train.policy import Actor

        self.start, self.lessons, self.seed = start, lessons, seed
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
        self.tally = Tally(best=1.0)

    @property
    def network(self) -> Network:
        return replace(self.start, weights=self.best)

    @property
    def items(self) -> int:
        return self.tally.items

    def progress(self, budget: Budget, seconds: float) -> float:
        return budget.share(self.tally.items / ITEMS_A_STEP, seconds)

    def _map(self, work: Any, lessons: Sequence[Lesson], *more: Any) -> list[Any]:
        """On all cores, unless a user's Python code plays. The results do not depend on that."""
        is_compiled = all(each.arena.match("allocator", None).is_compiled and not each.reward for each in lessons)
        with ThreadPoolExecutor(cores()) as pool:
            return list((pool.map if is_compiled else map)(work, lessons, *more))

    def advance(self, progress: float) -> dict[str, float]:
        tally, weights = self.tally, self.actor.weights
        tally.rounds += 1
        rng = np.random.default_rng(derived_seed(self.seed, 1, tally.rounds))
        chosen = [self.lessons[k] for k in rng.integers(len(self.lessons), size=_LESSONS_A_ROUND)]
        chosen.sort(key=lambda lesson: -lesson.arena.n_agents * lesson.arena.horizon)  # so that the cores end together
        network = replace(self.start, weights=weights)
        seeds = rng.integers(2**32, size=len(chosen)).tolist()
        bonus = _ENTROPY_BONUS * max(0, 1 - progress / 0.9)
        gradients = self._map(lambda lesson, seed: self._gradient(network, lesson, seed, bonus), chosen, seeds)
        for parameter, *parts in zip(self.actor.parameters(), *gradients, strict=True):
            parameter.grad = sum(parts[1:], parts[0])
        self.optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(tally.rounds / 20, 1.05 - progress)
        self.optimizer.step()
        if not np.all(np.abs(self.actor.weights) < 1e6):
            raise DivergedError
        self.average = self.average + (self.actor.weights - self.average) / np.float32(min(50, 1 + tally.rounds / 10))
        tally.items += sum(self._groups(lesson) * GROUP * lesson.arena.horizon for lesson in chosen)
        if progress - tally.validated < 1 / _VALIDATIONS:
            return {}
        tally.validated = progress
        return self.finish()

    def _groups(self, lesson: Lesson) -> int:
        return max(1, round(self.cells / (GROUP * lesson.arena.n_agents * lesson.arena.horizon)))

    def _gradient(self, network: Network, lesson: Lesson, seed: int, entropy_bonus: float) -> tuple[Any, ...]:
        """Scaled so that every lesson's gradient has about the same noise."""
        import torch

        rows, winners, advantages = explore(network, lesson, self._groups(lesson), seed)
        weights = torch.from_numpy((advantages / (np.linalg.norm(advantages) + 1e-12)).astype(np.float32))
        log_chances = (SHARPNESS * self.actor(torch.from_numpy(rows))).log_softmax(dim=-1)
        surprisal = torch.nn.functional.nll_loss(log_chances, torch.from_numpy(winners), reduction="none")
        entropy = -(log_chances.exp() * log_chances).sum()
        loss = weights @ surprisal - entropy_bonus * entropy / np.sqrt(len(weights) + 1)
        return torch.autograd.grad(loss, list(self.actor.parameters()))

    def _costs(self, weights: np.ndarray, cells: int) -> np.ndarray:
        """Each lesson's mean cost on the validation games."""

        def cost(lesson: Lesson, half: int) -> float:
            arena = lesson.arena
            count = max(1, cells // (2 * len(self.lessons) * arena.n_agents * arena.horizon)) if arena.has_chance else 1
            player = NetworkAllocator(replace(self.start, weights=weights, waste_weight=lesson.waste_weight))
            games = Games(arena.match("allocator", player), min(count, 5000))
            games.start(validation_seed(self.seed), half * count)
            return float(lesson.costs(games)[:, 0].mean())

        halves = np.repeat([0, 1], len(self.lessons)).tolist()
        return np.reshape(self._map(cost, [*self.lessons] * 2, halves), (2, -1)).mean(axis=0)

    def finish(self) -> dict[str, float]:
        """Keep the running average of the weights, if it does best on the validation games."""
        changes = self._costs(self.average, self.validation_cells) - self.first_costs
        cost = 1 + float((changes / _scales(self.first_costs)).mean())
        if cost < self.tally.best:
            self.best, self.tally.best = self.average, cost
        return {"objective": cost, "best": self.tally.best}

    def arrays(self) -> dict[str, np.ndarray]:
        from fairdiv_gym.train.policy import moments_of

        weights = {"weights": self.actor.weights, "average": self.average, "best": self.best}
        sizes = np.array([self.cells, self.validation_cells])
        return {**moments_of(self.optimizer), **weights, "first_costs": self.first_costs, "sizes": sizes}

    def restore(self, arrays: Mapping[str, np.ndarray], tally: Mapping[str, Any]) -> None:
        from fairdiv_gym.train.policy import restore_moments

        self.actor.adopt(arrays["weights"])
        restore_moments(self.optimizer, arrays)
        self.average, self.best, self.tally = arrays["average"], arrays["best"], Tally(**tally)
        if arrays["sizes"][1] == self.validation_cells:
            self.first_costs = arrays["first_costs"]
        else:  # a larger budget validates on more games
            changes = self._costs(self.best, self.validation_cells) - self.first_costs
            self.tally.best, self.tally.validated = 1 + float((changes / _scales(self.first_costs)).mean()), 0.0


def _scales(costs: np.ndarray) -> np.ndarray:
    return np.abs(costs) + 0.1
