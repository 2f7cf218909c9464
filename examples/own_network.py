"""Train a torch module in a CleanRL-style loop, then benchmark it and attack it."""

import gymnasium as gym
import torch

import fairdiv_gym as fd

GAME = {"n_agents": 3, "horizon": 20}
torch.manual_seed(0)
envs = gym.make_vec(
    "fairdiv/Allocator-v0",
    num_envs=256,
    adversary=["identical", "food-bank"],
    observation="agents",
    waste_weight=0.25,
    autoreset_mode=gym.vector.AutoresetMode.SAME_STEP,
    **GAME,
)
features = envs.single_observation_space.shape[1]
actor = torch.nn.Sequential(torch.nn.Linear(features, 32), torch.nn.Tanh(), torch.nn.Linear(32, 1), torch.nn.Flatten())
optimiser = torch.optim.Adam(actor.parameters(), lr=0.03)

observations, _ = envs.reset(seed=0)
for _ in range(60):  # REINFORCE. All games end together, so the mean over the games is the baseline.
    log_chances, rewards = [], []
    for _ in range(GAME["horizon"]):
        policy = torch.distributions.Categorical(logits=actor(torch.from_numpy(observations)))
        actions = policy.sample()
        observations, reward, *_ = envs.step(actions.numpy())
        log_chances.append(policy.log_prob(actions))
        rewards.append(torch.from_numpy(reward))
    returns = torch.stack(rewards).flip(0).cumsum(0).flip(0)
    optimiser.zero_grad()
    (torch.stack(log_chances) * (returns.mean(1, keepdim=True) - returns)).mean().backward()
    optimiser.step()

mine = fd.envs.PolicyAllocator(actor, deterministic=True, observation="agents")
study = fd.studies.Study({"mine": mine, "pace": "pace", "random": "random"}, "food-bank", 3, 20, games=500, seed=1)
print(fd.studies.run_study(study).groupby("allocator", observed=True)[["envy", "waste"]].mean().round(2))
print(f"Under attack, its envy is {fd.stress(mine, **GAME, steps=2000, games=2).learned.mean:.2f}.")
