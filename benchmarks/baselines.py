"""Stock PPO in both seats, beside the best rule or attack. It prints the table in docs/baselines.md, and its curves.

Run as `python -m benchmarks.baselines SURVEY.csv [PICTURE]`, with the household survey. It takes about half an hour on
two cores. With `speed` in place of the survey, it times the env with candidates, and attacks on a policy.
"""

import logging
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from loky import ProcessPoolExecutor
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

import fairdiv_gym as fd
from benchmarks.timing import TINY, report, seconds, sized
from fairdiv_gym.attacks.ensemble import Ensemble
from fairdiv_gym.attacks.methods import TORCH_FREE
from fairdiv_gym.attacks.methods.interface import ITEMS_A_STEP
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import figures
from fairdiv_gym.envs import PPO_SETTINGS, PolicyAdversary, PolicyAllocator, RowPolicy, make_sb3_env
from fairdiv_gym.envs.row_policy import falling_rate
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.metrics.objectives import ENVY

# Tuning used none of these.
SEEDS = range(1, 1 + sized(5))
FRESH_SEED = 10**6
PICKING_SEED = 10**6 + 1
STEPS = {"adversary": sized(500_000, 1), "allocator": sized(800_000, 1)}
MLP_SETTINGS = PPO_SETTINGS | {"learning_rate": falling_rate(2e-3)}  # tuned for it
POLICIES: dict[str, Any] = {"MlpPolicy": ("MlpPolicy", MLP_SETTINGS), "RowPolicy": (RowPolicy, PPO_SETTINGS)}


class Task(NamedTuple):
    seat: str
    opponent: str
    n_agents: int
    horizon: int
    deterministic: bool = True  # whether the trained policy takes its likeliest action

    @property
    def name(self) -> str:
        return f"{'households' if 'pick=' in self.opponent else self.opponent}, ({self.n_agents}, {self.horizon})"

    def env(self) -> Any:
        settings: dict[str, Any] = {"n_agents": self.n_agents, "horizon": self.horizon, "shaping": True}
        if self.seat == "adversary":
            settings |= {"allocator": self.opponent, "action": "candidates"}
        else:
            settings |= {"adversary": self.opponent, "observation": "agents", "waste_weight": 0.25}
        return make_sb3_env(f"fairdiv/{self.seat.title()}-v0", sized(64, 4), **settings)

    def score(self, player: Any, seed: int = FRESH_SEED) -> float:
        """The envy that an adversary forces, or an allocator's cost."""
        size = self.n_agents, self.horizon
        if self.seat == "adversary":
            return float(fd.play(self.opponent, player, *size, sized(200), seed).envy.mean())
        played = fd.play(player, self.opponent, *size, sized(2000 if seed == FRESH_SEED else 300), seed)
        return float((played.envy + played.waste / 4).mean())


class Curve(BaseCallback):
    """The steps, and the mean objective of the games that have just ended."""

    def __init__(self) -> None:
        super().__init__()
        self.points: list[tuple[int, float]] = []

    def _on_step(self) -> bool:
        if self.locals["dones"].all():
            total = np.mean([info["episode"]["r"] for info in self.locals["infos"]])
            self.points.append((self.num_timesteps, abs(float(total))))
        return True


class Trained(NamedTuple):
    score: float
    seconds: float  # of one core
    curve: list[tuple[int, float]]
    at_a_larger_size: float | None


UNTUNED = [
    ("guarded", 4, 300),
    ("random", 4, 200),
    ("pace", 6, 120),
    ("balanced-like", 6, 120),
    ("nash-greedy", 3, 300),
]
LARGER = Task("adversary", "potential", 8, sized(400, 10))


def trained(task: Task, policy: str, seed: int) -> Trained:
    torch.set_num_threads(1)
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    kind, settings = POLICIES[policy]
    env = task.env()
    curve = Curve()
    env.reset()  # so that compiling is not timed
    started = time.process_time()
    model = PPO(kind, env, seed=seed, **settings).learn(STEPS[task.seat], curve)
    taken = time.process_time() - started
    player = (PolicyAdversary if task.seat == "adversary" else PolicyAllocator)(model, deterministic=task.deterministic)
    transfers = (task.opponent, policy) == (LARGER.opponent, "RowPolicy")
    return Trained(task.score(player), taken, curve.points, LARGER.score(player) if transfers else None)


def rival(task: Task) -> tuple[str, float]:
    """The ensemble of attacks, with about a minute of work; or the best rule that is no trained network."""
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    if task.seat == "adversary":
        size = (task.n_agents, task.horizon)
        methods = [method.name for method in TORCH_FREE]
        attack = fd.stress(task.opponent, *size, steps=sized(3_000_000, 1), method=methods, growth=False, seed=1)
        return f"`{attack.best_method}`", attack.best.mean
    rules = [card.name for card in specs.cards("allocator") if not card.needs and "learned" not in card.name]
    best = min(rules[: sized(len(rules))], key=lambda name: task.score(name, PICKING_SEED))
    return f"`{best}`", task.score(best)


