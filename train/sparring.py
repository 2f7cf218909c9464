"""Sparring as a Stable-Baselines3 callback."""

from typing import TYPE_CHECKING, Any, cast

from stable_baselines3.common.callbacks import BaseCallback

from fairdiv_gym.base.errors import FairDivError, refuse_unknown_keywords, whole
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.envs.policies import PolicyAllocator
from fairdiv_gym.envs.row_policy import PPO_SETTINGS
from fairdiv_gym.game.players import AllocatorPlayer
from fairdiv_gym.train.attack_pool import AttackPool

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

# An adversary that adapts makes the rest of a game hard to foretell, so the advantage leans on the critic.
# Short rollouts keep the copy that it asks up to date.
SPARRING_SETTINGS: Keywords = PPO_SETTINGS | {"gae_lambda": 0.7, "n_steps": 100}
_OPTIONS = ("steps", "share", "objective", "waste_weight", "grid", "least", "seed")


class Sparring(BaseCallback):
    """A callback that trains an allocator against the attacks on it, in an env whose adversary is "planner".

    Before the first rollout, after the last, and now and then between, it freezes the model's likeliest actions as a
    player, and gives that to an `AttackPool`. The harm goes to SB3's logger, as "sparring/harm". Between rounds, the
    env's adversary gets a fresh copy to ask before each rollout. Give PPO the `SPARRING_SETTINGS`, and 32 envs.

    Args:
        every: the least number of env steps between two rounds. A round begins only between rollouts.
        options: those of `AttackPool`.

    Attributes:
        best: the frozen player that attacks have hurt least.
        history: as for `AttackPool`, with the model's `steps` at each round.

    Example:
        >>> from stable_baselines3 import PPO
        >>> game = {"adversary": "planner", "n_agents": 2, "horizon": 5}
        >>> env = fd.envs.make_sb3_env("fairdiv/Allocator-v0", 8, observation="agents", shaping=True, **game)
        >>> model = PPO(fd.envs.RowPolicy, env, **fd.envs.SPARRING_SETTINGS)
        >>> model.learn(800, callback=(sparring := fd.envs.Sparring(steps=500))).num_timesteps
        800
        >>> sparring.history.steps.tolist()
        [0, 800]
    """

    def __init__(self, every: int = 20_000, **options: Any) -> None:
        super().__init__()
        refuse_unknown_keywords("Sparring", options, ["every", *_OPTIONS])
        self._every = whole("every", every, 1, 10**15)
        self._options = options
        self._pool: AttackPool | None = None
        self._steps: list[int] = []

    @property
    def best(self) -> AllocatorPlayer:
        if self._pool is None or self._pool.best is None:
            raise FairDivError("No round has been sparred yet.\nGive this callback to model.learn first.")
        return self._pool.best

    @property
    def history(self) -> "pd.DataFrame":
        import pandas as pd

        rounds = self._pool.history if self._pool else pd.DataFrame()
        return rounds.assign(steps=self._steps)

    def _on_training_start(self) -> None:
        if self._pool is None:
            self._pool = AttackPool(self.training_env, **self._options)
        self._spar()
        # The games under way began with no one to ask.
        self.model._last_obs = cast("np.ndarray", self.training_env.reset())

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps - self._steps[-1] >= self._every:
            self._spar()
        else:
            self.training_env.env_method("set_learner", self._learner.frozen())

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._spar()

    @property
    def _learner(self) -> PolicyAllocator:
        return PolicyAllocator(self.model, deterministic=True, guard=False)

    def _spar(self) -> None:
        assert self._pool
        harm = self._pool.spar(self._learner)
        self._steps.append(self.model.num_timesteps)
        self.logger.record("sparring/harm", harm)
