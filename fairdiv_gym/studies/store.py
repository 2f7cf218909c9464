"""A study's folder: manifest.json, one Parquet file for each finished part, results.parquet, and a few side files."""

import json
import shlex
import sys
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, NewerFormatError, flag, whole
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.version import library_versions
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.legacy import studies as legacy
from fairdiv_gym.metrics.measures.measure import Measure, Scale
from fairdiv_gym.metrics.measures.readings import column_of, stops_of
from fairdiv_gym.outcomes import sweeps
from fairdiv_gym.outcomes.cells import Outcome, Part
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.whole_study import Outcomes
from fairdiv_gym.reports.games_table import games_table
from fairdiv_gym.stored import identities
from fairdiv_gym.stored.identities import Identity
from fairdiv_gym.studies.study import Study

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT = 1
MANIFEST_FORMAT = 5
_ALWAYS_STORED = {"envy", "peak_envy", "welfare"}  # a cell may lack other metrics, which later releases added
_OURS = ("cells", "attacks", "hindsight", "results.parquet", "summary.csv", "curves.csv", "summary.md", "summary.tex")


def begin(folder: Path, study: Study, command: str | None) -> Outcomes:
    """Start the study in this folder, or find what it has already finished there. It may have grown since."""
    path = folder / "manifest.json"
    scenarios = {scenario.id: scenario for scenario in study.scenarios}
    manifest: dict[str, Any] = {"kind": "study folder", "versions": library_versions()}
    described = {
        "seed": study.seed,
        "allocators": {name: player.identity for name, player in study.allocators.items()},
        "adversaries": {name: player.identity for name, player in study.adversaries.items()},
        "filled": _filled(study),
        "scenarios": [vars(scenario) | {"terms": scenario.terms.as_plain()} for scenario in study.scenarios],
        "measures": {name: _identity(each) for name, each in study.readings.measures.items()},
    }
    slots: dict[str, list[str]] = {"allocators": [], "scenarios": []}
    earlier_games: dict[str, list[int]] = {}
    if path.exists():
        stored = _outline(folder)
        if stored.measures:
            stored = load(folder)  # a measure that never gave a figure may be mended
        _check_that_it_only_grew(stored, study, folder)
        if stored.manifest["versions"] != library_versions():
            log.warning(f"{folder} was begun with other library versions, which its manifest lists.")
        manifest = stored.manifest
        slots = stored.manifest["slots"]
        earlier_games = stored.manifest["earlier_games"]
        for scenario in stored.scenarios:
            if scenario.games < scenarios[scenario.id].games:
                earlier_games.setdefault(scenario.id, []).append(scenario.games)
    else:
        present = [name for name in _OURS if (folder / name).exists()]
        if present:
            name = present[0]
            raise InputError(
                f"{folder} holds {name} but no manifest.json, and nothing is overwritten.\nChoose another --out."
            )
    manifest |= {
        "format": MANIFEST_FORMAT,
        "name": study.name,
        "study": identities.as_stored(described),
        "slots": {
            "allocators": list(dict.fromkeys([*slots["allocators"], *study.allocators])),
            "scenarios": list(dict.fromkeys([*slots["scenarios"], *scenarios])),
        },
        "earlier_games": earlier_games,
        "scales": {name: asdict(each.scale) for name, each in study.readings.measures.items()},
        "at": study.readings.at,
        "toml": study.as_toml(),
        "command": command,
        "script": _script(),
    }
    files.write(path, json.dumps(manifest, indent=1) + "\n")
    return load(folder)


def _filled(study: Study) -> dict[str, Identity]:
    return {f"the {seat} {spec}": player.identity for (seat, spec), player in study.sweep.players.items()}


def _identity(measure: Measure) -> Identity:
    return Identity.of_spec(measure.name, [], measure)


def _script() -> str | None:
    """The command that runs this process's script again, if it has one."""
    path = getattr(sys.modules["__main__"], "__file__", None)
    is_script = path and Path(path).name != "__main__.py" and path.endswith(".py") and "ipykernel" not in sys.modules
    return shlex.join(["python", *sys.argv]) if is_script else None


