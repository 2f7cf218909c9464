"""PPO from Stable-Baselines3, one round at a time: whole games on the native envs, then an update."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from fairdiv_gym.envs.core import AdversaryCore, AllocatorCore, Core
from fairdiv_gym.envs.rewards import Objective
from fairdiv_gym.envs.sb3 import CoreVecEnv
from fairdiv_gym.train.policy import SymmetricPolicy
from fairdiv_gym.train.tasks import Scenario, Task

ROUND_STEPS = 8192
_ROUND_PAIRS = 10**7  # pairs of agents over all of its games, at 24 bytes each
MOST_OPPONENTS = 8  # in one round
_MINIBATCHES = 8
_SETTINGS: dict[str, dict[str, Any]] = {
    "allocator": {"learning_rate": 1e-2, "gae_lambda": 0.9, "ent_coef": 0.0},
    "adversary": {"learning_rate": 6e-3, "gae_lambda": 0.85, "ent_coef": 0.015},
}


class DivergedError(ArithmeticError):
    """The weights are no longer finite."""


class MixEnv(CoreVecEnv):
    """Several opponents of one size, side by side. An adversary's actions are rounded to the task's grid."""

    def __init__(self, task: Task, scenarios: Sequence[Scenario], each: int) -> None:
        self.cores, self.grid = [_core(task, scenario, each) for scenario in scenarios], task.grid
        super().__init__(self.cores[0])
        self.num_envs = each * len(scenarios)

    def reset(self) -> np.ndarray:
        each = self.core.games.count
        return np.concatenate([core.reset(self._seeds[0], {"game": k * each}) for k, core in enumerate(self.cores)])

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        """A round is exactly one game in each slot, so the env never starts another by itself."""
        actions = (
            np.rint((self._actions.astype(float) + 1) / 2 * self.grid) / self.grid * 2 - 1
            if self.grid
            else self._actions
        )
        parts = zip(self.cores, np.split(actions, len(self.cores)), strict=True)
        observations, rewards = map(
            np.concatenate, zip(*(core.step(part, part.shape[:1]) for core, part in parts), strict=True)
        )
        return (
            observations,
            rewards.astype(np.float32),
            np.full(self.num_envs, not self.core.playing),
            [{}] * self.num_envs,
        )


def _core(task: Task, scenario: Scenario, count: int) -> Core:
    core: Core
    if task.seat == "allocator":
        core = AllocatorCore(count, scenario.opponent, scenario.n_agents, scenario.horizon, "agents")
    else:
        core = AdversaryCore(
            count, scenario.opponent, scenario.n_agents, scenario.horizon, "agents", adaptive=task.reads != "blind"
        )
    factor = task.sign / scenario.scale
    core.reward = Objective(factor * task.per_envy, factor * task.per_waste)
    return core


class Learner:
    """Every round is seeded afresh, so a run that resumes from `state()` goes on exactly as it would have."""

    def __init__(self, task: Task, seed: int) -> None:
        self.policy: Any = None
        self.policy = self._model(task, task.scenarios[:1], seed, 0.0).policy

    @property
    def weights(self) -> np.ndarray:
        return self.policy.actor.weights

    def _model(self, task: Task, scenarios: Sequence[Scenario], seed: int, pace: float) -> PPO:
        horizon, settings = scenarios[0].horizon, _SETTINGS[task.seat]
        games = min(ROUND_STEPS // horizon, _ROUND_PAIRS // scenarios[0].n_agents ** 2)
        env = MixEnv(task, scenarios, max(1, games // len(scenarios)))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch")  # the last is a few steps short
            model = PPO(
                SymmetricPolicy,
                env,
                **settings | {"learning_rate": pace * settings["learning_rate"]},
                n_steps=horizon,
                batch_size=-(-env.num_envs * horizon // _MINIBATCHES),
                n_epochs=2,
                gamma=1,
                policy_kwargs={"inputs": task.inputs},
                seed=seed,
                device="cpu",
            )
        model.policy = self.policy or model.policy
        model.set_logger(Logger(None, []))
        return model

    def round(self, task: Task, seed: int, progress: float) -> int:
        """Learn from one batch of games of one size. Returns the steps taken."""
        rng = np.random.default_rng(seed)
        lead = task.scenarios[int(rng.integers(len(task.scenarios)))]
        alike = [each for each in task.scenarios if (each.n_agents, each.horizon) == (lead.n_agents, lead.horizon)]
        chosen = [alike[k] for k in rng.permutation(len(alike))[:MOST_OPPONENTS]]
        try:
            steps = self._model(task, chosen, seed, 1.02 - progress).learn(1).num_timesteps
        except ValueError:  # torch refuses to make a distribution of NaNs
            self._check_finite()
            raise
        self._check_finite()
        return steps

    def _check_finite(self) -> None:
        if not all((tensor.abs() < 1e6).all() for tensor in self.policy.parameters()):
            raise DivergedError

    def state(self) -> dict[str, np.ndarray]:
        tensors = {f"policy.{name}": tensor for name, tensor in self.policy.state_dict().items()}
        for index, moments in self.policy.optimizer.state_dict()["state"].items():
            tensors |= {f"adam.{index}.{name}": tensor for name, tensor in moments.items()}
        return {name: tensor.numpy().copy() for name, tensor in tensors.items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.policy.load_state_dict({name: torch.tensor(state[f"policy.{name}"]) for name in self.policy.state_dict()})
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for key in filter(lambda key: key.startswith("adam."), state):
            _, index, name = key.split(".")
            moments.setdefault(int(index), {})[name] = torch.tensor(state[key])
        self.policy.optimizer.load_state_dict({**self.policy.optimizer.state_dict(), "state": moments})
