"""A cell is one allocator in one scenario. It is played in parts, each a task for any worker."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairdiv_gym.errors import CannotPlayError, FairDivError
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.metrics.alpha import alpha, ex_ante_alpha
from fairdiv_gym.metrics.results import METRICS
from fairdiv_gym.simulation import play_columns
from fairdiv_gym.studies.study import Scenario

# Stored studies number their parts by these two, so they are part of the format.
_PART_GAMES, _PART_VALUES = 50_000, 10**8
_STOPS = 20
_ALPHA_ITEMS, _ALPHA_VALUES, _ALPHA_AGENTS = 10_000, 5 * 10**6, 200


@dataclass(frozen=True)
class Part:
    allocator: int  # its place in the study
    scenario: int
    first: int
    count: int


@dataclass(frozen=True)
class Outcome:
    status: str  # "played", "skipped" or "failed"
    reason: str = ""
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # each metric, one entry a game
    trace: list[float] = field(default_factory=list)  # the mean envy at each of `stops`
    alpha: float | None = None  # ex ante; the first part has it


def parts(allocators: int, scenarios: list[Scenario]) -> Iterator[Part]:
    for s, scenario in enumerate(scenarios):
        size = max(1, min(_PART_GAMES, _PART_VALUES // (scenario.n_agents * scenario.horizon)))
        for a in range(allocators):
            yield from (
                Part(a, s, first, min(size, scenario.games - first)) for first in range(0, scenario.games, size)
            )


def stops(horizon: int) -> list[int]:
    return sorted({math.ceil(horizon * k / _STOPS) for k in range(1, _STOPS + 1)})


def play_part(
    players: tuple[Any, Any],
    scenario: Scenario,
    part: Part,
    seed: int,
    in_full: bool,
    threads: int | None,
    advance: Callable[[int], None] | None = None,
) -> Outcome:
    """`in_full` adds the trace and the alpha. Whatever goes wrong is an outcome, so that other cells go on."""
    try:
        match = Match.of(*players, scenario.n_agents, scenario.horizon)
        found = play_columns(
            match,
            part.count,
            seed,
            threads=threads,
            first=part.first,
            advance=advance,
            stops=stops(scenario.horizon) * in_full,
        )
        columns = {name: found[name] for name in METRICS}
        if not in_full:
            return Outcome("played", columns=columns)
        efficiency = None if part.first else _ex_ante_alpha(match, found["utilities"], seed)
        return Outcome("played", "", columns, found["trace"].mean(axis=0).tolist(), efficiency)
    except CannotPlayError as error:
        return Outcome("skipped", " ".join(str(error).split()))
    except (Exception, SystemExit) as error:
        return Outcome("failed", str(error) if isinstance(error, FairDivError) else f"{type(error).__name__}: {error}")


def _ex_ante_alpha(match: Match, utilities: np.ndarray, seed: int) -> float | None:
    """Over a table's expected items; otherwise over the items of the first few games."""
    n, horizon, table = match.setting.n_agents, match.setting.horizon, match.setting.distribution
    if n > _ALPHA_AGENTS:
        return None
    if isinstance(table, Table):
        return alpha(table.values * table.probabilities * horizon, utilities.mean(axis=0))
    if n * horizon > _ALPHA_VALUES:
        return None
    sample = play_columns(match, min(len(utilities), math.ceil(_ALPHA_ITEMS / horizon)), seed, record=True, threads=1)
    return ex_ante_alpha(sample["values"], sample["utilities"])
