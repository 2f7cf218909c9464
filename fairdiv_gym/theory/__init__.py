"""Exact answers to hold players against, and the paper's claims as experiments."""

from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.strategy import Strategy
from fairdiv_gym.theory.experiments import reproduce
from fairdiv_gym.theory.frontier import welfare_frontier
from fairdiv_gym.theory.small import fewest_items, solve_game
from fairdiv_gym.theory.solutions import Solution
from fairdiv_gym.theory.values import best_online_allocator, best_online_cost, game_value, hindsight, lower_bound

__all__ = [
    "Proof",
    "Solution",
    "Strategy",
    "best_online_allocator",
    "best_online_cost",
    "fewest_items",
    "game_value",
    "hindsight",
    "lower_bound",
    "reproduce",
    "solve_game",
    "welfare_frontier",
]
