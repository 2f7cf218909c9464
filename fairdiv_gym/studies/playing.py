"""Playing one part of a cell, which is a task for any worker."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fairdiv_gym.attacks.objectives import measure_in
from fairdiv_gym.base.errors import CannotPlayError, FairDivError
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.notices import log
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, envy_bound_of
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import play_columns, simulate
from fairdiv_gym.matches.spot_checks import checked
from fairdiv_gym.metrics.alpha import alpha, ex_ante_alpha
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.hindsight import fractional_bound
from fairdiv_gym.metrics.measures.measure import MeasureError
from fairdiv_gym.metrics.measures.readings import NO_READINGS, Readings
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.metrics.results import CHANCE, result_columns
from fairdiv_gym.outcomes.cells import (
    ENVY_AT_STOP,
    OBJECTIVE,
    OVERRULED,
    Outcome,
    Part,
    _part_size,
    stops,
)
from fairdiv_gym.outcomes.scenarios import Scenario

_HINDSIGHT_GAMES, _HINDSIGHT_ENTRIES = 100, 10**7  # agents² × items, over those games
_PILOT_GAMES, _PILOT_VALUES, _PILOT_BYTES, _FIRST_PILOT_GAME = 200, 10**6, 2**26, 2**62
_ALPHA_ITEMS, _ALPHA_VALUES, _ALPHA_AGENTS = 10_000, 5 * 10**6, 200


def play_part(
    players: tuple[AllocatorPlayer, AdversaryPlayer],
    scenario: Scenario,
    part: Part,
    seed: int,
    in_full: bool,
    threads: int | None,
    advance: Callable[[int], None] | None = None,
    objective: Objective | None = None,
    readings: Readings = NO_READINGS,
) -> Outcome:
    """`in_full` adds the trace and the alpha. Whatever goes wrong is an outcome, so that other cells go on."""
    try:
        match = scenario.match(*players)
        stop = _best_stop(match, scenario, seed) if scenario.model == 4 else None
        traced = stops(scenario.horizon) if in_full else []
        pauses = sorted({*traced, stop or scenario.horizon, *readings.pauses(scenario.horizon)})

        def read(games: Games) -> dict[str, np.ndarray]:
            so_far = readings.of(games) | {f"envy after {games.t}": games.envy()}
            if games.t < games.horizon:
                return so_far
            return so_far | result_columns(games) | ({OBJECTIVE: objective.of_games(games)} if objective else {})

        measured = readings.prepared(match)
        if objective and measure_in(objective):
            measured = replace(match, terms=replace(match.terms, records=True))
        with checked(match, seed, range(part.first, part.first + part.count)):
            played = play_columns(measured, part.count, seed, False, threads, part.first, advance, pauses, read)
        envy_after = {t: played[f"envy after {t}"] for t in pauses}
        kept = (*METRICS, OVERRULED, OBJECTIVE, *sorted(readings.columns(scenario.terms)))
        columns = {name: played[name] for name in kept if name in played}
        if stop:
            columns[ENVY_AT_STOP] = envy_after[stop]
        efficiency = None
        if in_full and not part.first:
            try:
                efficiency = _ex_ante_alpha(match, played["utilities"], seed)
            except FairDivError as error:  # the games are sound, and worth more than this one figure
                log.warning(f"Ex-ante alpha is left out in {scenario.id}. {error}")
        bound = envy_bound_of(match.allocator, match.terms)
        trace, squares = ([float((envy_after[t] ** power).mean()) for t in traced] for power in (1, 2))
        return Outcome("played", "", columns, trace, efficiency, stop, bound, None, bool(played[CHANCE].any()), squares)
    except MeasureError as error:
        others = {name: each for name, each in readings.measures.items() if name != error.measure}
        if len(others) == len(readings.measures):  # it is the objective
            return failure(error)
        rest = replace(readings, measures=others)
        outcome = play_part(players, scenario, part, seed, in_full, threads, None, objective, rest)
        return replace(outcome, reason=f"{error}\n{outcome.reason}".strip())
    except (Exception, SystemExit) as error:
        return failure(error)


def failure(error: BaseException) -> Outcome:
    if isinstance(error, CannotPlayError):
        return Outcome("skipped", " ".join(str(error).split()))
    return Outcome("failed", str(error) if isinstance(error, FairDivError) else f"{type(error).__name__}: {error}")


def hindsight_games(scenario: Scenario) -> int:
    """For how many of its first games a scenario is solved with hindsight."""
    if not scenario.track or scenario.model == 5 or scenario.attacked_for:
        return 0
    return min(scenario.games, _HINDSIGHT_GAMES, _HINDSIGHT_ENTRIES // (scenario.n_agents**2 * scenario.horizon))


def hindsight_costs(adversary: AdversaryPlayer, scenario: Scenario, seed: int) -> np.ndarray:
    """The least cost of a fractional allocation of each game's items, which are the same for every allocator."""
    match = scenario.match(specs.allocator("round-robin"), adversary)
    values = simulate(match, hindsight_games(scenario), seed, record=True, threads=1).values
    assert values is not None
    owed = (match.terms.of_game(seed, g).weights for g in range(len(values)))
    return np.array([fractional_bound(items, DEFAULT_WASTE_WEIGHT, next(owed)) for items in values])


def _best_stop(match: Match, scenario: Scenario, seed: int) -> int:
    """The number of items after which the mean envy is highest.

    It is chosen on pilot games that are not reported, because a stop that was fitted to the reported games
    would flatter the adversary. Their number does not depend on the study's, so a study that grows keeps its stop.
    """
    affordable = max(10, _PILOT_VALUES // (scenario.n_agents * scenario.horizon))
    count = min(affordable, _part_size(scenario), _PILOT_GAMES, max(1, _PILOT_BYTES // match.game_bytes))
    pilot, highest, stop = Games(match, count), 0.0, scenario.horizon
    pilot.start(seed, _FIRST_PILOT_GAME)
    while (first := pilot.t) < scenario.horizon:
        envy_sums = pilot.run(min(scenario.horizon, first + 1 + 2**20 // count), sum_envy=True)
        if envy_sums.max() > highest:
            highest, stop = envy_sums.max(), first + 1 + int(envy_sums.argmax())
    return stop


def _ex_ante_alpha(match: Match, utilities: np.ndarray, seed: int) -> float | None:
    """Over a table's expected items; otherwise over the items of the first few games."""
    n, horizon, table = match.terms.n_agents, match.terms.horizon, match.terms.distribution
    if n > _ALPHA_AGENTS or match.terms.is_signed:
        return None
    if isinstance(table, Table):
        return alpha(table.values * table.probabilities * horizon, utilities.mean(axis=0))
    if n * horizon > _ALPHA_VALUES:
        return None
    sample = simulate(match, min(len(utilities), math.ceil(_ALPHA_ITEMS / horizon)), seed, record=True, threads=1)
    assert sample.values is not None
    return ex_ante_alpha(sample.values, sample.utilities)
