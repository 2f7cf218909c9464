"""Refusing a game that is too large to solve, before anything is allocated."""

from bisect import bisect_right
from collections.abc import Callable

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, whole
from fairdiv_gym.game.terms import Terms

SUPPORTED = ("kind", "grid", "least")  # under a least value, the answer on the whole grid is an upper bound


def checked_size(
    horizon: int, grid: int, needs: Callable[[int, int], int], steps: Callable[[int, int], int] = lambda *size: 0
) -> tuple[int, int]:
    """For a horizon and a grid, `needs` is the most bytes that the solver could use, and `steps` its work."""
    horizon = limits.horizon(horizon)
    grid = whole("The solver's grid", grid, 1, limits.SOLVER_GRID)

    def is_too_large(horizon: int, grid: int) -> bool:
        return needs(horizon, grid) > limits.SOLVER_BYTES or steps(horizon, grid) > limits.SOLVER_STEPS

    if is_too_large(horizon, grid):
        longest = bisect_right(range(1, horizon), False, key=lambda length: is_too_large(length, grid))
        finest = bisect_right(range(1, grid), False, key=lambda fineness: is_too_large(horizon, fineness))
        fits = [
            f"horizon {longest:,} on this grid" if longest else "",
            f"grid {finest} at this horizon" if finest else "",
        ]
        cause = "take too long"
        if (size := needs(horizon, grid)) > limits.SOLVER_BYTES:
            cause = f"need up to {limits.in_bytes(size)}, and the limit is {limits.in_bytes(limits.SOLVER_BYTES)}"
        raise CannotPlayError(
            f"Solving horizon {horizon:,} on grid {grid} would {cause}. "
            f"What fits: {', or '.join(filter(None, fits)) or 'horizon 50, grid 4'}."
        )
    return horizon, grid


def two_agents(n_agents: int) -> None:
    if n_agents != 2:
        raise CannotPlayError(f"The game is solved for 2 agents only, not {n_agents}.")


def is_solved_by_induction(terms: Terms) -> bool:
    return terms.n_agents == 2 and bool(terms.limits.grid) and not terms.unsupported(SUPPORTED)
