"""A Stable-Baselines3 model, trained on one of our envs, as a player for `play` and the other env."""

import copy
import warnings
from typing import Any

import numpy as np

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.observations import Observer, Viewer
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import Setting
from fairdiv_gym.game.state import BlindState
from fairdiv_gym.tables.reading import as_table


class _Normaliser:
    """What `VecNormalize` does to observations. It reads the wrapper's statistics, and never updates them."""

    def __init__(self, wrapper: Any) -> None:
        self.statistics, self.epsilon, self.clip = wrapper.obs_rms, wrapper.epsilon, wrapper.clip_obs

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        standard = (observations - self.statistics.mean) / np.sqrt(self.statistics.var + self.epsilon)
        return np.clip(standard, -self.clip, self.clip).astype(np.float32)


def _normaliser_of(model: Any, normalize: Any) -> _Normaliser | None:
    if normalize is False:
        return None
    if normalize is None and hasattr(model, "get_vec_normalize_env"):
        normalize = model.get_vec_normalize_env()
    if normalize is None:
        _check_that_it_saw_raw_observations(model)
        return None
    if not hasattr(normalize, "normalize_obs"):
        raise InputError(f"normalize is {brief(normalize)}.\nGive a VecNormalize, as from VecNormalize.load, or False.")
    return _Normaliser(normalize) if normalize.norm_obs else None


def _check_that_it_saw_raw_observations(model: Any) -> None:
    """A saved model leaves out its `VecNormalize`, but keeps its last observations, before and after it."""
    fix = (
        "Give the statistics that it trained with, normalize=VecNormalize.load(path, env), "
        "or normalize=False to show it raw observations."
    )
    space, last = model.observation_space, getattr(model, "_last_obs", None)
    wrapped = getattr(model, "_last_original_obs", None) is not None
    if wrapped and last is not None and not all(map(space.contains, last)):
        raise InputError(f"This model was trained under VecNormalize, whose statistics it does not hold.\n{fix}")
    if (wrapped and last is None) or not space.is_bounded():
        warnings.warn(f"This model may have been trained on normalised observations. {fix}", stacklevel=5)


class _Policy:
    def __init__(self, model: Any, viewer: Viewer, normalize: Any) -> None:
        if not hasattr(model, "predict") or not hasattr(model, "observation_space"):
            raise InputError(f"{type(model).__name__} is not a Stable-Baselines3 model or policy.")
        self.name, self._viewer = type(model).__name__, viewer
        # The policy alone decides. The rest of a model, its logger for one, cannot go to another process.
        self._policy = model.policy if hasattr(model, "learn") and hasattr(model, "policy") else model
        self._normaliser = _normaliser_of(model, normalize)
        self._size: tuple[int, int, int] | None = None
        self._recurrent_state: Any = None

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Policy":
        """The weights are shared, and the recurrent state is replaced at each step, never changed in place."""
        twin = copy.copy(self)
        twin._size = None
        return twin

    def __identity__(self) -> object:
        """The weights and the options. The optimiser's state and the like have no part in play."""
        policy = self._policy
        if hasattr(policy, "state_dict"):
            policy = type(policy), repr(policy), dict(policy.state_dict()), policy.observation_space.shape
        skipped = ("_policy", "_size", "_recurrent_state", "_observer", "_games", "_actions")
        return policy, {name: value for name, value in vars(self).items() if name not in skipped}

    def _observe(self, state: BlindState) -> np.ndarray:
        """What the policy would have been shown in this state, in training."""
        count, n, horizon = size = len(state.item), state.n_agents, state.horizon
        if size != self._size:
            shape = self._policy.observation_space.shape
            self._observer = Observer("flat" if len(shape) == 1 else "agents", self._viewer, Setting(n, horizon))
            if shape != self._observer.space.shape:
                raise InputError(f"it observes shape {shape}, and {n} agents give {self._observer.space.shape}")
            self._games, self._size = Board(Setting(n, horizon), count), size
        self._games.suppose(state)
        if state.t == 0:
            self._recurrent_state = None
        observations = self._observer(self._games)
        return self._normaliser(observations) if self._normaliser else observations

    @property
    def _is_recurrent(self) -> bool:
        return hasattr(self._policy, "lstm_actor")

    def _likeliest_actions(self, observations: np.ndarray) -> np.ndarray:
        if not self._is_recurrent:
            return self._policy.predict(observations, deterministic=True)[0]
        actions, self._recurrent_state = self._policy.predict(observations, self._recurrent_state, deterministic=True)
        return actions

    def _probabilities(self, observations: np.ndarray) -> np.ndarray:
        import torch

        policy, count = self._policy, len(observations)
        policy.set_training_mode(False)
        with torch.no_grad():
            shown = policy.obs_to_tensor(observations)[0]
            if self._is_recurrent:
                layers, _, width = policy.lstm_hidden_state_shape
                memory = self._recurrent_state or (shown.new_zeros(layers, count, width),) * 2
                distribution, self._recurrent_state = policy.get_distribution(shown, memory, shown.new_zeros(count))
            else:
                distribution = policy.get_distribution(shown)
        return distribution.distribution.probs.cpu().numpy()


class PolicyAllocator(_Policy):
    """Draws from the policy's probabilities with each game's own stream, unless `deterministic`.

    A recurrent policy keeps its state through each game. Observations pass through the `VecNormalize` that
    the model's env has; for a model that was loaded without its env, give that wrapper as `normalize`.
    """

    def __init__(self, model: Any, deterministic: bool = False, *, normalize: Any = None) -> None:
        super().__init__(model, "allocator", normalize)
        self._deterministic = deterministic

    def allocate_batch(self, state: BlindState) -> np.ndarray:
        observations = self._observe(state)
        if self._deterministic or not hasattr(self._policy, "get_distribution"):
            return self._likeliest_actions(observations)
        return self._probabilities(observations)


class PolicyAdversary(_Policy):
    """Plays the policy's likeliest action. Give `grid`, `table` and `adaptive` as the env had them."""

    def __init__(
        self, model: Any, grid: int | None = None, table: Any = None, adaptive: bool = True, *, normalize: Any = None
    ) -> None:
        super().__init__(model, "adaptive" if adaptive else "blind", normalize)
        self.adaptive, self._values = adaptive, (grid, None if table is None else as_table(table))
        self._actions: ItemActions | None = None

    def next_item_batch(self, state: BlindState) -> np.ndarray:
        observations = self._observe(state)
        if not self._actions or self._actions.n_agents != state.n_agents:
            self._actions = ItemActions(state.n_agents, *self._values)
        return self._actions.items(self._likeliest_actions(observations), (len(observations),))
