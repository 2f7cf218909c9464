"""Numbers that do not mean what values mean: ranks, costs, and codes for a blank."""

import re
from collections.abc import Sequence

import numpy as np

from fairdiv_gym.base.errors import brief
from fairdiv_gym.game.kinds import CHORES
from fairdiv_gym.tables.cells import is_number, to_number
from fairdiv_gym.tables.doubts import DoubtError
from fairdiv_gym.tables.headings import is_of_costs, is_of_ranks
from fairdiv_gym.tables.source import Source

_CODE = re.compile(r"9{2,15}")
_OF_RANKS = re.compile(r"\brank|favou?rite|\b1st\b|order of preference|\b(best|worst)\b", re.IGNORECASE)
_APART = 4  # a code is at least so many times any other number
_FAR_APART = 1000  # and then it is asked about


def as_values(numbers: np.ndarray, headings: Sequence[str], title: str, source: Source, notes: list[str]) -> np.ndarray:
    """For a log's column, or a wide table's matrix. Headings or a title that say ranks or costs get a question."""
    if not numbers.size or np.isinf(numbers.astype(float, copy=False)).any():  # which is refused later
        return numbers
    if codes := [to_number(code, "point") for code in map(str, source.listed("blank", ())) if is_number(code)]:
        numbers = np.where(np.isin(numbers.astype(float), np.array(codes, float)), np.nan, numbers)
    floats = numbers.astype(float, copy=False)
    top = np.fmax.reduce(floats, axis=None)
    if source.keep != "all" and source.kind != CHORES and all(map(is_of_costs, headings)):
        options = {"kind=chores": "the items are chores", "keep=all": "more is better all the same"}
        raise DoubtError(source, "", f"{brief(headings[0])} looks like the cost of chores.", options)
    if source.ranks:
        if np.any(floats < 1):
            raise DoubtError(source, "", "ranks start at 1, and it holds less.", {"blank=0": "0 means no rank"})
        notes.append(f"ranks read as values: 1 is worth {top:g}, and {top:g} is worth 1")
        return np.where(np.isnan(floats), np.nan, (int(top) if top % 1 == 0 else top) + 1 - numbers)
    if source.ranks is None and source.keep != "all":
        could_be_ranks = top <= floats.shape[-1] and not np.any((floats < 0) | (floats % 1 > 0))
        if all(map(is_of_ranks, headings)) or (could_be_ranks and _OF_RANKS.search(title)):
            options = {"ranks=true": "1 is the best", "ranks=false": "more is better"}
            raise DoubtError(source, "", "its headings speak of ranks, where less is better.", options)
        if floats.ndim == 2 and top == floats.shape[1] > 2 and (np.sort(floats) == np.arange(1, top + 1)).all():
            notes.append("each row could be a ranking, and is read as values (if 1 is the best, use ranks=true)")
    if top % 1 == 0 and _CODE.fullmatch(code := f"{top:.0f}"):
        next_highest = floats[floats < top].max(initial=0)
        if source.keep != "all" and 0 < _FAR_APART * next_highest <= top:
            options = {f"blank={code}": "it means no value, or not allowed", "keep=all": "it is a value"}
            raise DoubtError(
                source, "", f"{code} looks like a code: no other number is above {next_highest:g}.", options
            )
        if 0 < _APART * next_highest <= top:
            meant = "largest cost" if source.kind == CHORES else "best value"
            notes.append(f"{code} is read as the {meant} (if it means not rated, use blank={code})")
    return numbers
