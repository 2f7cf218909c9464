"""From a file's bytes to its cells. The contents decide the format."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace

from fairdiv_gym.base import files, limits
from fairdiv_gym.tables import binary, columnar, nested
from fairdiv_gym.tables.delimited import split_rows
from fairdiv_gym.tables.loaded import Loaded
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
_RESAVE = "Save the table as CSV, xlsx, JSON or Parquet."


def load(source: Source) -> Loaded:
    content = files.read_bytes(source.path)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content, source)
    for kind in (kind for mark, kind in _UNREAD.items() if content.startswith(mark)):
        raise source.error("", f"it is {kind}.", _RESAVE)
    if not content.startswith(b"PK\x03\x04"):
        source.refuse_options(["sheet"], "this is no workbook")
    if content.startswith(b"\x93NUMPY"):
        return Loaded(binary.npy_array(content, source))
    if content.startswith(b"PAR1"):
        return Loaded(columnar.frame_cells(columnar.parquet_frame(content, source), source), has_header=True)
    if content.startswith(b"PK\x03\x04"):
        _refuse_other_archives(content, source)
        rows, notes = binary.workbook_rows(content, source)
        return Loaded(rows, notes=notes)
    return _from_text(files.decode(content, source.path, source.encoding), source)


def _from_text(text: str, source: Source) -> Loaded:
    name = source.path.lower().removesuffix(".gz")
    if re.search(r"(?m)^# DATA TYPE:", text[:2000]) or name.endswith((".soc", ".soi", ".toc", ".toi", ".cat")):
        fix = "Give each rank or category a value, and save those as a table."
        raise source.error("", "it is a PrefLib file, whose rankings hold no values.", fix)
    if name.endswith((".json", ".jsonl")) or "".join(text[:200].split()).startswith(('{"', "[[", "[{")):
        return nested.from_json(text, source)
    if len(text) > limits.TYPES and any(_cells_in(line) > 1.01 * limits.TYPES for line in text.split("\n", 20)[:20]):
        raise source.error("", f"it has over {limits.TYPES:,} columns, which is the limit.", "Use a part of it.")
    if instance := _spliddit(text, name.endswith(".instance"), source):
        return Loaded(instance)
    if all(line.count("::") >= 2 for line in text[:2000].split("\n")[:-1] or [text]):  # as MovieLens 1M has it
        text = text.replace("::", "\t")
    return Loaded(*(columnar.large_log(text, source) or split_rows(text, source)))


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
        (n, m), is_set_apart = map(int, size.groups()[:2]), bool(size[3])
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
