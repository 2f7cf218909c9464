"""Exact optima: against an adaptive adversary, against i.i.d. items, and in hindsight."""

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import number
from fairdiv_gym.base.limits import USUAL_WASTE_WEIGHT
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.hindsight import Hindsight, best_allocation
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.minimax.online import BestOnline, Types, solve_online
from fairdiv_gym.minimax.optimal import optimal_value
from fairdiv_gym.tables.reading import TableLike, as_table


def game_value(
    horizon: int = 50, grid: int = 4, allocator: specs.AllocatorSpec | None = None, waste_weight: float = 0.0
) -> float:
    """The cost, final envy + waste_weight × waste, that an adaptive adversary can force on two agents.

    Args:
        horizon: the number of items.
        grid: values are 0, 1/grid, …, 1.
        allocator: by default, optimal play. Otherwise the value is the expected cost under the best reply to this
            allocator, whose choice probabilities may depend only on the two envies, the item and the time.
        waste_weight: the cost of a unit of waste.

    Example:
        >>> fd.theory.game_value(20, 4), fd.theory.game_value(20, 4, "greedy-envy")
        (2.25, 6.25)
        >>> fd.theory.game_value(50, 4, waste_weight=0.25)
        5.9375
    """
    cost = Objective.of("envy", waste_weight)
    if allocator is None:
        return optimal_value(horizon, grid, cost)
    return best_reply(specs.allocator(allocator), horizon, grid, cost).value


def best_online_cost(table: TableLike, horizon: int, waste_weight: float = USUAL_WASTE_WEIGHT) -> float:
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


def best_online_allocator(table: TableLike, horizon: int, waste_weight: float = USUAL_WASTE_WEIGHT) -> BestOnline:
    """The allocator that attains `best_online_cost`, as a player for games of that horizon.

    Args:
        table, horizon, waste_weight: as for `best_online_cost`.

    Example:
        >>> table = [[1, 0.5], [0.5, 1]]
        >>> fd.play(fd.theory.best_online_allocator(table, 10), table, horizon=10, games=5).envy.shape
        (5,)
    """
    return BestOnline(Types.of(as_table(table)), limits.horizon(horizon), limits.waste_weight(waste_weight))


def hindsight(values: TableLike, waste_weight: float = USUAL_WASTE_WEIGHT, time_limit: float = 10.0) -> Hindsight:
    """The allocation of a known sequence with the least envy + waste_weight × waste.

    Returns `.bound`, the least cost if items could be split; `.owners`, the best allocation of whole items that was
    found; its `.cost`; and `.gap`, the most by which another could cost less, which is 0 if it is proved the best.

    Args:
        values: (n, T), agent i's value for item t.
        waste_weight: the cost of a unit of waste.
        time_limit: the seconds to spend on whole items. With 0, the fractional solution is only rounded.

    Example:
        >>> best = fd.theory.hindsight([[1, 1, 1], [0.5, 0.5, 0.5]])
        >>> best.bound, best.cost, best.gap
        (0.1875, 0.625, 0.0)
    """
    items = as_table(values).values
    limits.agents(len(items))
    return best_allocation(items, limits.waste_weight(waste_weight), number("time_limit", time_limit, 0))
