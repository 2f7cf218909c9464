"""Exact optima: against an adaptive adversary, against i.i.d. items, and in hindsight."""

from fairdiv_gym.attacks.exhaustive import seconds_for
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, number
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.progress import Advance
from fairdiv_gym.game.players import AllocatorPlayer
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.hindsight import Hindsight, best_allocation
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.minimax.best_reply import BestReply, best_reply
from fairdiv_gym.minimax.online import BestOnline, Types, solve_online
from fairdiv_gym.minimax.optimal import optimal_value
from fairdiv_gym.tables.entitlements import EntitlementsLike, count_of, entitlements_of, with_column
from fairdiv_gym.tables.reading import TableLike, as_table
from fairdiv_gym.theory.small import USUAL_AGENTS, Values, solve_game

_LONGEST_FALLBACK = 120  # seconds


def game_value(
    horizon: int = 50,
    grid: int = 4,
    allocator: specs.AllocatorSpec | None = None,
    waste_weight: float = 0.0,
    *,
    n_agents: int = USUAL_AGENTS,
    values: Values | None = None,
    objective: str = "envy",
    time_limit: float | None = None,
    entitlements: EntitlementsLike | None = None,
) -> float:
    """The most that an adaptive adversary can force: by default, the final envy + waste_weight × waste of two agents.

    That game is solved for thousands of items. Any other must be small, and `solve_game` says more about it.

    Args:
        horizon: the number of items.
        grid: values are 0, 1/grid, …, 1.
        allocator: by default, optimal play. Otherwise the value is the expected cost under the best reply to this
            allocator. In a long game, its odds may depend only on the two envies, the item and the time.
        waste_weight: the cost of a unit of waste.
        n_agents, values, objective, entitlements, time_limit: as for `solve_game`. If time runs out, the error gives
            the bracket.

    Example:
        >>> fd.theory.game_value(20, 4), fd.theory.game_value(20, 4, "greedy-envy")
        (2.25, 6.25)
        >>> fd.theory.game_value(50, 4, waste_weight=0.25)
        5.9375
        >>> fd.theory.game_value(7, n_agents=3, values=[1, 2], objective="ef1")
        0.5
    """
    weight = Objective.of("envy", waste_weight).waste_weight or (DEFAULT_WASTE_WEIGHT if objective == "cost" else 0.0)
    if has_fast_solver(n_agents, values, objective, entitlements):
        if allocator is None:
            return optimal_value(horizon, grid, Objective("envy", weight))
        if reply := fast_reply(specs.allocator(allocator), horizon, grid, Objective("envy", weight)):
            return reply.value
    options = {"objective": objective, "waste_weight": weight, "allocator": allocator, "time_limit": time_limit}
    solved = solve_game(horizon, n_agents, values=values, grid=grid, entitlements=entitlements, **options)  # type: ignore[arg-type]
    if solved.value is None:
        raise CannotPlayError(
            f"Time ran out. The value is proved to lie between {solved.low:g} and {solved.high:g}.\n"
            "Raise the time limit, or call solve_game, which returns this bracket."
        )
    return solved.value


def has_fast_solver(n_agents: object, values: object, objective: object, entitlements: object) -> bool:
    is_plain = entitlements is None or (count_of(entitlements) == 2 and entitlements_of(entitlements, 2) == (1, 1))
    return limits.agents(n_agents) == 2 and values is None and is_plain and objective in ("envy", "cost")


def fast_reply(
    allocator: AllocatorPlayer, horizon: int, grid: int, cost: Objective, advance: Advance = None
) -> BestReply | None:
    """None where that solver refuses the allocator, but playing it every sequence would soon give the answer."""
    try:
        return best_reply(allocator, horizon, grid, cost, advance)
    except CannotPlayError:
        target = Target(allocator, Terms(2, horizon), cost)
        if seconds_for(target, (grid + 1) ** 2) > _LONGEST_FALLBACK or target.after_trial().has_chance:
            raise
        return None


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
    return solve_online(Types.of(as_table(table)), limits.horizon(horizon), limits.waste_weight(waste_weight))[0]


def best_online_allocator(table: TableLike, horizon: int, waste_weight: float = DEFAULT_WASTE_WEIGHT) -> BestOnline:
    """The allocator that attains `best_online_cost`, as a player for games of that horizon.

    Args:
        table, horizon, waste_weight: as for `best_online_cost`.

    Example:
        >>> table = [[1, 0.5], [0.5, 1]]
        >>> fd.play(fd.theory.best_online_allocator(table, 10), table, horizon=10, games=5).envy.shape
        (5,)
    """
    return BestOnline(Types.of(as_table(table)), limits.horizon(horizon), limits.waste_weight(waste_weight))


def hindsight(
    values: TableLike,
    waste_weight: float = DEFAULT_WASTE_WEIGHT,
    time_limit: float = 10.0,
    *,
    entitlements: EntitlementsLike | None = None,
) -> Hindsight:
    """The allocation of a known sequence with the least envy + waste_weight × waste.

    Returns `.bound`, the least cost if items could be split; `.owners`, the best allocation of whole items that was
    found; its `.cost`; and `.gap`, the most by which another could cost less, which is 0 if it is proved the best.

    Args:
        values: (n, T), agent i's value for item t.
        waste_weight: the cost of a unit of waste.
        time_limit: the seconds to spend on whole items. With 0, the fractional solution is only rounded.
        entitlements: as for `play`.

    Example:
        >>> best = fd.theory.hindsight([[1, 1, 1], [0.5, 0.5, 0.5]])
        >>> best.bound, best.cost, best.gap
        (0.1875, 0.625, 0.0)
    """
    given, owed = with_column(values, entitlements)
    table = as_table(given)
    n = limits.agents(len(table.agents))
    terms = Terms(n, len(table.items)).entitled(entitlements_of(owed, n, table))
    return best_allocation(table.values, limits.waste_weight(waste_weight), number("time_limit", time_limit, 0), terms)
