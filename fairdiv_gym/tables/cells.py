"""One cell's text as a number: decimals with a point or a comma, percentages and fractions."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

_BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
_INVISIBLE = {**dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")), 0xA0: " ", 0x202F: " "}
_FRACTION = re.compile(r"([+-]?)(?:(\d{1,100}) )?(\d{1,100}) ?/ ?(\d{1,100})", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}'’ ]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d{{1,4}})?", re.ASCII)


_DECIMALS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def as_text(cell: object) -> str:
    """Any cell of any format, as the text that a clean CSV would hold."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).encode(errors="replace").decode()
    return text.strip()


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def _plain(text: str) -> str:
    if not text.isascii():
        text = "".join(f" {c}" if "FRACTION" in unicodedata.name(c, "") and c != "⁄" else c for c in text)
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/")
    return " ".join(text.split())


@lru_cache(maxsize=2**16)
def to_number(text: str, decimal: str) -> float | Fraction | None:
    """None if it is no number. A fraction stays exact."""
    text = _plain(text)
    if parts := _FRACTION.fullmatch(text):
        sign, whole, top, bottom = parts.groups()
        if int(bottom):
            return (int(whole or 0) + Fraction(int(top), int(bottom))) * int(f"{sign}1")
        return None
    digits = text.removesuffix("%").rstrip()
    if not _DECIMALS[decimal].fullmatch(digits):
        return None
    digits = re.sub("[,'’ ]" if decimal == "point" else "[.'’ ]", "", digits).replace(",", ".")
    return float(Decimal(digits).scaleb(-2)) if text.endswith("%") else float(digits)


@lru_cache(maxsize=2**16)
def is_number(text: str) -> bool:
    return to_number(text, "point") is not None or to_number(text, "comma") is not None


def is_word(text: str) -> bool:
    return not is_blank(text) and not is_number(text)


def reads_either_way(text: str) -> bool:
    """As 1,234 does: a thousand and more, or a little over one."""
    return bool(_EITHER_WAY.fullmatch(_plain(text).removesuffix("%").rstrip()))


def decimal_witnesses(texts: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, a cell that only that mark can read."""
    witnesses: dict[str, str] = {}
    for text in texts:
        readers = [mark for mark in _DECIMALS if to_number(text, mark) is not None]
        if len(readers) == 1:
            witnesses.setdefault(readers[0], text)
    return witnesses
