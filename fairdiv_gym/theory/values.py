"""Exact optima: against an adaptive adversary, against i.i.d. items, and in hindsight."""

import math
from typing import Literal, Unpack

from fairdiv_gym.attacks.exhaustive import seconds_for
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import limits
from fairdiv_gym.base.brackets import Bracket, UnfinishedError, bracketed
from fairdiv_gym.base.errors import CannotPlayError, number
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.game.players import AllocatorPlayer, envy_bound_of
from fairdiv_gym.game.terms import OwnTerms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.hindsight import Hindsight, best_allocation
from fairdiv_gym.resolver.entry_points import BEST_ONLINE, HINDSIGHT, SOLVER, Given, OtherThanGrid
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.solvers.minimax.best_reply import BestReply, best_reply
from fairdiv_gym.solvers.minimax.online import BestOnline, Types, solve_online
from fairdiv_gym.solvers.minimax.optimal import optimal_value
from fairdiv_gym.solvers.minimax.pooled import pooled_table
from fairdiv_gym.tables.reading import TableLike, as_table
from fairdiv_gym.theory.questions import Question, Values
from fairdiv_gym.theory.small import solved, within

_LONGEST_FALLBACK = 120  # seconds


@SOLVER.takes_terms
def game_value(
    horizon: int | Literal["any"] | None = SOLVER.horizon,
    grid: int | None = None,
    allocator: specs.AllocatorSpec | None = None,
    waste_weight: float | None = None,
    *,
    n_agents: int | None = None,
    values: Values | None = None,
    totals: int | None = None,
    objective: str = "envy",
    adaptive: bool = True,
    time_limit: float | None = None,
    **terms: Unpack[OtherThanGrid],
) -> float:
    """The most that an adaptive adversary can force: by default, the final envy + waste_weight × waste of two agents.

    That game is solved for thousands of items. Any other must be small, and `solve_game` says more about it.

    Args:
        horizon: the number of items, or "any".
        grid: values are multiples of 1/grid; by default, quarters.
        allocator: by default, optimal play. Otherwise the value is the expected cost under the best reply to this
            allocator. In a long game, its odds may depend only on the two envies, the item and the time.
        waste_weight: the cost of a unit of waste. By default 0; or 1/4, for the objective "cost".
        n_agents, values, table, totals, objective, adaptive, time_limit: as for `solve_game`. If time runs out, the
            error gives the bracket.
        entitlements, kind, eligibility, discard: as for `play`.

    Example:
        >>> fd.theory.game_value(20, 4), fd.theory.game_value(20, 4, "greedy-envy")
        (2.25, 6.25)
        >>> fd.theory.game_value(50, 4, waste_weight=0.25)
        5.9375
        >>> fd.theory.game_value(7, n_agents=3, values=[1, 2], objective="ef1")
        0.5
    """
    question = Question.of(
        horizon, n_agents, values, objective, waste_weight, {**terms, "grid": grid}, totals, adaptive
    )
    try:
        with within(time_limit):
            if question.is_for_induction:
                if allocator is None:
                    return value_by_induction(question)
                if reply := fast_reply(specs.allocator(allocator), question):
                    return reply.value
            solution = solved(question, allocator, None)
        if solution.value is not None:
            return solution.value
        bracket = Bracket(solution.low, solution.high)
    except UnfinishedError as unfinished:
        bracket = unfinished.bracket
    raise CannotPlayError(f"Time ran out. {bracket}\nRaise the time limit.")


def value_by_induction(question: Question) -> float:
    return optimal_value(question.terms.horizon, question.terms.limits.grid or 1, question.cost)


def fast_reply(allocator: AllocatorPlayer, question: Question, advance: Advance = None) -> BestReply | None:
    """None where that solver refuses the allocator, but playing it every sequence would soon give the answer."""

    span = question.terms.kind.span

    def so_far() -> Bracket:
        proved = None if question.waste_weight else envy_bound_of(allocator, question.terms)
        return Bracket(0.0, min(question.terms.horizon * (1 + span * question.waste_weight), proved or math.inf))

    try:
        with bracketed(so_far):
            return best_reply(allocator, question.terms, question.cost, advance)
    except CannotPlayError:
        target = Target(allocator, question.terms, question.cost)
        items = (span * (question.terms.limits.grid or 1) + 1) ** 2
        if seconds_for(target, items) > _LONGEST_FALLBACK or target.after_trial().has_chance:
            raise
        return None


