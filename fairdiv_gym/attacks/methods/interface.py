"""A method of attack is a function from a `Round` to what it `Found`.

Work is counted in items of a small compiled game. A step of the user's budget is `ITEMS_A_STEP` of them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fairdiv_gym.attacks.target import Target
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.streams import ADVERSARY, seed_streams
from fairdiv_gym.matches.threats import Threat
from fairdiv_gym.stored.saved_attacks import Strategy

ITEMS_A_STEP = 100
Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Round:
    target: Target
    seed: int
    items: int  # about how many to play
    kept: Arrays = field(default_factory=dict)  # from its last round
    known: tuple[np.ndarray, ...] = ()  # a game (T, n) of each method's best attack, best first
    progress: float = 0.0  # the share of the whole budget that is spent
    run_seed: int = 0  # the same in every round, as `Target.validate` needs
    copy: int = 0  # which of the method's copies this is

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
    strategy: Strategy
    items: float  # how many were played
    kept: Arrays = field(default_factory=dict)  # for its next round
    words: tuple[str, ...] = ()  # the strategy, described
    score: float | None = None  # its mean harm, if the method knows that better than validation games would show


@dataclass(frozen=True)
class Method:
    name: str
    search: Callable[[Round], Found]
    place: int = 9  # in the order of the first rounds. The earlier method wins a tie
    copies: int = 2  # run side by side, each with its own seed and what it kept. No result depends on the cores
    most_rounds: float = math.inf
    longest_round: float = 1.0  # its rounds grow to this many times their first length
    priority: Callable[[Target], float] = lambda target: 1.0  # its share of the budget is in proportion to this
    serves: Callable[[Threat], bool] = lambda threat: threat.sets_every_item
    suits: Callable[[Target], bool] = lambda target: True  # one that it does not suit goes without it
    uses_torch: bool = False
    takes_advice: bool = False  # it tries whole sequences, which advice can be read from
    check_size: Callable[[Terms], object] = lambda terms: None  # raises `InputError` for a game that is too large
    check: Callable[[Arrays, Target], object] = lambda kept, target: None  # raises `ValueError` for a damaged `kept`
    simplify: Callable[[Strategy, Target, int], Strategy] | None = None  # its best attack, given the run's seed