def _check_that_it_only_grew(stored: Outcomes, study: Study, folder: Path) -> None:
    before = stored.manifest["study"]
    scenarios = {scenario.id: scenario for scenario in study.scenarios}
    faults = [] if stored.seed == study.seed else ["its seed is another"]
    if stored.waste_weight != study.waste_weight:
        faults.append(f"its waste weight is {stored.waste_weight:g}")
    for seat, players in (("allocators", study.allocators), ("adversaries", study.adversaries)):
        faults += [f"it has {name}, which this study lacks" for name in before[seat] if name not in players]
        kept = {name: player.identity for name, player in players.items() if name in before[seat]}
        changed = identities.changed(kept, before[seat], folder)
        faults += [f"{name}, or a file that it reads, has changed" for name in changed]
    kept = {name: identity for name, identity in _filled(study).items() if name in before.get("filled", ())}
    changed = identities.changed(kept, before.get("filled"), folder)
    faults += [f"{name}, or a file that it reads, has changed" for name in changed]
    held = {name for name in stored.measures for each in stored.done.values() if column_of(name) in each.columns}
    kept = {name: _identity(each) for name, each in study.readings.measures.items() if name in held}
    faults += [f"it has the measure {name}, which this study lacks" for name in held - kept.keys()]
    faults += [f"the measure {name} has changed" for name in identities.changed(kept, before.get("measures"), folder)]
    faults += [f"it has curves at {t:,} items, which this study lacks" for t in stored.at if t not in study.readings.at]
    for scenario in stored.scenarios:
        now = scenarios.get(scenario.id)
        if (
            now is None
            or replace(now, games=scenario.games, model=scenario.model) != scenario
            or now.games < scenario.games
        ):
            faults.append(f"it has {scenario.games:,} games of {scenario.id}, which this study lacks")
    if faults:
        raise InputError(
            f"{folder} holds a different study: {faults[0]}. A study can only grow, and nothing is overwritten.\n"
            "Choose another --out."
        )


def _outline(folder: Path) -> Outcomes:
    """The manifest, with no cells."""
    if not (folder / "manifest.json").exists():
        raise InputError(f"{folder} holds no manifest.json.\nName a folder that `fairdiv bench --out` wrote.")
    stored = files.read_json(folder / "manifest.json", "study folder", MANIFEST_FORMAT)
    try:
        manifest = dict(legacy.manifest(stored))
        study = manifest["study"]
        allocators = list(study["allocators"].keys())
        scenarios = list(map(_scenario, study["scenarios"]))
        names = {"allocators": allocators, "scenarios": [scenario.id for scenario in scenarios]}
        manifest |= {
            "toml": str(manifest["toml"]),
            "versions": dict(manifest["versions"]),
            "slots": {key: sorted(own, key=manifest["slots"][key].index) for key, own in names.items()},
            "earlier_games": {
                name: list(map(limits.games, counts)) for name, counts in manifest["earlier_games"].items()
            },
        }
        study["adversaries"] = dict(study["adversaries"])
        scales = {name: Scale(**scale) for name, scale in manifest["scales"].items()}
        at = stops_of(manifest["at"], limits.HORIZON)
        return Outcomes(str(manifest["name"]), study["seed"], allocators, scenarios, {}, manifest, {}, scales, at)
    except NewerFormatError:
        raise
    except files.DAMAGE as error:
        raise InputError(
            f"{folder / 'manifest.json'} is damaged ({error!r}).\nRestore it, or run the study again elsewhere."
        ) from None


def load(folder: Path) -> Outcomes:
    outcomes = _outline(folder)
    for part in outcomes.parts():
        if outcome := _read_part(_path(folder, outcomes, part), part):
            outcomes.done[part] = outcome
    for scenario in outcomes.scenarios:
        if costs := read_figures(_hindsight_path(folder, outcomes, scenario), "costs with hindsight"):
            outcomes.hindsight[scenario.id] = np.array(list(costs.values()), float)[: scenario.games]
    return outcomes


