"""Running a study's unfinished parts, and storing each as it ends."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.base.locks import writing_in
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.matches.simulation import ON_ONE_CORE, Running
from fairdiv_gym.matches.workers import Lost, Workers
from fairdiv_gym.outcomes.cells import Outcome, Part
from fairdiv_gym.outcomes.whole_study import Outcomes
from fairdiv_gym.reports import exports
from fairdiv_gym.studies import store
from fairdiv_gym.studies.attacking import Attacks, Cell
from fairdiv_gym.studies.playing import Figures, hindsight_costs, hindsight_games, play_part
from fairdiv_gym.studies.study import Study, rules_in_cell

_SHARE_OF_SEARCHES = 0.9  # of the work, if there are any


def run(
    study: Study,
    workers: Workers,
    out: files.PathLike | None = None,
    in_full: bool = True,
    command: str | None = None,
    advance: Advance = None,
) -> Outcomes:
    """`in_full` adds envy over time and ex-ante alpha. `advance` is told of each share of the work done."""
    return run_with_attacks(study, workers, out, in_full, command, advance)[0]


def run_with_attacks(
    study: Study,
    workers: Workers,
    out: files.PathLike | None = None,
    in_full: bool = True,
    command: str | None = None,
    advance: Advance = None,
) -> tuple[Outcomes, Attacks]:
    with nullcontext() if out is None else writing_in(out) as folder:
        return _run(study, workers, folder, in_full, command, advance or (lambda share: None))


def _run(
    study: Study,
    workers: Workers,
    folder: Path | None,
    in_full: bool,
    command: str | None,
    tell: Callable[[float], None],
) -> tuple[Outcomes, Attacks]:
    if folder:
        outcomes = store.begin(folder, study, command)
    else:
        outcomes = Outcomes(study.name, study.seed, list(study.allocators), study.scenarios)
    outcomes.measures = {name: each.scale for name, each in study.readings.measures.items()}
    outcomes.at = study.readings.at
    attacks = Attacks(study, outcomes, folder)
    searches = len(attacks.unsearched)
    attacks.search(workers, lambda: tell(_SHARE_OF_SEARCHES / searches))
    attacks.try_on_all(workers)
    rest = 1 - _SHARE_OF_SEARCHES * bool(searches)
    _play(study, outcomes, attacks, workers, folder, in_full or bool(folder), lambda share: tell(rest * share))
    _add_hindsight(study, outcomes, workers, folder)
    if folder:
        store.write_games(folder, outcomes)
        exports.write_summaries(folder, outcomes)
    return outcomes, attacks


def _play(
    study: Study,
    outcomes: Outcomes,
    attacks: Attacks,
    workers: Workers,
    folder: Path | None,
    in_full: bool,
    advance: Callable[[float], None],
) -> None:
    def cell_of(part: Part) -> Cell:
        return outcomes.allocators[part.allocator], study.scenarios[part.scenario]

    def is_done(part: Part) -> bool:
        """A new allocator's attack may do an old one more harm than any before, and a new measure needs the games."""
        outcome = outcomes.done.get(part)
        # A metric that a later release added is no reason to play a part again.
        wanted = study.readings.columns(study.scenarios[part.scenario].terms, ["envy"])
        if not outcome or outcome.status == "failed" or outcome.attack_from != attacks.best_from(cell_of(part)):
            return False
        return outcome.status == "skipped" or wanted <= outcome.columns.keys()

    everything = outcomes.parts()
    left = [part for part in everything if not is_done(part)]
    if len(left) < len(everything):
        log.info(f"Resuming {folder}: {len(everything) - len(left):,} of {len(everything):,} parts are done.")

    def items(part: Part) -> int:
        return part.count * study.scenarios[part.scenario].horizon

    total = sum(map(items, left))
    shown = dict.fromkeys(left, 0)

    def report(part: Part, played: int) -> None:
        shown[part] += played
        advance(played / total)

    def task(part: Part) -> Callable[[], Outcome]:
        name, scenario = cell = cell_of(part)
        if cell in attacks.failed:
            return partial(replace, attacks.failed[cell])
        if cell in attacks.found:
            adversary, objective = attacks.best(cell)
        else:
            adversary = study.adversary_in(scenario)
            objective = None
        if workers.are_elsewhere:
            running = ON_ONE_CORE
        else:
            running = Running(workers.jobs, partial(report, part))
        players = study.allocator_in(name, scenario), adversary
        figures = Figures(in_full, objective, study.readings)
        return partial(play_part, players, scenario, part, study.seed, figures, running)

    if workers.are_elsewhere:  # the longest first, so that no worker is left alone with one at the end
        left.sort(key=lambda part: -items(part) * study.scenarios[part.scenario].n_agents ** 2)
    for part, result in workers.run(
        [(part, task(part)) for part in left], lambda part: rules_in_cell(study, cell_of(part))
    ):
        outcome = Outcome("failed", result.reason) if isinstance(result, Lost) else result
        outcome = replace(outcome, attack_from=attacks.best_from(cell_of(part)))
        earlier = outcomes.done.get(part)
        had_games = earlier is not None and earlier.status == "played"
        if earlier and had_games and outcome.status == "failed" and earlier.attack_from == outcome.attack_from:
            outcome = replace(earlier, reason=outcome.reason)  # those games are still good
        outcomes.done[part] = outcome
        report(part, items(part) - shown[part])
        if folder and not (had_games and outcome.status == "failed"):
            store.write_part(folder, outcomes, part)


def _add_hindsight(study: Study, outcomes: Outcomes, workers: Workers, folder: Path | None) -> None:
    tasks = [
        (each, partial(hindsight_costs, study.adversary_in(each), each, study.seed))
        for each in study.scenarios
        if len(outcomes.hindsight.get(each.id, ())) < hindsight_games(each)
    ]
    for scenario, costs in workers.run(tasks):
        if not isinstance(costs, Lost):
            outcomes.hindsight[scenario.id] = costs
            if folder:
                store.write_hindsight(folder, outcomes, scenario)
