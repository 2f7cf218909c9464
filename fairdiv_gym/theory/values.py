"""The value of the two-agent game."""

from fairdiv_gym.matches import specs
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.minimax.optimal import optimal_value


def game_value(horizon: int = 50, grid: int = 4, allocator: specs.AllocatorSpec | None = None) -> float:
    """The final envy that an adaptive adversary can force on two agents.

    Args:
        horizon: the number of items.
        grid: values are 0, 1/grid, …, 1.
        allocator: by default, optimal play. Otherwise the value is the expected envy under the best reply to this
            allocator, whose choice probabilities may depend only on the two envies, the item and the time.

    Example:
        >>> fd.theory.game_value(20, 4), fd.theory.game_value(20, 4, "greedy-envy")
        (2.25, 6.25)
    """
    if allocator is None:
        return optimal_value(horizon, grid)
    return best_reply(specs.allocator(allocator), horizon, grid).value
