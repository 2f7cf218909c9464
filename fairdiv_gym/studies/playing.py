"""Playing one part of a cell, which is a task for any worker."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairdiv_gym.attacks.objectives import measure_in
from fairdiv_gym.base.errors import CannotPlayError, FairDivError
from fairdiv_gym.base.notices import log
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, envy_bound_of
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import ON_ONE_CORE, Running, play_columns, simulate
from fairdiv_gym.matches.spot_checks import checked
from fairdiv_gym.metrics.alpha import alpha, ex_ante_alpha
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.hindsight import fractional_bound
from fairdiv_gym.metrics.measures.measure import MeasureError
from fairdiv_gym.metrics.measures.readings import Readings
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

_HINDSIGHT_GAMES = 100
_HINDSIGHT_ENTRIES = 10**7  # agents² × items, over those games
_PILOT_GAMES = 200
_PILOT_VALUES = 10**6
_PILOT_BYTES = 2**26
_FIRST_PILOT_GAME = 2**62
_ALPHA_ITEMS = 10_000
_ALPHA_VALUES = 5 * 10**6
_ALPHA_AGENTS = 200


class Figures(NamedTuple):
    """What is wanted of a part, beyond the metrics."""

    in_full: bool  # the trace of envy, and the alpha
    objective: Objective | None
    readings: Readings


def play_part(
    players: tuple[AllocatorPlayer, AdversaryPlayer],
    scenario: Scenario,
    part: Part,
    seed: int,
    figures: Figures,
    running: Running,
) -> Outcome:
    """Whatever goes wrong is an outcome, so that other cells go on."""
    try:
        return _played(scenario.match(*players), scenario, part, seed, figures, running)
    except MeasureError as error:
        measures = figures.readings.measures
        others = {name: each for name, each in measures.items() if name != error.measure}
        if len(others) == len(measures):  # it is the objective
            return failure(error)
        rest = figures._replace(readings=replace(figures.readings, measures=others))
        outcome = play_part(players, scenario, part, seed, rest, running._replace(advance=None))
        return replace(outcome, reason=f"{error}\n{outcome.reason}".strip())
    except (Exception, SystemExit) as error:
        return failure(error)


def _played(match: Match, scenario: Scenario, part: Part, seed: int, figures: Figures, running: Running) -> Outcome:
    in_full, objective, readings = figures
    stop = _best_stop(match, scenario, seed) if scenario.model == 4 and scenario.may_stop else None
    traced = stops(scenario.horizon) if in_full else []
    pauses = sorted({*traced, stop or scenario.horizon, *readings.pauses(scenario.horizon)})

    def read(games: Games) -> dict[str, np.ndarray]:
        columns = readings.of(games) | {f"envy after {games.t}": games.envy()}
        if games.t == games.horizon:
            columns |= result_columns(games)
            if objective:
                columns[OBJECTIVE] = objective.of_games(games)
        return columns

    measured = readings.prepared(match)
    if objective and measure_in(objective):
        measured = replace(match, terms=replace(match.terms, records=True))
    numbers = range(part.first, part.first + part.count)
    with checked(match, seed, numbers):
        played = play_columns(measured, numbers, seed, read, pauses, running=running)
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
    return Outcome(
        "played",
        columns=columns,
        trace=[float(envy_after[t].mean()) for t in traced],
        trace_squares=[float((envy_after[t] ** 2).mean()) for t in traced],
        alpha=efficiency,
        stop=stop,
        envy_bound=envy_bound_of(match.allocator, match.terms),
        drew=bool(played[CHANCE].any()),
    )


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
    match = scenario.match(specs.allocator("random"), adversary)
    values = simulate(match, hindsight_games(scenario), seed, record=True, running=ON_ONE_CORE).values
    assert values is not None
    weight = scenario.waste_weight
    return np.array([fractional_bound(items, weight, match.terms.of_game(seed, g)) for g, items in enumerate(values)])


def _best_stop(match: Match, scenario: Scenario, seed: int) -> int:
    """The number of items after which the mean envy is highest.

    It is chosen on pilot games that are not reported, because a stop that was fitted to the reported games
    would flatter the adversary. Their number does not depend on the study's, so a study that grows keeps its stop.
    """
    affordable = max(10, _PILOT_VALUES // (scenario.n_agents * scenario.horizon))
    count = min(affordable, _part_size(scenario), _PILOT_GAMES, max(1, _PILOT_BYTES // match.game_bytes))
    pilot = Games(match, count)
    highest = 0.0
    stop = scenario.horizon
    pilot.start(seed, _FIRST_PILOT_GAME)
    while (first := pilot.t) < scenario.horizon:
        envy_sums = pilot.run(min(scenario.horizon, first + 1 + 2**20 // count), sum_envy=True)
        if envy_sums.max() > highest:
            highest = envy_sums.max()
            stop = first + 1 + int(envy_sums.argmax())
    return stop


def _ex_ante_alpha(match: Match, utilities: np.ndarray, seed: int) -> float | None:
    """Over a table's expected items; otherwise over the items of the first few games."""
    n = match.terms.n_agents
    horizon = match.terms.horizon
    table = match.terms.distribution
    if n > _ALPHA_AGENTS or match.terms.is_signed:
        return None
    if isinstance(table, Table):
        return alpha(table.values * table.probabilities * horizon, utilities.mean(axis=0))
    if n * horizon > _ALPHA_VALUES:
        return None
    sample = simulate(
        match, min(len(utilities), math.ceil(_ALPHA_ITEMS / horizon)), seed, record=True, running=ON_ONE_CORE
    )
    assert sample.values is not None
    return ex_ante_alpha(sample.values, sample.utilities)
