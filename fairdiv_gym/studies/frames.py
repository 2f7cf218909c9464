"""Studies from Python: as pandas data frames, and as a report."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from fairdiv_gym.base import files
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import progress_if
from fairdiv_gym.matches.workers import Workers
from fairdiv_gym.outcomes.whole_study import Outcomes
from fairdiv_gym.reports.exports import curve_rows, flat_rows
from fairdiv_gym.reports.games_table import games_table
from fairdiv_gym.reports.page import write_page
from fairdiv_gym.reports.statistics import Summary
from fairdiv_gym.studies import running, store
from fairdiv_gym.studies.study import Study

if TYPE_CHECKING:
    from pandas import DataFrame


def run_study(
    study: Study | files.PathLike,
    out: files.PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> "DataFrame":
    """Play a study. Returns a data frame with one row a game.

    Its column `cost` is envy + `cost_weight` × waste. Under `attack`, `forced` is the objective of the attack.

    Cells that were not played are listed, with their reasons, in `.attrs["skipped"]` and `.attrs["failed"]`.
    So is a cell in which a measure failed. It keeps its games, and its other measures.

    Args:
        study: a `Study`, or the path of a TOML file.
        out: a folder in which to store the results. A second call then resumes.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster, in place of `jobs`.
        progress: show a progress bar.

    Example:
        >>> study = fd.studies.Study(["pace", "random"], "food-bank", horizons=50, games=10)
        >>> len(fd.studies.run_study(study, "results"))
        20
    """
    workers = Workers(jobs, scheduler)
    if not isinstance(study, Study):
        study = Study.from_file(study)
    with progress_if(progress, "Playing") as advance:
        return _games(running.run(study, workers, out, in_full=False, advance=advance))


def load_study(folder: files.PathLike) -> "DataFrame":
    """What `run_study` returned, from its folder.

    Args:
        folder: the `out` of `run_study`, or of `fairdiv bench`.

    Example:
        >>> _ = fd.studies.run_study(fd.studies.Study("pace", "segments", horizons=10, games=3), "results")
        >>> len(fd.studies.load_study("results"))
        3
    """
    return _games(store.load(files.expanded(folder)))


def summarise(folder: files.PathLike) -> "DataFrame":
    """A data frame with one row a cell: intervals, ranks, paired differences from the best, and ex-ante alpha.

    Args:
        folder: a stored study.

    Example:
        >>> _ = fd.studies.run_study(fd.studies.Study("pace", "segments", horizons=10, games=3), "results")
        >>> fd.studies.summarise("results").envy_rank.tolist()
        [1]
    """
    from pandas import DataFrame

    return DataFrame(flat_rows(Summary(store.load(files.expanded(folder)))))


def load_curves(folder: files.PathLike) -> "DataFrame":
    """A data frame of the curves that a study's `at` asked for: `allocator`, `scenario`, `name`, `t` and an interval.

    Args:
        folder: a stored study.

    Example:
        >>> _ = fd.studies.run_study(fd.studies.Study("pace", "segments", horizons=10, games=3, at=[5, 10]), "results")
        >>> fd.studies.load_curves("results").query("name == 'envy'").t.tolist()
        [5, 10]
    """
    from pandas import DataFrame

    columns = ["allocator", "scenario", "name", "t", "mean", "low", "high"]
    return DataFrame(curve_rows(Summary(store.load(files.expanded(folder)))), columns=columns)


def write_report(folder: files.PathLike, games_csv: bool = False) -> Path:
    """Write report.html in a study's folder, and its figures as SVG and PDF. Returns the page's path.

    Args:
        folder: a stored study.
        games_csv: also write games.csv, with one row a game.

    Example:
        >>> _ = fd.studies.run_study(fd.studies.Study("pace", "segments", horizons=10, games=3), "results")
        >>> fd.studies.write_report("results").name
        'report.html'
    """
    home = files.expanded(folder)
    return write_page(store.load(home), home, games_csv)


def _games(outcomes: Outcomes) -> "DataFrame":
    frame = games_table(outcomes).to_pandas()
    for status in ("skipped", "failed"):
        cells = [
            (name, scenario.id, cell.reason)
            for (name, scenario), cell in outcomes.cells().items()
            if (cell.has_failed if status == "failed" else cell.status == status)
        ]
        frame.attrs[status] = [dict(zip(("allocator", "scenario", "reason"), cell, strict=True)) for cell in cells]
    exact = [[name, scenario.id] for (name, scenario), cell in outcomes.cells().items() if not cell.has_chance]
    scales = {name: asdict(scale) for name, scale in outcomes.measures.items()}
    frame.attrs |= {"seed": outcomes.seed, "measures": scales, "without_chance": exact, "sweep": outcomes.swept}
    for cell in frame.attrs["failed"]:
        log.warning("{allocator} failed in {scenario}: {reason}".format(**cell))
    return frame
