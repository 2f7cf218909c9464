"""Times and dates, as numbers that sort in their order."""

import warnings
from collections.abc import Sequence

import numpy as np

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import to_number
from fairdiv_gym.tables.source import Source


def instants(texts: Sequence[str], source: Source) -> np.ndarray:
    import pandas as pd

    for mark in ("point", "comma"):
        if None not in (numbers := [to_number(text, mark) for text in texts]):
            return np.array(numbers, float)

    def read(**options: object) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):
            stamps = pd.to_datetime(pd.Series(texts), errors="coerce", utc=True, **options)
        return np.where(stamps.isna(), np.nan, stamps.dt.tz_localize(None).to_numpy("datetime64[us]").astype(float))

    if not np.isnan(iso := read(format="ISO8601")).any():
        return iso
    firsts = [False, True] if source.dayfirst is None else [source.dayfirst]
    readings = [reading for first in firsts if not np.isnan(reading := read(dayfirst=first)).any()]
    readings = readings or [read(format="mixed", dayfirst=first) for first in firsts]
    for k in np.flatnonzero(np.isnan(readings[0]))[:1]:
        fix = "Write it like 2026-01-31, or play the items in the file's order with {}:time=false"
        raise source.error("", f"{brief(texts[k])} is not a time or a date.", fix)
    if any(np.any(np.argsort(reading, stable=True) != np.argsort(readings[0], stable=True)) for reading in readings):
        cause = f"in dates such as {texts[0]}, the day or the month may come first."
        raise source.error("", cause, "If the day does, use {}:dayfirst=true; if not, dayfirst=false.")
    return readings[0]