def lower_bound(horizon: int, n_agents: int = 2, grid: int = 10) -> float:
    """The final envy that the adversary `pooled` is proved to force on every allocator, in every game.

    So the game's value is at least this, for any number of agents. With two, it is that value.

    Args:
        horizon, n_agents: the items, which are goods, and the agents, who are owed the same.
        grid: the adversary's values are multiples of 1/grid. A finer grid gives more, and takes longer.

    Example:
        >>> fd.theory.lower_bound(8, n_agents=3, grid=4)
        1.5
    """
    n = limits.agents(n_agents)
    horizon = limits.horizon(horizon)
    grid = limits.grid(grid)
    return optimal_value(horizon, grid) if n == 2 else pooled_table(n, horizon, grid).forced


def best_online_cost(table: TableLike, horizon: int, waste_weight: float = DEFAULT_WASTE_WEIGHT) -> float:
    """The least expected cost, envy + waste_weight × waste, of any online allocator on i.i.d. items.

    Args:
        table: two agents' values for each item type, on a grid such as tenths. Its weights are the types' chances.
        horizon: the number of items.
        waste_weight: the cost of a unit of waste.

    Example:
        >>> round(fd.theory.best_online_cost([[1, 0.9, 0.2, 0.6], [0.5, 0.2, 0.1, 0.6]], 20), 4)
        0.2393
    """
    return solve_online(*_types_and_horizon(table, horizon), limits.waste_weight(waste_weight))[0]


def best_online_allocator(table: TableLike, horizon: int, waste_weight: float = DEFAULT_WASTE_WEIGHT) -> BestOnline:
    """The allocator that attains `best_online_cost`, as a player for games of that horizon.

    Args:
        table, horizon, waste_weight: as for `best_online_cost`.

    Example:
        >>> table = [[1, 0.5], [0.5, 1]]
        >>> fd.play(fd.theory.best_online_allocator(table, 10), table, horizon=10, games=5).envy.shape
        (5,)
    """
    return BestOnline(*_types_and_horizon(table, horizon), limits.waste_weight(waste_weight))


def _types_and_horizon(given: TableLike, horizon: object) -> tuple[Types, int]:
    table = as_table(given)
    terms = resolve(BEST_ONLINE, None, limits.horizon(horizon), {}, OwnTerms.of_table(table))
    return Types.of(table), terms.horizon


@HINDSIGHT.takes_terms
def hindsight(
    values: TableLike,
    waste_weight: float = DEFAULT_WASTE_WEIGHT,
    time_limit: float = 10.0,
    **terms: Unpack[Given],
) -> Hindsight:
    """The allocation of a known sequence with the least envy + waste_weight × waste.

    Returns `.bound`, the least cost if items could be split; `.owners`, the best allocation of whole items that was
    found; its `.cost`; and `.gap`, the most by which another could cost less, which is 0 if it is proved the best.

    Args:
        values: (n, T), agent i's value for item t.
        waste_weight: the cost of a unit of waste.
        time_limit: the seconds to spend on whole items. With 0, the fractional solution is only rounded.
        entitlements, kind, eligibility, discard: as for `play`.

    Example:
        >>> best = fd.theory.hindsight([[1, 1, 1], [0.5, 0.5, 0.5]])
        >>> best.bound, best.cost, best.gap
        (0.1875, 0.625, 0.0)
    """
    values, terms = with_options(values, terms)
    table = as_table(values, may_be_signed=True)
    game = resolve(HINDSIGHT, None, len(table.items), terms, OwnTerms.of_table(table))
    items = table.as_kind(game.kind).values
    return best_allocation(items, limits.waste_weight(waste_weight), number("time_limit", time_limit, 0), game)
