"""A small game's solution, and how each kind of question comes by one."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from fairdiv_gym.base.brackets import Bracket
from fairdiv_gym.base.errors import CannotPlayError, InputError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left, time_limit
from fairdiv_gym.solvers.proofs.certificate import theorem_of
from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.strategy import Strategy
from fairdiv_gym.solvers.small.certificates import of_lotteries, proof_of, strategy_of
from fairdiv_gym.solvers.small.every_horizon import DEFAULT_SECONDS, EveryHorizon
from fairdiv_gym.solvers.small.games import SmallGame, as_fraction
from fairdiv_gym.solvers.small.safe_sets import SafeSet
from fairdiv_gym.solvers.small.sizes import can_find_fewest
from fairdiv_gym.solvers.small.solver import Solver, bracket_of
from fairdiv_gym.theory.questions import Question

_ANY_HARM = Fraction(1, 10**30)  # less than any that a game can end with


@dataclass(frozen=True)
class Solution:
    """What `solve_game` returns. Values above 1 in size are divided by the largest, and so are amounts here.

    Attributes:
        low, high: the value is proved to lie between these. The adversary forces `low`, and the allocator keeps `high`;
            for a ratio, it is the other way round. They differ if time ran out, and `high` may then be infinite.
        value: that figure, if they agree; otherwise None.
        exact: the same, as a `Fraction`. It is None against one allocator too.
        level: the level that was asked about. By default the least breach for ef1, and otherwise what is forced.
        fewest_items: with which the adversary forces `level`; None if it cannot, if time ran out first, or under
            high totals, where that takes too long to find.
        proof: against all allocators, a `Proof` of that, which is made when you first ask for it; or None.
        strategy: likewise, a `Strategy` that keeps the allocator's end of the bracket; or None.
        sequence, sequences: against one allocator, a shortest sequence (n, t) that is its worst, and their number.

    Example:
        >>> fd.theory.solve_game(4, values=[0, 1], objective="ef1", allocator="greedy-envy").sequences
        256
    """

    low: float
    high: float
    level: float
    fewest_items: int | None
    sequence: np.ndarray | None = None
    sequences: int | None = None
    _prove: Callable[[], Proof | None] | None = field(default=None, repr=False)
    _defend: Callable[[], Strategy] | None = field(default=None, repr=False)
    exact: Fraction | None = None

    @property
    def value(self) -> float | None:
        return self.low if self.low == self.high else None

    @cached_property
    def proof(self) -> Proof | None:
        return self._prove() if self._prove else None

    @cached_property
    def strategy(self) -> Strategy | None:
        return self._defend() if self._defend else None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been proved by then."""

    def __init__(self, solution: Solution) -> None:
        super().__init__()
        self.solution = solution


def _harm_of(game: SmallGame, level: object) -> Fraction:
    """From an unchecked level, in the units of a played game. With None, any harm at all."""
    if level is None:
        return _ANY_HARM
    return max(_ANY_HARM, game.harm(as_fraction("The level", level)))


def asked_harm(game: SmallGame, level: object) -> Fraction | None:
    """Whose fewest items are wanted beside the value. With no level, only ef1 has one: the least breach."""
    return _harm_of(game, level) if level is not None or game.objective == "ef1" else None


def _proved(game: SmallGame, low: Fraction, high: Fraction | None, level: Fraction, fewest: int | None) -> Solution:
    """From harms."""
    exact = game.scaled(low) if low == high else None
    return Solution(*bracket_of(game, low, high), float(game.scaled(level)), fewest, exact=exact)


def _so_far(work: Callable[[], object], solution: Callable[[], Solution]) -> Solution:
    try:
        work()
    except OutOfTimeError:
        pass
    except KeyboardInterrupt:
        found = solution()
        log.warning(str(Bracket(found.low, found.high)))
        raise Interrupted(found) from None
    return solution()


