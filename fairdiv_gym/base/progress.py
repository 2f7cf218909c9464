"""Progress on stderr: a bar in a terminal or a notebook, and a line now and then in a log."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from fairdiv_gym.base.errors import flag
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import clock

Advance = Callable[[float], None] | None  # is told of each share of the work done
_SECONDS_A_LINE = 10
_SECONDS_A_FRAME = 0.1


@dataclass
class _Bar:
    label: str
    done: float = 0.0
    stage: str = ""

    def advance(self, share: float) -> None:
        self.done = min(0.99, self.done + share)  # it is full only when the wait is over

    @property
    def text(self) -> str:
        doing = "compiling" if clock.is_paused else self.stage
        return f"{self.label} ({doing})" if doing else self.label


_bar: ContextVar[_Bar | None] = ContextVar("bar", default=None)


def stage(doing: str) -> None:
    """Tells the bar, if there is one, what the work has come to."""
    if bar := _bar.get():
        bar.stage = doing


def part_of(advance: Advance, share: float) -> Callable[[float], None]:
    """For a part of the work, which counts its own shares."""
    return lambda own: advance(share * own) if advance else None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes each share of the work done. A thread shows it, so no part of the wait is silent."""
    bar = _Bar(label)
    is_over = threading.Event()
    has_a_screen = sys.stderr.isatty() or "ipykernel" in sys.modules

    def show() -> None:
        while not is_over.wait(_SECONDS_A_FRAME if has_a_screen else _SECONDS_A_LINE):
            if has_a_screen:
                screen.update(task, completed=bar.done, description=bar.text, refresh=True)
            else:
                log.info(f"{bar.text}: {bar.done:.0%}")

    with ExitStack() as stack:
        if has_a_screen:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

            columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            screen = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            task = stack.enter_context(screen).add_task(label, total=1)
        stack.callback(_bar.reset, _bar.set(bar))
        shower = threading.Thread(target=show, daemon=True)
        shower.start()
        stack.callback(shower.join)
        stack.callback(is_over.set)
        yield bar.advance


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
