"""From a batch of observations to actions or logits, by a Stable-Baselines3 model, a torch module or a function."""

import copy
import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.envs.trained_terms import terms_on
from fairdiv_gym.envs.wrappers import part_by_part, parts_of
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.networks.candidates import CANDIDATE_FEATURES
from fairdiv_gym.networks.features import ALLOCATOR_FEATURES, ENVY_FEATURES

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.policies import BasePolicy
    from stable_baselines3.common.running_mean_std import RunningMeanStd
    from stable_baselines3.common.vec_env import VecNormalize

Model: TypeAlias = "BaseAlgorithm | BasePolicy | Callable[[np.ndarray], ArrayLike]"  # a torch module is a callable
Normalize: TypeAlias = "VecNormalize | Literal[False] | None"
_LIBRARIES = ("fairdiv_gym", "stable_baselines3", "sb3_contrib", "torch")
_CANDIDATES = (len(CANDIDATE_FEATURES),)
Observations = Any  # an array; or behind a wrapper, perhaps a dictionary of them
Memory = np.ndarray | None  # a recurrent policy's: (games, 2, layers, width)


class _Normaliser:  # its name is part of stored identities
    """What `VecNormalize` does to observations. It reads the wrapper's statistics, and never updates them."""

    def __init__(self, wrapper: "VecNormalize") -> None:
        self.statistics: Any = wrapper.obs_rms  # for a dictionary of observations, a dictionary
        self.epsilon = wrapper.epsilon
        self.clip = wrapper.clip_obs

    def __call__(self, observations: Observations) -> Observations:
        if not isinstance(observations, dict):
            return self._standardised(observations, self.statistics)
        normalised = {key: self._standardised(observations[key], own) for key, own in self.statistics.items()}
        return observations | normalised

    def _standardised(self, observations: np.ndarray, statistics: "RunningMeanStd") -> np.ndarray:
        standard = (observations - statistics.mean) / np.sqrt(statistics.var + self.epsilon)
        return np.clip(standard, -self.clip, self.clip).astype(np.float32)


Normaliser = _Normaliser


class Predictor:
    """A function or a torch module. A module gets tensors, and runs in evaluation mode with no gradients."""

    observation = "flat"
    terms: Terms | None = None  # that the model was trained under, if they are known

    def __init__(self, model: Any, normaliser: Normaliser | None) -> None:
        self.model = model
        self.normaliser = normaliser

    def __identity__(self) -> object:
        """The code, the weights and the options. Gradients and the mode have no part in play."""
        if not _is_module(self.model):
            return self.model, self.normaliser
        layers = [(type(layer), self._options_of(layer)) for layer in self.model.modules()]
        return layers, dict(self.model.state_dict()), self.normaliser

    def frozen(self) -> Self:
        """With its own weights and statistics. A function gets its own copy of what its closure holds."""
        twin = copy.copy(self)
        twin.normaliser = copy.deepcopy(self.normaliser)
        twin.model = _copy_of(self.model)
        return twin

    def _options_of(self, layer: Any) -> object:
        return {name: value for name, value in vars(layer).items() if name != "training" and not name.startswith("_")}

    def __call__(self, observations: Observations, memory: Memory, likeliest: bool) -> tuple[np.ndarray, Memory]:
        if self.normaliser:
            observations = self.normaliser(observations)
        if not _is_module(self.model):
            return self._predict(observations, memory, likeliest)
        modes = {layer: layer.training for layer in self.model.modules()}
        try:
            self.model.eval()
            with sys.modules["torch"].no_grad():
                return self._predict(observations, memory, likeliest)
        finally:
            for layer, was_training in modes.items():
                layer.training = was_training

    def _predict(self, observations: Observations, memory: Memory, likeliest: bool) -> tuple[np.ndarray, Memory]:
        if not _is_module(self.model):
            return _as_array(self.model(observations)), None
        weights = next(self.model.parameters(), None)

        def as_tensor(array: np.ndarray) -> Any:
            tensor = sys.modules["torch"].from_numpy(array)
            return tensor if weights is None else tensor.to(weights)

        return _as_array(self.model(part_by_part(as_tensor, observations))), None


