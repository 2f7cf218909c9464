"""Running a study's unfinished parts, and storing each as it ends."""

from collections.abc import Callable
from functools import partial

from fairdiv_gym.base import files
from fairdiv_gym.base.notices import log
from fairdiv_gym.matches.workers import Lost, Workers
from fairdiv_gym.studies import exports, store
from fairdiv_gym.studies.cells import Outcome, Part, play_part
from fairdiv_gym.studies.outcomes import Outcomes
from fairdiv_gym.studies.study import Study


def run(
    study: Study,
    workers: Workers,
    out: files.PathLike | None = None,
    in_full: bool = True,
    command: str | None = None,
    advance: Callable[[float], None] | None = None,
) -> Outcomes:
    """`in_full` adds envy over time and ex-ante alpha. `advance` is told of each share of the work done."""
    folder = None if out is None else files.make_folder(out)
    outcomes = (
        store.begin(folder, study, command)
        if folder
        else Outcomes(study.name, study.seed, list(study.allocators), study.scenarios)
    )
    everything = outcomes.parts()
    left = [part for part in everything if part not in outcomes.done or outcomes.done[part].status == "failed"]
    if len(left) < len(everything):
        log.info(f"Resuming {folder}: {len(everything) - len(left):,} of {len(everything):,} parts are done.")

    def items(part: Part) -> int:
        return part.count * study.scenarios[part.scenario].horizon

    total, shown = sum(map(items, left)), dict.fromkeys(left, 0)

    def report(part: Part, played: int) -> None:
        shown[part] += played
        if advance:
            advance(played / total)

    def task(part: Part) -> Callable[[], Outcome]:
        scenario = study.scenarios[part.scenario]
        players = (
            study.allocators[outcomes.allocators[part.allocator]].player,
            study.adversaries[scenario.adversary].player,
        )
        threads, watcher = (1, None) if workers.are_elsewhere else (workers.jobs, partial(report, part))
        return partial(play_part, players, scenario, part, study.seed, in_full or bool(folder), threads, watcher)

    if workers.are_elsewhere:  # the longest first, so that no worker is left alone with one at the end
        left.sort(key=lambda part: -items(part) * study.scenarios[part.scenario].n_agents ** 2)
    for part, result in workers.run([(part, task(part)) for part in left]):
        outcomes.done[part] = Outcome("failed", result.reason) if isinstance(result, Lost) else result
        report(part, items(part) - shown[part])
        if folder:
            store.write_part(folder, outcomes, part)
    if folder:
        store.write_games(folder, outcomes)
        exports.write_summaries(folder, outcomes)
    return outcomes
