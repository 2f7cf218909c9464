"""Tables, JSON and progress bars. Every cell is plain text, never markup."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fairdiv_gym.notices import log, printable

JSON_FORMAT = 1
_SECONDS_A_LINE = 20


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps({"format": JSON_FORMAT, **content}, indent=1, allow_nan=False))


def say(text: str = "") -> None:
    print(printable(text))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], prose: bool = False, notes: Iterable[str] = ()
) -> None:
    """`prose` is for long cells: they wrap, with a line between the rows."""
    table = Table(box=box.HORIZONTALS if prose else box.SIMPLE_HEAD, show_lines=prose, show_edge=False, pad_edge=False)
    for heading in header:
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 120 if prose else 400)
    console.print(Text(printable(title), style="bold"), soft_wrap=True)
    console.print(table)
    for note in notes:
        say(note)
    say()


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances the bar. A log file gets a line now and then instead."""
    if not sys.stderr.isatty():
        done, due = 0.0, time.monotonic() + _SECONDS_A_LINE

        def advance(amount: float) -> None:
            nonlocal done, due
            done += amount
            if time.monotonic() > due:
                due = time.monotonic() + _SECONDS_A_LINE
                log.info(f"{label}: {min(1, done / total):.0%}")

        yield advance
        return
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
