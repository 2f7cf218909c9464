"""Refusing a game that is too large to solve, before anything is allocated."""

from bisect import bisect_right
from collections.abc import Callable

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, whole


def checked_size(horizon: int, grid: int, needs: Callable[[int, int], int]) -> tuple[int, int]:
    """`needs(horizon, grid)` is the most bytes that the solver could use."""
    horizon, grid = limits.horizon(horizon), whole("The solver's grid", grid, 1, limits.SOLVER_GRID)
    if needs(horizon, grid) > limits.SOLVER_BYTES:
        longest = bisect_right(range(1, horizon), limits.SOLVER_BYTES, key=lambda length: needs(length, grid))
        finest = bisect_right(range(1, grid), limits.SOLVER_BYTES, key=lambda steps: needs(horizon, steps))
        fits = [f"horizon {longest:,} on this grid"] * (longest > 0) + [f"grid {finest} at this horizon"] * (finest > 0)
        raise CannotPlayError(
            f"Solving horizon {horizon:,} on grid {grid} would need up to {limits.in_bytes(needs(horizon, grid))}, and "
            f"the limit is {limits.in_bytes(limits.SOLVER_BYTES)}. "
            f"What fits: {', or '.join(fits) or 'horizon 50, grid 4'}."
        )
    return horizon, grid


def two_agents(n_agents: int) -> None:
    if n_agents != 2:
        raise CannotPlayError(f"The game is solved for 2 agents only, not {n_agents}.")
