"""PPO from Stable-Baselines3, one round at a time: whole games on the native envs, then an update."""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.core import AdversaryCore, Core
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import ObjectiveReward
from fairdiv_gym.envs.sb3 import CoreVecEnv
from fairdiv_gym.train.policy import SymmetricPolicy
from fairdiv_gym.train.tasks import Arena, Task

ROUND_STEPS = 8192
_ROUND_PAIRS = 10**7  # pairs of agents over all of its games, at 24 bytes each
MOST_OPPONENTS = 8  # in one round
_MINIBATCHES = 8


class Tuning(NamedTuple):
    learning_rate: float
    gae_lambda: float
    entropy_bonus: float


_TUNINGS = {"allocator": Tuning(1e-2, 0.9, 0.0), "adversary": Tuning(6e-3, 0.85, 0.015)}


class DivergedError(ArithmeticError):
    """The weights are no longer finite."""


class MixEnv(CoreVecEnv):
    """Several opponents of one size, side by side. An adversary's actions are rounded to the task's grid."""

    def __init__(self, task: Task, arenas: Sequence[Arena], each: int) -> None:
        self.cores, self.grid = [_core(task, arena, each) for arena in arenas], task.grid
        super().__init__(self.cores[0])
        self.num_envs = each * len(arenas)

    def reset(self) -> np.ndarray:
        each = self.core.games.count
        return np.concatenate([core.reset(self._seeds[0], {"game": k * each}) for k, core in enumerate(self.cores)])

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, object]]]:
        """A round is exactly one game in each slot, so the env never starts another by itself."""
        actions = self._actions
        if self.grid:
            actions = np.rint((actions.astype(float) + 1) / 2 * self.grid) / self.grid * 2 - 1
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


def _core(task: Task, arena: Arena, count: int) -> Core:
    match, reward = arena.match(task.seat, None), ObjectiveReward(task.objective, task.sign / arena.scale)
    if task.seat == "allocator":
        return Core(match, count, Observer("agents", "allocator", match.setting), reward)
    observer = Observer("agents", "blind" if task.reads == "blind" else "adaptive", match.setting)
    return AdversaryCore(match, count, observer, reward, ItemActions(arena.n_agents, None, None))


class Learner:
    """Every round is seeded afresh, so a run that resumes from `state()` goes on exactly as it would have."""

    def __init__(self, task: Task, seed: int) -> None:
        self.policy = cast(SymmetricPolicy, self._model(task, task.arenas[:1], seed, 0.0).policy)

    @property
    def weights(self) -> np.ndarray:
        return self.policy.actor.weights

    def _model(self, task: Task, arenas: Sequence[Arena], seed: int, pace: float) -> PPO:
        horizon, tuning = arenas[0].horizon, _TUNINGS[task.seat]
        games = min(ROUND_STEPS // horizon, _ROUND_PAIRS // arenas[0].n_agents ** 2)
        env = MixEnv(task, arenas, max(1, games // len(arenas)))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch")  # the last is a few steps short
            model = PPO(
                SymmetricPolicy,
                env,
                learning_rate=pace * tuning.learning_rate,
                gae_lambda=tuning.gae_lambda,
                ent_coef=tuning.entropy_bonus,
                n_steps=horizon,
                batch_size=-(-env.num_envs * horizon // _MINIBATCHES),
                n_epochs=2,
                gamma=1,
                policy_kwargs={"layout": task.layout},
                seed=seed,
                device="cpu",
            )
        model.set_logger(Logger(None, []))
        return model

    def round(self, task: Task, seed: int, progress: float) -> int:
        """Learn from one batch of games of one size. Returns the steps taken."""
        rng = np.random.default_rng(seed)
        lead = task.arenas[int(rng.integers(len(task.arenas)))]
        alike = [each for each in task.arenas if (each.n_agents, each.horizon) == (lead.n_agents, lead.horizon)]
        chosen = [alike[k] for k in rng.permutation(len(alike))[:MOST_OPPONENTS]]
        model = self._model(task, chosen, seed, 1.02 - progress)
        model.policy = self.policy
        try:
            steps = model.learn(1).num_timesteps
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

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.policy.load_state_dict({name: torch.tensor(state[f"policy.{name}"]) for name in self.policy.state_dict()})
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for key in filter(lambda key: key.startswith("adam."), state):
            _, index, name = key.split(".")
            moments.setdefault(int(index), {})[name] = torch.tensor(state[key])
        self.policy.optimizer.load_state_dict({**self.policy.optimizer.state_dict(), "state": moments})
