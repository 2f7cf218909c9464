"""Train a value function that the planner ships with, by evolution.

Run as `python -m tools.train_planner KIND`. Each takes about five minutes.

- `deterministic` and `randomised` play several rules at once, never at a size that a benchmark has a target for.
- `all N`, for N = 2, 3 and 5, plays a defender with a narrow beam, at the size that its benchmark has.
"""

import sys
from functools import partial

import numpy as np

from fairdiv_gym.adversaries.planner import Planning
from fairdiv_gym.attacks.defender import search
from fairdiv_gym.attacks.planning import Evolution, Played, one_exponential, varied
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.terms import Limits, Terms
from fairdiv_gym.lookahead.values import first_weights
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks import value_files

GENERATIONS = {"deterministic": 400, "randomised": 200}
DEFENDERS = {2: (Terms(2, 50, limits=Limits(10)), 100), 3: (Terms(3, 100), 12), 5: (Terms(5, 200), 4)}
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


def on_a_defender(terms: Terms, width: int, population: np.ndarray, seed: int) -> np.ndarray:
    return np.array([search(Planning(weights, asks=False), terms, width, seed).peak_envy for weights in population])


if __name__ == "__main__":
    kind, n = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 2
    if kind == "all":
        start, generations, fitness = one_exponential(0.3), 80, partial(on_a_defender, *DEFENDERS[n])
    else:
        start, generations, fitness = first_weights(), GENERATIONS[kind], partial(on_rules, kind)
    evolution = Evolution({}, seed=0, step=0.1 if kind == "all" else 0.2)
    for generation in range(generations):
        genes = evolution.ask()
        evolution.tell(genes, fitness(varied(start, genes), generation))
    value = value_files.ValueFunction(varied(start, evolution.mean[None])[0], about={"generations": generations})
    print(value_files.save(value, value_files.shipped_path(f"planner-{kind}", n)))
