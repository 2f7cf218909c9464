"""A PPO allocator and a PPO adversary, each trained against all the other's past copies. About eight minutes."""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.envs import SPARRING_SETTINGS, PolicyAdversary, PolicyAllocator, RowPolicy, make_sb3_env

N_AGENTS = 3
HORIZON = 30


def learner(seat: str, seed: int, **options: object) -> PPO:
    env = make_sb3_env(f"fairdiv/{seat}-v0", 32, n_agents=N_AGENTS, horizon=HORIZON, shaping=True, **options)
    return PPO(RowPolicy, env, seed=seed, **SPARRING_SETTINGS)


def duel(seed: int, rounds: int = 10, steps: int = 30_000, attack_steps: int = 100_000) -> pd.DataFrame:
    """The envy that a fresh attack forces after each round. The control meets only random items."""
    models = {name: learner("Allocator", seed, observation="agents", waste_weight=0) for name in ("duel", "control")}
    attacker = learner("Adversary", seed, action="candidates")
    allocators = []
    adversaries = []
    forced = pd.DataFrame(index=pd.RangeIndex(1, rounds + 1, name="round"), columns=list(models), dtype=float)
    for k in forced.index:
        for name, model in models.items():
            player = PolicyAllocator(model.learn(steps, reset_num_timesteps=False), deterministic=True).frozen()
            attack = fd.stress(player, N_AGENTS, HORIZON, steps=attack_steps, growth=False, games=20, seed=1000 + k)
            forced.loc[k, name] = attack.best.mean
        allocators.append(PolicyAllocator(models["duel"], deterministic=True).frozen())
        recent_first = [2.0**age for age in range(k)]
        attacker.env.env_method("set_opponents", fd.Mixture(allocators, recent_first))
        adversaries.append(PolicyAdversary(attacker.learn(steps, reset_num_timesteps=False)).frozen())
        models["duel"].env.env_method("set_learner", allocators[-1])
        models["duel"].env.env_method("set_opponents", fd.Mixture(adversaries, recent_first))
    return forced


if __name__ == "__main__":
    forced = duel(seed=int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    print(forced.round(2))
    axes = forced.plot(marker="o", ylabel="envy that a fresh attack forces")
    bracket = fd.theory.lower_bound(HORIZON, N_AGENTS), fd.guard("random", tight=True).envy_bound(N_AGENTS, HORIZON)
    axes.axhspan(*bracket, color="0.9", label="proved to hold the best allocator's worst case")
    axes.legend()
    plt.savefig("both-seats.png")
