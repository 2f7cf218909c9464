"""Numbers that do not mean what values mean: ranks, costs, and codes for a blank."""

from collections.abc import Sequence

import numpy as np

from fairdiv_gym.base.errors import brief, number
from fairdiv_gym.tables.headings import is_of_costs, is_of_ranks
from fairdiv_gym.tables.source import Source

_COMMON_CODES = (99, 999, 9999, 99_999)
_APART = 4  # a code is at least so many times any other number


def as_values(numbers: np.ndarray, headings: Sequence[str], source: Source, notes: list[str]) -> np.ndarray:
    """For a log's column, or a wide table's matrix. A heading that says ranks or costs gets a question."""
    if not numbers.size:
        return numbers
    if source.blank is not None:
        codes = [number("Each code of blank=", _parsed(each), -1e300) for each in source.listed("blank", ())]
        numbers = np.where(np.isin(numbers.astype(float), codes), np.nan, numbers)
    floats = numbers.astype(float, copy=False)
    top = np.fmax.reduce(floats, axis=None)
    if source.keep != "all" and all(map(is_of_costs, headings)):
        cause = (
            f"{brief(headings[0])} looks like the cost of chores, which the game does not model: its items are goods."
        )
        raise source.error("", cause, "To read them as values all the same, use {}:keep=all")
    if source.ranks:
        if np.any(floats < 1):
            raise source.error(
                "", "ranks start at 1, and it holds a smaller number.", "If 0 means none, use {}:blank=0"
            )
        notes.append(f"ranks read as values: 1 is worth {top:g}, and {top:g} is worth 1")
        return np.where(np.isnan(floats), np.nan, (int(top) if top % 1 == 0 else top) + 1 - numbers)
    if source.ranks is None and source.keep != "all":
        if all(map(is_of_ranks, headings)):
            fix = "If 1 is the best, use {}:ranks=true; if these are values, ranks=false."
            raise source.error("", f"{brief(headings[0])} looks like ranks, where less is better.", fix)
        if floats.ndim == 2 and top == floats.shape[1] > 2 and (np.sort(floats) == np.arange(1, top + 1)).all():
            notes.append("each row could be a ranking, and is read as values (if 1 is the best, use ranks=true)")
    if top in _COMMON_CODES and 0 < _APART * floats[floats < top].max(initial=0) <= top:
        notes.append(f"{top:g} is read as the best value (if it means not rated, use blank={top:g})")
    return numbers


def _parsed(code: object) -> object:
    try:
        return float(code) if isinstance(code, str) else code
    except ValueError:
        return code
