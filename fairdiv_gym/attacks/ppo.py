"""An adversary learns to pick among candidates, by Stable-Baselines3's PPO: whole games, and then an update."""

import warnings
from collections.abc import Mapping
from typing import cast

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from fairdiv_gym.adversaries.candidates import Candidates
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import DivergedError
from fairdiv_gym.base.slices import look
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.candidates import CandidatesCore
from fairdiv_gym.envs.rewards import can_shape, reward_for
from fairdiv_gym.envs.row_policy import PPO_SETTINGS, RowPolicy
from fairdiv_gym.envs.sb3 import CoreVecEnv
from fairdiv_gym.networks.actor import moments_of, restore_moments
from fairdiv_gym.networks.network import Network

_MINIBATCHES = 8


class Learner:
    """For one round, of so many games. It goes on from an earlier one's `state()`, if there is one."""

    def __init__(self, target: Target, games: int, state: Mapping[str, np.ndarray], seed: int, progress: float) -> None:
        terms = target.search_match(Candidates()).terms
        reward = reward_for("adversary", target.objective, None, can_shape(target.objective))
        env = CoreVecEnv(CandidatesCore(Match(target.searched, Candidates(), terms), games, reward, may_compile=False))
        sizes: Keywords = {
            "n_steps": terms.horizon,
            "batch_size": max(2, -(-games * terms.horizon // _MINIBATCHES)),
        }
        settings = PPO_SETTINGS | sizes | {"learning_rate": PPO_SETTINGS["learning_rate"](1.05 - progress)}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch")  # the last is a few steps short
            self._model = PPO(RowPolicy, env, seed=seed, **settings)
        self._model.set_logger(Logger(None, []))
        self._policy = policy = cast(RowPolicy, self._model.policy)
        if state:
            policy.load_state_dict({name: torch.tensor(state[f"policy.{name}"]) for name in policy.state_dict()})
            restore_moments(policy.optimizer, state)

    def learn(self) -> Network:
        """The network, drawing its picks as it did in training."""

        def goes_on(*variables: object) -> bool:
            look()
            return True

        try:
            self._model.learn(1, goes_on)
        finally:  # after an error too, since torch refuses to make a distribution of NaNs
            if not all((tensor.abs() < 1e6).all() for tensor in self._policy.parameters()):
                raise DivergedError
        return self._policy.network("adversary", "candidates", is_deterministic=False)

    def state(self) -> dict[str, np.ndarray]:
        tensors = {f"policy.{name}": tensor.numpy().copy() for name, tensor in self._policy.state_dict().items()}
        return tensors | moments_of(self._policy.optimizer)
