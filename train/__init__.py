"""Learned players: PPO from Stable-Baselines3 on the native envs, with a search over weights on top."""

from fairdiv_gym.train.allocators import Trained, train
from fairdiv_gym.train.attacks import Attack, stress
from fairdiv_gym.train.probes import probe_frontier, probe_growth
from fairdiv_gym.train.seeds import over_seeds
from fairdiv_gym.train.self_play import SelfPlayed, selfplay

__all__ = [
    "Attack",
    "SelfPlayed",
    "Trained",
    "over_seeds",
    "probe_frontier",
    "probe_growth",
    "selfplay",
    "stress",
    "train",
]
