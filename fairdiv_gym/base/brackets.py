"""What a solver has proved, when it is cut short."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import OutOfTimeError


class Bracket(NamedTuple):
    low: float
    high: float

    def __str__(self) -> str:
        return f"The value is proved to lie between {self.low:g} and {self.high:g}."


class UnfinishedError(OutOfTimeError):
    def __init__(self, bracket: Bracket) -> None:
        self.bracket = bracket


@contextmanager
def bracketed(so_far: Callable[[], Bracket]) -> Iterator[None]:
    """A time limit then raises `UnfinishedError`, and Ctrl-C tells the bracket."""
    try:
        yield
    except OutOfTimeError:
        raise UnfinishedError(so_far()) from None
    except KeyboardInterrupt:
        log.warning(str(so_far()))
        raise
