"""The Eisenberg–Gale market and the CISEF allocation of Zeng and Psomas, in exact rationals."""

from fairdiv_gym.market.checker import cisef_violations, kkt_violations
from fairdiv_gym.market.solutions import Cisef, Equilibrium, cisef, equilibrium

__all__ = ["Cisef", "Equilibrium", "cisef", "cisef_violations", "equilibrium", "kkt_violations"]
