"""An allocator's value function and a pool of planners evolve against each other.

A pool of past sequences is easy to overfit: one changed choice defeats a sequence, and mends nothing. A planner asks
whichever allocator it meets, so its attack carries over to that allocator's relatives.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from fairdiv_gym.adversaries.planner import DETERMINISTIC, Planning, shipped_weights
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.attacks.planning import CONVEX_GENES, Evolution, Played, convex, one_exponential, varied
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.lookahead import values
from fairdiv_gym.matches.budgets import derived_seed
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.value_files import ValueFunction

_POOL = 200  # planners for each size. One that does no harm today may be what keeps the allocator from a bad turn
_HARMFUL, _AT_RANDOM = 7, 5  # of the pool, whom the allocator meets in one turn
_HARSHEST = 2  # an allocator is judged by the mean of so many of their games
_ATTACKS_GENERATIONS, _ALLOCATORS_GENERATIONS = 20, 2  # in one turn
_ATTACKS_STEP, _ALLOCATORS_STEP = 0.3, 0.2
_MOST_TURNS = 8  # in one round
_AVERAGING = 0.15  # the weight of each turn in the average, which is steadier than evolution's own mean


def _first_planners(n: int) -> np.ndarray:
    """Of many kinds, since evolution seldom leads from one kind of attack to another."""
    kinds = [one_exponential(c, reverse) for c in (0.1, 0.25, 0.6, 1.5, 4) for reverse in (-1, -0.5, 0, 0.5, 1)]
    return np.array([shipped_weights(DETERMINISTIC, n), values.first_weights(), *kinds])


class Coevolution:
    def __init__(self, sizes: Sequence[Terms], objective: Objective, state: Mapping[str, np.ndarray]) -> None:
        self.sizes, self.objective, self.state = sizes, objective, dict(state)
        self.state.setdefault("average", Evolution(state, 0, genes=CONVEX_GENES).mean)
        for k, terms in enumerate(sizes):
            for planner in self.state.setdefault(f"pool/{k}", _first_planners(terms.n_agents)):
                values.checked_weights(planner)

    def first(self, seed: int) -> ValueFunction:
        return ValueFunction(convex(self.state["average"][None])[0], self.objective.waste_weight)

    def improved(self, best: Network | ValueFunction, seed: int, progress: float) -> ValueFunction:
        for turn in range(min(_MOST_TURNS, 1 + self.sizes[-1].horizon // 10)):
            self._take_turns(derived_seed(seed, turn) % 2**30)
        return self.first(seed)

    def _take_turns(self, seed: int) -> None:
        """Planners evolve against the allocator and join the pool; then the allocator evolves against the pool."""
        rng = np.random.default_rng(seed)
        evolution = Evolution(self.state, seed, _ALLOCATORS_STEP, CONVEX_GENES)
        allocator = convex(evolution.mean[None])[0]
        met = [self._planners_to_meet(allocator, k, rng) for k in range(len(self.sizes))]
        for generation in range(_ALLOCATORS_GENERATIONS):
            genes = evolution.ask()
            evolution.tell(
                genes, -np.array(side_by_side(partial(self._yielded, met, seed + generation), convex(genes)))
            )
        average = self.state["average"]
        self.state |= {**evolution.state(), "average": average + _AVERAGING * (evolution.mean - average)}

    def _planners_to_meet(self, allocator: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
        """At size k. Two are new: one evolves from a harmful planner, and one from a first one."""
        terms, pool, seeds = self.sizes[k], self.state[f"pool/{k}"], rng.integers(2**30, size=2).tolist()
        harm = np.concatenate(side_by_side(partial(self._harm, allocator, terms), np.array_split(pool, 2), seeds))
        ranked = pool[np.argsort(-harm[:, 0], kind="stable")[: _POOL - 2]]
        starts = rng.choice(ranked[:_HARMFUL]), rng.choice(_first_planners(terms.n_agents))
        found = side_by_side(partial(self._attack, allocator, terms), starts, seeds)
        self.state[f"pool/{k}"] = np.concatenate([found, ranked])
        return np.concatenate([found, ranked[:_HARMFUL], rng.choice(ranked, _AT_RANDOM)])

    def _harm(self, allocator: np.ndarray, terms: Terms, planners: np.ndarray, seed: int, each: int = 1) -> np.ndarray:
        """(planners, each). A planner could have stopped at its peak. The guard is off, or it would hide the worst."""
        weight = self.objective.waste_weight
        target, player = (
            Target(ValueAllocator(allocator, weight, is_guarded=False), terms, self.objective),
            Planning(planners, weight),
        )
        played = Played.of(target.match(player), player, self.objective, each, seed)
        return np.maximum(played.harm, played.games.memory["peak_envy"]).reshape(-1, each)

    def _attack(self, allocator: np.ndarray, terms: Terms, start: np.ndarray, seed: int) -> np.ndarray:
        evolution, best, most = Evolution({}, seed, _ATTACKS_STEP), start, -np.inf
        for generation in range(_ATTACKS_GENERATIONS):
            genes = evolution.ask()
            planners = varied(start, genes)
            harm = self._harm(allocator, terms, planners, seed + generation)[:, 0]
            evolution.tell(genes, harm)
            if 2 * generation > _ATTACKS_GENERATIONS and harm.max() > most:
                best, most = planners[harm.argmax()], harm.max()
        return best

    def _yielded(self, met: list[np.ndarray], seed: int, allocator: np.ndarray) -> float:
        """In units of √T, summed over the sizes."""
        return sum(
            np.sort(self._harm(allocator, terms, planners, seed)[:, 0])[-_HARSHEST:].mean() / math.sqrt(terms.horizon)
            for terms, planners in zip(self.sizes, met, strict=True)
        )
