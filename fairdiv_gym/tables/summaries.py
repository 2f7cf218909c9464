"""Rows that summarise the others. A label such as Max may be a name, so there its place and its numbers decide."""

import re
import warnings

import numpy as np

from fairdiv_gym.tables.doubts import DoubtError
from fairdiv_gym.tables.source import Labelled, Source

_SURELY = re.compile(r"(grand |sub-?)?totals?|sum|mean|average|avg|all|overall|median|variance|st(d|andard)?\W*dev\w*")
_PERHAPS = re.compile(r"min(imum)?|max(imum)?|count|n|sd|std|se|var|range|mode|lowest|highest")


def may_summarise(name: str) -> bool:
    """`summaries` then drops it, or tells of it."""
    return bool(_PERHAPS.fullmatch(name.lower()))


def summaries(matrix: np.ndarray, labels: Labelled, source: Source, notes: list[str]) -> list[int]:
    """The rows to drop, last first: those so labelled, or a last row that sums the rest."""
    if source.totals is False or not matrix.size:
        return []
    names = {i: name.lower().rstrip(":.") for i, name in enumerate(labels.rows) if name}
    rows = labels.of_agents()
    found = [i for i, name in names.items() if _SURELY.fullmatch(name)]
    perhaps = [i for i, name in names.items() if not labels.is_log and _PERHAPS.fullmatch(name)]
    others = sorted({*rows} - {*found, *perhaps})
    last_ones = [i for i in perhaps if others and i > others[-1]]
    found += [i for i in last_ones if _is_a_statistic(matrix[i].astype(float), matrix[others].astype(float))]
    first = min((i for i in found if i > rows[0]), default=len(matrix))
    found = sorted({*found, *(i for i in last_ones if i > first)})
    odd = [i for i in names if i not in found and (i in perhaps or (i > first and i in rows))]
    if not found and (source.totals or not (labels.is_log or source.is_object)) and len(rows) > 2:
        floats = (matrix if len(rows) == len(matrix) else matrix[rows]).astype(float, copy=False)
        body, last = np.split(floats if np.isfinite(floats).all() else np.nan_to_num(floats), [-1])
        is_sought = source.totals and not any(note.startswith("dropped") for note in notes)
        with np.errstate(all="ignore"):
            sums = body.sum(axis=0)
            if last.size > 1 and np.allclose(sums, last, rtol=1e-6, atol=0):
                found = rows[-1:] if is_sought or (np.count_nonzero(body, axis=0) > 1).sum() > 1 else []
            elif len(body) > 2 and np.allclose(sums / len(body), last) and np.ptp(body, axis=0).any():
                odd = rows[-1:]
    if found and not source.totals:
        options = {"totals=true": "all such rows and columns are to be left out", "totals=false": "they are values"}
        raise DoubtError(source, labels.row_place(found[0]), "this looks like totals or other statistics.", options)
    notes += [f"{labels.row_place(i)} read as values (if it summarises the others, use drop=)" for i in odd[:1]]
    return found[::-1]


def _is_a_statistic(row: np.ndarray, others: np.ndarray) -> bool:
    if len(others) < 2 or len(row) < 2:
        return False
    with warnings.catch_warnings(action="ignore"):  # of a column that is all blank
        statistics = [each(others, axis=0) for each in (np.nanmin, np.nanmax, np.nanstd)]
        statistics += [np.nanstd(others, axis=0, ddof=1), np.isfinite(others).sum(axis=0), (others > 0).sum(axis=0)]
        return any(np.allclose(row, each, rtol=0.01, atol=0.005) for each in statistics)