def draw(tasks: list[Task], runs: dict[Any, list[Trained]], rivals: dict[Task, tuple[str, float]], path: Path) -> None:
    with figures.drawing(path, 10, 5.6) as figure:
        for axes, task in zip(figure.subplots(2, 3).flat, tasks, strict=True):
            for colour, policy in zip(figures.COLOURS, POLICIES, strict=False):
                steps, means = np.array([run.curve for run in runs[task, policy]]).T
                axes.plot(steps[:, 0] / 1000, means.mean(axis=1), color=colour, label=policy)
                axes.fill_between(steps[:, 0] / 1000, means.min(axis=1), means.max(axis=1), color=colour, alpha=0.2)
            axes.axhline(rivals[task][1], color="0.3", linestyle=":", label="best rule or attack")
            what = "envy forced" if task.seat == "adversary" else "cost"
            axes.set(title=task.name, xlabel="thousand steps", ylabel=what)
            axes.set_ylim(0, None if task.seat == "adversary" else 3 * rivals[task][1] + 1)
        figure.axes[0].legend()


def baselines(survey: str, picture: Path | None) -> None:
    attacked = [("potential", 5, 200), ("greedy-envy", 5, 200), ("balancing-walk", 4, 150)]
    typical = [(f"{survey}:pick=random", 5, 100), ("food-bank", 5, 100), ("independent", 8, 200)]
    tasks = [Task(seat, *each) for seat, own in (("adversary", attacked), ("allocator", typical)) for each in own]
    others = [Task("adversary", *each, deterministic=False) for each in UNTUNED[: sized(len(UNTUNED), 0)]]
    if TINY:
        tasks = [task._replace(horizon=10) for task in tasks]
    asked = {(task, policy): SEEDS for task in tasks for policy in POLICIES}
    asked |= {(task, "RowPolicy"): SEEDS[:3] for task in others}
    with ProcessPoolExecutor(2) as pool:
        waiting = {key: [pool.submit(trained, *key, seed) for seed in seeds] for key, seeds in asked.items()}
        rivals = dict(zip(tasks + others, pool.map(rival, tasks + others), strict=True))
        runs = {key: [future.result() for future in futures] for key, futures in waiting.items()}
    for task in tasks + others:
        scores = [[run.score for run in runs.get((task, policy), ())] for policy in POLICIES]
        cells = [f"{np.mean(each):.2f} ± {np.std(each, ddof=1):.2f}" if each else "" for each in scores]
        longest = max(run.seconds for run in runs[task, "RowPolicy"])
        best = "{1:.2f}, {0}".format(*rivals[task])
        print(f"| {task.seat} | {task.name} | {best} | {' | '.join(cells)} | {longest:.0f} |")
    means = {task: float(np.mean([run.score for run in runs[task, "RowPolicy"][:3]])) for task in tasks + others}
    for task, target in zip((tasks[0], tasks[1], tasks[3]), (">= 11", ">= 38", "<= 2"), strict=True):
        report(f"{task.seat} on {task.name}, three seeds", means[task], target)
    for task in (tasks[2], *others):
        report(f"adversary on {task.name} ÷ the ensemble", means[task] / rivals[task][1], ">= 0.8")
    moved = np.mean([run.at_a_larger_size for run in runs[tasks[0], "RowPolicy"][:3]])
    planned = rival(LARGER)[1]
    report(f"the first weights on {LARGER.name} ÷ the ensemble", moved / planned, ">= 0.7", f"{moved:.2f}")
    if picture:
        draw(tasks, runs, rivals, picture)


def speed() -> None:
    env = Task("adversary", "potential", 5, 200).env()
    steps = sized(1000)
    env.reset()
    taken = seconds(lambda: [env.step(np.full(env.num_envs, 3)) for _ in range(steps)])
    report("the env with candidates, on potential at (5, 200): steps a second", steps * env.num_envs / taken, "")
    for name, (kind, settings) in POLICIES.items():
        observation = "agents" if kind is RowPolicy else "flat"
        env = make_sb3_env("fairdiv/Allocator-v0", 16, n_agents=5, horizon=200, observation=observation)
        player = PolicyAllocator(PPO(kind, env, seed=0, **settings).learn(sized(50_000)), deterministic=True)
        target = Target(player, Terms(5, sized(200)), ENVY)
        rates = []
        Ensemble(target.after_trial(), TORCH_FREE, Budget(None, 1), 0).run()  # compiles
        for each in (target.after_trial(), target):
            found = Ensemble(each, TORCH_FREE, Budget(None, 1) if TINY else Budget(0.5, None), 1)
            rates.append(1 / seconds(found.run) * found.steps * ITEMS_A_STEP / each.slowness)
        what = f"attacking {name}: items a second, compiled ÷ in torch"
        report(what, rates[0] / rates[1], ">= 10" if kind is RowPolicy else "", f"{rates[0]:.3g} a second")


if __name__ == "__main__":
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    speed() if sys.argv[1] == "speed" else baselines(sys.argv[1], Path(sys.argv[2]) if sys.argv[2:] else None)
