"""From a batch of observations to actions or logits, by a Stable-Baselines3 model, a torch module or a function."""

import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.networks.candidates import CANDIDATE_FEATURES

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.policies import BasePolicy
    from stable_baselines3.common.running_mean_std import RunningMeanStd
    from stable_baselines3.common.vec_env import VecNormalize

Model: TypeAlias = "BaseAlgorithm | BasePolicy | Callable[[np.ndarray], ArrayLike]"  # a torch module is a callable
Normalize: TypeAlias = "VecNormalize | Literal[False] | None"
_CANDIDATES = (len(CANDIDATE_FEATURES),)
Memory = np.ndarray | None  # a recurrent policy's: (games, 2, layers, width)


class _Normaliser:  # its name is part of stored identities
    """What `VecNormalize` does to observations. It reads the wrapper's statistics, and never updates them."""

    def __init__(self, wrapper: "VecNormalize") -> None:
        self.statistics = cast("RunningMeanStd", wrapper.obs_rms)  # our observations are no dictionaries
        self.epsilon, self.clip = wrapper.epsilon, wrapper.clip_obs

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        standard = (observations - self.statistics.mean) / np.sqrt(self.statistics.var + self.epsilon)
        return np.clip(standard, -self.clip, self.clip).astype(np.float32)


Normaliser = _Normaliser


class Predictor:
    """A function or a torch module. A module gets tensors, and runs in evaluation mode with no gradients."""

    observation = "flat"

    def __init__(self, model: Any, normaliser: Normaliser | None) -> None:
        self.model, self.normaliser = model, normaliser

    def __identity__(self) -> object:
        """The code, the weights and the options. Gradients and the mode have no part in play."""
        if not _is_module(self.model):
            return self.model, self.normaliser
        layers = [(type(layer), self._options_of(layer)) for layer in self.model.modules()]
        return layers, dict(self.model.state_dict()), self.normaliser

    def _options_of(self, layer: Any) -> object:
        return {name: value for name, value in vars(layer).items() if name != "training" and not name.startswith("_")}

    def __call__(self, observations: np.ndarray, memory: Memory, likeliest: bool) -> tuple[np.ndarray, Memory]:
        observations = self.normaliser(observations) if self.normaliser else observations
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

    def _predict(self, observations: np.ndarray, memory: Memory, likeliest: bool) -> tuple[np.ndarray, Memory]:
        if not _is_module(self.model):
            return _as_array(self.model(observations)), None
        shown = sys.modules["torch"].from_numpy(observations)
        weights = next(self.model.parameters(), None)
        return _as_array(self.model(shown if weights is None else shown.to(weights))), None


class Sb3Predictor(Predictor):
    def __init__(self, model: Any, normaliser: Normaliser | None) -> None:
        # The policy alone decides. The rest of a model, its logger for one, cannot go to another process.
        super().__init__(model.policy if hasattr(model, "learn") and hasattr(model, "policy") else model, normaliser)
        shape = model.observation_space.shape
        self.observation = "flat" if len(shape) == 1 else "candidates" if shape[1:] == _CANDIDATES else "agents"

    def _options_of(self, layer: Any) -> object:
        return layer.extra_repr()

    def _predict(self, observations: np.ndarray, memory: Memory, likeliest: bool) -> tuple[np.ndarray, Memory]:
        policy, shape = self.model, self.model.observation_space.shape
        if hasattr(policy, "row_scores") and shape[1:] == observations.shape[2:]:
            return _as_array(policy.row_scores(sys.modules["torch"].from_numpy(observations).to(policy.device))), None
        if shape != observations.shape[1:]:
            raise InputError(
                f"it observes shape {shape}, and this number of agents gives {observations.shape[1:]}; "
                "if its env was wrapped, give the player wrappers="
            )
        if hasattr(policy, "lstm_actor"):
            return self._predict_with_memory(observations, memory, likeliest)
        if likeliest or not hasattr(policy, "get_distribution"):
            return policy.predict(observations, deterministic=True)[0], None
        return _logits(policy.get_distribution(policy.obs_to_tensor(observations)[0])), None

    def _predict_with_memory(
        self, observations: np.ndarray, memory: Memory, likeliest: bool
    ) -> tuple[np.ndarray, Memory]:
        policy, (layers, _, width) = self.model, self.model.lstm_hidden_state_shape
        memory = np.zeros((len(observations), 2, layers, width), np.float32) if memory is None else memory
        before = tuple(np.ascontiguousarray(memory.transpose(1, 2, 0, 3)))
        if likeliest:
            answer, after = policy.predict(observations, before, deterministic=True)
        else:
            shown = policy.obs_to_tensor(observations)[0]
            tensors = tuple(map(shown.new_tensor, before))
            distribution, after = policy.get_distribution(shown, tensors, shown.new_zeros(len(shown)))
            answer = _logits(distribution)
        return answer, np.array([_as_array(part) for part in after]).transpose(2, 0, 1, 3)


def _logits(distribution: Any) -> np.ndarray:
    """SB3 has one categorical distribution, or on a grid a list of them."""
    parts = distribution.distribution if isinstance(distribution.distribution, list) else [distribution.distribution]
    if not hasattr(parts[0], "logits"):
        raise InputError("it has continuous actions, which name no agent")
    return np.concatenate([_as_array(part.logits) for part in parts], axis=-1)


def _is_module(model: object) -> bool:
    return "torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module)


def _as_array(answer: Any) -> np.ndarray:
    if isinstance(answer, tuple):
        raise InputError("it returned a tuple; give the part of the network that returns only actions or logits")
    return answer.detach().cpu().numpy() if hasattr(answer, "detach") else np.asarray(answer)


def predictor_for(model: Any, normalize: Any) -> Predictor:
    is_sb3 = hasattr(model, "predict") and hasattr(model, "observation_space")
    if not is_sb3 and not callable(model):
        raise InputError(f"{brief(model)} is no policy.\nGive a Stable-Baselines3 model, a torch module or a function.")
    if normalize is None and is_sb3:
        _check_that_it_saw_raw_observations(model)
    if normalize not in (None, False) and not hasattr(normalize, "normalize_obs"):
        raise InputError(f"normalize is {brief(normalize)}.\nGive a VecNormalize, as from VecNormalize.load, or False.")
    normaliser = Normaliser(normalize) if normalize and normalize.norm_obs else None
    return (Sb3Predictor if is_sb3 else Predictor)(model, normaliser)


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
    if not wrapped and isinstance(last, np.ndarray) and not _may_be_raw(last):
        raise InputError(
            "This model last saw an observation that our envs never show, so its env was wrapped.\n"
            "Give the player wrappers=, the wrapped env or the functions that wrap it; or wrappers=[] for none."
        )
    if (wrapped and last is None) or not space.is_bounded():
        warnings.warn(f"This model may have been trained on normalised observations. {fix}", stacklevel=5)


def _may_be_raw(observations: np.ndarray) -> bool:
    """A flat one begins with the time left and the item. Rows of features lie between −1 and 1."""
    part, least = (observations[:, :3], 0) if observations.ndim == 2 else (observations, -1)
    return bool(np.all((least <= part) & (part <= 1)))
