"""A user's function or a built-in name, as a measure that has been checked."""

import inspect
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Literal, cast

import numpy as np

from fairdiv_gym.base.errors import InputError, PlayerError, brief, one_of
from fairdiv_gym.base.slices import look
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.kinds import MIXED
from fairdiv_gym.game.terms import KNOWLEDGE, LIMITS, WINNERS, Terms
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.intervals import Interval, interval, share_interval, unit_of
from fairdiv_gym.metrics.measures.built_in import BUILT_IN
from fairdiv_gym.user_code import loading

MeasureSpec = str | Callable[..., object]
MeasureSpecs = MeasureSpec | Iterable[MeasureSpec] | Mapping[str, MeasureSpec]  # a mapping gives each a name
Better = Literal["lower", "higher"]
_TAKEN = {*METRICS, "allocator", "adversary", "scenario", "model", "n_agents", "horizon", "game", "games", "track"}
_SUPPORTED = ("entitlements", "kind", "open_ended", *LIMITS, *KNOWLEDGE, *WINNERS)
_LARGEST = 1e100  # so that the squares in an interval stay finite
_ONE_AT_A_TIME = threading.RLock()  # a user's Python code is never run on two threads


class MeasureError(PlayerError):
    """The games are sound, and only this measure of them has failed."""

    measure = ""


@dataclass(frozen=True)
class Scale:
    """All that a stored study must know of a measure, to show it."""

    better: Better = "lower"
    kind: str = "value"  # or "share", which lies in [0, 1]; or "verdict", which is true or false

    def interval(self, sample: np.ndarray, has_chance: bool) -> Interval:
        if self.kind != "value" and sample.dtype != bool:
            return share_interval(sample, has_chance=has_chance)
        return interval(sample, has_chance=has_chance, unit=unit_of(float(np.abs(sample.astype(float)).max())))


@dataclass(frozen=True)
class Measure(loading.Portable):
    """The function's attribute `better` may be "higher". A built-in one has further traits."""

    name: str
    function: Callable[..., object]
    spec: str = ""  # what named it, if a text did

    @staticmethod
    def of(spec: object, name: str | None = None) -> "Measure":
        """From a built-in's name, file.py:function, or a function."""
        text = os.fspath(spec) if isinstance(spec, str | os.PathLike) else ""
        function = spec
        if text.replace("-", "_") in METRICS:
            raise InputError(f"{text} is a metric, which every game has already.\nLeave it out of the measures.")
        if ":" in text:
            function = loading.load(*text.rsplit(":", 1))
        elif text or not callable(spec):
            function = BUILT_IN[one_of("measure", text.replace("-", "_") or spec, BUILT_IN)]
        if not is_measure(function):
            raise InputError(f"{text or brief(spec)} is no measure.\nWrite a function of (values, owners).")
        one_of("`better` of a measure", getattr(function, "better", "lower"), ("lower", "higher"))
        default = getattr(function, "__name__", type(function).__name__)
        return Measure(default if name is None else str(name), cast(Callable[..., object], function), text)

    @property
    def is_built_in(self) -> bool:
        return self.function in BUILT_IN.values()

    @property
    def scale(self) -> Scale:
        kind = vars(self.function)["scale"] if self.is_built_in else "value"
        return Scale(getattr(self.function, "better", "lower"), kind)

    @property
    def work(self) -> int:
        """Of one call, roughly, in items of a small compiled game."""
        return vars(self.function).get("work", 500) if self.is_built_in else 500

    def check(self, terms: Terms) -> None:
        traits = vars(self.function) if self.is_built_in else {}
        terms.require(f"The measure {self.name}", {*_SUPPORTED} - ({"kind"} if traits.get("is_for_goods") else set()))
        if terms.horizon > (most := traits.get("most_mixed_items" if terms.kind is MIXED else "most_items", math.inf)):
            raise InputError(
                f"{self.name} is exact, and takes at most {most} items of this kind, not {terms.horizon:,}.\n"
                "Play shorter games; or take prop1_ratio, which suits any size."
            )

    @cached_property
    def _takes_entitlements(self) -> bool:
        return "entitlements" in inspect.signature(self.function).parameters

    def of_game(self, values: np.ndarray, owners: np.ndarray, entitlements: np.ndarray) -> float:
        """The function gets copies, which it may change."""
        look()
        more = {"entitlements": entitlements.copy()} if self._takes_entitlements else {}
        try:
            answer: object = self.function(values.copy(), owners.astype(np.int64), **more)
        except Exception as error:
            raise self._failure(f"raised {type(error).__name__} on a game of {len(owners):,} items: {error}") from error
        if isinstance(answer, np.ndarray | np.generic) and answer.size == 1:
            number = answer.item()
        else:
            number = answer
        if not isinstance(number, Real) or not -_LARGEST <= cast(float, number) <= _LARGEST:
            fix = f"Return True, False, or one finite number, within ±{_LARGEST:g}."
            raise self._failure(f"returned {brief(answer)} on a game of {len(owners):,} items.\n{fix}")
        return bool(number) if self.scale.kind == "verdict" else float(number)

    def _failure(self, what: str) -> MeasureError:
        error = MeasureError(f"The measure {self.name} {what}")
        error.measure = self.name
        return error

    def of_games(self, games: Board) -> np.ndarray:
        """Of recorded games, as they stand."""
        each = zip(games.values[..., : games.t], games.owners[:, : games.t], games.entitlements, strict=True)
        with _ONE_AT_A_TIME:
            return np.array([self.of_game(*game) for game in each])

    @property
    def sign(self) -> float:
        return -1.0 if self.scale.better == "higher" else 1.0

    def __call__(self, games: Board) -> np.ndarray:
        """As an objective: the measure times its sign is a harm."""
        return self.sign * self.of_games(games)

    def __identity__(self) -> object:
        return self.function.__name__ if self.is_built_in else self.function


def is_measure(function: object) -> bool:
    """Whether it needs two arguments, and perhaps the entitlements. An objective of `Results` needs one."""
    try:
        parameters = inspect.signature(cast(Callable[..., object], function)).parameters.values()
    except (TypeError, ValueError):
        return False
    needed = [each for each in parameters if each.default is each.empty and each.kind < each.VAR_POSITIONAL]
    return len([each for each in needed if each.name != "entitlements"]) == 2


def measures_of(specs: MeasureSpecs | None) -> dict[str, Measure]:
    """From unchecked input."""
    if isinstance(specs, Mapping):
        listed = [Measure.of(spec, name) for name, spec in specs.items()]
    else:
        is_one = isinstance(specs, str) or not isinstance(specs, Iterable | None)
        listed = list(map(Measure.of, [specs] if is_one else cast(Iterable[object], specs or ())))
    measures: dict[str, Measure] = {}
    for each in listed:
        if each.name in _TAKEN or measures.setdefault(each.name, each).function is not each.function:
            raise InputError(f"The name {each.name} is taken.\nGive the measures as a mapping from new names.")
    return measures
