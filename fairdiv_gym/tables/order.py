"""Which column of a log gives the order of its rows.

The time of an event varies within an agent and within an item. A film's release, or a member's birthday, does not.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.tables.cells import is_blank
from fairdiv_gym.tables.doubts import DoubtError
from fairdiv_gym.tables.headings import is_clock, is_date, role_of, words_of
from fairdiv_gym.tables.source import Source, TextRow, joined, parts_of
from fairdiv_gym.tables.times import instants

PARTS_OF_TIME = parts_of("time")
_UNITS = ("year", "month", "day", "hour", "minute", "second")


def time_columns(
    header: Sequence[str], body: Sequence[TextRow], taken: Mapping[str, int], source: Source
) -> dict[str, int]:
    """The places of the columns that give the time, by the roles in `PARTS_OF_TIME`, from the coarsest part on."""
    body = [row for row in body if any(not is_blank(row.at(taken[role])) for role in ("agent", "item"))]
    if source.time is False or not body:
        return {}
    if source.time is not None:
        named = joined(source.time, header)
        return dict(zip(PARTS_OF_TIME, source.columns(named, header, len(body[0].cells)), strict=False))
    every = range(max(len(header), len(body[0].cells)))
    cells = {k: [row.at(k) for row in body] for k in every if k in taken.values() or _may_be_time(header, body, k)}
    keys = [cells[taken[role]] for role in ("agent", "item")]
    found = [k for k in cells if k not in taken.values()]
    of_events = [k for k in found if not any(_follows_from(cells[k], key) for key in keys)]
    every_clock = [k for k in found if _mostly(is_clock, cells[k])]
    found = [k for k in found if k in of_events or role_of("".join(header[k : k + 1])) == "time"]
    clocks = [k for k in found if k in every_clock]
    dates = [k for k in found if k not in clocks]
    if dates:  # a time of day beside a date is its hour, whatever it is called
        clocks = clocks or every_clock
    dates = [k for k in dates if k in of_events] or dates
    if len(dates) > 1:
        dates = _finest(dates, cells, source)
    if len(dates) > 1 or len(clocks) > 1:
        options = {f"time={k + 1}": "that column gives the order" for k in sorted(dates + clocks)}
        options |= {"time=COLUMN+COLUMN": "a date and an hour do", "time=false": "the file does"}
        raise DoubtError(source, "", "several columns could each be the time.", options)
    is_day = dates and all(":" not in cell.removesuffix("00:00:00") for cell in cells[dates[0]])
    units = {" ".join(words_of(heading)): k for k, heading in enumerate(header) if k not in taken.values()}
    units = {name: k for name, k in units.items() if body[0].at(k).isdigit()}
    coarser = [units[name] for name in _UNITS[:2] if name in units and dates == [units.get("day")] and "month" in units]
    finer = clocks or [units[name] for name in _UNITS[3:] if name in units and "hour" in units]
    return dict(zip(PARTS_OF_TIME, coarser + dates + finer if is_day else (dates or clocks), strict=False))


def _mostly(holds: Callable[[str], object], cells: Sequence[str]) -> bool:
    """So that a blank or a slip is reported later, and does not hide its column."""
    return 2 * sum(bool(holds(cell)) for cell in cells) > len(cells)


def _may_be_time(header: Sequence[str], body: Sequence[TextRow], k: int) -> bool:
    if role_of("".join(header[k : k + 1])) == "time":
        return not all(is_blank(row.at(k)) for row in body)
    return _mostly(is_date, [row.at(k) for row in body])


def _follows_from(times: Sequence[str], key: Sequence[str]) -> bool:
    """Whether some key comes twice, and each always has the same time."""
    return len(set(zip(key, times, strict=True))) == len(set(key)) < len(key)


def _finest(columns: list[int], cells: Mapping[int, list[str]], source: Source) -> list[int]:
    """Just one, if the others agree with its order, as a date does with its timestamp. What is no time drops out."""
    readings = {}
    for k in columns:
        with suppress(InputError):
            readings[k] = instants(cells[k], source)
    if not readings or any(k not in readings and is_date(cells[k][0]) for k in columns):
        return columns
    finest = max(readings, key=lambda k: len(np.unique(readings[k])))
    order = np.argsort(readings[finest], kind="stable")
    if all((np.diff(each[order]) >= 0).all() for each in readings.values()):
        return [finest]
    return list(readings)
