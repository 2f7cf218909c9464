"""The five adversary models of Zeng and Psomas, weakest first.

Name them by spec, such as "segments". The classes here take your own numbers from Python.
"""

from fairdiv_gym.adversaries import (  # noqa: F401  (each registers its players)
    adaptive,
    assorted,
    attack,
    drifting,
    early_stop,
    learned,
    planner,
    pooled,
    scenarios,
)
from fairdiv_gym.adversaries.correlated import Correlated
from fairdiv_gym.adversaries.identical import Identical
from fairdiv_gym.adversaries.independent import Independent
from fairdiv_gym.adversaries.non_adaptive import Sequence

__all__ = ["Correlated", "Identical", "Independent", "Sequence"]
