"""Clone a built-in rule: ask it for its move in many states, and fit a network to the answers."""

import numpy as np
import torch

import fairdiv_gym as fd

N_AGENTS, HORIZON = 3, 40
torch.manual_seed(0)
rng, observations, answers = np.random.default_rng(0), [], []
for _ in range(100):
    game = fd.Game("potential", N_AGENTS, HORIZON)
    for item in rng.random((HORIZON, N_AGENTS)):
        observations.append(fd.envs.observe(game.state_with(item), "agents"))
        answers.append(game.suggest(item))
        # A mistake now and then shows the network how the rule recovers.
        game.give(item, answers[-1] if rng.random() < 0.8 else rng.integers(N_AGENTS))

# One score for each agent's row of features, so the clone plays any number of agents.
rows, labels = torch.tensor(np.array(observations)), torch.tensor(answers)
network = torch.nn.Sequential(torch.nn.Linear(rows.shape[2], 32), torch.nn.ReLU(), torch.nn.Linear(32, 1))
optimiser = torch.optim.Adam(network.parameters(), lr=0.02)
for _ in range(300):
    optimiser.zero_grad()
    torch.nn.functional.cross_entropy(network(rows)[..., 0], labels).backward()
    optimiser.step()

clone = fd.envs.PolicyAllocator(network, deterministic=True, observation="agents")
for name, allocator in {"clone": clone, "potential": "potential", "random": "random"}.items():
    print(f"{name:>9}: envy {fd.play(allocator, 'food-bank', 4, HORIZON, games=200, seed=1).envy.mean():.2f}")
