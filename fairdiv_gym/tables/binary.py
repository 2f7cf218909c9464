"""Workbooks and NumPy arrays."""

import io
import math
import warnings
import zipfile
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, unknown
from fairdiv_gym.tables.cells import as_text, is_number
from fairdiv_gym.tables.source import Source, TextRow

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet


def workbook_rows(content: bytes, source: Source) -> tuple[list[TextRow], tuple[str, ...]]:
    """With a note, if it has other sheets."""
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.fits(f"Unpacking {source.path}", unpacked, 5 * limits.FILE_BYTES, "Save the table as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
            )
            name = _sheet_name({sheet.title: sheet for sheet in results.worksheets}, source)
            notes = (f"the sheet {name}",) if len(results.worksheets) > 1 else ()
            return _sheet_rows(results[name], formulas[name], source), notes
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise source.error("", f"it is not a readable xlsx workbook ({error}).", "Save it again, or as CSV.") from None


def _sheet_name(sheets: dict[str, "Worksheet"], source: Source) -> str:
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state them wrongly
    if source.sheet is not None:
        if str(source.sheet) not in sheets:
            raise unknown(f"sheet of {source.path}", str(source.sheet), sheets)
        return str(source.sheet)
    filled = [name for name, sheet in sheets.items() if any(cell is not None for row in sheet.values for cell in row)]
    filled = [name for name in filled if len(filled) == 1 or _has_a_table(sheets[name])] or filled
    if len(filled) > 1:
        raise source.error("", f"it has several sheets: {', '.join(filled)}.", f"Name one: {{}}:sheet={filled[0]}")
    return (filled or list(sheets))[0]


def _has_a_table(sheet: "Worksheet") -> bool:
    rows = [[as_text(cell) for cell in row if cell is not None] for row in islice(sheet.values, 200)]
    return sum(is_number(cell) for row in rows if len(row) > 1 for cell in row) > 1


def _sheet_rows(results: "Worksheet", formulas: "Worksheet", source: Source) -> list[TextRow]:
    formulas.reset_dimensions()
    rows = []
    cells = 0
    for line, (stored, typed) in enumerate(zip(results.rows, formulas.values, strict=True), 1):
        values = ["" if cell.value is None and cell.data_type != "n" else cell.value for cell in stored]  # as of =""
        cells += len(values) + 1
        source.check_size(cells)
        if any(value is None and formula is not None for value, formula in zip(values, typed, strict=True)):
            raise source.error(f"row {line}", "a formula has no stored result.", "Open the file, and save it again.")
        if any(texts := [as_text(value) for value in values]):
            rows.append(TextRow(line, texts))
    return rows


def npy_array(content: bytes, source: Source) -> np.ndarray:
    stream = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_old = np.lib.format.read_magic(stream) == (1, 0)
            npy = np.lib.format
            shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)
            source.check_size(math.prod(shape))
            if dtype.kind not in "biuf":
                raise ValueError(f"it holds {dtype}")
            return np.load(io.BytesIO(content), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # NumPy evaluates the header as a Python literal
        raise source.error("", f"it is not a .npy array of numbers ({error}).", "Use numpy.save.") from None
