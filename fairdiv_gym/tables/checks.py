"""From a labelled matrix to a `Table`: totals, duplicates, weights, blanks, signs and scale."""

from collections import Counter
from dataclasses import replace

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.distributions import Table, as_fraction
from fairdiv_gym.game.entitlements import checked_entitlements
from fairdiv_gym.game.kinds import CHORES, Kind
from fairdiv_gym.tables.doubts import AS_A_LOG, SKIP, DoubtError
from fairdiv_gym.tables.meaning import as_values
from fairdiv_gym.tables.source import Labelled, Source, is_weight_label
from fairdiv_gym.tables.summaries import summaries


def to_table(matrix: np.ndarray, labels: Labelled, source: Source, may_repeat: bool) -> tuple[Table, list[str]]:
    """The table, and notes of all that was done to the numbers. With `may_repeat`, rows may share a name."""
    labels, notes = replace(labels, cells=[]), list(labels.notes)
    if not matrix.size:
        raise source.error("", "it holds no values.", "Give at least one agent and one item type.")
    if matrix.shape[0 if source.transpose else 1] > limits.TYPES:
        raise source.error("", f"it has over {limits.TYPES:,} item types, which is the limit.", "Use a part of it.")
    for _ in range(2):  # rows, then columns
        if not may_repeat and not source.duplicates:
            _refuse_duplicates(labels, source)
        for i in summaries(matrix, labels, source, notes):
            notes.append(f"dropped the totals in {labels.row_place(i)}")
            matrix, labels = _without_row(matrix, labels, i)
        matrix = matrix.T
        labels = labels.transposed()
    if source.transpose:
        matrix = matrix.T
        labels = labels.transposed()
    owed = np.zeros(0)
    if labels.entitled_by:
        k = len(labels.columns) - 1 - labels.columns[::-1].index(labels.entitled_by)
        owed = matrix[labels.of_agents(), k]
        matrix, labels = _without_row(matrix.T, labels.transposed(), k)
        matrix = matrix.T
        labels = labels.transposed()
        notes.append(f"with entitlements from {labels.entitled_by}")
    weights = np.ones(matrix.shape[1])
    swapped = str(not source.transpose).lower()
    if column := next((name for name in labels.columns if is_weight_label(name)), None):
        options = {f"transpose={swapped}": "rows and columns are swapped", f"drop={column}": "it is of no use"}
        raise DoubtError(source, "", f"an item type is called {brief(column)}.", options)
    weight_rows = [i for i, name in enumerate(labels.rows) if name and is_weight_label(name)]
    if len(weight_rows) > 1:
        raise source.error(labels.row_place(weight_rows[1]), "this is a second row of weights.", "Keep one.")
    for i in weight_rows:
        weights = checked_weights(matrix[i], [labels.place(i, k) for k in range(len(weights))], source)
        notes.append("with weights")
        matrix, labels = _without_row(matrix, labels, i)
    if not matrix.size:
        raise source.error("", "it holds no agents.", "Add a row of values for each agent.")
    if not labels.is_log:
        matrix = as_values(matrix, labels.columns, labels.title, source, notes)
    matrix = checked_values(matrix, labels, source, notes)
    scale = max(1.0, float(np.abs(matrix).max()))
    notes.append(f"divided by {scale:g}" if scale > 1 else "not scaled")
    agents = tuple(name or f"agent {i}" for i, name in enumerate(labels.rows))
    items = tuple(name or f"item {k}" for k, name in enumerate(labels.columns))
    try:
        if len(owed):
            entitlements = checked_entitlements(owed.astype(float).tolist(), agents)
        else:
            entitlements = None
    except InputError as error:
        raise InputError(f"{source.path}, {brief(labels.entitled_by)}: {error}") from None
    return Table(matrix, weights, agents, items, scale, entitlements, Kind(source.kind) if source.kind else None), notes


