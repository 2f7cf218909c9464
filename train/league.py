"""One round of self-play.

The allocator learns against a pool of past attacks, and a coach then works on its worst case. The attacks that measure
its exploitability join the pool.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from fairdiv_gym.adversaries.adaptive import Minimax, Staircase
from fairdiv_gym.adversaries.limited import Limits
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.attacks.ensemble import TORCH_FREE, Ensemble
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.attacks.yardsticks import is_affordable
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.objectives import Objective
from fairdiv_gym.game.players import Player
from fairdiv_gym.matches.budgets import Budget, derived_seed
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.matches.simulation import play, scores
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.networks.network import Network
from fairdiv_gym.train import search
from fairdiv_gym.train.correcting import Correcting, can_correct
from fairdiv_gym.train.policy_gradient import simple_rules
from fairdiv_gym.train.sparring import Sparring
from fairdiv_gym.train.tasks import Arena, Task

# One round, and how many rounds' players the pools keep.
_ALLOCATOR_UPDATES, _ALLOCATOR_GENERATIONS = 8, 8
_ADVERSARY_UPDATES, _ADVERSARY_GENERATIONS = 2, 20
_POOL = 30
_ATTACK_STEPS_AN_ITEM = 300  # of the horizon, for each round's exploitability


class Exploitability(TypedDict):
    horizon: int
    learned: float  # what a freshly trained adversary forces
    attack: float  # the most that it or any search of `stress` forces
    exact: float | None  # what the exact best reply forces, where that is solved


@dataclass
class _Tally:
    """Stored under these names."""

    rounds: list[list[Exploitability]] = field(default_factory=list)
    steps: int = 0  # items that PPO played
    searched: int = 0  # items that the search played
    seeds: int = 0  # seeds used so far
    best: float = 1e300  # the least exploitability so far, in units of √T and summed over the horizons
    best_round: int = 0


@dataclass
class _Pools:
    """The latest players of each seat, oldest first."""

    allocators: np.ndarray  # (players, weights)
    adversaries: dict[int, np.ndarray]  # by horizon: (players, weights)
    replies: dict[int, np.ndarray]  # by horizon: the items of attacks and of exact best replies, (players, n, T)

    def arrays(self) -> dict[str, np.ndarray]:
        adversaries = {f"adversaries.{length}": pool for length, pool in self.adversaries.items()}
        replies = {f"replies.{length}": pool for length, pool in self.replies.items()}
        return {"allocators": self.allocators, **adversaries, **replies}

    @staticmethod
    def of(arrays: Mapping[str, np.ndarray], horizons: list[int]) -> "_Pools":
        return _Pools(
            arrays["allocators"],
            {length: arrays[f"adversaries.{length}"] for length in horizons},
            {length: arrays[f"replies.{length}"] for length in horizons},
        )


def _joined(pool: np.ndarray, player: np.ndarray) -> np.ndarray:
    return np.concatenate([pool, player[None]])[-_POOL:]


class League:
    def __init__(self, n: int, horizons: list[int], grid: int | None, weight: float, seed: int) -> None:
        from fairdiv_gym.train.ppo import Learner  # the first use of torch

        self.n, self.horizons, self.grid, self.seed = n, horizons, grid, seed
        self.solved = [length for length in horizons if n == 2 and grid and is_affordable(length, grid)]
        self.task = Task("allocator", "envy", [], Objective("envy", weight), worst_case=True)
        self.attack = Task("adversary", "all", [], self.task.objective, grid)
        self.pools = _Pools(
            np.zeros((0, self.task.layout.size), np.float32),
            {length: np.zeros((0, self.attack.layout.size), np.float32) for length in horizons},
            {length: np.zeros((0, n, length)) for length in horizons},
        )
        self.learners = {"allocator": Learner(self._defence(), derived_seed(seed, 0))}
        self.best = self.learners["allocator"].weights
        self.learners["adversary"] = Learner(self._offence([self.best], horizons), derived_seed(seed, 1))
        self.tally = _Tally()
        self.sparred: np.ndarray | None = None  # the weights that the last round of sparring left

    @property
    def items(self) -> int:
        return self.tally.steps + self.tally.searched

    @property
    def network(self) -> Network:
        return self.task.network(self.best)

    def _arena(self, opponent: Player, length: int) -> Arena:
        return Arena(opponent, self.n, length, scale=math.sqrt(length) / 2)

    def _defence(self) -> Task:
        arenas = []
        for length in self.horizons:
            pool: list[Player] = [
                Staircase(),
                *([Minimax(self.grid or 1, self.task.objective.waste_weight)] if length in self.solved else []),
            ]
            pool += map(self.attack.player, self.pools.adversaries[length])
            pool += (fixed_items(values.T) for values in self.pools.replies[length])
            arenas += [self._arena(opponent, length) for opponent in pool]
        return replace(self.task, arenas=arenas)

    def _offence(self, allocators: Iterable[np.ndarray], horizons: list[int]) -> Task:
        arenas = [self._arena(self.task.player(weights), length) for weights in allocators for length in horizons]
        return replace(self.attack, arenas=arenas)

    def _next_seed(self) -> int:
        self.tally.seeds += 1
        return derived_seed(self.seed, 2, self.tally.seeds)

    def _learn(self, task: Task, updates: int, progress: float) -> np.ndarray:
        for _ in range(updates):
            self.tally.steps += self.learners[task.seat].round(task, self._next_seed(), 0.3 + 0.65 * progress)
        return self.learners[task.seat].weights

    def _climb(self, task: Task, parents: np.ndarray, generations: int) -> np.ndarray:
        for generation in range(1, generations + 1):
            parents, items = search.generation(task, parents, self._next_seed(), generation)
            self.tally.searched += items
        return parents[0]

    def progress(self, budget: Budget, seconds: float) -> float:
        return budget.share(self.tally.steps, seconds)

    def advance(self, progress: float) -> dict[str, float]:
        defence, tally = self._defence(), self.tally
        learned = self._learn(defence, _ALLOCATOR_UPDATES, progress)
        pooled = self._climb(defence, np.array([learned, self.best]), _ALLOCATOR_GENERATIONS)
        weights = self._spar([pooled, self.best], progress)
        self.pools.allocators = _joined(self.pools.allocators, weights)
        general = self._learn(self._offence(self.pools.allocators, self.horizons), _ADVERSARY_UPDATES, progress)
        tally.rounds.append([self._exploit(weights, general, length) for length in self.horizons])
        worst = {row["horizon"]: row["attack"] if row["exact"] is None else row["exact"] for row in tally.rounds[-1]}
        if (score := sum(cost / math.sqrt(length) for length, cost in worst.items())) <= tally.best:
            self.best, tally.best, tally.best_round = weights, score, len(tally.rounds)
        figures = ", ".join(f"{cost:.3g} at T = {length}" for length, cost in worst.items())
        log.info(
            f"Round {len(tally.rounds)}: exploitability {figures}{f', on grid {self.grid} only' if self.grid else ''}."
        )
        return {f"exploitability/{length}": cost for length, cost in worst.items()}

    def _target(self, weights: np.ndarray, length: int) -> Target:
        return Target(
            NetworkAllocator(self.task.network(weights)), self.n, length, self.task.objective, Limits(self.grid)
        )

    def _coach(self) -> Correcting | Sparring:
        """The exact worst case teaches far more than a search does, where it is cheap enough."""
        if self.grid and self.solved == self.horizons and can_correct(self.horizons[-1], self.grid):
            return Correcting(self.task, self.horizons, self.grid)
        return Sparring(self.task, lambda weights: [self._target(weights, length) for length in self.horizons])

    def _spar(self, candidates: list[np.ndarray], progress: float) -> np.ndarray:
        """Improve the best of these against attacks that are made anew for every change."""
        coach = self._coach()
        if self.sparred is None:
            candidates += simple_rules(self.network, self._next_seed())
        else:
            candidates = [self.sparred, *candidates]
        self.sparred = coach.improved(coach.best_of(candidates, self._next_seed()), self._next_seed(), progress)
        return self.sparred

    def _exploit(self, weights: np.ndarray, general: np.ndarray, length: int) -> Exploitability:
        offence, allocator = self._offence([weights], [length]), NetworkAllocator(self.task.network(weights))
        known = np.concatenate([general[None], self.pools.adversaries[length][-2:]])
        parents, _ = search.first_parents(offence, known, self._next_seed())
        attacker = self._climb(offence, parents, _ADVERSARY_GENERATIONS)
        self.pools.adversaries[length] = _joined(self.pools.adversaries[length], attacker)
        match = offence.arenas[0].match("adversary", offence.player(attacker))
        learned, exact = float(scores(match, offence.objective, 1, 0).each[0]), None
        budget = Budget(None, _ATTACK_STEPS_AN_ITEM * length)
        methods = [name for name in TORCH_FREE if name != "built-in" or length not in self.solved]
        found = Ensemble(self._target(weights, length), methods, budget, self._next_seed()).run()
        best = found.ranking()[0]
        self.pools.replies[length] = _joined(self.pools.replies[length], found.sequences[best].T)
        if length in self.solved:
            reply = best_reply(allocator, length, self.grid or 1, self.task.objective)
            worst = SavedGame.of(play(allocator, reply, 2, length, games=1, record=True), 0, "", "")
            self.pools.replies[length], exact = _joined(self.pools.replies[length], worst.values), reply.value
        return Exploitability(
            horizon=length, learned=learned, attack=max(learned, found.accounts[best].score or 0.0), exact=exact
        )

    def finish(self) -> dict[str, float]:
        return {}

    def arrays(self) -> dict[str, np.ndarray]:
        learned = {
            f"{seat}/{name}": array
            for seat, learner in self.learners.items()
            for name, array in learner.state().items()
        }
        sparred = {} if self.sparred is None else {"sparred": self.sparred}
        return {**self.pools.arrays(), **learned, "best": self.best, **sparred}

    def restore(self, arrays: Mapping[str, np.ndarray], tally: Mapping[str, Any]) -> None:
        for seat, learner in self.learners.items():
            prefix = f"{seat}/"
            learner.restore(
                {name.removeprefix(prefix): each for name, each in arrays.items() if name.startswith(prefix)}
            )
        self.pools, self.best, self.tally = _Pools.of(arrays, self.horizons), arrays["best"], _Tally(**tally)
        self.sparred = arrays.get("sparred")
        for row in (row for rows in self.tally.rounds for row in rows):
            row.setdefault("attack", row["learned"])  # format 1 had no searches
