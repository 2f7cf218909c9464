"""Our network as a Stable-Baselines3 policy, with a critic that is used only in training."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.distributions import CategoricalDistribution, DiagGaussianDistribution, Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import nn

from fairdiv_gym.networks.layout import WIDTH, Layout
from fairdiv_gym.networks.network import SHARPNESS


class Actor(nn.Module):
    """The torch twin of `networks.network.forward`."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        drawn = {name: torch.randn(tensor.shape) * tensor.start for name, tensor in layout.tensors.items()}
        self.tensors = nn.ParameterDict([(name, nn.Parameter(weights)) for name, weights in drawn.items()])

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        w = self.tensors
        rows = rows[..., : len(w["direct"])]
        first = torch.relu(nn.functional.linear(rows, w["embed"].T, w["embed_bias"]))
        second = torch.relu(
            first @ w["own"] + nn.functional.linear(first.mean(1, keepdim=True), w["pooled"].T, w["mix_bias"])
        )
        return second @ w["head"] + rows @ w["direct"] + w["head_bias"]

    @property
    def weights(self) -> np.ndarray:
        return nn.utils.parameters_to_vector(self.parameters()).detach().numpy()

    def adopt(self, weights: np.ndarray) -> None:
        with torch.no_grad():
            for name, part in self.layout.split(weights).items():
                self.tensors[name].view(-1).copy_(torch.tensor(part))


def moments_of(optimizer: torch.optim.Optimizer) -> dict[str, np.ndarray]:
    state = optimizer.state_dict()["state"]
    return {f"adam.{k}.{name}": tensor.numpy().copy() for k in state for name, tensor in state[k].items()}


def restore_moments(optimizer: torch.optim.Optimizer, arrays: Mapping[str, np.ndarray]) -> None:
    moments: dict[int, dict[str, torch.Tensor]] = {}
    for key in filter(lambda key: key.startswith("adam."), arrays):
        _, index, name = key.split(".")
        moments.setdefault(int(index), {})[name] = torch.tensor(arrays[key])
    optimizer.load_state_dict({**optimizer.state_dict(), "state": moments})


class Critic(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU())
        self.head = nn.Sequential(nn.Linear(2 * WIDTH, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, 1))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        embedded = self.embed(rows)
        return self.head(torch.cat([embedded.mean(1), embedded.amax(1)], 1))


class SymmetricPolicy(ActorCriticPolicy):
    """No weight belongs to one agent, so one policy serves envs of every size."""

    def __init__(self, *arguments: Any, layout: Layout, **options: Any) -> None:
        self.layout = layout
        super().__init__(*arguments, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        assert self.observation_space.shape
        self.actor, self.critic = Actor(self.layout), Critic(self.observation_space.shape[1])
        self.log_std = nn.Parameter(torch.tensor([-0.5]))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        scores = self.actor(obs)
        if isinstance(self.action_dist, DiagGaussianDistribution):
            return self.action_dist.proba_distribution(scores, self.log_std)
        assert isinstance(self.action_dist, CategoricalDistribution)
        return self.action_dist.proba_distribution(SHARPNESS * scores)

    def predict_values(self, obs: PyTorchObs) -> torch.Tensor:
        return self.critic(obs)

    def forward(
        self, obs: torch.Tensor, deterministic: bool = False
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        distribution = self.get_distribution(obs)
        actions = distribution.get_actions(deterministic)
        return actions, self.critic(obs), distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: PyTorchObs, actions: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor | None]:
        distribution = self.get_distribution(obs)
        return self.critic(obs), distribution.log_prob(actions), distribution.entropy()
