"""PPO from Stable-Baselines3, one round at a time: whole games on the native envs, then an update."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from fairdiv_gym.adversaries.limited import Limited, Limits
from fairdiv_gym.envs.core import Core
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import ObjectiveReward, Reward
from fairdiv_gym.envs.sb3 import CoreVecEnv
from fairdiv_gym.game.batch import Match
from fairdiv_gym.networks.network import LOWEST_SCORE, values_of
from fairdiv_gym.train.policy import SymmetricPolicy, moments_of, restore_moments
from fairdiv_gym.train.runs import DivergedError
from fairdiv_gym.train.tasks import Arena, Task

ROUND_STEPS = 8192
_ROUND_PAIRS = 10**7  # pairs of agents over all of its games, at 24 bytes each
MOST_OPPONENTS = 8  # in one round
_MINIBATCHES = 8
IMITATION_STEPS = 400


class Tuning(NamedTuple):
    learning_rate: float
    gae_lambda: float
    entropy_bonus: float


_TUNINGS = {"allocator": Tuning(1e-2, 0.9, 0.0), "adversary": Tuning(6e-3, 0.85, 0.015)}


class MixEnv(CoreVecEnv):
    """Several opponents of one size, side by side."""

    def __init__(self, task: Task, arenas: Sequence[Arena], each: int) -> None:
        self.cores = [_core(task, arena, each) for arena in arenas]
        super().__init__(self.cores[0])
        self.num_envs = each * len(arenas)

    def reset(self) -> np.ndarray:
        each = self.core.games.count
        return np.concatenate([core.reset(self._seeds[0], {"game": k * each}) for k, core in enumerate(self.cores)])

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, object]]]:
        """A round is exactly one game in each slot, so the env never starts another by itself."""
        parts = zip(self.cores, np.split(self._actions, len(self.cores)), strict=True)
        observations, rewards = map(
            np.concatenate, zip(*(core.step(part, part.shape[:1]) for core, part in parts), strict=True)
        )
        return (
            observations,
            rewards.astype(np.float32),
            np.full(self.num_envs, not self.core.playing),
            [{}] * self.num_envs,
        )


class _AttackingCore(Core):
    """An action is a network's scores. They become an item just as they do in play."""

    def __init__(
        self, match: Match, count: int, observer: Observer, reward: Reward, task: Task, limits: Limits
    ) -> None:
        super().__init__(match, count, observer, reward)
        self.action_space = spaces.Box(LOWEST_SCORE, 1, (match.setting.n_agents,))
        self._has_tiny_values = task.has_tiny_values
        self._limiter = Match(None, Limited(limits), match.setting).seated("adversary", self.games)

    def _winners(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        scores = np.ascontiguousarray(actions, np.float32)
        items = np.empty(scores.shape)
        values_of(scores.ravel(), self._has_tiny_values, items.ravel())
        if self.games.t == 0:
            self._limiter.start(self.games)
        self.games.show(items)
        self._limiter.move(self.games)
        return self.games.choose()


def _core(task: Task, arena: Arena, count: int) -> Core:
    match, reward = arena.match(task.seat, None), ObjectiveReward(task.objective, task.sign / arena.scale)
    if task.seat == "allocator":
        return Core(match, count, Observer("agents", "allocator", match.setting), reward)
    observer = Observer("agents", "blind" if task.reads == "blind" else "adaptive", match.setting)
    return _AttackingCore(match, count, observer, reward, task, arena.limits or Limits(task.grid))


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

    def imitate(self, rows: np.ndarray, scores: np.ndarray, seed: int) -> np.ndarray:
        """The weights of a copy of the actor, fitted to give these scores (examples, n) for these rows of features."""
        actor, rng = copy.deepcopy(self.policy.actor), np.random.default_rng(seed)
        optimizer = torch.optim.Adam(actor.parameters(), fused=True)
        for step in range(IMITATION_STEPS):
            optimizer.param_groups[0]["lr"] = 0.02 * (1 - step / IMITATION_STEPS)
            chosen = rng.permutation(len(rows))[: max(8, 1024 // rows.shape[1])]
            optimizer.zero_grad()
            torch.nn.functional.smooth_l1_loss(
                actor(torch.tensor(rows[chosen])), torch.tensor(scores[chosen], dtype=torch.float32), beta=0.02
            ).backward()
            optimizer.step()
        if not np.all(np.abs(actor.weights) < 1e6):
            raise DivergedError
        return actor.weights

    def _check_finite(self) -> None:
        if not all((tensor.abs() < 1e6).all() for tensor in self.policy.parameters()):
            raise DivergedError

    def state(self) -> dict[str, np.ndarray]:
        tensors = {f"policy.{name}": tensor.numpy().copy() for name, tensor in self.policy.state_dict().items()}
        return tensors | moments_of(self.policy.optimizer)

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.policy.load_state_dict({name: torch.tensor(state[f"policy.{name}"]) for name in self.policy.state_dict()})
        restore_moments(self.policy.optimizer, state)
