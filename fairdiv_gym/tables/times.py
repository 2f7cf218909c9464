"""Times and dates, as numbers that sort in their order."""

import re
import warnings
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from fairdiv_gym.base.errors import brief
from fairdiv_gym.tables.cells import to_number
from fairdiv_gym.tables.headings import is_clock
from fairdiv_gym.tables.source import Source

# Hours ahead of UTC, for a log that mixes zones.
_ZONES = {"UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_PLAIN_NUMBER = re.compile(r"\d+(\.\d+)?", re.ASCII)
_ZONE_NAME = re.compile(r"(.*\d(?: ?[AaPp][Mm])?) (?![AP]M$)([A-Z]{2,5})(?:([+-]\d\d?)(?::?(\d\d))?)?")


def _without_zone_names(texts: Sequence[str], source: Source) -> Sequence[str]:
    """One zone throughout cannot change the order, whatever it is. Several become offsets."""
    if not texts or not _ZONE_NAME.fullmatch(texts[0]):
        return texts
    found = [_ZONE_NAME.fullmatch(text) for text in texts]
    if all(found) and len({each.groups()[1:] for each in found if each}) == 1:
        return [each[1] for each in found if each]
    offset = []
    for text, parts in zip(texts, found, strict=True):
        if not parts or parts[2] not in _ZONES:
            fix = "Write all times in one zone, or play the items in the file's order with {}:time=false"
            raise source.error("", f"{brief(text)} is not in a time zone that is known.", fix)
        offset.append(f"{parts[1]} {_ZONES[parts[2]] + int(parts[3] or 0):+03d}{parts[4] or '00'}")
    return offset


def instants(texts: Sequence[str], source: Source) -> np.ndarray:
    import pandas as pd

    given = texts
    texts = _without_zone_names(texts, source)
    if all(map(_PLAIN_NUMBER.fullmatch, texts)):  # a float would lose nanoseconds
        return np.unique(np.array(list(map(Decimal, texts)), object), return_inverse=True)[1]
    for mark in ("point", "comma"):
        if None not in (numbers := [to_number(text, mark) for text in texts]):
            return np.array(numbers, float)

    def read(**options: object) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):
            stamps = pd.to_datetime(pd.Series(texts), errors="coerce", utc=True, **options)
        return stamps.rank(method="dense").to_numpy(float)

    if not np.isnan(iso := read(format="ISO8601")).any():
        return iso
    fix = "Write it like 2026-01-31, or play the items in the file's order with {}:time=false"
    if 0 < len(bare := [text for text in map(str.strip, texts) if is_clock(text)]) < len(texts):
        raise source.error("", f"the time {brief(bare[0])} has no date, though others have.", fix)
    firsts = [False, True] if source.dayfirst is None else [source.dayfirst]
    readings = [reading for first in firsts if not np.isnan(reading := read(dayfirst=first)).any()]
    readings = readings or [read(format="mixed", dayfirst=first) for first in firsts]
    unread = np.flatnonzero(np.isnan(readings[0]))
    if len(unread):
        k = unread[0]
        raise source.error("", f"{brief(given[k])} is not a time or a date.", fix)
    if any(np.any(np.argsort(reading, stable=True) != np.argsort(readings[0], stable=True)) for reading in readings):
        cause = f"in dates such as {texts[0]}, the day or the month may come first."
        raise source.error("", cause, "If the day does, use {}:dayfirst=true; if not, dayfirst=false.")
    return readings[0]
