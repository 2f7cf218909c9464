"""Small games for any number of agents: the value, the fewest items, and both sides' certificates."""

import math
from contextlib import AbstractContextManager
from typing import Literal, Unpack

from fairdiv_gym.base import slices
from fairdiv_gym.base.errors import number
from fairdiv_gym.matches import specs
from fairdiv_gym.resolver.entry_points import SOLVER, Given
from fairdiv_gym.theory.one_rule import against_one
from fairdiv_gym.theory.questions import Question, Values
from fairdiv_gym.theory.solutions import Solution, against_all, fewest_for


@SOLVER.takes_terms
def solve_game(
    horizon: int | Literal["any"],
    n_agents: int | None = None,
    *,
    values: Values | None = None,
    totals: int | None = None,
    objective: str = "envy",
    waste_weight: float | None = None,
    adaptive: bool = True,
    allocator: specs.AllocatorSpec | None = None,
    level: float | None = None,
    time_limit: float | None = None,
    **terms: Unpack[Given],
) -> Solution:
    """Solve a small game exactly. The adversary may stop at any time, unless there are totals to use up.

    Args:
        horizon, n_agents: the most items, or "any"; and the agents: by default two, or a table's.
        values, grid, table: each agent's value for an item is one of a list, or a multiple of 1/grid; or each item is
            a column of a table, which `values` takes too. By default, the grid is 4.
        totals: in place of those, each agent's values are whole numbers with this sum, and both players know it.
        objective, waste_weight: "envy"; "ef1", the envy beyond what EF1 allows; "breach", the chance that EF1 fails;
            "shortfall"; "cost", which is envy + waste_weight × waste, by default at 1/4; or one of the measures
            "ef1_ratio", "prop1_ratio" and "mms_ratio".
        adaptive: with False, the adversary fixes all the items in advance, and the allocator may draw at random. That
            is model 4, and the value is then an expectation.
        allocator: by default, the best one. A deterministic rule that you name is played every sequence.
        level: find the fewest items that force so much; or, of a ratio, so little.
        time_limit: in seconds. Without one, a hopeless size is refused, and "any" with no totals stops after 20.
        entitlements, kind, eligibility, discard: as for `play`.

    Example:
        >>> solved = fd.theory.solve_game(7, n_agents=3, values=[1, 2], objective="ef1")
        >>> solved.value, solved.fewest_items
        (0.5, 7)
        >>> fd.theory.solve_game("any", totals=22, kind="chores", objective="mms_ratio").exact
        Fraction(11, 15)
    """
    with within(time_limit):
        question = Question.of(horizon, n_agents, values, objective, waste_weight, terms, totals, adaptive)
        return solved(question, allocator, level)


def within(time_limit: float | None) -> AbstractContextManager[None]:
    """From an unchecked limit."""
    return slices.time_limit(math.inf if time_limit is None else number("The time limit", time_limit, 1e-3))


def solved(question: Question, allocator: specs.AllocatorSpec | None, level: float | None) -> Solution:
    if allocator is None:
        return against_all(question, level)
    return against_one(specs.allocator(allocator), question, level)


@SOLVER.takes_terms
def fewest_items(
    horizon: int | Literal["any"],
    n_agents: int | None = None,
    *,
    values: Values | None = None,
    totals: int | None = None,
    objective: str = "ef1",
    waste_weight: float | None = None,
    level: float | None = None,
    **terms: Unpack[Given],
) -> int | None:
    """The fewest items that force a level on every allocator; None if `horizon` are too few. It needs no game's value.

    Args:
        horizon, n_agents, values, grid, table, totals, objective, waste_weight: as for `solve_game`. With "any", None
            means never.
        entitlements, kind, eligibility, discard: as for `play`.
        level: by default, any harm at all: for ef1, a breach.

    Example:
        >>> fd.theory.fewest_items(10, values=[1, 2]), fd.theory.fewest_items("any", values=[0, 1])
        (5, None)
    """
    return fewest_for(Question.of(horizon, n_agents, values, objective, waste_weight, terms, totals), level)
