"""A Stable-Baselines3 policy with one network for all rows, and the settings that PPO trains it with."""

from contextlib import suppress
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from stable_baselines3.common.utils import LinearSchedule
from torch import nn

from fairdiv_gym.base.errors import InputError, whole
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.knowledge import Advice
from fairdiv_gym.game.players import Seat
from fairdiv_gym.networks.actor import Actor
from fairdiv_gym.networks.layout import MOST_WIDTH, WIDTH, Layout
from fairdiv_gym.networks.network import Network, layout_of

SHARPNESS = 4.0  # logits are this many times the network's scores
_MASKED = -1e8  # as in sb3-contrib
# Options that shape Stable-Baselines3's own networks, each with the value that it has when no one has set it.
_OF_OTHER_NETWORKS = {
    "net_arch": None,
    "activation_fn": None,
    "use_sde": False,
    "features_extractor_class": FlattenExtractor,
    "features_extractor_kwargs": None,
}


def falling_rate(first: float) -> Schedule:
    """A learning rate that falls with the steps that are left, down to a tenth of the first.

    Stable-Baselines3 asks for it after each rollout. By the last, the share of the steps left is 0 or less, and a short
    run has no other. So a rate that fell all the way would waste that update, or turn it round.
    """
    return LinearSchedule(first, first / 10, end_fraction=0.9)


PPO_SETTINGS: Keywords = {
    "gamma": 1.0,
    "gae_lambda": 0.97,
    "learning_rate": falling_rate(6e-3),
    "n_steps": 200,
    "batch_size": 800,
    "n_epochs": 4,
    "device": "cpu",
}


class _Critic(nn.Module):
    """It pools the rows, by their mean and their maximum."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(inputs, width), nn.ReLU())
        self.head = nn.Sequential(nn.Linear(2 * width, 2 * width), nn.ReLU(), nn.Linear(2 * width, 1))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        embedded = self.embed(rows)
        return self.head(torch.cat([embedded.mean(1), embedded.amax(1)], 1))


class RowPolicy(ActorCriticPolicy):
    """A policy for `PPO` or `MaskablePPO` that scores each row of the observation with one shared network.

    A row is an agent under `observation="agents"`, and an item under `action="candidates"`. No weight belongs to one
    row, so a trained policy plays any number of agents and items. Train it with `PPO_SETTINGS`.

    Args:
        observation_space, action_space, lr_schedule, options: as Stable-Baselines3 gives them.
        width: the units in each layer. Set it by `policy_kwargs`.

    Example:
        >>> from stable_baselines3 import PPO
        >>> env = fd.envs.make_sb3_env("fairdiv/Adversary-v0", 4, allocator="pace", action="candidates", shaping=True)
        >>> model = PPO(fd.envs.RowPolicy, env, **fd.envs.PPO_SETTINGS).learn(800)
        >>> fd.play("pace", fd.envs.PolicyAdversary(model), n_agents=4, horizon=10, games=3).envy.shape
        (3,)
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        width: int = WIDTH,
        **options: Any,
    ) -> None:
        *rows, inputs = observation_space.shape or (0,)
        actions = action_space.shape
        if isinstance(action_space, spaces.Discrete):
            actions = (int(action_space.n),)
        if tuple(rows) != actions or not isinstance(action_space, spaces.Discrete | spaces.Box):
            raise InputError(
                f"RowPolicy needs one row of the observation for each action, and this env has {action_space} for "
                f"shape {observation_space.shape}.\nGive the env observation='agents'; or, in the adversary's seat, "
                "action='candidates'."
            )
        for name, default in _OF_OTHER_NETWORKS.items():
            if options.get(name) and options[name] is not default:
                raise InputError(f"RowPolicy has its own network, and takes no {name}.\nSet its width instead.")
        self.layout = Layout(inputs, whole("RowPolicy's width", width, 1, MOST_WIDTH))
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _get_constructor_parameters(self) -> Keywords:
        known = super()._get_constructor_parameters()
        return {**known, "net_arch": None, "activation_fn": None, "width": self.layout.width}

    def _build(self, lr_schedule: Schedule) -> None:
        self.actor = Actor(self.layout)
        self.critic = _Critic(self.layout.inputs, self.layout.width)
        if isinstance(self.action_space, spaces.Box):
            self.log_std = nn.Parameter(torch.tensor([self.log_std_init], dtype=torch.float32))
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def row_scores(self, rows: torch.Tensor) -> torch.Tensor:
        """For any number of rows: their logits; or, where each has a value, its mean."""
        return self.actor(rows.float()) * (1 if isinstance(self.action_space, spaces.Box) else SHARPNESS)

    def network(self, seat: Seat, reads: str, is_deterministic: bool = True, advice: Advice | None = None) -> Network:
        """Its present weights, which compiled code can play."""
        expected = layout_of(seat, reads, self.layout.width, advice)
        if self.layout != expected or isinstance(self.action_space, spaces.Box):
            raise InputError(
                "Only a RowPolicy that picks among candidates, or among agents who are owed the same, can be stored "
                "this way.\nUse model.save."
            )
        sharpness = 0.0 if is_deterministic else SHARPNESS
        return Network(seat, reads, self.actor.weights, width=self.layout.width, sharpness=sharpness, advice=advice)

    def get_distribution(self, obs: PyTorchObs, action_masks: np.ndarray | None = None) -> Distribution:
        scores = self.row_scores(torch.as_tensor(obs))
        if isinstance(self.action_space, spaces.Box):
            return self.action_dist.proba_distribution(scores, self.log_std)
        if action_masks is not None:
            is_allowed = torch.as_tensor(action_masks, dtype=torch.bool, device=scores.device).reshape(scores.shape)
            scores = scores.masked_fill(~is_allowed, _MASKED)
        return self.action_dist.proba_distribution(scores)

    def predict_values(self, obs: PyTorchObs) -> torch.Tensor:
        return self.critic(torch.as_tensor(obs).float())

    def forward(
        self, obs: torch.Tensor, deterministic: bool = False, action_masks: np.ndarray | None = None
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        distribution = self.get_distribution(obs, action_masks)
        actions = distribution.get_actions(deterministic)
        return actions, self.predict_values(obs), distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: PyTorchObs, actions: torch.Tensor, action_masks: np.ndarray | None = None
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor | None]:
        distribution = self.get_distribution(obs, action_masks)
        return self.predict_values(obs), distribution.log_prob(actions), distribution.entropy()

    def predict(
        self,
        observation: np.ndarray | dict[str, np.ndarray],
        state: tuple[np.ndarray, ...] | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = False,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, tuple[np.ndarray, ...] | None]:
        """As for any policy, but with any number of rows, and with `MaskablePPO`'s masks."""
        rows = torch.as_tensor(np.asarray(observation), device=self.device)
        with torch.no_grad():
            distribution = self.get_distribution(rows if rows.ndim == 3 else rows[None], action_masks)
            actions = distribution.get_actions(deterministic).cpu().numpy()
        if isinstance(self.action_space, spaces.Box):
            actions = actions.clip(self.action_space.low.min(), self.action_space.high.max())
        return actions if rows.ndim == 3 else actions.squeeze(0), state


with suppress(ImportError):
    from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy

    MaskableActorCriticPolicy.register(RowPolicy)  # `MaskablePPO` takes no other kind
