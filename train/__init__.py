"""Long runs that can be stored and resumed: training, attacks and self-play. torch loads only when one learns."""

from fairdiv_gym.attacks.stress import Attack, stress
from fairdiv_gym.train.allocators.training import Trained, train
from fairdiv_gym.train.probes import probe_frontier, probe_growth
from fairdiv_gym.train.seeds import over_seeds
from fairdiv_gym.train.self_play.loop import SelfPlayed, selfplay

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
