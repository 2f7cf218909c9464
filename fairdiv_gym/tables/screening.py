"""Numbers that are no one's values, such as ids and budgets. On strong signs we ask, and on weak ones we tell."""

from dataclasses import replace

import numpy as np

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.doubts import AS_A_LOG, DoubtError
from fairdiv_gym.tables.headings import is_date, is_never_of_values, is_of_sizes, is_seldom_of_values
from fairdiv_gym.tables.source import Column, Labelled, Source
from fairdiv_gym.tables.summaries import may_summarise
from fairdiv_gym.tables.times import instants

_FAR = 20  # times the largest of all other values


def screened(matrix: np.ndarray, labels: Labelled, source: Source) -> list[str]:
    """Notes of the weak signs. What a user has chosen to keep is not questioned."""
    if source.keep or not matrix.size:
        return []
    floats = np.abs(matrix[labels.of_agents()].astype(float, copy=False))
    floats[~np.isfinite(floats)] = 0
    strong, weak = _signs(floats, labels.columns) if floats.size else ([], [])
    strong, weak = ([k for k in each if labels.columns[k] != (labels.entitled_by or None)] for each in (strong, weak))
    sizes = [name for name in labels.columns if is_of_sizes(name) and not labels.entitled_by and not source.transpose]
    if sizes:
        as_owed = f"entitlements={labels.column_numbers[labels.columns.index(sizes[0])]}"
    else:
        as_owed = ""
    if strong:
        _ask(f"column {_called(labels, strong[0])}", [labels.column_numbers[k] for k in strong], source, as_owed)
    for name in (name for name in labels.rows if name and is_never_of_values(name) and name != labels.entitled_by):
        _ask(labels.row_place(labels.rows.index(name)), [name], source)
    doubts = [f"column {_called(labels, k)}" for k in weak if not may_summarise(labels.columns[k])]
    odd_rows = [name for name in labels.rows if name and is_seldom_of_values(name) and not may_summarise(name)]
    doubts += [f"row {brief(name)}" for name in odd_rows]
    notes = [f"{' and '.join(doubts[:3])} read as values (if not, use drop=)"] if doubts else []
    notes += [f'column "{name}" read as an item (if it is what agents are owed, use {as_owed})' for name in sizes[:1]]
    return notes


def with_entitlements(labels: Labelled, source: Source) -> Labelled:
    """With the name of the column that the option names; or, where the agents are columns, of that row."""
    if (given := source.entitlements) is None:
        return labels
    if source.transpose:
        names = labels.rows
        numbers = labels.row_numbers
    else:
        names = labels.columns
        numbers = labels.column_numbers
    found = [k for k, name in enumerate(names) if given == numbers[k] or str(given).casefold() == name.casefold()]
    if not found:
        cause = f"there is no {'row' if source.transpose else 'column'} of numbers called {brief(given)}."
        raise source.error("", cause, f"Name one of {brief(names)}.")
    names[found[0]] = names[found[0]] or "entitlements"
    return replace(labels, entitled_by=names[found[0]])


def _called(labels: Labelled, k: int) -> str:
    return f'"{labels.columns[k]}"' if labels.columns[k] else str(labels.column_numbers[k])


def _ask(place: str, dropped: list[Column], source: Source, as_owed: str = "") -> None:
    options = {source.dropping(dropped): "it holds no values", "keep=all": "every column holds values"}
    options |= {as_owed: "it is what agents are owed"} if as_owed else AS_A_LOG
    raise DoubtError(source, place, "this looks like an id, a time, a budget or the like.", options)


def _signs(floats: np.ndarray, names: list[str]) -> tuple[list[int], list[int]]:
    """The columns with strong signs, and those with weak ones."""
    n, m = floats.shape
    lows = floats.min(axis=0)
    highs = floats.max(axis=0)
    is_never, is_seldom = (np.array(list(map(test, names))) for test in (is_never_of_values, is_seldom_of_values))
    is_epoch = (lows > 5e8) & (highs / 2 < lows)
    others = np.sort(highs[~is_never & ~is_epoch])
    rest = np.full(m, others.max(initial=0) or np.inf)
    if len(others) > 1:
        rest = np.where(highs >= others[-1], others[-2], others[-1])
    is_far = (n > 1) & (lows / _FAR > rest) & (rest > 0)
    counts_up = (n > 3) & (highs - lows == n - 1) & (np.diff(floats[:100], axis=0) == 1).all(axis=0) & (lows <= 1)
    strong = is_never | (is_far & (is_seldom | is_epoch))
    return np.flatnonzero(strong).tolist(), np.flatnonzero((is_seldom | is_far | counts_up) & ~strong).tolist()


def in_order_of_arrival(
    matrix: np.ndarray, labels: Labelled, source: Source, notes: list[str]
) -> tuple[np.ndarray, Labelled, bool]:
    """Rows that have a time, or are named by dates, are arrivals and not agents. Also returns whether they are."""
    if not labels.times and not (labels.rows and all(map(is_date, labels.rows))):
        source.refuse_options(["time"], "this table has no column of times")
        return matrix, labels, False
    if not source.transpose:
        if source.names is None and not source.keep:
            options = {"transpose=true": "each row is an item that arrived then", "names=true": "it is an agent"}
            raise DoubtError(source, "column 1", "it holds dates, which would be the agents' names.", options)
        return matrix, labels, False
    heading, times = labels.times or ("the first column", labels.rows)
    if source.time is False:
        return matrix, labels, True
    dated = [i for i, name in enumerate(labels.rows) if name != (labels.entitled_by or None)]
    order = np.array(dated)[np.argsort(instants([times[i] for i in dated], source), kind="stable")].tolist()
    order += sorted(set(range(len(matrix))) - set(dated))
    notes.append(f"items in order of time, by {heading}")
    return matrix[order], labels.with_rows(order), True
