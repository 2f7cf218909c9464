"""Gymnasium, Stable-Baselines3 and PettingZoo environments, all on the same rules."""

from importlib import import_module
from typing import TYPE_CHECKING

from fairdiv_gym.base.version import require_torch
from fairdiv_gym.envs.observations import observe
from fairdiv_gym.envs.policies import PolicyAdversary, PolicyAllocator
from fairdiv_gym.envs.single import AdversaryEnv, AllocatorEnv
from fairdiv_gym.envs.vector import AdversaryVectorEnv, AllocatorVectorEnv

if TYPE_CHECKING:
    from fairdiv_gym.envs.aec import TwoSeatEnv
    from fairdiv_gym.envs.row_policy import PPO_SETTINGS, RowPolicy
    from fairdiv_gym.envs.sb3 import LogMetrics, make_sb3_env

__all__ = [
    "PPO_SETTINGS",
    "AdversaryEnv",
    "AdversaryVectorEnv",
    "AllocatorEnv",
    "AllocatorVectorEnv",
    "LogMetrics",
    "PolicyAdversary",
    "PolicyAllocator",
    "RowPolicy",
    "TwoSeatEnv",
    "make_sb3_env",
    "observe",
]


_LAZY = {"TwoSeatEnv": "aec", "LogMetrics": "sb3", "make_sb3_env": "sb3"}
_LAZY |= {"RowPolicy": "row_policy", "PPO_SETTINGS": "row_policy"}


def __getattr__(name: str) -> object:
    """These load PettingZoo and torch, so they wait until they are asked for."""
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name != "TwoSeatEnv":
        require_torch()
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
