"""Reading users' files as bytes or text, and writing ours atomically."""

import codecs
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, NewerFormatError, brief, unknown
from fairdiv_gym.base.notices import log

Stored = Mapping[str, Any]  # JSON that a file held. Its reader checks each entry by using it, and catches `DAMAGE`
PathLike = str | os.PathLike[str]

DAMAGE = (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError)  # from reading bad JSON
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PARTIAL = re.compile(r"\.[0-9a-f]{32}\.partial")
_ABANDONED_SECONDS = 3600  # a younger partial file may belong to a process that is still writing it


def expanded(path: PathLike) -> Path:
    """Every path from a user passes through here, so that ~ means the same to readers and writers."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  (pathlib's raises on a name such as ~draft.csv)


def read_bytes(path: PathLike) -> bytes:
    try:
        file = expanded(path)
        limits.fits(f"Reading {path}", file.stat().st_size, limits.FILE_BYTES, "Use a part of the file.")
        with file.open("rb") as stream:  # a pipe has no size to check first
            content = stream.read(limits.FILE_BYTES + 1) if not file.is_file() else stream.read()
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.\nCheck the path.") from None
    limits.fits(f"Reading {path}", len(content), limits.FILE_BYTES, "Use a part of the file.")
    return content


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32 as the bytes show, and otherwise Windows-1252. Line ends become \\n."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not marked and content.count(0) > len(content) / 5:
        marked = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    known = encoding or marked
    tried = [known] if known else ["utf-8", "cp1252"]
    for name in tried:
        try:
            text = content.decode(name)
        except LookupError:
            raise unknown("encoding", name, ("utf-8", "utf-16", "cp1252", "cp1251", "shift_jis")) from None
        except ValueError:
            continue
        if "\0" not in text:
            if name == "cp1252" and not encoding:
                log.info(f"{path} is not UTF-8, so it was read as Windows-1252.")
            return (
                text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            )
    raise InputError(f"{path} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}.\nSave it as UTF-8.")


def make_folder(path: PathLike) -> Path:
    try:
        expanded(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {path} cannot be made: {error.strerror}.\nChoose another place.") from None
    return expanded(path)


@contextmanager
def atomically(path: PathLike) -> Iterator[Path]:
    """Yields a path to write. A crash leaves the old file or the new one, never a part.

    Where `path` is a symbolic link, the file that it leads to is replaced, and keeps its permissions.
    """
    target = Path(os.path.realpath(expanded(path)))
    partial = make_folder(target.parent) / f".{uuid.uuid4().hex}.partial"
    _clear_abandoned(target.parent)
    try:
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        if target.is_file():
            shutil.copymode(target, partial)
        partial.replace(target)
        _sync(target.parent)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.\nChoose another place.") from None
    finally:
        partial.unlink(missing_ok=True)


def _sync(folder: Path) -> None:
    """A new name outlives a power cut only once its folder is on disk. Some systems cannot sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@cache
def _clear_abandoned(folder: Path) -> None:
    """Once in each process: delete what writers that were killed have left there."""
    for partial in folder.glob(".*.partial"):
        with suppress(OSError):
            if _PARTIAL.fullmatch(partial.name) and time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS:
                partial.unlink()


def write(path: PathLike, content: str | bytes) -> Path:
    with atomically(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
    return expanded(path)


def read_json(path: PathLike, kind: str, newest: int) -> Stored:
    """One of our own JSON files, of this kind and of a format that this release knows."""
    text = decode(read_bytes(path), path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    return stored(content, path, kind, newest)


def stored(content: object, path: PathLike, kind: str, newest: int) -> Stored:
    if not isinstance(content, dict) or content.get("kind") != kind or type(content.get("format")) is not int:
        raise InputError(f"{path} is not a fairdiv-gym {kind}, or it is damaged.\nCheck the path.")
    if not 1 <= content["format"] <= newest:
        raise NewerFormatError(
            f"{path} has format {brief(content['format'])}; this release reads up to {newest}.\nUpgrade fairdiv-gym."
        )
    return content
