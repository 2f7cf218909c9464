"""Distributions of single values, for adversary models 1 and 2, from Python or from a file."""

import os
from typing import Any

import numpy as np

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.base.notices import log
from fairdiv_gym.game.distributions import Marginals
from fairdiv_gym.game.items import ItemSpace
from fairdiv_gym.game.kinds import MIXED, Kind
from fairdiv_gym.game.terms import OwnTerms
from fairdiv_gym.tables import reading
from fairdiv_gym.tables.checks import checked_values, checked_weights
from fairdiv_gym.tables.numbers import to_matrix
from fairdiv_gym.tables.roles import find_roles
from fairdiv_gym.tables.source import WEIGHT_LABELS, Labelled, Source, TextRow
from fairdiv_gym.tables.trimming import trim


def as_marginals(
    name: str, values: Any, probabilities: Any, table: Any, pooled: bool = False
) -> tuple[Marginals, OwnTerms]:
    """One distribution for each list of `values` or row of `table`; or one in all, if `pooled`."""
    if (values is None) == (table is None) or (table is not None and probabilities is not None):
        raise InputError(f"{name} takes values, with or without probabilities, or a table.\nGive one of the two.")
    if table is None:
        return _from_lists(values, probabilities, Source(name)), OwnTerms()
    if isinstance(table, str | os.PathLike):
        table = reading.source_of(table, {})
    if isinstance(table, Source):
        loaded = reading.load(table)
        if isinstance(loaded.cells, list) and not find_roles(loaded.cells, table) and not table.spellings:
            rows, _ = trim(loaded.cells, table, spaced=loaded.separator == " ")
            if "value" in _columns_of(rows):
                kind = Kind(table.kind) if table.kind else None
                return _from_atoms(rows, table, pooled, loaded.separator), OwnTerms(kind=kind)
        table = reading.table_of(loaded, table)
    table = reading.as_table(table, may_be_signed=True)
    own = OwnTerms.of_table(table)
    if pooled:
        return Marginals.of([table.raw.ravel()], [np.tile(table.weights, len(table.raw))], table.scale), own
    return table.marginals(), own


def _columns_of(rows: list[TextRow]) -> dict[str, int]:
    """Where each heading is, with one name for all the words for a weight."""
    headings = (cell.lower() for cell in rows[0].cells)
    return {"weight" if name in WEIGHT_LABELS else name.removesuffix("s"): k for k, name in enumerate(headings)}


def _from_lists(values: Any, probabilities: Any, source: Source) -> Marginals:
    for given in (values, [] if probabilities is None else probabilities):
        if isinstance(given, str) or not np.iterable(given):
            raise source.error("", f"{brief(given)} is not a list of lists.", "Give one list for each agent.")
    supports = [reading.as_numbers(support, source) for support in values]
    if not supports or (probabilities is not None and len(probabilities) != len(supports)):
        raise source.error("", "values and probabilities need one list each for every agent.", "Give both as many.")
    for i, support in enumerate(supports):
        floats = support.astype(float)
        if not floats.size or not ItemSpace(MIXED).contains(floats):
            cause = f"its values are {brief(floats.tolist())}."
            raise source.error(f"distribution {i + 1}", cause, "Give numbers in [0, 1], or for chores in [−1, 0].")
    weights = [
        np.ones(len(support)) if probabilities is None else reading.as_weights(probabilities[i], len(support), source)
        for i, support in enumerate(supports)
    ]
    return Marginals.of(supports, weights)


def _from_atoms(rows: list[TextRow], source: Source, pooled: bool, separator: str) -> Marginals:
    """Rows of agent, value, probability. Only the value is required."""
    source.refuse_options(["entitlements"], "its rows are values, and not agents")
    columns = _columns_of(rows)
    body = rows[1:]
    if not body or columns.keys() - {"agent", "value", "weight"}:
        raise source.error(f"row {rows[0].line}", "it heads no distribution.", "Use agent, value, probability.")
    agents = np.array([row.cells[columns["agent"]] if "agent" in columns else "" for row in body])
    lines = [row.line for row in body]

    def column(name: str) -> tuple[np.ndarray, Labelled]:
        labels = Labelled([[row.cells[columns[name]]] for row in body], agents.tolist(), [name], lines, [0])
        return to_matrix(labels, source, prefers_point=separator != ";"), labels

    notes = list[str]()
    values = checked_values(*column("value"), source, notes)[:, 0]
    weights = column("weight")[0][:, 0] if "weight" in columns else np.ones(len(body))
    if pooled:
        groups = [np.arange(len(body))]
    else:
        groups = [np.flatnonzero(agents == agent) for agent in dict.fromkeys(agents)]
    masses = [checked_weights(weights[group], [f"row {lines[k]}" for k in group], source) for group in groups]
    scale = max(1.0, float(np.abs(values).max()))
    notes.append(f"divided by {scale:g}" if scale > 1 else "not scaled")
    log.info(f"{source.path}: {len(groups):,} distributions, {len(body):,} values, {', '.join(notes)}.")
    return Marginals.of([values[group] for group in groups], masses, scale)
