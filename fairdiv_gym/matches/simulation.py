"""`play`: many games of one match, threaded over games."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple, TypeVar, Unpack

import numpy as np

from fairdiv_gym.adversaries import non_adaptive
from fairdiv_gym.adversaries.non_adaptive import instance_names
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, flag, whole
from fairdiv_gym.base.progress import part_of, progress_if
from fairdiv_gym.base.slices import in_threads
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.players import AllocatorPlayer, envy_bound_of, own_terms_of
from fairdiv_gym.game.registry import ALLOCATORS
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.ahead import GUARD_OF, compiling_ahead
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.spot_checks import checked
from fairdiv_gym.metrics.declarations import METRICS, undefined_under
from fairdiv_gym.metrics.intervals import Interval, interval, unit_of
from fairdiv_gym.metrics.measures.measure import Measure, MeasureSpecs, measures_of
from fairdiv_gym.metrics.measures.readings import NO_READINGS, Readings, stops_of
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.metrics.results import CHANCE, Results, chance_of, joined, result_columns
from fairdiv_gym.resolver.entry_points import PLAY, EntryPoint, Given
from fairdiv_gym.resolver.resolve import resolve_against
from fairdiv_gym.resolver.table_options import with_options

Answer = TypeVar("Answer")
TRIAL_GAMES = 8
_BATCH_BYTES = 2**21
_SLICE_CELLS = 2**22  # agent-items between two moves of the progress bar


class Running(NamedTuple):
    """How games are run. It changes no result."""

    threads: int | None = None  # by default one for each core
    advance: Callable[[int], None] | None = None  # is told of the items played


ON_ALL_CORES = Running()
ON_ONE_CORE = Running(threads=1)


@PLAY.takes_terms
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
    measures: MeasureSpecs | None = None,
    at: Sequence[int] | None = None,
    **terms: Unpack[Given],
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
        measures: built-in names such as "regret", or functions of `values` (n, T) and `owners` (T,).
        at: numbers of items, after each of which every metric and measure is read, for `Results.curves`.
        entitlements: what each agent is owed: a list, a mapping or Series by name, or a column of the table.
        kind: "goods", "chores" or "mixed". A chore has a negative value. By default a table's own, or else goods.
        information: what the allocator sees in place of the values: "noisy:sd=0.1", "ranks", "bandit", or a function.
        advice: what it is told of the items to come: "totals:error=1.25", "largest", "lookahead", or a function.
        eligibility: an agent who values an item at 0 cannot take it. An item that no one can take is discarded.
        discard: the allocator may give an item to no one, by answering `fd.DISCARD`.

    Example:
        >>> results = fd.play("clique-rounding", "food-bank", horizon=1000, games=20)
        >>> bool(results.pareto_optimal.all())
        True
    """
    player = specs.allocator(allocator)
    opponent, terms = with_options(adversary, terms)
    opponent = specs.adversary(opponent)
    count = limits.games(games)
    seed = limits.seed(seed)
    record = flag("record", record)
    has_own_sizes = own_terms_of(opponent).sizes_differ and n_agents is None and horizon is None
    if has_own_sizes and isinstance(opponent, non_adaptive.Sequence):
        if record or at is not None:
            raise InputError("Games of different sizes share no record or curve.\nPick one size, as in size='5x20'.")
        tables = list(opponent.instances.values())[:count]
        matches = [match_of(PLAY, player, non_adaptive.Sequence(each), None, None, terms) for each in tables]
        batches = [(matches[g % len(matches)], range(g, g + 1)) for g in range(count)]
    else:
        batches = [(match_of(PLAY, player, opponent, n_agents, horizon, terms), range(count))]
    readings = Readings(measures_of(measures), stops_of(at, batches[0][0].terms.horizon))
    parts = []
    with compiling_ahead(_slow_to_compile(player), threads or cores()), progress_if(progress, "Playing") as advance:
        share = 1 / sum(len(numbers) * match.terms.horizon for match, numbers in batches)
        for match, numbers in batches:
            with checked(match, seed, numbers):
                running = Running(threads, advance and part_of(advance, share))
                parts.append(simulate(match, len(numbers), seed, record, numbers.start, readings, running))
    results = parts[0] if len(parts) == 1 else joined(parts)
    names = instance_names(opponent)
    non_adaptive.warn_if_uneven("This call", len(names), count)
    players = specs.label(allocator), specs.label(adversary) if isinstance(adversary, str | os.PathLike) else ""
    return replace(results, instances=np.resize(names, count) if names else None, players=players)


def _slow_to_compile(player: AllocatorPlayer) -> list[str]:
    """A shipped network and its guard take seconds each."""
    if isinstance(player, NetworkAllocator) and player.name in ALLOCATORS and player.network.is_guarded:
        return [GUARD_OF + player.name]
    return []


def match_of(
    entry: EntryPoint,
    allocator: AllocatorPlayer | None,
    adversary: specs.AdversarySpec,
    n_agents: object,
    horizon: object,
    given: Given,
) -> Match:
    """From unchecked input."""
    spec, given = with_options(adversary, given)
    opponent = specs.adversary(spec)
    return Match(allocator, opponent, resolve_against(entry, opponent, n_agents, horizon, given))


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(work: Callable[..., Answer], *tasks: Iterable[object], is_compiled: bool = True) -> list[Answer]:
    """`map`, on a thread for each core. A user's Python code is never run on two threads."""
    return list(in_threads(work, zip(*tasks, strict=False), cores() if is_compiled else 1))


