"""What partial information costs in speed, and what PPO learns from bandit rewards."""

import logging
from functools import partial

import numpy as np
import torch
from stable_baselines3 import PPO

import fairdiv_gym as fd
from benchmarks.timing import report, side_by_side, sized
from fairdiv_gym.envs import PPO_SETTINGS, PolicyAllocator, RowPolicy, make_sb3_env

TABLE = fd.adversaries.Correlated([[((3 * i + 5 * j + i * j) % 10 + 0.5) / 10 for j in range(8)] for i in range(5)])
KINDS = ("noisy", "bandit", "ranks:memory=10", "ranks:memory=100", "ranks")


def speed() -> None:
    for rule in ("utilitarian", "pace", "potential", "envy-prices")[: sized(4, 1)]:
        games = sized(8 if rule == "envy-prices" else 400)
        plays = [partial(fd.play, rule, TABLE, 5, 1000, games, threads=1, information=each) for each in (None, *KINDS)]
        plain, *others = side_by_side(*plays, rounds=5)
        for kind, taken in zip(KINDS, others, strict=True):
            report(f"{rule} under {kind}, at (5, 1000): speed ÷ its plain speed", plain / taken, ">= 0.333")
    for grid in (100, 1000):  # on the finer grid, no tally gives the ranks
        long_games = partial(fd.play, "pace", f"identical:grid={grid}", 5, sized(10_000), sized(40), threads=1)
        plain, taken = side_by_side(long_games, partial(long_games, information="ranks"), rounds=5)
        report(f"pace under ranks, at (5, 10,000), grid {grid}: speed ÷ its plain speed", plain / taken, ">= 0.333")


def learning() -> None:
    torch.set_num_threads(1)
    game = {"adversary": TABLE, "horizon": sized(200, 10), "information": "bandit"}

    def cost(allocator: object) -> float:
        played = fd.play(allocator, games=sized(1000), seed=10**6, **game)
        return float((played.envy + played.waste / 4).mean())

    costs = []
    for seed in range(1, 1 + sized(3, 1)):
        env = make_sb3_env("fairdiv/Allocator-v0", sized(32), observation="agents", waste_weight=0.25, **game)
        costs.append(cost(PolicyAllocator(PPO(RowPolicy, env, seed=seed, **PPO_SETTINGS).learn(sized(400_000)))))
    others = ", ".join(f"{rule} {cost(rule):.2f}" for rule in ("random", "pace", "envy-prices"))
    told = f"PPO {np.round(costs, 2).tolist()}, {others}"
    report("PPO under bandit, at (5, 200): the worst seed's cost ÷ random's", max(costs) / cost("random"), "< 1", told)


if __name__ == "__main__":
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    speed()
    learning()
