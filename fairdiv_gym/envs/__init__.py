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
    "SPARRING_SETTINGS",
    "AdversaryEnv",
    "AdversaryVectorEnv",
    "AllocatorEnv",
    "AllocatorVectorEnv",
    "AttackPool",
    "LogMetrics",
    "PolicyAdversary",
    "PolicyAllocator",
    "RowPolicy",
    "Sparring",
    "TwoSeatEnv",
    "make_sb3_env",
    "observe",
]


# Sparring needs the attacks, which use these envs. So it lives above both, and is only named here.
_HOMES = {
    "AttackPool": "train.attack_pool",
    "LogMetrics": "envs.sb3",
    "PPO_SETTINGS": "envs.row_policy",
    "RowPolicy": "envs.row_policy",
    "SPARRING_SETTINGS": "train.sparring",
    "Sparring": "train.sparring",
    "TwoSeatEnv": "envs.aec",
    "make_sb3_env": "envs.sb3",
}
_TORCH_FREE = ("AttackPool", "TwoSeatEnv")


def __getattr__(name: str) -> object:
    """These load PettingZoo, torch or the attacks, so they wait until they are asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name not in _TORCH_FREE:
        require_torch()
    return getattr(import_module(f"fairdiv_gym.{_HOMES[name]}"), name)
