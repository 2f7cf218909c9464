"""A study as one table, with a row for each game."""

from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.metrics.declarations import METRICS, VERDICTS
from fairdiv_gym.metrics.measures.readings import column_of
from fairdiv_gym.outcomes.whole_study import COST, DERIVED, Outcomes, sample_of

if TYPE_CHECKING:
    import pyarrow as pa


def games_table(outcomes: Outcomes) -> "pa.Table":
    """An Arrow table with one row a game."""
    import pyarrow as pa

    played = [
        (allocator, scenario, cell)
        for (allocator, scenario), cell in outcomes.cells().items()
        if cell.status == "played"
    ]
    counts = [scenario.games for _, scenario, _ in played]

    def repeated(values: list[object], arrow_type: pa.DataType) -> pa.Array:
        cells = pa.array(values, arrow_type)
        return (cells.dictionary_encode() if arrow_type == pa.string() else cells).take(
            np.repeat(np.arange(len(values)), counts)
        )

    columns = {"allocator": repeated([allocator for allocator, _, _ in played], pa.string())}
    for column, name in (("scenario", "id"), *((name, name) for name in ("adversary", "model", "n_agents", "horizon"))):
        columns[column] = repeated(
            [getattr(scenario, name) for _, scenario, _ in played],
            pa.string() if name in ("id", "adversary") else pa.int64(),
        )
    columns["game"] = pa.chunked_array([np.arange(count) for count in counts], pa.int64())
    for term in outcomes.terms_in_use:
        columns[term] = repeated([scenario.term_in_words(term) for _, scenario, _ in played], pa.string())
    for name in outcomes.swept:
        values = [dict(scenario.point).get(name) for _, scenario, _ in played]
        is_text = len({float if type(each) is int else type(each) for each in values if each is not None}) > 1
        if is_text:
            values = [None if each is None else str(each) for each in values]
        cells = pa.array(values)
        columns[name] = repeated(cells.to_pylist(), cells.type)
    if any(each.instances for each in outcomes.scenarios):
        names = [np.resize(np.array(scenario.instances or [None], object), scenario.games) for _, scenario, _ in played]
        columns["instance"] = pa.chunked_array(names, pa.string())
    verdicts = [*VERDICTS, *(name for name, scale in outcomes.measures.items() if scale.kind == "verdict")]
    for name in (*METRICS, *outcomes.measures):
        arrow_type = pa.bool_() if name in verdicts else pa.float64()
        stored = name if name in METRICS else column_of(name)
        columns[f"measure_{name}" if name in columns else name] = pa.chunked_array(
            [cell.columns.get(stored, pa.nulls(scenario.games, arrow_type)) for _, scenario, cell in played], arrow_type
        )
    for name in (name for name in DERIVED if name not in columns):
        samples = [sample_of(cell, scenario, name) for _, scenario, cell in played]
        if name == COST or any(each is not None for each in samples):
            chunks = [
                pa.nulls(count, pa.float64()) if each is None else each
                for each, count in zip(samples, counts, strict=True)
            ]
            columns[name] = pa.chunked_array(chunks, pa.float64())
    columns.setdefault("cost_weight", pa.array(np.full(sum(counts), outcomes.waste_weight)))
    return pa.table(columns)
