"""Our errors, and the checks of single arguments that raise them."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real


class FairDivError(Exception):
    """The base of every error that fairdiv-gym raises on purpose.

    Example:
        >>> issubclass(fd.InputError, fd.FairDivError)
        True
    """


class InputError(FairDivError, ValueError):
    """An argument or a file is wrong. The message names the place, the cause and the fix.

    Example:
        >>> fd.play("pase", "identical")
        Traceback (most recent call last):
        InputError: Unknown allocator: 'pase'. Did you mean 'pace'?
    """


class CannotPlayError(InputError):
    """Both players are sound, but they cannot play each other at this size.

    Example:
        >>> fd.play("minimax", "identical", n_agents=3)
        Traceback (most recent call last):
        CannotPlayError: The game is solved for 2 agents only, not 3.
    """


class NewerFormatError(InputError):
    """A stored file is from a later release."""


class UnknownKeywordError(InputError, TypeError):
    """TorchRL tries keywords such as frameskip, and goes on only after a `TypeError` in Python's own words."""


class DivergedError(ArithmeticError):
    """A learner's weights are no longer finite."""


class PlayerError(FairDivError, RuntimeError):
    """A user's player raised an exception, made an illegal move, or could not be compiled.

    Example:
        >>> fd.play(lambda state: -1, "identical")
        Traceback (most recent call last):
        PlayerError: <lambda> made an illegal move at item 0 of game 0: -1 is not an agent
    """


def brief(value: object, most: int = 60) -> str:
    """A one-line repr that is short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "an enormous number"
    text = " ".join(repr(value).split())
    return text if len(text) <= most else text[: most - 1] + "…"


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none."
    return InputError(f"Unknown {what}: {brief(name)}.{hint}\n{choices}")


def refuse_unknown_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    strangers = [name for name in given if name not in known]
    if strangers:
        name = strangers[0]
        advice = unknown("setting", name, known)
        raise UnknownKeywordError(f"{function}() got an unexpected keyword argument {name!r}. {advice}")


def one_of(what: str, value: object, known: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise unknown(what, value, known)
    return value


def whole(what: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} must be a whole number from {low:,} to {high:,}, not {brief(value)}.")
    return int(value)


def number(what: str, value: object, low: float, high: float = 1e300) -> float:
    try:
        real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        real = math.inf
    if not low <= real <= high:
        span = f"from {low:g} to {high:g}" if high < 1e300 else f"of at least {low:g}"
        raise InputError(f"{what} must be a finite number {span}, not {brief(value)}.")
    return real


def flag(what: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {brief(value)}.")
    return value
