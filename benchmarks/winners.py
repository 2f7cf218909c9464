"""Eligibility and discarding: what a low bound costs, and what PPO learns under both terms.

Run as `python -m benchmarks.winners`, with `--only bounds` or `--only ppo` for one part. The first draws
`docs/figures/discarding.png`. No setting was tuned on these seeds.
"""

from pathlib import Path

import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import TINY, attack_arguments, report, seconds, sized
from fairdiv_gym.base import figures

BOTH = {"eligibility": True, "discard": True}
BOUNDS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)
RULES = ("utilitarian", "pace")
WASTE_WEIGHT = 0.25
# Invented: five agents and twelve item types, in which about half of the values are 0.
_rng = np.random.default_rng(2024)
SPARSE = (_rng.random((5, 12)) * (_rng.random((5, 12)) < 0.5)).round(2)


def welfare_under_attack(guarded: object, horizon: int, seed: int) -> float:
    """The attack seeks the most waste, so some other sequence may leave less welfare."""
    attack = fd.stress(guarded, 5, horizon, objective="waste", steps=sized(20_000), seed=seed, growth=False, **BOTH)
    return float(fd.play(guarded, attack.best_adversary, games=20, seed=seed + 100).welfare.mean())


def bounds(seed: int) -> None:
    horizon = sized(100, 5)
    tried = BOUNDS[: sized(len(BOUNDS))]
    curves = {}
    for rule in RULES:
        guards = [fd.guard(rule, bound) for bound in tried]
        typical = [fd.play(each, "food-bank", 5, horizon, 1000, seed, **BOTH).welfare.mean() for each in guards]
        attacked = [welfare_under_attack(each, horizon, seed) for each in guards]
        curves[rule] = typical, attacked
        for bound, usual, worst in zip(tried, typical, attacked, strict=True):
            report(f"{rule}, envy at most {bound}: welfare on the food bank", usual, "", f"{worst:.3f} under attack")
    if TINY:
        return
    with figures.drawing(Path("docs/figures/discarding.png"), 6.4, 3.8) as figure:
        axes = figure.subplots()
        for colour, (rule, (typical, attacked)) in zip(figures.COLOURS, curves.items(), strict=False):
            axes.plot(tried, typical, "o-", color=colour, label=f"{rule}, on the food bank")
            axes.plot(tried, attacked, "x--", color=colour, label=f"{rule}, under attack")
        axes.set(xlabel="the guard's bound on envy", ylabel="welfare", ylim=(-0.03, 1.03))
        axes.legend(loc="center right")


def cost_of(allocator: object, seed: int) -> float:
    played = fd.play(allocator, SPARSE, horizon=100, games=sized(2000), seed=1000 + seed, **BOTH)
    return float((played.envy + WASTE_WEIGHT * played.waste).mean())


def ppo(seed: int) -> None:
    from sb3_contrib import MaskablePPO

    settings = {"adversary": SPARSE, "horizon": 100, "waste_weight": WASTE_WEIGHT, "observation": "agents"}
    env = fd.envs.make_sb3_env("fairdiv/Allocator-v0", 64, shaping=True, **settings, **BOTH)
    model = MaskablePPO(fd.envs.RowPolicy, env, seed=seed, **fd.envs.PPO_SETTINGS)
    took = seconds(lambda: model.learn(sized(500_000)))
    cost = cost_of(fd.envs.PolicyAllocator(model, deterministic=True), seed)
    rivals = {rule: cost_of(rule, seed) for rule in ("pace", "steady", "envy-prices-v2")}
    detail = f"{cost:.3f} in {took:.0f} s; " + ", ".join(f"{rule} {each:.3f}" for rule, each in rivals.items())
    report(f"seed {seed}: MaskablePPO's cost ÷ pace's", cost / rivals["pace"], "< 1", detail)


if __name__ == "__main__":
    arguments = attack_arguments()
    parts = arguments.only or ("bounds", "ppo")
    if "bounds" in parts:
        bounds(arguments.seeds[0])
    if "ppo" in parts:
        for each in arguments.seeds:
            ppo(each)
