"""From a file's bytes to its cells. The contents decide the format."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace

from fairdiv_gym.base import files, limits
from fairdiv_gym.tables import binary, columnar, nested
from fairdiv_gym.tables.cells import is_number
from fairdiv_gym.tables.delimited import split_rows
from fairdiv_gym.tables.loaded import Loaded
from fairdiv_gym.tables.logs import Log
from fairdiv_gym.tables.roles import Roles
from fairdiv_gym.tables.source import Labelled, Source

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook",
    b"%PDF": "a PDF document",
    b"SQLite format": "an SQLite database",
    b"ARROW1": "a Feather file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB": "a MATLAB file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"\x1f\x8b": "packed with gzip twice",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"X\n\x00\x00\x00": "an R data file",
    b"RDX": "an R data file",
    **dict.fromkeys((b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a pickle, and opening one would run code"),
    **dict.fromkeys((b"<!DOCTYPE", b"<!doctype", b"<html", b"<table", b"<?xml"), "a web page or XML"),
}
_THREE_CELLS = re.compile(r"\s*[^\s,;]+([ \t,;]+[^\s,;]+){2} *\n")
_RESAVE = "Save the table as CSV, xlsx, JSON or Parquet."


def load(source: Source) -> Loaded:
    content = files.read_bytes(source.path)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content, source)
    unread = [kind for mark, kind in _UNREAD.items() if content.startswith(mark)]
    if unread:
        kind = unread[0]
        raise source.error("", f"it is {kind}.", _RESAVE)
    if not content.startswith(b"PK\x03\x04"):
        source.refuse_options(["sheet"], "this is no workbook")
    if content.startswith((b"\x93NUMPY", b"PAR1")):
        source.refuse_options(["skip"], "only text and workbooks have lines")
    if content.startswith(b"\x93NUMPY"):
        return Loaded(binary.npy_array(content, source))
    if content.startswith(b"PAR1"):
        return Loaded(columnar.frame_cells(columnar.parquet_frame(content, source), source), has_header=True)
    if content.startswith(b"PK\x03\x04"):
        _refuse_other_archives(content, source)
        rows, notes = binary.workbook_rows(content, source)
        return Loaded([row for row in rows if row.line > (source.skip or 0)], notes=notes)
    return _from_text(files.decode(content, source.path, source.encoding), source)


def _from_text(text: str, source: Source) -> Loaded:
    name = source.path.lower().removesuffix(".gz")
    whole = text
    text = _without(source.skip or 0, text)
    if re.search(r"(?m)^# DATA TYPE:", text[:2000]) or name.endswith((".soc", ".soi", ".toc", ".toi", ".cat")):
        fix = "Give each rank or category a value, and save those as a table."
        raise source.error("", "it is a PrefLib file, whose rankings hold no values.", fix)
    if name.endswith((".json", ".jsonl")) or "".join(text[:200].split()).startswith(('{"', "[[", "[{")):
        return nested.from_json(text, source)
    if len(text) > limits.TYPES and any(_cells_in(line) > 1.01 * limits.TYPES for line in text.split("\n", 20)[:20]):
        raise source.error("", f"it has over {limits.TYPES:,} columns, which is the limit.", "Use a part of it.")
    if instance := _spliddit(text, name.endswith(".instance"), source):
        return Loaded(instance)
    if log := _counted_log(whole, source):
        return Loaded(log)
    if all(line.count("::") >= 2 for line in text[:2000].split("\n")[:-1] or [text]):  # as MovieLens 1M has it
        text = text.replace("::", "\t")
    return columnar.large_text(text, source) or Loaded(*split_rows(text, source))


def _without(lines: int, text: str) -> str:
    """Its first lines become empty, so that the others keep their numbers."""
    parts = text.split("\n", lines)
    return "\n" * (len(parts) - 1) + "".join(parts[lines:])


def _counted_log(text: str, source: Source) -> Log | None:
    """Rows of agent, item and value, under the numbers of the agents, of the items, and perhaps of the rows."""
    if not (source.value or source.keep):
        skips = [source.skip] if source.skip else [1, 2, 3]
        for skip in skips:
            top = " ".join(text[:200].split("\n")[:skip])
            if not re.fullmatch(r"\s*(\d{1,9}[\s,;]+){2,3}", f"{top} ", re.ASCII):
                continue
            counts = list(map(int, re.findall(r"\d+", top)))
            length = text.strip().count("\n") + 1 - skip
            if counts[2:] not in ([], [length]) or counts[0] >= length or not _THREE_CELLS.match(_without(skip, text)):
                continue
            rows = split_rows(_without(skip, text), source)[0]
            keys = [row.cells[:2] for row in rows if len(row.cells) == 3 and is_number(row.cells[2])]
            if len(keys) == len(rows) and counts[:2] == [len(set(key)) for key in zip(*keys, strict=True)]:
                if not source.skip:
                    cause = f"it counts the {counts[0]:,} agents and {counts[1]:,} items of the log below it."
                    raise source.error("row 1", cause, f"Read that log with {{}}:skip={skip}")
                return Log.of(rows, Roles({"agent": 0, "item": 1, "value": 2}, [], 0), source)
    return None


def _cells_in(line: str) -> int:
    """By its commonest separator. Spaces count only if it has no other."""
    return max(map(line.count, "\t;,|")) or len(line.split(maxsplit=2 * limits.TYPES))


def _unpacked(content: bytes, source: Source) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise source.error("", f"it is a damaged gzip file ({error}).", "Copy it again.") from None
    if len(unpacked) > limits.FILE_BYTES:
        cause = f"unpacked, it is over the limit of {limits.in_bytes(limits.FILE_BYTES)}."
        raise source.error("", cause, "Use a part of the file.")
    return unpacked


def _refuse_other_archives(content: bytes, source: Source) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception:  # the workbook's reader then says what is wrong
        return
    if "content.xml" in members:
        raise source.error("", "it is an OpenDocument file.", _RESAVE)
    if not any(member.startswith("xl/") for member in members):
        raise source.error("", "it is a zip archive, and no workbook.", "Unpack it, and name the table inside.")


def _spliddit(text: str, is_named_so: bool, source: Source) -> Labelled | None:
    """A line "n m", n rows of m values, and then the number of copies of each item, which become weights."""
    size = re.match(r"\s*(\d{1,7})[ \t]+(\d{1,7})[ \t]*\n([ \t]*\n)?", text)
    if size and source.header is None:
        n, m = map(int, size.groups()[:2])
        is_set_apart = bool(size[3])
        rows = [line.split() for line in text[size.end() :].split("\n") if line.strip()]
        source.check_size(sum(map(len, rows)))
        # With two items, only its name or its two blank lines tell it from a plain table.
        is_marked = is_named_so or m != 2 or (is_set_apart and len(re.findall(r"\n\s*\n", text.strip())) == 2)
        if is_marked and n and len(rows) == n + 1 and all(len(row) == m for row in rows):
            return replace(Labelled.of(rows, [""] * n + ["weight"], [""] * m), notes=("a Spliddit instance",))
    if is_named_so and source.header is None:
        fix = "Give a line with n and m, then n rows of m values, and then a row with each item's copies."
        raise source.error("", "it is not a whole Spliddit instance.", fix)
    return None
