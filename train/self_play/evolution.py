"""An evolution strategy against attacks that are made anew for every candidate.

A pool of past attacks is easy to overfit: one changed choice defeats a fixed sequence, and mends nothing. So here each
candidate meets a narrow beam search of its own. That is dear, and so only the last layer of the weights moves.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.attacks.methods.beam import beam
from fairdiv_gym.attacks.methods.interface import Round
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.matches.simulation import side_by_side
from fairdiv_gym.networks.layout import Layout

_TRIES_AN_ITEM = 800  # of the beam
_PAIRS = 8  # of opposite changes, in a generation
_STEP = 0.12  # as a share of the size of the weights


@dataclass(frozen=True)
class Evolution:
    layout: Layout
    targets: Callable[[np.ndarray], list[Target]]  # the network with these weights, at each horizon

    def _forced(self, weights: np.ndarray, seed: int) -> float:
        """In units of √T, summed over the horizons."""
        total = 0.0
        for target in self.targets(weights):
            sequence = beam(
                Round(target, seed, min(_TRIES_AN_ITEM, 20 * target.horizon) * target.horizon)
            ).strategy.sequence
            assert sequence is not None
            total += target.evaluate(sequence[None], seed).fitness[0] / math.sqrt(target.horizon)
        return total

    def _all_forced(self, population: Sequence[np.ndarray], seeds: Sequence[int]) -> np.ndarray:
        return np.array(side_by_side(self._forced, population, seeds))

    def best_of(self, candidates: Sequence[np.ndarray], seed: int) -> np.ndarray:
        forced = [self._all_forced(candidates, [seed + k] * len(candidates)) for k in range(4)]
        return candidates[int((np.max(forced, axis=0) + np.mean(forced, axis=0)).argmin())]

    def improved(self, weights: np.ndarray, seed: int, progress: float) -> np.ndarray:
        rng, movable = np.random.default_rng(seed), self.layout.in_last_layer
        horizon = self.targets(weights)[-1].horizon
        for _ in range(min(16, 1 + horizon // 3)):
            size = _STEP * (1.2 - progress) * np.linalg.norm(weights[movable]) / 4
            changes = (size * movable * rng.standard_normal((_PAIRS, len(weights)))).astype(np.float32)
            seeds = rng.integers(2**32, size=_PAIRS).tolist()  # both of a pair meet the same kind of beam
            forced = self._all_forced([*(weights + changes), *(weights - changes)], seeds * 2).reshape(2, _PAIRS)
            gains = forced[1] - forced[0]
            weights = weights + (gains / (np.abs(gains).sum() + 1e-9) @ changes).astype(np.float32)
        return weights
