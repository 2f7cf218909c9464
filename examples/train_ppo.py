"""Train stock Stable-Baselines3 PPO on the allocator env, then play it against `random`."""

from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.envs import PPO_SETTINGS, PolicyAllocator, RowPolicy, make_sb3_env

game = {"adversary": "identical", "n_agents": 3, "horizon": 50}
env = make_sb3_env("fairdiv/Allocator-v0", num_envs=32, observation="agents", shaping=True, **game)
model = PPO(RowPolicy, env, seed=0, **PPO_SETTINGS).learn(50_000)

for name, allocator in {"PPO": PolicyAllocator(model), "random": "random"}.items():
    results = fd.play(allocator, **game, games=1000, seed=1)
    print(f"{name:>6}: envy {results.envy.mean():.2f}, waste {results.waste.mean():.2f}")
