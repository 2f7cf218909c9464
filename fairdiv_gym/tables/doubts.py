"""A table that could be read in several ways is asked about: its first rows, what looks odd, and the options."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.notices import one_line
from fairdiv_gym.tables.source import Source, TextRow

AS_A_LOG = {"agent=COLUMN,item=COLUMN,value=COLUMN": "each row is one valuation"}
COUNTED = {"value=count": "a log has no values, and each row is worth 1"}
AS_WORDS = {"words=WORD:1,WORD:0": "words stand for values"}
SKIP = {"skip=N": "the first N lines are no part of the table"}
# How much of a table is shown.
_ROWS = 6
_COLUMNS = 8
_CHARACTERS = 14


class DoubtError(InputError):
    """Each of the `options` comes with the case in which it applies. Those that were given already are left out."""

    def __init__(self, source: Source, place: str, cause: str, options: dict[str, str]) -> None:
        options = {option: case for option, case in options.items() if not source.has(option)}
        width = max(map(len, options), default=0)
        lines = [f"  {option:<{width}}  if {case}" for option, case in options.items()]
        how = "keywords of read_table" if source.is_object else f"written as {source.path}:a=1,b=2"
        if lines:
            fix = "\n".join([f"Correct it, or add the options that apply ({how}):", *lines])
        else:
            fix = "Correct it."
        super().__init__(str(source.error(place, cause, fix)))

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


@contextmanager
def showing(rows: Sequence[TextRow]) -> Iterator[None]:
    """Adds the first rows to a doubt, cell by cell, with the numbers by which options know rows and columns."""
    try:
        yield
    except DoubtError as doubt:
        cause, _, fix = str(doubt).partition("\n")
        width = max((len(row.cells) for row in rows[:_ROWS]), default=0)
        grid = [["column", *map(str, range(1, width + 1))]] if rows else []
        grid += [[f"row {line}" if line else "", *cells, *[""] * width][: width + 1] for line, cells in rows[:_ROWS]]
        grid = [[one_line(cell)[:_CHARACTERS] for cell in row[: _COLUMNS + 1]] for row in grid]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        more = "  …" if width > _COLUMNS else ""
        lines = ["  | " + "  ".join(map(str.ljust, row, widths)) + more for row in grid]
        raise InputError("\n".join([cause, *map(str.rstrip, lines), fix])) from None