class Sb3Predictor(Predictor):
    def __init__(self, model: Any, normaliser: Normaliser | None) -> None:
        # The policy alone decides. The rest of a model, its logger for one, cannot go to another process.
        super().__init__(model.policy if hasattr(model, "learn") and hasattr(model, "policy") else model, normaliser)
        shape = model.observation_space.shape or ()  # a dictionary has none
        if len(shape) < 2:
            self.observation = "flat"
        elif shape[1:] == _CANDIDATES:
            self.observation = "candidates"
        elif shape[1:] == (len(ENVY_FEATURES),):
            self.observation = "envy"
        else:
            self.observation = "agents"

    def _options_of(self, layer: Any) -> object:
        return layer.extra_repr()

    def _predict(self, observations: Observations, memory: Memory, likeliest: bool) -> tuple[np.ndarray, Memory]:
        policy = self.model
        space = self.model.observation_space
        if not likeliest and overrides(policy, "predict", "_predict") and not overrides(policy, "get_distribution"):
            raise InputError("its own predict gives no odds to draw from; give the player deterministic=True")
        if hasattr(policy, "row_scores") and space.shape[1:] == observations.shape[2:]:
            return self._predict_by_rows(observations, likeliest), None
        if space.shape is None:
            expected = {key: part.shape for key, part in space.items()}
        else:
            expected = space.shape
        if expected != (shown := part_by_part(lambda part: part.shape[1:], observations)):
            raise InputError(
                f"it observes shape {expected}, and this number of agents gives {shown}; "
                "if its env was wrapped, give the player wrappers="
            )
        if hasattr(policy, "lstm_actor"):
            return self._predict_with_memory(observations, memory, likeliest)
        if likeliest or not hasattr(policy, "get_distribution"):
            return policy.predict(observations, deterministic=True)[0], None
        return _logits(policy.get_distribution(policy.obs_to_tensor(observations)[0])), None

    def _predict_by_rows(self, observations: np.ndarray, likeliest: bool) -> np.ndarray:
        """A `RowPolicy` takes any number of rows. A subclass may make more of their scores than ours does."""
        policy = self.model
        rows = sys.modules["torch"].from_numpy(observations).to(policy.device)
        if not overrides(policy, "get_distribution", "predict"):
            return _as_array(policy.row_scores(rows))
        if likeliest:
            return policy.predict(observations, deterministic=True)[0]
        return _logits(policy.get_distribution(rows))

    def _predict_with_memory(
        self, observations: Observations, memory: Memory, likeliest: bool
    ) -> tuple[np.ndarray, Memory]:
        policy = self.model
        layers, _, width = self.model.lstm_hidden_state_shape
        count = len(parts_of(observations)[0])
        if memory is None:
            memory = np.zeros((count, 2, layers, width), np.float32)
        before = tuple(np.ascontiguousarray(memory.transpose(1, 2, 0, 3)))
        if likeliest:
            answer, after = policy.predict(observations, before, deterministic=True)
        else:
            shown = policy.obs_to_tensor(observations)[0]
            like = parts_of(shown)[0]
            tensors = tuple(map(like.new_tensor, before))
            distribution, after = policy.get_distribution(shown, tensors, like.new_zeros(count))
            answer = _logits(distribution)
        return answer, np.array([_as_array(part) for part in after]).transpose(2, 0, 1, 3)


def overrides(policy: object, *methods: str) -> bool:
    """Whether a class of the user's has written any of these."""
    own_classes = [each for each in type(policy).__mro__ if each.__module__.partition(".")[0] not in _LIBRARIES]
    return any(name in vars(each) for each in own_classes for name in methods)


