"""Progress on stderr: a bar in a terminal or a notebook, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fairdiv_gym.base.errors import flag
from fairdiv_gym.base.notices import log

Advance = Callable[[float], None] | None  # is told of each share of the work done
_SECONDS_A_LINE = 20


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes each share of the work done."""
    if not sys.stderr.isatty() and "ipykernel" not in sys.modules:
        done, due = 0.0, time.monotonic() + _SECONDS_A_LINE

        def advance(share: float) -> None:
            nonlocal done, due
            done += share
            if time.monotonic() > due:
                due = time.monotonic() + _SECONDS_A_LINE
                log.info(f"{label}: {min(1, done):.0%}")

        yield advance
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.advance(task, share)


@contextmanager
def progress_if(wanted: object, label: str, advance: Advance = None) -> Iterator[Advance]:
    """For a function's `progress=True`. Yields what tells both the bar and the caller's own `advance`."""
    if not flag("progress", wanted):
        yield advance
        return
    with progress_bar(label) as move_bar:

        def both(share: float) -> None:
            move_bar(share)
            if advance:
                advance(share)

        yield both
    log.info(f"{label}: 100%")
