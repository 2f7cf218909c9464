"""`Sparring` with stock PPO, beside the same PPO on random items, each under attacks that training never met.

Run as `python -m benchmarks.sparring [--only WORD] [--seeds S …]`. Two seeds train at a time, on one core each.
The settings were chosen with seeds 0 to 3 in view, so the manual gives `--seeds 4 5 6`.
"""

import logging
import time
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import torch
from loky import ProcessPoolExecutor
from stable_baselines3 import PPO

import fairdiv_gym as fd
from benchmarks.timing import TINY, attack_arguments, report, sized
from fairdiv_gym.envs import SPARRING_SETTINGS, PolicyAllocator, RowPolicy, Sparring, make_sb3_env

ATTACK_SEED = 4801
ATTACK_STEPS = 300_000


class Task(NamedTuple):
    n_agents: int
    horizon: int
    steps: int
    grid: int | None = None  # with one, the worst case is solved

    def worst_case(self, player: Any) -> float:
        if self.grid:
            return fd.theory.game_value(self.horizon, self.grid, player)
        size = self.n_agents, self.horizon
        return fd.stress(
            player, *size, steps=sized(ATTACK_STEPS, 1), growth=False, games=20, seed=ATTACK_SEED
        ).best.mean


def trained(task: Task, spars: bool, seed: int) -> tuple[float, float]:
    """Its worst case, and the seconds of one core that training took."""
    torch.set_num_threads(1)
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    env = make_sb3_env(
        "fairdiv/Allocator-v0",
        sized(32, 4),
        adversary="planner" if spars else "identical",
        n_agents=task.n_agents,
        horizon=task.horizon,
        observation="envy" if task.grid else "agents",
        shaping=True,
        waste_weight=0,
    )
    started = time.process_time()
    model = PPO(RowPolicy, env, seed=seed, **SPARRING_SETTINGS)
    sparring = Sparring(grid=task.grid, seed=seed, **({"steps": 1} if TINY else {}))
    model.learn(sized(task.steps, 1), sparring if spars else None)
    seconds = time.process_time() - started
    return task.worst_case(sparring.best if spars else PolicyAllocator(model, deterministic=True).frozen()), seconds


def measured(task: Task, spars: bool, given: Namespace) -> tuple[np.ndarray, str]:
    """Each seed's worst case, and a line on them."""
    seeds = given.seeds[: sized(len(given.seeds), 1)]
    with ProcessPoolExecutor(2) as pool:
        harms, seconds = np.array(list(pool.map(trained, [task] * len(seeds), [spars] * len(seeds), seeds))).T
    return harms, f"{', '.join(f'{each:.2f}' for each in harms)}; up to {seconds.max():.0f} s of one core"


def beside_the_control(task: Task, given: Namespace, most: float | None) -> None:
    """With no `most`, the target is `potential`'s worst case."""
    sparred, of_sparred = measured(task, True, given)
    control, of_control = measured(task, False, given)
    potential = task.worst_case("potential")
    size = f"({task.n_agents}, {task.horizon})"
    report(f"{size}: envy forced on the sparred policy", sparred.mean(), f"<= {most or potential:.4g}", of_sparred)
    report(f"{size}: on the control", control.mean(), "", of_control)
    report(f"{size}: sparred ÷ control", sparred.mean() / control.mean(), "" if most else "<= 0.8")
    report(f"{size}: on potential", potential, "")
    report(f"{size}: on learned-robust-v2", task.worst_case("learned-robust-v2"), "")


def small(given: Namespace) -> None:
    beside_the_control(Task(3, sized(30, 4), 250_000), given, 3.9)


def large(given: Namespace) -> None:
    beside_the_control(Task(5, sized(100, 4), 350_000), given, None)


def exact(given: Namespace) -> None:
    task = Task(2, 10, 200_000, grid=4)
    harms, detail = measured(task, True, given)
    value = fd.theory.game_value(task.horizon, task.grid)
    report("(2, 10), grid 4: the exact worst case, in the best seed", harms.min(), f"<= {value}", detail)
    report("the same, in the worst seed", harms.max(), "<= 2")


if __name__ == "__main__":
    arguments = attack_arguments()
    for part in (small, large, exact):
        if not arguments.only or part.__name__ in arguments.only:
            part(arguments)
