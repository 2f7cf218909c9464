"""Long work runs in short slices, since compiled code sees neither a clock nor Ctrl-C until it returns.

Between two slices Python raises `KeyboardInterrupt`, and `look` raises `OutOfTimeError` once the time limit that
surrounds the work has passed. So no function has to hand a clock on. The clock stops while code is compiled.
"""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from typing import TypeVar

Answer = TypeVar("Answer")
_SLICE_SECONDS = 0.05
_GROWTH = 8
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class OutOfTimeError(BaseException):
    """As with Ctrl-C, no `except Exception` may take it for a player's fault."""


class _Clock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = 0.0
        self._excused = 0.0

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._excused

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            self._excused += 0 if self._pauses else time.monotonic() - self._paused_at


clock = _Clock()


def seconds_left() -> float:
    return _deadline.get() - clock.now()


def look() -> None:
    if seconds_left() < 0 or any(stop.is_set() for stop in _stops.get()):
        raise OutOfTimeError


@contextmanager
def _ending_at(deadline: float) -> Iterator[None]:
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """An earlier limit around it still holds."""
    with _ending_at(min(_deadline.get(), clock.now() + seconds)):
        yield


@contextmanager
def no_time_limit() -> Iterator[None]:
    """For the least that a result needs."""
    with _ending_at(math.inf):
        yield


def slices(count: int, most: int = 2**40) -> Iterator[range]:
    """Cuts `range(count)` into pieces, each as long as the caller has been getting through in a moment."""
    first = 0
    size = 1
    while first < count:
        look()
        started = time.monotonic()
        yield range(first, min(count, first + size))
        factor = min(_GROWTH, _SLICE_SECONDS / max(1e-9, time.monotonic() - started))
        first = first + size
        size = max(1, min(most, int(size * factor)))


def instalments(count: int, play: Callable[[range], Answer], is_needed: bool = True) -> list[Answer]:
    """What `play` gives for ever longer pieces of `range(count)`, while there is time.

    The first piece is of two. If it `is_needed`, no time limit holds for it.
    """
    if seconds_left() == math.inf:
        return [play(range(count))]
    done = min(2, count)
    started = clock.now()
    with no_time_limit() if is_needed else nullcontext():
        answers = [play(range(done))]
    with suppress(OutOfTimeError):
        while done < count:
            look()
            affordable = int(0.7 * seconds_left() * done / max(1e-9, clock.now() - started))
            size = min(count - done, _GROWTH * done, max(1, done // 2, affordable))
            answers.append(play(range(done, done + size)))
            done += size
    return answers


def in_threads(
    work: Callable[..., Answer], tasks: Iterable[tuple[object, ...]], threads: int
) -> Generator[Answer, None, None]:
    """The answers, in order. If the caller stops, as by Ctrl-C, each thread does so at its next `look`."""
    if threads == 1:
        yield from (work(*task) for task in tasks)
        return
    stop = threading.Event()
    context = copy_context()
    pool = ThreadPoolExecutor(threads)
    context.run(_stops.set, (*_stops.get(), stop))
    try:
        yield from pool.map(lambda task: context.copy().run(work, *task), tasks)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
