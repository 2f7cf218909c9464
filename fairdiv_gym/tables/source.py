"""A table's file and options, and the two shapes that its cells take on the way to numbers."""

from dataclasses import dataclass, fields
from typing import NamedTuple

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, flag, number, one_of

WEIGHT_LABELS = ("weight", "weights", "probability", "probabilities")


@dataclass(frozen=True)
class Source:
    """Where a table comes from and how to read it. An option left at None is detected."""

    path: str
    missing: float | None = None  # the value of a blank cell
    shift: bool = False  # raise all values until the lowest is 0
    transpose: bool = False  # rows are item types
    header: bool | None = None  # the first row holds names
    names: bool | None = None  # the first column holds names
    totals: bool | None = None  # a last row or column of totals is there, to be dropped
    decimal: str | None = None  # "point" or "comma"
    duplicates: str | None = None  # "keep" rows or columns that share a name
    sheet: str | int | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("shift", "transpose", "header", "names", "totals"):
            if getattr(self, name) is not None or name in ("shift", "transpose"):
                flag(name, getattr(self, name))
        if self.missing is not None:
            number("missing", self.missing, 0)
        if self.decimal is not None:
            one_of("decimal", self.decimal, ("point", "comma"))
        if self.duplicates is not None:
            one_of("duplicates", self.duplicates, ("keep",))
        if self.encoding is not None:
            object.__setattr__(self, "encoding", str(self.encoding))

    def error(self, place: str, cause: str, fix: str) -> InputError:
        """In `fix`, {} stands for the path."""
        return InputError(f"{self.path}{', ' * bool(place)}{place}: {cause}\n{fix.replace('{}', self.path)}")

    def check_size(self, cells: int) -> None:
        if cells > limits.TABLE_CELLS:
            raise self.error("", f"it has over {limits.TABLE_CELLS:,} cells, which is the limit.", "Use a part of it.")


OPTIONS = tuple(option.name for option in fields(Source) if option.name != "path")


class Row(NamedTuple):
    line: int  # as the user's editor numbers it
    cells: list[str]


@dataclass
class Labelled:
    """Cells whose rows and columns are known. A name may be blank."""

    cells: list[list[str]]
    rows: list[str]
    columns: list[str]
    row_numbers: list[int]
    column_numbers: list[int]
    notes: tuple[str, ...] = ()  # what was left out
    flipped: bool = False

    @staticmethod
    def of(cells: list[list[str]], rows: list[str], columns: list[str]) -> "Labelled":
        return Labelled(cells, rows, columns, list(range(1, len(rows) + 1)), list(range(1, len(columns) + 1)))

    def transposed(self) -> "Labelled":
        cells = [list(column) for column in zip(*self.cells, strict=True)]
        numbers = self.column_numbers, self.row_numbers
        return Labelled(cells, self.columns, self.rows, *numbers, self.notes, not self.flipped)

    def row_place(self, i: int) -> str:
        name = f" ({self.rows[i]})" if self.rows[i] else ""
        return f"{'column' if self.flipped else 'row'} {self.row_numbers[i]}{name}"

    def place(self, i: int, k: int) -> str:
        column = f'"{self.columns[k]}"' if self.columns[k] else self.column_numbers[k]
        return f"{self.row_place(i)}, {'row' if self.flipped else 'column'} {column}"


def is_weight_label(cell: str) -> bool:
    return cell.lower() in WEIGHT_LABELS
