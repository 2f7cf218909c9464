"""Train stock Stable-Baselines3 PPO on the allocator env, then play it against `random`."""

from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.envs import PolicyAllocator, make_sb3_env

game = {"adversary": "identical", "n_agents": 3, "horizon": 50}
env = make_sb3_env("fairdiv/Allocator-v0", num_envs=64, **game)
model = PPO("MlpPolicy", env, gamma=1, gae_lambda=0.7, n_steps=50, batch_size=800, learning_rate=2e-3, seed=0)
model.learn(100_000)

for name, allocator in {"PPO": PolicyAllocator(model), "random": "random"}.items():
    results = fd.play(allocator, **game, games=1000, seed=1)
    print(f"{name:>6}: envy {results.envy.mean():.2f}, waste {results.waste.mean():.2f}")
