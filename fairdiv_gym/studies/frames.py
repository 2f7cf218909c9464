"""Studies from Python, as pandas data frames."""

from pathlib import Path
from typing import TYPE_CHECKING

from fairdiv_gym.base import files
from fairdiv_gym.base.notices import log
from fairdiv_gym.matches.workers import Workers
from fairdiv_gym.studies import running, store
from fairdiv_gym.studies.exports import flat_rows
from fairdiv_gym.studies.outcomes import Outcomes
from fairdiv_gym.studies.statistics import Summary
from fairdiv_gym.studies.study import Study

if TYPE_CHECKING:
    from pandas import DataFrame


def run_study(
    study: Study | files.PathLike,
    out: files.PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "DataFrame":
    """One row a game. With `out`, the results are stored there, and a second call resumes.

    Cells that were not played are listed, with their reasons, in `.attrs["skipped"]` and `.attrs["failed"]`.
    """
    workers = Workers(jobs, scheduler)
    return _games(
        running.run(study if isinstance(study, Study) else Study.from_file(study), workers, out, in_full=False)
    )


def load_study(folder: files.PathLike) -> "DataFrame":
    """What `run_study` returned, from its folder."""
    return _games(store.load(Path(folder)))


def summarise(folder: files.PathLike) -> "DataFrame":
    """One row a cell: intervals, ranks, paired differences from the best, and ex-ante alpha."""
    from pandas import DataFrame

    return DataFrame(flat_rows(Summary(store.load(Path(folder)))))


def _games(outcomes: Outcomes) -> "DataFrame":
    frame = store.games_table(outcomes).to_pandas()
    for status in ("skipped", "failed"):
        cells = [
            (name, scenario.id, cell.reason)
            for (name, scenario), cell in outcomes.cells().items()
            if cell.status == status
        ]
        frame.attrs[status] = [dict(zip(("allocator", "scenario", "reason"), cell, strict=True)) for cell in cells]
    for cell in frame.attrs["failed"]:
        log.warning("{allocator} failed in {scenario}: {reason}".format(**cell))
    return frame
