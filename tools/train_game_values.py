"""Train the values of the game that ship: `learned-robust-v2`'s, the learned guard's, or the adversary's for all.

Run as `python -m tools.train_game_values allocator`, `guard` or `adversary`. Numbers after it name the files to train,
by their fewest agents. Each goes on from its present weights; if it is deleted, from those for fewer agents, or else
afresh. The allocator's and the adversary's files had about three times these steps, over several runs, and those for
two agents then went through `tools.tune_two_agents`. The guard's began as copies of the allocator's. Runs differ, so
attack the result before you keep it.
"""

import sys
from typing import NamedTuple, cast

import torch

from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks import value_files
from fairdiv_gym.train.self_play.bellman import ValueLearning

HORIZONS = 12, 50, 200, 800


class Course(NamedTuple):
    agents: tuple[int, ...]
    steps: int
    positions: int = 512
    grids: tuple[int | None, ...] = (None,)


COURSES = {
    2: Course((2,), 4000, grids=(10, None)),
    3: Course((3,), 4000),
    4: Course((4,), 2500),
    5: Course((5,), 4000),
    6: Course((6, 7), 3500, 384),
    8: Course((8, 10, 12), 2000, 288),
    13: Course((14, 22), 1500, 192),
}

if __name__ == "__main__":
    user = cast(value_files.User, sys.argv[1])
    torch.set_num_threads(1)
    for fewest in [*map(int, sys.argv[2:])] or COURSES:
        course = COURSES[fewest]
        sizes = [Terms(n, T, limits=Limits(grid)) for n in course.agents for grid in course.grids for T in HORIZONS]
        learning = ValueLearning(sizes, ENVY, {}, user, course.positions)
        if value_files.shipped_path(user, 2).exists():
            learning.start_from(value_files.shipped(user, fewest), seed=1)
        value = learning.learn(course.steps, seed=1, pace=0.5)
        print(value_files.save(value, value_files.shipped_path(user, fewest)), flush=True)
