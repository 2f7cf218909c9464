"""Labelled cells as a matrix of numbers: floats, or objects where a cell is an exact fraction."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.tables.cells import decimal_witnesses, is_blank, reads_either_way, to_number
from fairdiv_gym.tables.doubts import AS_WORDS, DoubtError
from fairdiv_gym.tables.source import Labelled, Source


def to_matrix(table: Labelled, source: Source, prefers_point: bool = True) -> np.ndarray:
    """A blank becomes NaN. `prefers_point` is false for formats in which 1.234 may be a thousand."""
    if source.spellings:
        table = replace(table, cells=[list(map(source.in_numbers, row)) for row in table.cells])
    texts = dict.fromkeys(chain.from_iterable(table.cells))

    def place_of(text: str) -> str:
        i = next(i for i, row in enumerate(table.cells) if text in row)
        return table.place(i, table.cells[i].index(text))

    def refuse(text: str, cause: str, fix: str) -> InputError:
        return source.error(place_of(text), cause, fix)

    decimal = source.decimal
    if decimal is None:
        witnesses = decimal_witnesses(texts)
        if len(witnesses) == 2:
            cause = f"{witnesses['comma']} has a decimal comma, and {witnesses['point']} a decimal point."
            raise refuse(witnesses["comma"], cause, "Use one of the two throughout.")
        decimal = next(iter(witnesses), "point")
        for text in texts:
            unsettled = not witnesses and ("," in text or not prefers_point)
            grouped = witnesses and (text.count(",") if decimal == "point" else text.count("."))
            if (unsettled or (grouped and "%" in text)) and reads_either_way(text):
                cause = f"{text} could be a thousand or more, or a decimal."
                raise refuse(text, cause, "Say which mark is the decimal one: {}:decimal=comma or decimal=point")
    numbers: dict[str, float | Fraction] = {}
    for text in texts:
        number = math.nan if is_blank(text) else to_number(text, decimal)
        if number is None:
            cause = f"{brief(text)} is not a finite number, such as 0.25, 1/4 or 25%."
            options = {"blank=TEXT": "a text means no value", **AS_WORDS, "drop=COLUMN": "a column holds no values"}
            raise DoubtError(source, place_of(text), cause, options)
        numbers[text] = number
    rows = [table.cells[i] for i in table.of_agents()]
    if any(text.endswith("%") for text in texts) and any(text.endswith("%") for row in rows for text in row):
        unsigned = [text for row in rows for text in row if not text.endswith("%") and numbers[text] > 1]
        if unsigned:
            text = unsigned[0]
            raise refuse(text, f"{text} has no % sign, though other values do.", "Give the sign to all or to none.")
    exact = any(isinstance(number, Fraction) for number in numbers.values())
    flat = np.fromiter(map(numbers.__getitem__, chain.from_iterable(table.cells)), object if exact else float)
    return flat.reshape(len(table.cells), len(flat) // max(1, len(table.cells)))
