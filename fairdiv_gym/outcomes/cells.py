"""A cell is one allocator in one scenario. It is played and stored in parts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from fairdiv_gym.metrics.intervals import unit_of
from fairdiv_gym.outcomes.scenarios import Scenario

# Stored studies number their parts by these two, so they are part of the format.
_PART_GAMES = 50_000
_PART_VALUES = 10**8
_STOPS = 20
ENVY_AT_STOP = "envy_at_stop"  # a column that the cells of model 4 have, beside the metrics
OVERRULED = "overruled"  # and one that the cells of a guard have
OBJECTIVE = "objective"  # and one that attacked cells have


@dataclass(frozen=True)
class Part:
    allocator: int  # its place in the study
    scenario: int
    first: int
    count: int


@dataclass(frozen=True)
class Outcome:
    status: str  # "played", "skipped" or "failed"
    reason: str = ""  # of one that was played: why it lacks a measure
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # each metric, one entry a game
    trace: list[float] = field(default_factory=list)  # the mean envy at each of `stops`
    alpha: float | None = None  # ex ante; the first part has it
    stop: int | None = None  # under model 4: the number of items after which mean envy is highest
    envy_bound: float | None = None  # proved
    attack_from: str | None = None  # the allocator against whom the attack that played was found
    drew: bool | None = None  # whether a player used its random stream; None in cells from before release 0.3.0
    trace_squares: list[float] | None = None  # the mean of envy² beside `trace`; None in those cells too

    @property
    def has_failed(self) -> bool:
        """Wholly, or in one of its measures."""
        return self.status == "failed" or (self.status == "played" and bool(self.reason))

    @cached_property
    def has_chance(self) -> bool:
        """Whether games may differ. Where the draws were not watched, a single game cannot show that they do not."""
        columns = self.columns.values()
        is_unknown = self.drew is None and any(len(column) == 1 for column in columns)
        return bool(self.drew) or is_unknown or any(np.ptp(column.astype(float)) > 0 for column in columns)

    @cached_property
    def unit(self) -> float:
        return unit_of(float(self.columns["peak_envy"].max()))


def _part_size(scenario: Scenario) -> int:
    return max(1, min(_PART_GAMES, _PART_VALUES // (scenario.n_agents * scenario.horizon)))


def parts(allocators: int, scenarios: list[Scenario], earlier_games: Mapping[str, list[int]]) -> Iterator[Part]:
    """A scenario that has grown is also cut at each earlier number of games, so that old parts stay whole."""
    for s, scenario in enumerate(scenarios):
        cuts = {*range(0, scenario.games, _part_size(scenario)), *earlier_games.get(scenario.id, ()), scenario.games}
        for a in range(allocators):
            yield from (Part(a, s, first, end - first) for first, end in pairwise(sorted(cuts)))


def stops(horizon: int) -> list[int]:
    return sorted({math.ceil(horizon * k / _STOPS) for k in range(1, _STOPS + 1)})
