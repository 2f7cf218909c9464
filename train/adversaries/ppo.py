"""An adversary learns by Stable-Baselines3's PPO, one round at a time: whole games, and then an update."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import nn

from fairdiv_gym.adversaries.limited import Limited
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import DivergedError
from fairdiv_gym.base.slices import look
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.core import Core
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import ObjectiveReward
from fairdiv_gym.envs.sb3 import CoreVecEnv
from fairdiv_gym.networks.layout import WIDTH, Layout
from fairdiv_gym.networks.network import LOWEST_SCORE, values_of
from fairdiv_gym.train.actor import Actor, moments_of, restore_moments

_ROUND_STEPS = 8192
_ROUND_PAIRS = 10**7  # pairs of agents over all of its games, at 24 bytes each
_MINIBATCHES = 8
_IMITATION_STEPS = 400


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

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        layout: Layout,
        use_sde: bool,
    ) -> None:
        self.layout = layout
        super().__init__(observation_space, action_space, lr_schedule, use_sde=use_sde)

    def _build(self, lr_schedule: Schedule) -> None:
        assert self.observation_space.shape
        self.actor, self.critic = Actor(self.layout), Critic(self.observation_space.shape[1])
        self.log_std = nn.Parameter(torch.tensor([-0.5]))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5, fused=True)

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        return self.action_dist.proba_distribution(self.actor(obs), self.log_std)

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


class _ScoresAsItems(Core):
    """An action is a network's scores. They become an item just as they do in play."""

    def __init__(self, target: Target) -> None:
        terms = replace(target.terms, distribution=target.limits.table)
        count = max(1, min(_ROUND_STEPS // terms.horizon, _ROUND_PAIRS // terms.n_agents**2))
        observer = Observer("agents", "adaptive" if target.adaptive else "blind", terms)
        super().__init__(Match(target.searched, None, terms), count, observer, ObjectiveReward(target.objective, 1.0))
        self.action_space = spaces.Box(LOWEST_SCORE, 1, (terms.n_agents,))
        self._limiter = Match(None, Limited(target.limits), terms).seated("adversary", self.games)

    def _winners(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        look()
        scores = np.ascontiguousarray(actions, np.float32)
        items = np.empty(scores.shape)
        values_of(scores.ravel(), True, items.ravel())
        if self.games.t == 0:
            self._limiter.start(self.games)
        self.games.show(items)
        self._limiter.move(self.games)
        return self.games.choose()


class Learner:
    """For one round. It goes on from an earlier one's `state()`, if there is one."""

    def __init__(
        self, target: Target, layout: Layout, state: Mapping[str, np.ndarray], seed: int, progress: float
    ) -> None:
        env = CoreVecEnv(_ScoresAsItems(target))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch")  # the last is a few steps short
            self._model = PPO(
                SymmetricPolicy,
                env,
                learning_rate=6e-3 * (1.02 - progress),
                gae_lambda=0.85,
                ent_coef=0.015,
                n_steps=target.horizon,
                batch_size=-(-env.num_envs * target.horizon // _MINIBATCHES),
                n_epochs=2,
                gamma=1,
                policy_kwargs={"layout": layout},
                seed=seed,
                device="cpu",
            )
        self._model.set_logger(Logger(None, []))
        self._policy = policy = cast(SymmetricPolicy, self._model.policy)
        self.actor = policy.actor
        if "policy.log_std" in state:
            policy.load_state_dict({name: torch.tensor(state[f"policy.{name}"]) for name in policy.state_dict()})
            restore_moments(policy.optimizer, state)
        elif "best" in state:
            self.actor.adopt(state["best"])

    def learn(self) -> int:
        """Returns the steps taken."""
        try:
            return self._model.learn(1).num_timesteps
        finally:  # after an error too, since torch refuses to make a distribution of NaNs
            if not all((tensor.abs() < 1e6).all() for tensor in self._policy.parameters()):
                raise DivergedError

    def imitate(self, rows: np.ndarray, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The weights of a copy of the actor, fitted to give these scores (examples, n) for these rows of features."""
        actor = copy.deepcopy(self.actor)
        optimizer = torch.optim.Adam(actor.parameters(), fused=True)
        for step in range(_IMITATION_STEPS):
            optimizer.param_groups[0]["lr"] = 0.02 * (1 - step / _IMITATION_STEPS)
            chosen = rng.permutation(len(rows))[: max(8, 1024 // rows.shape[1])]
            optimizer.zero_grad()
            torch.nn.functional.smooth_l1_loss(
                actor(torch.tensor(rows[chosen])), torch.tensor(scores[chosen], dtype=torch.float32), beta=0.02
            ).backward()
            optimizer.step()
        actor.check_finite()
        return actor.weights

    def state(self) -> dict[str, np.ndarray]:
        tensors = {f"policy.{name}": tensor.numpy().copy() for name, tensor in self._policy.state_dict().items()}
        return tensors | moments_of(self._policy.optimizer)
