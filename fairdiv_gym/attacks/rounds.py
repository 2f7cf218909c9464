"""What a search is given for one round, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fairdiv_gym.attacks.target import Target
from fairdiv_gym.kernels.streams import ADVERSARY, seed_streams

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Round:
    target: Target
    seed: int
    items: int  # about how many to play
    kept: Arrays = field(default_factory=dict)  # from its last round
    known: tuple[np.ndarray, ...] = ()  # each method's best sequence (T, n), best first

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def stream(self) -> np.ndarray:
        """For compiled code."""
        streams = np.empty((1, 4), np.uint64)
        seed_streams(streams, self.next_seed(), np.zeros(1, np.int64), ADVERSARY)
        return streams[0]

    def next_seed(self) -> int:
        return int(self.rng.integers(2**32))


@dataclass(frozen=True)
class Found:
    sequence: np.ndarray  # (T, n)
    items: int  # how many were played
    kept: Arrays = field(default_factory=dict)  # for its next round
    words: tuple[str, ...] = ()  # the sequence, described
