"""Numbers in and out. Inside the market they are object arrays of gmpy2's rationals."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import gmpy2
import numpy as np
from gmpy2 import mpq

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.kinds import GOODS
from fairdiv_gym.game.terms import OwnTerms, refusal
from fairdiv_gym.tables.objects import is_more_than_a_matrix
from fairdiv_gym.tables.reading import TableLike, as_table

ZERO = mpq(0)
ONE = mpq(1)
_LONGEST_EXPONENT = 5


def _rational(number: object) -> mpq:
    if isinstance(number, Rational):
        return mpq(int(number.numerator), int(number.denominator))
    if isinstance(number, np.bool_):
        return mpq(int(number))
    if isinstance(number, str | Decimal) and len(str(number).lower().partition("e")[2]) > _LONGEST_EXPONENT:
        raise ValueError
    return mpq(Fraction(number) if isinstance(number, str) else str(number))


def exact(numbers: object, what: str, ndim: int) -> np.ndarray:
    """Non-negative numbers as rationals. A float means its shortest decimal, and "1/3" a third."""
    numeric = isinstance(numbers, np.ndarray) and numbers.dtype.kind in "biuf"
    try:
        array = np.asarray(numbers) if numeric else np.array(numbers, object)
    except ValueError:
        array = np.array(None)
    if array.ndim != ndim or not array.size:
        if ndim == 2:
            shape = "a matrix (agents, items) with equally long rows"
        else:
            shape = "a list with one number an agent"
        raise InputError(f"{what} has shape {array.shape}.\nGive {shape}.")
    if array.size > limits.TABLE_CELLS:
        raise InputError(f"{what} has {array.size:,} entries.\nThe limit is {limits.TABLE_CELLS:,}.")
    if numeric:
        distinct, which = np.unique(array, return_inverse=True)
    else:
        distinct = array.ravel()
        which = np.arange(array.size)
    converted = np.empty(len(distinct), object)
    for k, number in enumerate(distinct.tolist() if distinct.dtype == float else distinct):
        try:
            converted[k] = mpq(repr(number)) if type(number) is float else _rational(number)
            if converted[k] < 0:
                raise ValueError
        except (ValueError, TypeError, ZeroDivisionError):
            place = ", ".join(map(str, np.argwhere(which.reshape(array.shape) == k)[0]))
            shown = number.item() if isinstance(number, np.generic) else number
            fix = "Give a finite number that is not negative."
            if what == "values":
                fix += " The market does not support chores or mixed items (kind)."
            raise InputError(f"{what}[{place}] is {brief(shown)}.\n{fix}") from None
    return converted[which].reshape(array.shape)


def exact_values(values: TableLike) -> tuple[np.ndarray, OwnTerms]:
    """A matrix or any table, with each item's values multiplied by its weight; and what the table brings."""
    if not is_more_than_a_matrix(values):
        matrix = exact(values, "values", 2)
        return matrix, OwnTerms(names=tuple(f"agent {i}" for i in range(len(matrix))))
    table = as_table(values, what="values")
    if table.kind not in (None, GOODS):
        raise refusal("The market", "kind", "It has no such form. For negative values, see theory.hindsight.")
    return exact(table.raw, "values", 2) * exact(table.weights, "weights", 1), OwnTerms.of_table(table)


def fractions(rationals: np.ndarray) -> np.ndarray:
    """As the standard library's `Fraction`. Entries that are one object are converted once."""
    distinct = {id(number): number for number in rationals.flat}
    converted = {key: Fraction(int(number.numerator), int(number.denominator)) for key, number in distinct.items()}
    return np.array([converted[id(number)] for number in rationals.flat], object).reshape(rationals.shape)


def logarithms(rationals: np.ndarray) -> np.ndarray:
    """Natural logarithms as floats, also of numbers that no float can hold."""
    try:
        floats = rationals.astype(float)
    except OverflowError:
        floats = np.zeros(rationals.shape)
    with np.errstate(divide="ignore"):
        logs = np.log(floats)
    small = floats < 1e-300
    small[small] = rationals[small].astype(bool)
    logs[small] = [float(gmpy2.log(number)) for number in rationals[small]]
    return logs


def short(number: mpq) -> mpq:
    """The largest rational with eight significant bits that is not above a positive `number`."""
    unit = mpq(2) ** (number.numerator.bit_length() - number.denominator.bit_length() - 8)
    return number // unit * unit
