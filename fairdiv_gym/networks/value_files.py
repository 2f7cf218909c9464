"""A value function of `networks/game_value.py` as a safetensors file. Opening one runs no code."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.networks.checkpoints import SUFFIX, read_tensors, write_tensors
from fairdiv_gym.networks.game_value import checked_weights

KIND = "value function"
PLANNERS_KIND = "planner's weights"
FORMAT = 1
User = Literal["allocator", "adversary", "guard"]  # each has values that were learned for its own needs
_SHIPPED = Path(__file__).with_name("shipped")


@dataclass(frozen=True, eq=False)
class ValueFunction:
    weights: np.ndarray
    waste_weight: float = 0.0  # that it was learned for
    about: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checked_weights(self.weights)


def save(value: ValueFunction, path: files.PathLike) -> Path:
    about = {**value.about, "kind": KIND, "format": FORMAT, "waste_weight": value.waste_weight}
    return write_tensors(path, {"weights": value.weights}, about)


def holds_one(path: files.PathLike) -> bool:
    """By the start of its header. `load` checks the rest."""
    return json.dumps(json.dumps(KIND)).encode() in files.read_bytes(path)[:100_000]


def load(path: files.PathLike) -> ValueFunction:
    tensors, about = read_tensors(path, KIND, FORMAT)
    try:
        weight = limits.waste_weight(about.get("waste_weight", 0.0))
        return ValueFunction(checked_weights(tensors.get("weights", ())), weight, about)
    except (InputError, ValueError) as error:
        raise InputError(f"{path} is damaged ({str(error).splitlines()[0]}).\nCopy or train it again.") from None


def shipped_path(user: User, fewest_agents: int) -> Path:
    return _SHIPPED / f"value-for-{user}-{fewest_agents}{SUFFIX}"


@cache
def shipped(user: User, n: int) -> np.ndarray:
    """Each file serves from its number of agents up to the next one's."""
    return load(next(path for fewest in range(n, 1, -1) if (path := shipped_path(user, fewest)).exists())).weights


def planners_path(opponent: str) -> Path:
    return _SHIPPED / f"planner-{opponent}{SUFFIX}"


@cache
def planners_weights(opponent: str) -> np.ndarray:
    """Those of `networks/planner_value.py`, for a kind of opponent."""
    return read_tensors(planners_path(opponent), PLANNERS_KIND, FORMAT)[0]["weights"]