def against_all(question: Question, level: object) -> Solution:
    game = question.small_game()
    if not question.adaptive:
        if level is not None:
            raise InputError("The solver does not support a level in model 4.\nLeave it out, and vary the horizon.")
        return _in_model_four(game, question.terms.horizon)
    asked = asked_harm(game, level)
    if question.is_for_ever and not game.totals:
        return _over_all_horizons(game, asked)
    return _with_a_horizon(game, question, asked)


def _with_a_horizon(game: SmallGame, question: Question, asked: Fraction | None) -> Solution:
    solver = Solver(game, question.terms.horizon)
    solver.refuse_if_hopeless()
    plain_bound = solver.high
    wanted = solver.levels.at_least(asked) if asked else None
    fewest: dict[Fraction, int | None] = {}
    lasts = None if question.is_for_ever else solver.horizon

    def work() -> None:
        if wanted and solver.can_force(wanted) and can_find_fewest(game):
            fewest[wanted] = solver.fewest_for_low or solver.fewest_items(wanted)
        solver.close_the_bracket()
        if not wanted and solver.low and not solver.fewest_for_low and can_find_fewest(game):
            solver.fewest_items(solver.low)

    def defend() -> Strategy:
        safe_set = SafeSet(game, solver.asked(solver.high, solver.slack_for_high), lasts)
        return strategy_of(game, safe_set, lasts, solver.high)

    def solution() -> Solution:
        level = wanted or solver.low
        found = _proved(game, solver.low, solver.high, level, fewest.get(level) if wanted else solver.fewest_for_low)
        if 0 < level <= solver.low:
            is_shortest = found.fewest_items is not None
            found = replace(found, _prove=lambda: proof_of(solver, level, is_shortest))
        if solver.high < plain_bound or solver.high == solver.low:  # otherwise no search has found how to keep it
            found = replace(found, _defend=defend)
        return found

    return _so_far(work, solution)


def _over_all_horizons(game: SmallGame, asked: Fraction | None) -> Solution:
    horizons = EveryHorizon(game)

    def work() -> None:
        with time_limit(DEFAULT_SECONDS if seconds_left() == math.inf else math.inf):
            horizons.close_the_bracket()

    def solution() -> Solution:
        forcing = horizons.forcing
        level = forcing.levels.at_least(asked) if asked else horizons.low
        found = _proved(game, horizons.low, horizons.high, level, horizons.fewest_items(level) if level else None)
        if 0 < level <= horizons.low:
            found = replace(found, _prove=lambda: proof_of(forcing, level))
        if (safe_set := horizons.safe_set) and (high := horizons.high) is not None:
            found = replace(found, _defend=lambda: strategy_of(game, safe_set, None, high))
        return found

    return _so_far(work, solution)


def _in_model_four(game: SmallGame, horizon: int) -> Solution:
    try:
        proof, strategy = of_lotteries(game, horizon)
    except OutOfTimeError:
        return _proved(game, Fraction(0), None if game.has_units else Fraction(1), Fraction(0), None)
    low = game.harm(theorem_of(proof).figure / game.divisor) if proof else Fraction(0)
    high = game.harm(theorem_of(strategy).figure / game.divisor)
    return replace(_proved(game, low, high, low, None), _prove=lambda: proof, _defend=lambda: strategy)


def fewest_for(question: Question, level: object) -> int | None:
    """None where the level is proved to be out of reach."""
    game = question.small_game()
    asked = _harm_of(game, level)
    if game.totals or not question.is_for_ever:
        solver = Solver(game, question.terms.horizon)
        if game.totals:
            solver.refuse_if_hopeless()
        return solver.fewest_items(solver.levels.at_least(asked))
    horizons = EveryHorizon(game)

    def is_settled() -> bool:
        return horizons.low >= asked or (horizons.high is not None and horizons.high < asked)

    with suppress(OutOfTimeError), time_limit(DEFAULT_SECONDS):
        horizons.close_the_bracket(is_settled)
    if not is_settled():
        raise CannotPlayError(
            f"That is still open after {DEFAULT_SECONDS} seconds. {horizons.bracket()}\n"
            "Give a horizon, or use solve_game with a longer time limit."
        )
    return horizons.fewest_items(asked)
