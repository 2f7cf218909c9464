"""Two terms on what the allocator knows. *Information* hides the values, and *advice* tells of the items to come.

`batches/seen_seats.py` and `batches/foretold_seats.py` give them their effect.
"""

import copy
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from fairdiv_gym.base import limits, syntax
from fairdiv_gym.base.errors import CannotPlayError, InputError, PlayerError, brief, number, one_of, unknown, whole
from fairdiv_gym.game.kinds import Kind

OWN = "own"  # the kind of a user's function
# What a user types for the plain game's information, and its advice.
FULL = "full"
NONE = "none"
MOST_ERROR = 1e6


@dataclass(frozen=True)
class _Term:
    kind: str
    function: Callable[..., object] | None = field(default=None, compare=False)  # None too where it came from a file
    label: str = ""  # of that function
    fingerprint: str = ""

    name: ClassVar[str]
    options: ClassVar[Mapping[str, tuple[str, ...]]]  # by kind

    @classmethod
    def checked(cls, kind: str, options: Mapping[str, Any], **own: Any) -> Self:
        strangers = sorted(options.keys() - cls.options[kind], key=str)
        if strangers:
            option = strangers[0]
            raise unknown(f"option of the {cls.name} {own.get('label', kind)}", option, cls.options[kind])
        return cls(kind, **own, **options)

    @classmethod
    def of_plain(cls, stored: Any) -> Self | None:
        """A built-in's text; or what stands for a user's function, which then cannot be played."""
        if stored is None:
            return None
        if isinstance(stored, str):
            kind, options = syntax.split(stored)
            return cls.checked(one_of(cls.name, kind, [each for each in cls.options if each != OWN]), options)
        label, options = syntax.split(stored["function"])
        return cls.checked(OWN, options, label=label, fingerprint=str(stored["fingerprint"]))

    def as_plain(self) -> object:
        if self.kind == OWN:
            return {"function": str(self), "fingerprint": self.fingerprint}
        return str(self)

    def __str__(self) -> str:
        """As a user would type it."""
        given = {name: getattr(self, name) for name in self.options[self.kind]}
        texts = (
            f"{name}={list(each) if isinstance(each, tuple) else each}"
            for name, each in given.items()
            if each != getattr(type(self), name)
        )
        return f"{self.label or self.kind}:{','.join(texts)}".removesuffix(":")

    def for_a_game(self) -> Self:
        """With its own copy of the user's function, which may keep notes as a player does."""
        return replace(self, function=copy.deepcopy(self.function))

    def call(self, values: np.ndarray, rng: np.random.Generator, where: str) -> np.ndarray:
        """The user's function, which gets a copy."""
        if self.function is None:
            raise CannotPlayError(
                f"This game's {self.name} is your function {self.label}, and opening a file runs no code.\n"
                f"Give it again, with {self.name}=."
            )
        try:
            answer = np.array(self.function(values.copy(), rng), float)
        except Exception as error:
            raise self.fault(f"raised {type(error).__name__}", where, str(error)) from error
        if not np.isfinite(answer).all():
            raise self.fault(f"returned {brief(answer.tolist())}", where, "Return finite numbers.")
        return answer

    def fault(self, what: str, where: str, fix: str) -> PlayerError:
        return PlayerError(f"The {self.name} {self.label} {what}, at {where}.\n{fix}")


@dataclass(frozen=True)
class Information(_Term):
    """What the allocator sees in place of each value."""

    sd: float = 0.1  # of the noise
    memory: int | None = None  # each value is ranked among so many earlier ones; by default all
    bonus: float = 1.0  # of a bandit's estimate, for what it has seldom tried
    reward: str = "random"  # or "exact"
    types: int | None = None  # their number, in a live game, where no adversary has a table

    name = "information"
    options: ClassVar = {"noisy": ("sd",), "ranks": ("memory",), "bandit": ("bonus", "reward", "types"), OWN: ()}

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd", number("noisy's sd", self.sd, 0, 1e6))
        object.__setattr__(self, "bonus", number("bandit's bonus", self.bonus, 0, 1e6))
        one_of("bandit's reward", self.reward, ("random", "exact"))
        for name, most in (("memory", limits.HORIZON), ("types", limits.TYPES)):
            if getattr(self, name) is not None:
                whole(f"{self.kind}'s {name}", getattr(self, name), 1, most)


@dataclass(frozen=True)
class Advice(_Term):
    """A function of all the items. Each agent's figure is off by a factor between 1 / `error` and `error`."""

    error: float = 1.0
    items: int = 1  # that a lookahead shows, after the one on show
    given: tuple[float, ...] | None = None  # the figures themselves, whatever the items turn out to be
    is_unerring: bool = False  # its errors are 1 unless the adversary chooses them, as in an attack

    name = "advice"
    options: ClassVar = {
        "totals": ("error", "given"),
        "largest": ("error", "given"),
        "lookahead": ("error", "items"),
        OWN: ("error",),
    }

    def __post_init__(self) -> None:
        object.__setattr__(self, "error", number("The advice's error", self.error, 1, MOST_ERROR))
        whole("lookahead's items", self.items, 1, 10**4)
        if self.given is not None:
            if not isinstance(self.given, list | tuple) or self.error > 1:
                raise InputError("given= is a list of each agent's figure, and takes no error.\nWrite given=[3,2.5].")
            object.__setattr__(self, "given", tuple(number("Each given figure", each, -1e300) for each in self.given))

    def shape(self, n: int, horizon: int, items: Kind) -> tuple[int, ...]:
        if self.kind != OWN:
            return (n, self.items) if self.kind == "lookahead" else (n,)
        return _shape_of_own(self, n, horizon, items) if self.function else (0,)

    def unit(self, horizon: int) -> float:
        """What an observation divides it by."""
        return horizon if self.kind == "totals" else 1

    def exact(self, values: np.ndarray) -> np.ndarray:
        """Of a built-in kind that is told once, from values (…, n, T)."""
        return values.sum(axis=-1) if self.kind == "totals" else values.max(axis=-1)


@functools.lru_cache(maxsize=32)
def _shape_of_own(advice: Advice, n: int, horizon: int, items: Kind) -> tuple[int, ...]:
    rng = np.random.default_rng(0)
    values = items.spread(rng.random((n, horizon)))
    shape = np.atleast_1d(advice.for_a_game().call(values, rng, "a trial on random items")).shape
    if advice.error > 1 and shape[0] != n:
        raise InputError(f"An error is for each agent's figures, and {advice.label} has shape {shape}.\nLeave it out.")
    return shape


def check_advice(policy: str, trained: Advice | None, now: Advice | None) -> None:
    """Advice is part of what a trained allocator reads. Its error may differ from that of training."""
    if _meaning_of(trained) != _meaning_of(now):
        raise CannotPlayError(
            f"{policy} was trained with the advice {trained or NONE}, and would misread the advice {now or NONE}.\n"
            f"Give the game advice={str(trained or NONE)!r}."
        )


def _meaning_of(advice: Advice | None) -> tuple[object, ...]:
    """A user's function is known by its name, which a saved model still has after the function is edited or moved."""
    if advice is None:
        return ()
    return (advice.kind, advice.items, advice.label.rpartition(":")[2])
