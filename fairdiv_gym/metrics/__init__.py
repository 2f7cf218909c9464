"""Fairness and efficiency, of finished games and of allocations made anywhere."""

from fairdiv_gym.metrics.evaluation import Evaluation, evaluate
from fairdiv_gym.metrics.results import Results

__all__ = ["Evaluation", "Results", "evaluate"]