def simulate(
    match: Match,
    count: int,
    seed: int,
    record: bool = False,
    first: int = 0,
    readings: Readings = NO_READINGS,
    running: Running = ON_ALL_CORES,
) -> Results:
    def read(games: Games) -> dict[str, np.ndarray]:
        return readings.of(games) | (result_columns(games, record) if games.t == games.horizon else {})

    horizon = match.terms.horizon
    match = readings.prepared(match)
    bound = envy_bound_of(match.allocator, match.terms)
    if match.terms.entitlements_vary and envy_bound_of(match.allocator, match.terms.of_game(seed, first)):
        bound = max(envy_bound_of(match.allocator, match.terms.of_game(seed, first + g)) or 0 for g in range(count))
    pauses = readings.pauses(horizon)
    columns: Keywords = play_columns(match, range(first, first + count), seed, read, pauses, record, running)
    measures, curves = readings.taken_from(columns)
    has_chance = bool(columns.pop(CHANCE).any())
    return Results(
        **columns,
        **undefined_under(match.terms),
        envy_bound=bound,
        has_chance=has_chance,
        measures=measures,
        at=readings.at,
        curves=curves,
        terms=match.terms,
    )


def games_differ(match: Match) -> bool:
    """By a few trial games, which also refuse a bad player early."""
    return bool(np.ptp(simulate(match, TRIAL_GAMES, 0).utilities, axis=0).any())


class Scores(NamedTuple):
    each: np.ndarray  # the objective at the end of each game
    interval: Interval


def scored_games(match: Match, objective: Objective, numbers: range, seed: int) -> dict[str, np.ndarray]:
    def read(games: Games) -> dict[str, np.ndarray]:
        return {"score": objective.of_games(games), "peak": games.memory["peak_envy"].copy()} | chance_of(games)

    return play_columns(match, numbers, seed, read)


def scores(match: Match, objective: Objective, count: int, seed: int) -> Scores:
    return scores_of([scored_games(match, objective, range(count), seed)], objective, match.terms.horizon)


def scores_of(parts: Sequence[dict[str, np.ndarray]], objective: Objective, horizon: int) -> Scores:
    each, peaks, drew = (np.concatenate([part[name] for part in parts]) for name in ("score", "peak", CHANCE))
    if isinstance(measured := objective.function, Measure):
        own = measured.scale.interval(measured.sign * each, bool(drew.any()))
        return Scores(each, own.negated() if measured.sign < 0 else own)
    return Scores(each, interval(each, horizon, bool(drew.any()), 1.0 if objective.function else unit_of(peaks.max())))


def _record_bytes(terms: Terms) -> int:
    """Of one game."""
    matrices = 2 if terms.information else 1  # the values, and what was seen of them
    return (8 * terms.n_agents * matrices + 12) * terms.horizon + 8 * terms.n_agents**2


def _check_size(terms: Terms, count: int, readings: int, record: bool) -> None:
    game_bytes = 8 * (len(METRICS) * readings + terms.n_agents)
    fix = "Play fewer games in each call, under different seeds."
    if record:
        game_bytes += _record_bytes(terms)
        fix = "Record fewer or shorter games."
    limits.fits(f"The results of {count:,} games", count * game_bytes, limits.RESULT_BYTES, fix)


def _threads_for(match: Match, count: int, asked: int | None) -> int:
    threads = cores() if asked is None else whole("threads", asked, 1, 1024)
    is_short = count * match.terms.horizon * match.terms.n_agents < 200_000  # threads would cost more than they save
    return threads if match.is_compiled and not is_short else 1


def _games_a_batch(match: Match, games_a_thread: int, record: bool) -> int:
    game_bytes = match.game_bytes
    if record or match.terms.records:
        game_bytes += _record_bytes(match.terms)
    most = 4096 if match.is_compiled else 512
    return max(1, min(games_a_thread, _BATCH_BYTES // game_bytes, most))


def play_columns(
    match: Match,
    numbers: range,
    seed: int,
    read: Callable[[Games], dict[str, np.ndarray]],
    pauses: Sequence[int] = (),
    record: bool = False,
    running: Running = ON_ALL_CORES,
) -> dict[str, np.ndarray]:
    """All that `read` gives for the games of these numbers, at each of the `pauses`, or else at the end."""
    count = len(numbers)
    _check_size(match.terms, count, max(1, len(pauses)), record)
    workers = _threads_for(match, count, running.threads)
    size = _games_a_batch(match, math.ceil(count / workers), record)
    slowness = 1 if match.is_compiled else 100
    rounds = max(1, _SLICE_CELLS // (size * match.terms.n_agents * slowness))
    columns: dict[str, np.ndarray] = {}

    def play_batch(start: int) -> dict[str, np.ndarray]:
        games = Games(match, min(size, count - start), record)
        games.start(seed, numbers[start])
        readings: dict[str, np.ndarray] = {}
        for until in pauses or [match.terms.horizon]:
            while games.t < until:
                played = min(rounds, until - games.t)
                games.run(games.t + played)
                if running.advance:
                    running.advance(played * games.count)
            readings |= read(games)
        return readings

    starts = range(0, count, size)
    with closing(in_threads(play_batch, zip(starts), workers)) as batches:
        for start, batch in zip(starts, batches, strict=True):
            for name, column in batch.items():
                if name not in columns:
                    columns[name] = np.empty((count, *column.shape[1:]), column.dtype)
                columns[name][start : start + size] = column
    return columns
