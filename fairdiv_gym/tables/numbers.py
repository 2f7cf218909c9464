"""Labelled cells as a matrix of numbers: floats, or objects where a cell is an exact fraction."""

import math
from fractions import Fraction

import numpy as np

from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.tables.cells import decimal_witnesses, is_blank, reads_either_way, to_number
from fairdiv_gym.tables.choosing import refuse_answers
from fairdiv_gym.tables.source import Labelled, Source, is_weight_label


def to_matrix(table: Labelled, source: Source, prefers_point: bool = True) -> np.ndarray:
    """A blank becomes NaN. `prefers_point` is false for formats in which 1.234 may be a thousand."""
    texts = dict.fromkeys(cell for row in table.cells for cell in row)

    def refuse(text: str, cause: str, fix: str) -> InputError:
        i = next(i for i, row in enumerate(table.cells) if text in row)
        return source.error(table.place(i, table.cells[i].index(text)), cause, fix)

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
            refuse_answers(list(texts) if text.isalpha() and len(text) > 1 else [], source)
            raise refuse(text, f"{brief(text)} is not a finite number.", "Write it like 0.25, 1/4 or 25%.")
        numbers[text] = number
    rows = [row for name, row in zip(table.rows, table.cells, strict=True) if not is_weight_label(name)]
    if any(text.endswith("%") for text in texts) and any(text.endswith("%") for row in rows for text in row):
        for text in (text for row in rows for text in row if not text.endswith("%") and numbers[text] > 1):
            raise refuse(text, f"{text} has no % sign, though other values do.", "Give the sign to all or to none.")
    exact = any(isinstance(number, Fraction) for number in numbers.values())
    return np.array([[numbers[cell] for cell in row] for row in table.cells], object if exact else float)
