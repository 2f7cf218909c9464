"""`fairdiv bench`."""

from argparse import Namespace
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.base.version import LATEST_SUITE
from fairdiv_gym.cli.output import explain, print_json, print_table, say
from fairdiv_gym.game.players import Compiled
from fairdiv_gym.kernels.ahead import compiling_ahead
from fairdiv_gym.matches.replaying import page_of
from fairdiv_gym.matches.simulation import cores
from fairdiv_gym.matches.specs import cards
from fairdiv_gym.matches.workers import Workers
from fairdiv_gym.outcomes import sweeps
from fairdiv_gym.outcomes.sweeps import filled
from fairdiv_gym.reports.exports import json_row
from fairdiv_gym.reports.headline import Headline
from fairdiv_gym.reports.leaderboards import Leaderboards
from fairdiv_gym.reports.sheets import Sheet, curve_sheets, legend, scenario_sheet
from fairdiv_gym.reports.statistics import Summary
from fairdiv_gym.reports.tracks import BOUNDS, track_json, tracks
from fairdiv_gym.resolver.entry_points import KEYWORDS
from fairdiv_gym.runs.run import with_id
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.studies import Study, running, standard_suite, write_report

_MODELS = ["identical:grid=4", "independent", "correlated", "segments", "staircase"]
_KEYS = {
    "adversary": "adversaries",
    "agents": "agents",
    "horizon": "horizons",
    "games": "games",
    "seed": "seed",
    "waste_weight": "waste_weight",
    "sweep": "sweep",
    **{term: term for term in KEYWORDS},
}

_SLOWEST_TO_COMPILE = "learned-v3"


def run(arguments: Namespace) -> int:
    workers = Workers(arguments.jobs, arguments.scheduler)
    study = _study(arguments).add_readings(arguments.measure, arguments.at)
    folder = arguments.out or (
        with_id("runs/bench-{id}", lambda release: study.as_toml()) if arguments.report else None
    )
    is_study = bool(arguments.study or arguments.suite)
    players = *study.allocators.values(), *study.adversaries.values(), *study.sweep.players.values()
    in_python = any(not isinstance(each.player, Compiled) for each in players if each.player is not None)
    has_attacks = any(each.attacked_for for each in study.scenarios)
    if is_study and (in_python or has_attacks) and workers == Workers():  # threads cannot share out Python code
        workers = Workers(cores())
    built_in = [card.name for card in cards("allocator") if card.name in study.allocators and len(study.allocators) > 2]
    # The slowest to compile comes first. Then the second process starts from the end, and this one from the start.
    ahead = [] if workers.are_elsewhere else sorted(built_in, key=lambda name: name == _SLOWEST_TO_COMPILE)[::-1]
    with compiling_ahead(ahead, cores()), progress_bar("Playing") as advance:
        summary = Summary(running.run(study, workers, folder, is_study and arguments.json, arguments.typed, advance))
    pages = _write_pages(study, summary, folder) if arguments.report and folder else {}
    if arguments.json:
        ranked = {track.name: track_json(summary, track) for track in tracks(summary)}
        rows = [json_row(summary, row) for row in summary.in_study_order()]
        print_json({"rows": rows, "tracks": ranked, **{name: str(path) for name, path in pages.items()}})
    else:
        _show(summary, arguments, is_study)
        for name, path in pages.items():
            say(f"{name.title()}: {path.resolve()}")
        if folder and not pages:
            say(f"Results are in {folder}. Draw them with: fairdiv report {folder}")
    failed = [row for row in summary.rows if row.cell.has_failed]
    for row in failed:
        log.error(f"fairdiv: {row.allocator} failed in {row.scenario.id}: {row.cell.reason}")
    if not failed:
        return 0
    if summary.with_status("played"):
        return 1
    return 2


def _write_pages(study: Study, summary: Summary, folder: files.PathLike) -> dict[str, Path]:
    """The report; and the first game of the first scenario that is no attack, for its two best allocators."""
    pages = {"report": write_report(folder)}
    unattacked = [each for each in study.scenarios if not each.attacked_for]
    if unattacked:
        scenario = unattacked[0]
        adversary = study.adversary_in(scenario)
        games = []
        for name in [row.allocator for row in summary.of(scenario) if row.envy][:2]:
            match = scenario.match(study.allocator_in(name, scenario), adversary)
            names = (str(filled(each, scenario.point)) for each in (name, scenario.adversary))
            games.append(SavedGame.played(match, study.seed, 0, *names))
        if games:
            pages["game"] = page_of(*games).save(files.expanded(folder) / "game.html")
    return pages


def _show(summary: Summary, arguments: Namespace, is_study: bool) -> None:
    if not is_study or arguments.tables:
        _print(
            [scenario_sheet(summary, scenario) for scenario in summary.outcomes.scenarios],
            legend(summary.outcomes.waste_weight),
        )
    if summary.outcomes.at and (not is_study or arguments.tables):
        for scenario in summary.outcomes.scenarios:
            _print(curve_sheets(summary, scenario), "")
    if is_study:
        boards = Leaderboards.of(summary)
        is_brief = bool(tracks(summary) and boards.leading) and not arguments.ranks
        shows_all = not is_brief and (arguments.suite or tracks(summary))
        shown = boards.every if shows_all else boards.leading + boards.of_measures
        _print(shown, BOUNDS if is_brief else boards.legend)
        if headline := Headline.of(summary):
            explain(f"Undominated in typical {headline.cost} and attacked envy: {', '.join(headline.undominated)}.")
        if not arguments.tables:
            say(
                "Add --ranks for each track's ranks and intervals."
                if is_brief
                else "Add --tables for each scenario's table."
            )


def _print(sheets: list[Sheet], key: str) -> None:
    for sheet in sheets:
        print_table(sheet.title, sheet.header, ([entry.text for entry in row] for row in sheet.rows))
        for note in sheet.notes:
            explain(note)
        if sheet.notes:
            say()
    explain(key)


def _study(arguments: Namespace) -> Study:
    keys: Keywords = {
        key: getattr(arguments, flag) for flag, key in _KEYS.items() if getattr(arguments, flag) is not None
    }
    if not arguments.study and not arguments.suite:
        if arguments.sweep:
            keys["sweep"] = sweeps.from_flags(arguments.sweep)
        return Study(arguments.allocator, keys.pop("adversaries", _MODELS), name="Benchmark", **keys)
    for flag, key in _KEYS.items():
        if key in keys:
            raise InputError(
                f"A study sets its own {key}, so --{flag.replace('_', '-')} has no place here.\n"
                "Only --allocator, --measure and --at add to a study."
            )
    if arguments.study and arguments.suite:
        raise InputError("--suite is a study itself.\nGive a study file or --suite, not both.")
    if arguments.suite == 1:
        log.warning(
            "This is version 1 of the suite, as a bare --suite always is. Its adversaries are fixed scripts, which can "
            f"flatter an allocator.\nThe latest is --suite={LATEST_SUITE}, which attacks each one."
        )
    if arguments.suite:
        return standard_suite(*arguments.allocator or [], version=arguments.suite)
    return Study.from_file(arguments.study).add_allocators(arguments.allocator or [])
