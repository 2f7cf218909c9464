"""Games that go wherever the learned guard allows, so that its value is learned there too."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.adversaries.planner import DETERMINISTIC, Planning, shipped_weights
from fairdiv_gym.agents.envy import GreedyEnvy
from fairdiv_gym.agents.guard import Guarded
from fairdiv_gym.agents.oblivious import Random
from fairdiv_gym.agents.prices import EnvyPricesV2
from fairdiv_gym.agents.welfare import Pace, Utilitarian
from fairdiv_gym.attacks.methods.beam import random_opening
from fairdiv_gym.attacks.planning import GENES, varied
from fairdiv_gym.attacks.steering import steered
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import ENVY

_RULES = EnvyPricesV2(), EnvyPricesV2(), Pace(), Utilitarian(), GreedyEnvy(), Random()
_STEERED_SHARE = 0.3
_WIDTH = 4
_CANDIDATES = 30


@dataclass(frozen=True, eq=False)
class _InTraining(Guarded):
    weights: np.ndarray | None = None

    def value_weights(self, n: int) -> np.ndarray | None:
        return self.weights


def game_inside_the_guard(weights: np.ndarray, terms: Terms, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The values (n, T) and the owners of an attack on one of a few rules, after an opening of any length."""
    guard = _InTraining(_RULES[rng.integers(len(_RULES))], learned=rng.uniform(0.7, 1.2), weights=weights)
    target = Target(guard, terms, ENVY)
    opening = np.concatenate([random_opening(target, rng) for _ in range(rng.geometric(0.5))])[: terms.horizon // 2]
    if rng.random() < _STEERED_SHARE:
        opening = steered(target, opening, _WIDTH, 2 ** rng.uniform(1, 5))
    genes = rng.normal(0, rng.uniform(0, 0.6), (1, GENES))
    planner = Planning(varied(shipped_weights(DETERMINISTIC), genes), candidates=_CANDIDATES, opening=opening)
    game = Games(Match(guard, planner, terms), 1, record=True)
    game.start(int(rng.integers(2**32)))
    game.run(terms.horizon)
    return game.values[0], game.owners[0]
