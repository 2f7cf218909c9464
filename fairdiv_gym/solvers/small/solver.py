"""A small game with a horizon: whether a level of harm can be forced, with how few items, and the highest that can."""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.brackets import Bracket
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.progress import stage
from fairdiv_gym.lookahead.tight_bounds import least_tight_bound
from fairdiv_gym.solvers.small import rules, sizes
from fairdiv_gym.solvers.small.accounts import Promise, entries_of
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.levels import Amounts, Ratios
from fairdiv_gym.solvers.small.search import NO_CAP, Search
from fairdiv_gym.solvers.small.views import Views

_SLACKS = (1, 3, None)  # that a cell remembers, in items' worth beyond its distance at the start. None is all of it
_MOST_ORDER = 40_000  # of the ratios, so that a distance fits in 32 bits


class Asked(NamedTuple):
    """A search of one promise."""

    search: Search
    start: np.ndarray


def bracket_of(game: SmallGame, low: Fraction, high: Fraction | None) -> Bracket:
    """Of the objective, from that of the harm. With None, nothing is proved to hold."""
    ends = float(game.scaled(low)), math.inf if high is None else float(game.scaled(high))
    return Bracket(min(ends), max(ends))


class Solver:
    """If the time runs out, its attributes hold what has been proved."""

    def __init__(self, game: SmallGame, horizon: int, low: Fraction = Fraction(0)) -> None:
        self.game = game
        self.horizon = horizon
        self.low = low  # can be forced
        self.fewest_for_low: int | None = None
        self._entries = entries_of(game)
        self.step = int((self._entries.owed - self._entries.has).max())  # the most that an item adds to a cell
        self.levels = self._levels()
        self.high = self._plain_bound()  # no more can be forced
        self.slack_for_high: int | None = None  # that the allocator needed, to keep it there
        self._asked: dict[tuple[Promise, int], Asked] = {}

    def _levels(self) -> Amounts | Ratios:
        if not self.game.is_ratio:
            return Amounts(self.step if self.game.has_units else 1)
        largest = max(int(np.abs(each).max()) for each in self._entries)
        order = largest * (1 if self.game.totals else self.horizon)
        if order > _MOST_ORDER:
            raise CannotPlayError(
                "The ratios would have too many digits to be solved exactly.\nRound the values, or take fewer items."
            )
        return Ratios(order)

    def _plain_bound(self) -> Fraction:
        """What needs no search."""
        game = self.game
        if not game.has_units:
            return Fraction(1)
        high = self.step * (1 if game.totals else self.horizon)
        if not game.waste_weight and not game.is_weighted:  # a bound on envy bounds the other two as well
            proved = least_tight_bound(game.n_agents, self.horizon, game.eligibility) * (game.largest / game.unit)
            high = min(high, math.floor(proved))
        return Fraction(high)

    @cached_property
    def _views(self) -> Views:
        stage("listing what each agent must remember")
        return Views(self.game, self._entries, self.horizon)

    def asked(self, bound: Fraction, slack: int | None = None) -> Asked:
        """Whether the harm can be kept at most `bound`. What an allocator survives with less slack, it survives."""
        promise = Promise.of(self.game, bound)
        horizon = min(self.horizon, sizes.MOST_ITEMS)
        if not self.game.is_linear:
            if (promise, NO_CAP) not in self._asked:
                tables, start = rules.of_views(self.game, self._views, promise)
                self._asked = {(promise, NO_CAP): Asked(Search(tables, horizon), start)}
            return self._asked[promise, NO_CAP]
        shared = promise._replace(limit=0), NO_CAP  # distances mean the same under every limit
        if shared not in self._asked:
            exact = Search(rules.of_distances(self.game, self._entries, promise), horizon)
            self._asked = {shared: Asked(exact, np.zeros(exact.width, np.int32))}
        search, zeros = self._asked[shared]
        distance = promise.limit + 1
        if slack is not None:
            search = Search(search.rules, horizon, distance + slack * int(search.rules.reach.max()))
        return Asked(search, zeros + distance)

    def can_force(self, level: Fraction) -> bool:
        if self.game.is_linear or level > self.high:
            return self.fewest_items(level) is not None
        stage(self._progress())
        search, start = self.asked(self.levels.below(level))
        is_forced = search.is_lost(start, self.horizon)
        self._note(level, is_forced)
        return is_forced

    def fewest_items(self, level: Fraction) -> int | None:
        """With which the adversary forces the level."""
        if level > self.high or (not self.game.is_linear and level > self.low and not self.can_force(level)):
            return None
        too_few = self.fewest_for_low - 1 if self.fewest_for_low and level >= self.low else 0
        for slack in _SLACKS if self.game.is_linear else [None]:
            search, start = self.asked(self.levels.below(level), slack)
            while too_few < self.horizon:
                sizes.refuse_if_hopeless(self.game, self.step, too_few + 1)
                stage(self._progress())
                if search.is_lost(start, too_few + 1):
                    break
                too_few += 1
            if too_few == self.horizon:
                self._note(level, False, slack)
                return None
        self._note(level, True)
        if level == self.low:
            self.fewest_for_low = too_few + 1
        return too_few + 1

    def _note(self, level: Fraction, is_forced: bool, slack: int | None = None) -> None:
        if not is_forced:
            self.high = self.levels.below(level)
            self.slack_for_high = slack
        elif level > self.low:
            self.low = level
            self.fewest_for_low = None

    def close_the_bracket(self) -> None:
        self.refuse_if_hopeless()
        while self.low < self.high:
            self.can_force(self.levels.to_try(self.low, self.high))

    def refuse_if_hopeless(self) -> None:
        sizes.refuse_if_hopeless(self.game, self.step, self.horizon)

    def bracket(self) -> Bracket:
        return bracket_of(self.game, self.low, self.high)

    def _progress(self) -> str:
        return "the value lies between {:g} and {:g}".format(*self.bracket())
