"""`play`: many games of one match, threaded over games."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import flag, whole
from fairdiv_gym.base.progress import progress_if
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.players import envy_bound_of
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.spot_checks import spot_check
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.intervals import Interval, interval, unit_of
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.metrics.results import CHANCE, Results, chance_of, result_columns

Answer = TypeVar("Answer")
TRIAL_GAMES = 8
_BATCH_BYTES = 2**21
_SLICE_CELLS = 2**22  # agent-items between two looks at Ctrl-C and the progress bar


def play(
    allocator: specs.AllocatorSpec,
    adversary: specs.AdversarySpec,
    n_agents: int | None = None,
    horizon: int | None = None,
    games: int = 100,
    seed: int = 0,
    record: bool = False,
    *,
    threads: int | None = None,
    progress: bool = False,
) -> Results:
    """Play many games, and measure each.

    Args:
        allocator: a spec such as "pace" or "mine.py:Mine", a function of the state, or a player object.
        adversary: likewise, or a table of item types. From a list of players, each game draws one.
        n_agents: by default a table's number of rows, and otherwise 5.
        horizon: the number of items; by default a sequence's length, and otherwise 10,000.
        games: the number of games.
        seed: game g of a seed is the same game whatever `games` and `threads` are.
        record: also return every item and its owner.
        threads: by default every core. Uncompiled players use one.
        progress: show a progress bar.

    Example:
        >>> results = fd.play("clique-rounding", "food-bank", horizon=1000, games=20)
        >>> bool(results.pareto_optimal.all())
        True
    """
    match = Match.of(specs.allocator(allocator), specs.adversary(adversary), n_agents, horizon)
    count, seed, record = limits.games(games), limits.seed(seed), flag("record", record)
    with progress_if(progress, "Playing") as advance:
        items = count * match.terms.horizon
        watcher = None if advance is None else lambda played: advance(played / items)
        return simulate(match, count, seed, record, threads, advance=watcher)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(work: Callable[..., Answer], *tasks: Iterable[object], is_compiled: bool = True) -> list[Answer]:
    """`map`, on a thread for each core. A user's Python code is never run on two threads."""
    with ThreadPoolExecutor(cores()) as pool:
        return list((pool.map if is_compiled else map)(work, *tasks))


def simulate(
    match: Match,
    count: int,
    seed: int,
    record: bool = False,
    threads: int | None = None,
    first: int = 0,
    advance: Callable[[int], None] | None = None,
) -> Results:
    bound = envy_bound_of(match.allocator, match.terms)
    columns = play_columns(match, count, seed, record, threads, first, advance)
    has_chance = bool(columns.pop(CHANCE).any())
    return Results(**columns, envy_bound=bound, has_chance=has_chance)


def games_differ(match: Match) -> bool:
    """By a few trial games, which also refuse a bad player early."""
    return bool(np.ptp(simulate(match, TRIAL_GAMES, 0).utilities, axis=0).any())


class Scores(NamedTuple):
    each: np.ndarray  # the objective at the end of each game
    interval: Interval


def scores(match: Match, objective: Objective, count: int, seed: int) -> Scores:
    def read(games: Games) -> dict[str, np.ndarray]:
        return {"score": objective.of_games(games), "peak": games.memory["peak_envy"].copy()} | chance_of(games)

    played = play_columns(match, count, seed, read=read)
    unit = 1.0 if objective.function else unit_of(played["peak"].max())
    return Scores(played["score"], interval(played["score"], match.terms.horizon, bool(played[CHANCE].any()), unit))


def play_columns(
    match: Match,
    count: int,
    seed: int,
    record: bool = False,
    threads: int | None = None,
    first: int = 0,
    advance: Callable[[int], None] | None = None,
    stops: Sequence[int] = (),
    read: Callable[[Games], dict[str, np.ndarray]] = result_columns,
) -> dict[str, np.ndarray]:
    """What `read` gives for games `first` to `first + count − 1`; and as "trace", the envy at `stops`.

    `advance` is told of the items played.
    """
    n, horizon, started = match.terms.n_agents, match.terms.horizon, time.monotonic()
    recorded = (8 * n + 4) * horizon + 8 * n * n if record else 0
    fix = "Record fewer or shorter games." if record else "Play fewer games in each call, under different seeds."
    limits.fits(
        f"The results of {count:,} games", count * (8 * (len(METRICS) + n) + recorded), limits.RESULT_BYTES, fix
    )
    workers = cores() if threads is None else whole("threads", threads, 1, 1024)
    compiled = match.is_compiled
    if not compiled or count * horizon * n < 200_000:  # threads would cost more than they save
        workers = 1
    size = max(1, min(-(-count // workers), _BATCH_BYTES // (match.game_bytes + recorded), 4096 if compiled else 512))
    rounds = max(1, _SLICE_CELLS // (size * n * (1 if compiled else 100)))
    columns: dict[str, np.ndarray] = {}
    stop = threading.Event()

    def play_batch(start: int) -> dict[str, np.ndarray]:
        games = Games(match, min(size, count - start), record)
        games.start(seed, first + start)
        trace = []
        for until in stops or [horizon]:
            while games.t < until and not stop.is_set():
                played = min(rounds, until - games.t)
                games.run(games.t + played)
                if advance:
                    advance(played * games.count)
            trace.append(games.envy())
        return read(games) | ({"trace": np.transpose(trace)} if stops else {})

    starts = range(0, count, size)
    pool = ThreadPoolExecutor(workers)
    try:
        batches = pool.map(play_batch, starts) if workers > 1 else map(play_batch, starts)
        for start, batch in zip(starts, batches, strict=True):
            for name, column in batch.items():
                if name not in columns:
                    columns[name] = np.empty((count, *column.shape[1:]), column.dtype)
                columns[name][start : start + size] = column
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    spot_check(match, seed, range(first, first + count), time.monotonic() - started)
    return columns
