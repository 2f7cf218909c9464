"""One deterministic rule's exact worst case in a small game, by playing it every sequence."""

import math
from dataclasses import replace
from fractions import Fraction

from fairdiv_gym.attacks.exhaustive import Sweep, seconds_for
from fairdiv_gym.attacks.objectives import objective_of
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.brackets import Bracket, bracketed
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left
from fairdiv_gym.game.players import AllocatorPlayer, envy_bound_of
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.solvers.small.solver import Solver, bracket_of
from fairdiv_gym.theory.questions import Question
from fairdiv_gym.theory.solutions import Solution, asked_harm

_LONGEST_SWEEP = 1800  # seconds


def _refuse_what_needs_all_allocators(question: Question) -> None:
    refused = {
        "totals": question.totals,
        "any horizon": question.is_for_ever,
        "model 4": not question.adaptive,
        "the objective breach": question.objective == "breach",
    }
    for what, is_asked in refused.items():
        if is_asked:
            raise CannotPlayError(
                f"The solver does not support {what} against one allocator.\nLeave the allocator out, or use stress."
            )


def _refuse_if_hopeless(target: Target, kinds: int) -> None:
    if seconds_for(target, kinds) > (1e300 if seconds_left() < math.inf else _LONGEST_SWEEP):
        easy = max((length for length in range(1, 200) if seconds_for(target, kinds, length) < 60), default=1)
        raise CannotPlayError(
            f"There are too many sequences to play: {kinds:,} to the power {target.horizon:,}.\n"
            f"A horizon of {easy} would work. Or take fewer values; or use stress, which searches."
        )


def against_one(allocator: AllocatorPlayer, question: Question, level: object) -> Solution:
    _refuse_what_needs_all_allocators(question)
    game = question.small_game()
    terms = question.terms
    if game.is_ratio:
        objective = objective_of(game.objective, None, terms)
    else:
        objective = Objective("envy" if game.waste_weight else game.objective, float(game.waste_weight))
    target = Target(allocator, terms, objective)
    items = game.every_item_scaled()
    _refuse_if_hopeless(target, len(items))
    solver = Solver(game, terms.horizon)
    harm = asked_harm(game, level)
    asked = solver.levels.at_least(harm) if harm else None
    sign = -1 if game.is_ratio else 1  # of the objective, in the sweep's harm
    sweep = Sweep(target, items, level=sign * float(game.scaled(asked)) if asked else math.inf)

    def worst() -> Fraction:
        if sweep.worst == -math.inf:
            return Fraction(0)
        return solver.levels.nearest(max(Fraction(0), game.harm(Fraction(sign * sweep.worst))))

    def so_far() -> Bracket:
        if game.is_ratio:
            return bracket_of(game, worst(), Fraction(1))
        low, most = bracket_of(game, worst(), Fraction(terms.horizon * solver.step))
        is_bounded_by_envy = not (game.waste_weight or game.is_weighted or game.discard)
        return Bracket(low, min(most, (is_bounded_by_envy and envy_bound_of(allocator, target.terms)) or math.inf))

    try:
        with bracketed(so_far):
            sweep.run()
        bracket = bracket_of(game, worst(), worst())
        is_finished = True
    except OutOfTimeError:
        bracket = so_far()
        is_finished = False
    sequence = sweep.sequence.T if worst() else None
    found = Solution(*bracket, float(game.scaled(worst())), len(sweep.sequence), sequence, sweep.count)
    if asked:
        found = replace(found, level=sign * sweep.level, fewest_items=sweep.fewest)
    return found if is_finished and (worst() or asked) else replace(found, fewest_items=None)
