"""One-line notices on stderr. Silence them with `logging.getLogger("fairdiv_gym").setLevel("ERROR")`."""

import logging
import sys
from typing import SupportsInt


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that no name from a file can steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def counted(count: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


class _CurrentStderr(logging.Handler):
    """Looks `sys.stderr` up each time: progress bars and test runners replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr)


log = logging.getLogger("fairdiv_gym")
log.addHandler(_CurrentStderr())
log.setLevel(log.level or logging.INFO)
log.propagate = False
