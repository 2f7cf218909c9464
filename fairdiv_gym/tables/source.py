"""A table's file and options, and the two shapes that its cells take on the way to numbers."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief, flag, number, one_of, whole
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.tables.cells import is_number

WEIGHT_LABELS = ("weight", "weights", "probability", "probabilities")
TITLE_ROWS = 20  # the most that may stand above a header
_MOST_JOINED = 6
_CHOICES = {
    "repeats": ("last", "max", "mean", "sum"),
    "unnamed": ("skip",),
    "arrivals": ("rows",),
    "decimal": ("point", "comma"),
    "duplicates": ("keep",),
    "kind": tuple(map(str, Kind)),
}
Column = str | int  # a heading, or a number from 1


@dataclass(frozen=True)
class Source:
    """Where a table comes from and how to read it. An option left at None is detected."""

    path: str
    missing: float | str | None = None  # the value of a blank cell, or "lowest"
    blank: object = None  # numbers or texts that stand for a blank
    ranks: bool | None = None  # 1 is the best
    entitlements: Column | None = None
    shift: bool = False  # raise all values until the lowest is 0
    transpose: bool = False  # rows are item types
    header: bool | None = None  # the first row holds names
    names: bool | Column | None = None  # the first column, or this one, holds names
    totals: bool | None = None  # a row or column of totals is there, to be dropped
    decimal: str | None = None  # "point" or "comma"
    duplicates: str | None = None  # "keep" rows or columns that share a name
    sheet: str | int | None = None
    encoding: str | None = None
    agent: Column | None = None  # in long form
    item: Column | None = None
    value: Column | None = None  # "count": each row is worth 1
    time: Column | None = None  # false: the items keep the file's order
    repeats: str | None = None  # of one agent's value for one item: keep the "last", "max", "mean" or "sum"
    unnamed: str | None = None  # "skip" the rows of a log that name no agent or no item
    agents: object = None  # of a log: so many of the most active, or these names
    valued_by: int | None = None  # keep the items that so many of the agents valued
    arrivals: str | None = None  # "rows": each row of a log brings its item again
    dayfirst: bool | None = None
    keep: object = None  # in wide form: the columns that hold values, or "all"
    drop: object = None  # or the columns, and the named rows, that do not
    words: dict[str, str] | None = None  # what words such as "yes" are worth
    skip: int | None = field(default=None, metadata=LATER)  # so many lines at the top are left out
    kind: str | None = field(default=None, metadata=LATER)  # of the items. For "chores", positive numbers are costs
    is_object: bool = False  # it is no file, but a Python value

    def __post_init__(self) -> None:
        for name in ("shift", "transpose", "header", "totals", "dayfirst", "ranks"):
            if getattr(self, name) is not None or name in ("shift", "transpose"):
                flag(name, getattr(self, name))
        for name in ("names", "agent", "item", "value", "time", "entitlements"):
            if not isinstance(getattr(self, name), str | int | None):
                raise InputError(f"{name} is {brief(getattr(self, name))}.\nGive a column's heading, or its number.")
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        if self.words is not None:
            object.__setattr__(self, "words", _worths(self.words))
        if self.missing not in (None, "lowest"):
            number("missing", self.missing, -1e300 if self.is_signed else 0)
        if self.is_signed:
            self.refuse_options(["shift", "ranks"], f"it makes goods, and kind={self.kind} was given too")
        for name in ("skip", "valued_by", *["agents"] * isinstance(self.agents, int | float)):
            if getattr(self, name) is not None:
                whole(name, getattr(self, name), int(name != "skip"), 10**9)
        if self.encoding is not None:
            object.__setattr__(self, "encoding", str(self.encoding))

    @property
    def is_signed(self) -> bool:
        return self.kind in (Kind.CHORES, Kind.MIXED)

    def error(self, place: str, cause: str, fix: str) -> InputError:
        """Where one option surely settles it, `fix` has "{}:" before that, and so becomes a spec to copy."""
        advised = re.findall(r"[:,](\w+)=", fix.partition("{}")[2].partition(" ")[0])
        given = "".join(f"{name}={_typed(value)}," for name, value in self._given().items() if name not in advised)
        start = "read_table's option " if self.is_object else f"{self.path}:{given}"
        where = f"{self.path}, {place}" if place else self.path
        return InputError(f"{where}: {cause}\n{fix.replace('{}:', start)}")

    def has(self, option: str) -> bool:
        """Of one such as "header=true"."""
        return any(option == f"{name}={_typed(value)}" for name, value in self._given().items())

    def refuse_options(self, names: Iterable[str], why: str) -> None:
        """An option that cannot be applied is never ignored."""
        for name in names:
            if getattr(self, name) is not None and getattr(self, name) is not False:
                raise self.error("", f"{name}= cannot be applied: {why}.", "Leave that option out.")

    def _given(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in OPTIONS if getattr(self, name) is not getattr(Source, name)}

    @cached_property
    def spellings(self) -> dict[str, str]:
        """What the options make of cells that are no numbers."""
        blanks = (str(code).strip().casefold() for code in self.listed("blank", ()))
        return {code: "" for code in blanks if not is_number(code)} | (self.words or {})

    def in_numbers(self, cell: str) -> str:
        return self.spellings.get(cell.casefold(), cell)

    def column(self, column: Column, header: Sequence[str], width: int = 0) -> int:
        return self.columns([column], header, width)[0]

    def columns(self, columns: Sequence[Column], header: Sequence[str], width: int = 0) -> list[int]:
        """Their places, from their headings or from their numbers, which count from 1."""
        count = max(width, len(header))
        if columns:
            places = {cell.casefold(): k for k, cell in reversed(list(enumerate(header)))}
        else:
            places = {}
        found = [
            each - 1 if isinstance(each, int) and 1 <= each <= count else places.get(str(each).casefold(), -1)
            for each in columns
        ]
        if -1 in found:
            fix = f"Give a number from 1 to {count}, or one of {brief(list(header))}."
            raise self.error("", f"there is no column {brief(columns[found.index(-1)])}.", fix)
        return found

    def listed(self, option: str, names: Collection[str]) -> list[Column]:
        """The entries of an option such as keep: a list, or text with commas, in which 3-5 is a range."""
        given = getattr(self, option)
        if not isinstance(given, str):
            if isinstance(given, list | tuple | range):
                return list(given)
            if given is None:
                return []
            return [given]
        entries = list[Column]()
        names = set(names)
        for part in [given] if given in names else map(str.strip, given.split(",")):
            if part in names and not part.isdigit():
                span = None
            else:
                span = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", part)
            entries += range(int(span[1]), int(span[2] or span[1]) + 1) if span else [part]
            self.check_size(len(entries))
        return entries

    def dropping(self, more: Iterable[Column]) -> str:
        return f"drop={_typed([*self.listed('drop', ()), *more])}"

    def check_size(self, cells: int) -> None:
        if cells > limits.TABLE_CELLS:
            raise self.error("", f"it has over {limits.TABLE_CELLS:,} cells, which is the limit.", "Use a part of it.")


OPTIONS = tuple(option.name for option in fields(Source) if option.name not in ("path", "is_object"))


def _worths(words: object) -> dict[str, str]:
    """From a mapping, or from text such as "yes:1,no:0". Worths become fractions, which suit any decimal mark."""
    try:
        pairs: Iterable[Sequence[object]]
        if isinstance(words, Mapping):
            pairs = words.items()
        else:
            pairs = (part.rsplit(":", 1) for part in str(words).split(","))
        worths = {word: Fraction(str(worth if "/" in str(worth) else float(worth))) for word, worth in pairs}
        return {str(word).strip().casefold(): str(worth) for word, worth in worths.items()}
    except (ValueError, ArithmeticError):
        raise InputError(f"words is {brief(words)}.\nWrite it like words=yes:1,maybe:0.5,no:0") from None


def joined(column: Column, header: Sequence[str]) -> list[Column]:
    """The columns that an option such as "day+hour" names."""
    if isinstance(column, int) or column.casefold() in map(str.casefold, header):
        return [column]
    parts: list[Column] = [int(part) if part.isdecimal() and "+" in column else part for part in column.split("+")]
    if len(parts) > _MOST_JOINED:
        raise InputError(f"{brief(column)} joins {len(parts)} columns.\nJoin at most {_MOST_JOINED}.")
    return parts


def parts_of(role: str) -> tuple[str, ...]:
    """The roles of the columns that are joined to make this one."""
    return role, *(f"{role} {k}" for k in range(1, _MOST_JOINED))


def _typed(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{word}:{worth}" for word, worth in value.items())
    if isinstance(value, list | tuple | range):
        return ",".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


class TextRow(NamedTuple):
    line: int  # as the user's editor numbers it
    cells: list[str]

    def at(self, k: int) -> str:
        return self.cells[k] if k < len(self.cells) else ""


@dataclass
class Labelled:
    """Cells whose rows and columns are known. A name may be blank."""

    cells: list[list[str]]
    rows: list[str]
    columns: list[str]
    row_numbers: list[int]
    column_numbers: list[int]
    notes: tuple[str, ...] = ()  # what was left out
    title: str = ""  # the text above the header
    flipped: bool = False
    entitled_by: str = ""  # the name of the column of entitlements
    is_log: bool = False  # it was in long form, where no row can be a sum of others
    times: tuple[str, list[str]] | None = None  # the heading and the cells of a column that gives the rows' order

    @staticmethod
    def of(cells: list[list[str]], rows: list[str], columns: list[str]) -> "Labelled":
        return Labelled(cells, rows, columns, list(range(1, len(rows) + 1)), list(range(1, len(columns) + 1)))

    def of_agents(self) -> list[int]:
        """The rows that hold no weights."""
        return [i for i, name in enumerate(self.rows) if not name or not is_weight_label(name)]

    def with_rows(self, rows: Sequence[int]) -> "Labelled":
        """Of labels that have no cells."""
        return replace(self, rows=[self.rows[i] for i in rows], row_numbers=[self.row_numbers[i] for i in rows])

    def transposed(self) -> "Labelled":
        numbers = {"row_numbers": self.column_numbers, "column_numbers": self.row_numbers}
        cells = [list(column) for column in zip(*self.cells, strict=True)]
        return replace(self, cells=cells, rows=self.columns, columns=self.rows, flipped=not self.flipped, **numbers)  # type: ignore[arg-type]

    def row_place(self, i: int) -> str:
        name = f" ({self.rows[i]})" if self.rows[i] else ""
        return f"{'column' if self.flipped else 'row'} {self.row_numbers[i]}{name}"

    def place(self, i: int, k: int) -> str:
        column = f'"{self.columns[k]}"' if self.columns[k] else self.column_numbers[k]
        return f"{self.row_place(i)}, {'row' if self.flipped else 'column'} {column}"


def is_weight_label(cell: str) -> bool:
    return cell.lower() in WEIGHT_LABELS
