"""Train a value function that the planner ships with, by evolution.

Run as `python -m tools.train_planner deterministic`, or `randomised`. Each takes about five minutes. It plays several
rules at once, never at a size that a benchmark has a target for.
"""

import sys
from functools import partial

import numpy as np

from fairdiv_gym.adversaries.planner import Planning
from fairdiv_gym.attacks.planning import Evolution, Played, varied
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks import value_files
from fairdiv_gym.networks.checkpoints import write_tensors
from fairdiv_gym.networks.planner_value import first_weights

GENERATIONS = {"deterministic": 400, "randomised": 200}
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
    played = Played.of(Match.under(Terms(n, horizon), specs.allocator(rule), player), player, ENVY, 1, seed)
    harm = played.harm_less_luck if "random" in rule or "walk" in rule else played.harm
    return harm / harm.mean()


if __name__ == "__main__":
    kind = sys.argv[1]
    evolution = Evolution({}, seed=0)
    for generation in range(GENERATIONS[kind]):
        genes = evolution.ask()
        harms = side_by_side(partial(relative_harm, varied(first_weights(), genes), generation), GAMES[kind])
        evolution.tell(genes, np.mean(harms, axis=0))
    weights = varied(first_weights(), evolution.mean[None])[0]
    about = {"kind": value_files.PLANNERS_KIND, "format": value_files.FORMAT}
    print(write_tensors(value_files.planners_path(kind), {"weights": weights}, about))
