"""Small games for any number of agents: the value, the fewest items, the proof, and one rule's exact worst case."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Unpack

import numpy as np

from fairdiv_gym.attacks.exhaustive import Sweep, seconds_for
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import slices
from fairdiv_gym.base.brackets import Bracket, bracketed
from fairdiv_gym.base.errors import CannotPlayError, number
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import OutOfTimeError, seconds_left
from fairdiv_gym.game.players import AllocatorPlayer, envy_bound_of
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.resolver.entry_points import SOLVER, Given
from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.search import Solver
from fairdiv_gym.solvers.proofs.small_games import SmallGame, as_fraction
from fairdiv_gym.solvers.proofs.trees import tree
from fairdiv_gym.theory.questions import Question, Values

_LONGEST_SWEEP = 1800  # seconds


@dataclass(frozen=True)
class Solution:
    """What `solve_game` returns. Values above 1 in size are divided by the largest, and so are these figures.

    Attributes:
        low, high: the adversary is proved to force at least `low`, and at most `high`. They differ if time ran out.
        value: that figure, if they agree; otherwise None.
        level: the level that was asked about. By default the least breach for ef1, and otherwise `low`.
        fewest_items: with which the adversary forces `level`; None if it cannot, or if time ran out first.
        proof: against all allocators, a `Proof` of that, which is made when you first ask for it; or None.
        sequence, sequences: against one allocator, a shortest sequence (n, t) that forces `low`, and their number.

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
    _prove: Callable[[], Proof] | None = field(default=None, repr=False)

    @property
    def value(self) -> float | None:
        return self.low if self.low == self.high else None

    @cached_property
    def proof(self) -> Proof | None:
        return self._prove() if self._prove else None


@SOLVER.takes_terms
def solve_game(
    horizon: int,
    n_agents: int | None = None,
    *,
    values: Values | None = None,
    objective: str = "envy",
    waste_weight: float | None = None,
    allocator: specs.AllocatorSpec | None = None,
    level: float | None = None,
    time_limit: float | None = None,
    **terms: Unpack[Given],
) -> Solution:
    """Solve a small game exactly. The adversary is adaptive, and may stop at any time.

    Args:
        horizon, n_agents: the most items, and the agents: by default two, or a table's.
        values, grid, table: each agent's value for an item is one of a list, or a multiple of 1/grid; or each item is
            a column of a table, which `values` takes too. By default, the grid is 4.
        objective, waste_weight: "envy"; "ef1", the envy beyond what EF1 allows; "shortfall"; or "cost", which is
            envy + waste_weight × waste, by default at 1/4.
        allocator: by default, the best one. A deterministic rule that you name is played every sequence.
        level: find the fewest items that force so much.
        time_limit: in seconds. Without one, a hopeless size is refused.
        entitlements, kind: as for `play`.

    Example:
        >>> solved = fd.theory.solve_game(7, n_agents=3, values=[1, 2], objective="ef1")
        >>> solved.value, solved.fewest_items
        (0.5, 7)
    """
    with within(time_limit):
        return solved(Question.of(horizon, n_agents, values, objective, waste_weight, terms), allocator, level)


def within(time_limit: float | None) -> AbstractContextManager[None]:
    """From an unchecked limit."""
    return slices.time_limit(math.inf if time_limit is None else number("The time limit", time_limit, 1e-3))


def solved(question: Question, allocator: specs.AllocatorSpec | None, level: float | None) -> Solution:
    game = question.small_game()
    horizon = question.terms.horizon
    asked = _in_units(game, level) if level is not None or game.objective == "ef1" else None
    if allocator is not None:
        return _against_one(specs.allocator(allocator), game, question.terms, asked)
    solver = Solver(game, horizon)
    fewest = None
    solver.refuse_if_hopeless(horizon)
    with suppress(OutOfTimeError), bracketed(solver.bracket):
        fewest = solver.fewest_items(asked) if asked else None
        solver.close_the_bracket()
    if not asked:
        asked = solver.low
        fewest = solver.fewest_for_low

    def prove() -> Proof:
        stage("making the proof small")
        return Proof(tree(solver.exact, asked, fewest or 0))

    low, high, level = map(solver.scaled, (solver.low, solver.high, asked))
    return Solution(low, high, level, fewest, _prove=prove if fewest else None)


@SOLVER.takes_terms
def fewest_items(
    horizon: int,
    n_agents: int | None = None,
    *,
    values: Values | None = None,
    objective: str = "ef1",
    waste_weight: float | None = None,
    level: float | None = None,
    **terms: Unpack[Given],
) -> int | None:
    """The fewest items that force a level on every allocator; None if `horizon` are too few. It needs no game's value.

    Args:
        horizon, n_agents, values, grid, table, objective, waste_weight, entitlements, kind: as for `solve_game`.
        level: by default, anything above 0: for ef1, a breach.

    Example:
        >>> fd.theory.fewest_items(10, values=[1, 2]), fd.theory.fewest_items(10, values=[0, 1])
        (5, None)
    """
    question = Question.of(horizon, n_agents, values, objective, waste_weight, terms)
    game = question.small_game()
    return Solver(game, question.terms.horizon).fewest_items(_in_units(game, level))


def _in_units(game: SmallGame, level: object) -> int:
    if level is None:
        return 1
    return max(1, math.ceil(as_fraction("The level", level) * game.scale / game.unit))


def _against_one(allocator: AllocatorPlayer, game: SmallGame, terms: Terms, asked: int | None) -> Solution:
    objective = Objective("envy" if game.waste_weight else game.objective, float(game.waste_weight))
    target = Target(allocator, terms, objective)
    horizon = terms.horizon
    items = game.every_item_scaled()
    if seconds_for(target, len(items)) > (1e300 if seconds_left() < math.inf else _LONGEST_SWEEP):
        easy = max((length for length in range(1, 200) if seconds_for(target, len(items), length) < 60), default=1)
        raise CannotPlayError(
            f"There are too many sequences to play: {len(items):,} to the power {horizon:,}.\n"
            f"A horizon of {easy} would work. Or take fewer values; or use stress, which searches."
        )
    unit = game.unit / game.scale
    sweep = Sweep(target, items, level=float(asked * unit) if asked else math.inf)
    high = None

    def so_far() -> Bracket:
        if game.waste_weight or game.is_weighted:
            proved = None
        else:
            proved = envy_bound_of(allocator, target.terms)
        most = min(float(horizon * int(game.rises.max()) * unit), proved or math.inf)
        return Bracket(float(round(Fraction(max(0.0, sweep.worst)) / unit) * unit), most)

    try:
        with bracketed(so_far):
            sweep.run()
    except OutOfTimeError:
        high = so_far().high
    low = so_far().low
    found = Solution(low, high or low, low, len(sweep.sequence), sweep.sequence.T if low else None, sweep.count)
    if asked:
        found = replace(found, level=sweep.level, fewest_items=sweep.fewest)
    return found if high is None and (low or asked) else replace(found, fewest_items=None)