def checked_values(matrix: np.ndarray, labels: Labelled, source: Source, notes: list[str]) -> np.ndarray:
    def refuse(wrong: np.ndarray, cause: str, fix: str) -> None:
        if wrong.any():
            i, k = np.unravel_index(wrong.argmax(), wrong.shape)
            raise source.error(labels.place(int(i), int(k)), cause.format(matrix[i, k]), fix)

    floats = matrix.astype(float, copy=False)
    refuse(np.abs(floats) > 1e300, "{} is not a finite number.", "Correct it.")
    if source.kind == CHORES:
        if (floats < 0).any():
            refuse(floats > 0, "{} is positive, and other cells are negative.", "Correct it, or use {}:kind=mixed")
        if (floats > 0).any():
            notes.append("with costs read as negative values")
        matrix = 0 - np.abs(matrix)
        floats = 0 - np.abs(floats)
    if source.missing is None:
        if len(floats) > 1 and not labels.is_log:
            empty = np.flatnonzero(np.isnan(floats).all(axis=0))
            if len(empty):
                k = empty[0]
                options = {"drop=COLUMN": "it is no item", "missing=0": "blanks are worth 0"}
                raise DoubtError(source, labels.place(0, k), "the cell is empty, as are all beside it.", options)
        refuse(np.isnan(floats), "the cell is empty or NaN.", "Fill it in, or read blanks as zero with {}:missing=0")
    elif blanks := np.isnan(floats).sum():
        lowest = np.nan_to_num(np.fmin.reduce(floats, axis=None))
        filler = float(lowest if source.missing == "lowest" else source.missing)
        if source.kind == CHORES:
            filler = 0 - abs(filler)
        matrix = np.where(np.isnan(floats), filler, matrix)
        notes.append(f"{blanks:,} blanks read as {filler:g}")
    if not (source.shift or source.is_signed) and (floats < 0).any():
        i, k = map(int, np.argwhere(floats < 0)[0])
        negative = np.unique(floats[floats < 0])
        has_goods = (floats > 0).any()
        if has_goods:
            options = {"kind=mixed": "some items are chores"}
        else:
            options = {"kind=chores": "the items are chores"}
        if has_goods and len(negative) == 1:
            options[f"blank={negative[0]:g}"] = "it means no value"
        if has_goods:
            options["shift=true"] = "the items are goods, on a scale that starts below 0"
        raise DoubtError(source, labels.place(i, k), f"{matrix[i, k]} is negative, as a chore's value is.", options)
    if source.shift and (lowest := matrix.min()) < 0:
        distinct, which = np.unique(matrix, return_inverse=True)
        raised = np.array([as_fraction(value) - as_fraction(lowest) for value in distinct], matrix.dtype)
        matrix = raised[which].reshape(matrix.shape)
        notes.append(f"raised by {-float(lowest):g}")
        if (worth := matrix[np.isnan(floats)][:1]).any():
            notes.append(f"so a blank is now worth {float(worth[0]):g} (to make it 0, use missing=lowest)")
    return matrix + 0  # −0.0 becomes 0.0


def checked_weights(weights: np.ndarray, places: list[str], source: Source) -> np.ndarray:
    floats = weights.astype(float)
    unfit = np.flatnonzero(~((floats >= 0) & (floats < 1e300)))
    if len(unfit):
        k = unfit[0]
        cause = f"the weight is {'empty' if np.isnan(floats[k]) else weights[k]}."
        raise source.error(places[k], cause, "Give a finite weight of 0 or more.")
    if not floats.any():
        raise source.error("", "all the weights are 0.", "Give at least one a positive weight.")
    return weights


def _refuse_duplicates(labels: Labelled, source: Source) -> None:
    for name, count in Counter(filter(None, labels.rows)).items():
        if count > 1:
            place = labels.row_place(labels.rows.index(name, labels.rows.index(name) + 1))
            options = {"duplicates=keep": "they only share a name"} | (SKIP if labels.flipped else AS_A_LOG)
            raise DoubtError(source, place, f"the name {brief(name)} appears {count} times.", options)


def _without_row(matrix: np.ndarray, labels: Labelled, i: int) -> tuple[np.ndarray, Labelled]:
    return np.delete(matrix, i, axis=0), labels.with_rows([k for k in range(len(matrix)) if k != i])
