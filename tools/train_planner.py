"""Train a value function that the planner ships with, by evolution.

Run as `python -m tools.train_planner KIND`. Each takes about five minutes.

- `deterministic` and `randomised` play several rules at once, never at a size that a benchmark has a target for.
- `all N`, for N = 3 and 5, plays several defenders, at the size that its benchmark has.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from fairdiv_gym.adversaries.planner import Planning
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.attacks.planning import CONVEX_GENES, GENES, Evolution, Played, convex, one_exponential, varied
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.lookahead.values import first_weights
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks import value_files

GENERATIONS = {"deterministic": 400, "randomised": 200}
SIZES = {3: Terms(3, 100), 5: Terms(5, 200)}
GAMES = {
    "deterministic": [
        *(("potential", n, horizon) for n, horizon in [(6, 200), (5, 300), (4, 200), (5, 150), (3, 400), (2, 100)]),
        ("guarded:inner=utilitarian", 4, 100),
    ],
    "randomised": [
        *(("balancing-walk", n, horizon) for n, horizon in [(3, 600), (5, 150), (2, 100), (3, 100)]),
        ("guarded:inner=random", 3, 150),
        ("random", 4, 100),
    ],
}


def relative_harm(population: np.ndarray, seed: int, game: tuple[str, int, int]) -> np.ndarray:
    rule, n, horizon = game
    player = Planning(population, is_traced=True)
    played = Played.of(Match.of(specs.allocator(rule), player, n, horizon), player, ENVY, 1, seed)
    harm = played.harm_less_luck if "random" in rule or "walk" in rule else played.harm
    return harm / harm.mean()


def on_rules(kind: str, population: np.ndarray, seed: int) -> np.ndarray:
    return np.mean(side_by_side(partial(relative_harm, population, seed), GAMES[kind]), axis=0)


def on_defenders(n: int, population: np.ndarray, seed: int) -> np.ndarray:
    """The least peak that any defender allows. The strongest plays by the planner's own value."""
    terms = SIZES[n]

    def peaks(defender: np.ndarray, planners: np.ndarray) -> np.ndarray:
        player = Planning(planners, asks=False)
        match = Match.under(terms, ValueAllocator(defender, is_guarded=False), player)
        return Played.of(match, player, ENVY, 1, seed).games.memory["peak_envy"]

    own = np.concatenate([peaks(weights, weights) for weights in population])
    return np.min([own, *(peaks(one_exponential(c), population) for c in (0.05, 0.25, 0.7, 2, 6))], axis=0)


def evolved(
    weights_of: Callable[[np.ndarray], np.ndarray], genes: int, fitness: Callable[..., np.ndarray], generations: int
) -> np.ndarray:
    evolution = Evolution({}, seed=0, genes=genes)
    for generation in range(generations):
        drawn = evolution.ask()
        evolution.tell(drawn, fitness(weights_of(drawn), generation))
    return weights_of(evolution.mean[None])[0]


if __name__ == "__main__":
    kind, n = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 2
    if kind == "all":
        weights = evolved(partial(convex, steepness=0.5), CONVEX_GENES, partial(on_defenders, n), 100)
    else:
        weights = evolved(partial(varied, first_weights()), GENES, partial(on_rules, kind), GENERATIONS[kind])
    print(value_files.save(value_files.ValueFunction(weights), value_files.shipped_path(f"planner-{kind}", n)))