def _logits(distribution: Any) -> np.ndarray:
    """SB3 has one categorical distribution, or on a grid a list of them."""
    if isinstance(distribution.distribution, list):
        parts = distribution.distribution
    else:
        parts = [distribution.distribution]
    if not hasattr(parts[0], "logits"):
        raise InputError("it has continuous actions, which name no agent")
    return np.concatenate([_as_array(part.logits) for part in parts], axis=-1)


def _copy_of(model: Any) -> Any:
    """Without what only training needs. Stable-Baselines3's last distribution is of that sort, and forbids a copy."""
    try:
        if not _is_module(model):
            return cloudpickle.loads(cloudpickle.dumps(model))
        last_drawn = getattr(getattr(model, "action_dist", None), "distribution", None)
        left_out = getattr(model, "optimizer", None), last_drawn
        return copy.deepcopy(model, {id(part): None for part in left_out if part is not None})
    except Exception as error:
        raise InputError(
            f"This policy cannot be frozen, because it cannot be copied ({error}).\n"
            "Give the torch module itself, or keep files and locks outside it."
        ) from error


def _is_module(model: object) -> bool:
    return "torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module)


def _as_array(answer: Any) -> np.ndarray:
    if isinstance(answer, tuple):
        raise InputError("it returned a tuple; give the part of the network that returns only actions or logits")
    return answer.detach().cpu().numpy() if hasattr(answer, "detach") else np.asarray(answer)


def predictor_for(model: Any, normalize: Any, kind: Kind) -> Predictor:
    is_sb3 = hasattr(model, "predict") and hasattr(model, "observation_space")
    if not is_sb3 and not callable(model):
        raise InputError(f"{brief(model)} is no policy.\nGive a Stable-Baselines3 model, a torch module or a function.")
    if normalize is None and is_sb3:
        _check_that_it_saw_raw_observations(model, kind)
    if normalize not in (None, False) and not hasattr(normalize, "normalize_obs"):
        raise InputError(f"normalize is {brief(normalize)}.\nGive a VecNormalize, as from VecNormalize.load, or False.")
    normaliser = Normaliser(normalize) if normalize and normalize.norm_obs else None
    return (Sb3Predictor if is_sb3 else Predictor)(model, normaliser)


def _check_that_it_saw_raw_observations(model: Any, kind: Kind) -> None:
    """A saved model leaves out its `VecNormalize`, but keeps its last observations, before and after it."""
    fix = (
        "Give the statistics that it trained with, normalize=VecNormalize.load(path, env), "
        "or normalize=False to show it raw observations."
    )
    space = model.observation_space
    last = getattr(model, "_last_obs", None)
    wrapped = getattr(model, "_last_original_obs", None) is not None
    if wrapped and isinstance(last, np.ndarray) and not all(map(space.contains, last)):
        raise InputError(f"This model was trained under VecNormalize, whose statistics it does not hold.\n{fix}")
    is_an_envs_own = terms_on(space) is not None
    if space.shape is None or (not wrapped and isinstance(last, np.ndarray) and not _may_be_raw(last, space, kind)):
        raise InputError(
            "This model last saw an observation that our envs never show, so its env was wrapped.\n"
            "Give the player wrappers=, the wrapped env or the functions that wrap it; or wrappers=[] for none."
        )
    if (wrapped and last is None) or not (is_an_envs_own or space.is_bounded()):
        warnings.warn(f"This model may have been trained on normalised observations. {fix}", stacklevel=5)


def _may_be_raw(observations: np.ndarray, space: Any, kind: Kind) -> bool:
    """By the env's own space. Where a wrapper has replaced that, by the start that all our observations share.

    A flat one begins with the time left and the item. A row begins with features, which lie between −1 and 1.
    """
    if terms_on(space) is not None:
        return all(map(space.contains, observations))
    if observations.ndim == 2:
        start = observations[:, :3]
        least = kind.lowest
    else:
        start = observations[..., : len(ALLOCATOR_FEATURES)]
        least = -1
    return bool(np.all((least <= start) & (start <= 1)))
