"""Exact answers to hold players against, and the paper's claims as experiments."""

from fairdiv_gym.attacks.frontier import welfare_frontier
from fairdiv_gym.theory.experiments import reproduce
from fairdiv_gym.theory.values import game_value

__all__ = ["game_value", "reproduce", "welfare_frontier"]