def _scenario(stored: files.Stored) -> Scenario:
    return Scenario(
        id=str(stored["id"]),
        adversary=str(stored["adversary"]),
        model=whole("model", stored["model"], 1, 5),
        terms=Terms.of_plain(stored["terms"], may_draw_agents=True),
        games=limits.games(stored["games"]),
        track=str(stored["track"]),
        attacked_for=str(stored["attacked_for"]),
        instances=tuple(map(str, stored["instances"])),
        point=sweeps.point_of(dict(stored["point"])),
        waste_weight=limits.waste_weight(stored["waste_weight"]),
        may_stop=flag("may_stop", stored["may_stop"]),
        ranked_by=str(stored["ranked_by"]),
    )


def stem(outcomes: Outcomes, allocator: str, scenario: Scenario) -> str:
    """Files are numbered in the order in which scenarios and players joined the study."""
    slots = outcomes.manifest["slots"]
    return f"{slots['scenarios'].index(scenario.id)}-{slots['allocators'].index(allocator)}"


def _path(folder: Path, outcomes: Outcomes, part: Part) -> Path:
    cell = stem(outcomes, outcomes.allocators[part.allocator], outcomes.scenarios[part.scenario])
    return folder / "cells" / f"{cell}-{part.first}.parquet"


def _hindsight_path(folder: Path, outcomes: Outcomes, scenario: Scenario) -> Path:
    return folder / "hindsight" / f"{outcomes.manifest['slots']['scenarios'].index(scenario.id)}.json"


def write_hindsight(folder: Path, outcomes: Outcomes, scenario: Scenario) -> None:
    costs = {str(game): cost for game, cost in enumerate(outcomes.hindsight[scenario.id].tolist())}
    write_figures(_hindsight_path(folder, outcomes, scenario), "costs with hindsight", costs)


def write_figures(path: Path, kind: str, figures: Mapping[str, float | None]) -> None:
    files.write(path, json.dumps({"kind": kind, "format": FORMAT, "figures": figures}) + "\n")


def read_figures(path: Path, kind: str) -> dict[str, float | None]:
    """Empty if the file is absent or damaged, since they can all be computed again."""
    if not path.exists():
        return {}
    try:
        content = json.loads(files.read_bytes(path))
        figures = {name: None if figure is None else float(figure) for name, figure in content["figures"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        log.warning(f"{path} is damaged, so it counts as not yet run.")
        return {}
    files.stored(content, path, kind, FORMAT)
    return figures


def _write_table(path: Path, table: "pa.Table", about: Mapping[str, object]) -> None:
    import pyarrow.parquet as pq

    with files.atomically(path) as partial:
        pq.write_table(
            table.replace_schema_metadata({"fairdiv": json.dumps({"format": FORMAT, **about})}),
            partial,
            write_page_checksum=True,
        )


def write_part(folder: Path, outcomes: Outcomes, part: Part) -> None:
    import pyarrow as pa

    outcome = outcomes.done[part]
    about = {
        "kind": "cell",
        "status": outcome.status,
        "reason": outcome.reason,
        "trace": outcome.trace,
        "alpha": outcome.alpha,
        "stop": outcome.stop,
        "envy_bound": outcome.envy_bound,
        "attack_from": outcome.attack_from,
        "drew": outcome.drew,
        "trace_squares": outcome.trace_squares,
    }
    _write_table(_path(folder, outcomes, part), pa.table(outcome.columns), about)


def _read_part(path: Path, part: Part) -> Outcome | None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not path.exists():
        return None
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            about = json.loads(file.schema_arrow.metadata[b"fairdiv"])
            table = file.read(use_threads=False)
        columns = {name: table[name].to_numpy().reshape(part.count) for name in table.column_names}
        if about["status"] == "played" and not columns.keys() >= _ALWAYS_STORED:
            raise KeyError("metrics")
        later = {name: about.get(name) for name in legacy.LATER_IN_A_CELL}
        outcome = Outcome(about["status"], about["reason"], columns, about["trace"], about["alpha"], **later)
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        log.warning(f"{path} is damaged, so it counts as not yet run.")
        return None
    files.stored(about, path, "cell", FORMAT)
    return outcome


def write_games(folder: Path, outcomes: Outcomes) -> None:
    _write_table(folder / "results.parquet", games_table(outcomes), {"kind": "results"})
