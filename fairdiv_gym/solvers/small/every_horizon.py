"""A small game over all horizons. Longer games raise what is forced, and closed sets lower what can be kept.

Either may go on for ever, so they take turns, and each turn is longer than the last.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction

from fairdiv_gym.base.brackets import Bracket
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import OutOfTimeError, look, no_time_limit, time_limit
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.safe_sets import SafeSet
from fairdiv_gym.solvers.small.sizes import MOST_ITEMS
from fairdiv_gym.solvers.small.solver import Solver, bracket_of

DEFAULT_SECONDS = 20
_FIRST_TURN = 0.1  # seconds
_ROUNDS = 16
_LONG = 3600  # seconds
_SLACKS = (1, 2, 3, 4, 6, 8, 12, 16, 24)  # in items' worth
_FIRST_ORDER = 6  # of the ratios that are tried as promises


@contextmanager
def _turn(seconds: float) -> Iterator[None]:
    """Work that runs out of time, or grows too large, just ends. The limit around it still holds."""
    with suppress(OutOfTimeError, CannotPlayError), time_limit(seconds):
        yield
    look()


class EveryHorizon:
    """If the time runs out, its attributes hold what has been proved."""

    def __init__(self, game: SmallGame) -> None:
        self.game = game
        self.forcing = Solver(game, 1)  # of a horizon at which `low` is forced
        self.high: Fraction | None = None if game.has_units else Fraction(1)  # no more can be forced
        self.safe_set: SafeSet | None = None  # which keeps it there
        self._solved = 0  # the longest horizon whose value is known
        self._failed: set[tuple[Fraction, int]] = set()  # bounds and slacks with no closed set

    @property
    def low(self) -> Fraction:
        return self.forcing.low

    def bracket(self) -> Bracket:
        return bracket_of(self.game, self.low, self.high)

    def fewest_items(self, harm: Fraction) -> int | None:
        """None unless that is known to be forced. A horizon that forced it has been searched, so this takes little."""
        if harm > self.low:
            return None
        with no_time_limit(), time_limit(_LONG):  # with none at all, a long game would be refused as hopeless
            return self.forcing.fewest_items(self.forcing.levels.at_least(harm))

    def close_the_bracket(self, is_enough: Callable[[], bool] = lambda: False) -> None:
        for number in range(_ROUNDS):
            for work in (self._force_more, self._keep_what_is_forced, self._keep_more):
                if self.low == self.high and not self.safe_set:  # the worst is forced, and any play keeps that
                    self._keeps(self.low, _LONG)
                if self.low == self.high or is_enough():
                    return
                stage("the value lies between {:g} and {:g}".format(*self.bracket()))
                work(_FIRST_TURN * 2**number, number)

    def _force_more(self, seconds: float, number: int) -> None:
        with _turn(seconds):
            while self._solved < MOST_ITEMS and self.low != self.high:
                longer = Solver(self.game, min(MOST_ITEMS, self._solved + 1 + self._solved // 4), self.low)
                try:
                    longer.close_the_bracket()
                finally:
                    if longer.low > self.low:
                        self.forcing = longer
                self._solved = longer.horizon

    def _keep_what_is_forced(self, seconds: float, number: int) -> None:
        self._keeps(self.low, seconds)

    def _keep_more(self, seconds: float, number: int) -> None:
        """By halves, among bounds that grow finer or wider with each round."""
        bounds = self._bounds(number)
        seconds /= math.log2(2 + len(bounds))
        while bounds:
            middle = len(bounds) // 2
            bounds = bounds[:middle] if self._keeps(Fraction(bounds[middle]), seconds) else bounds[middle + 1 :]

    def _bounds(self, number: int) -> Sequence[Fraction | int]:
        """Those between `low` and `high`, in order."""
        if self.game.is_ratio:
            order = _FIRST_ORDER * (1 + number)
            ratios = {Fraction(p, q) for q in range(2, order + 1) for p in range(1, q)}
            return sorted(each for each in ratios if self.low < each < (self.high or 1))
        widest = self.low + self.forcing.step * 2 ** (1 + number // 2)
        return range(int(self.low) + 1, int(widest if self.high is None else self.high))

    def _keeps(self, bound: Fraction, seconds: float) -> bool:
        """Whether a closed set was found. That none was proves nothing."""
        if not self.game.is_linear:
            return False
        with _turn(seconds):
            for slack in _SLACKS:
                if (bound, slack) in self._failed:
                    continue
                safe_set = SafeSet(self.game, Solver(self.game, 1).asked(bound, slack), None)
                if safe_set.close():
                    self.high = bound
                    self.safe_set = safe_set
                    return True
                self._failed.add((bound, slack))
        return False
