"""The game solver beside plain backward induction over every state and item."""

import numba
import numpy as np

from benchmarks.timing import peak_megabytes, report, seconds, sized
from fairdiv_gym.theory import game_value


@numba.njit
def plain_value(horizon: int, grid: int) -> float:
    """Each time has the square of states that can be reached by then."""
    envies = np.arange(-grid * horizon, grid * horizon + 1).astype(np.int32)
    later = np.maximum(np.maximum(envies.reshape(-1, 1), envies.reshape(1, -1)), np.int32(0))
    for t in range(horizon - 1, -1, -1):
        now = np.zeros((2 * grid * t + 1, 2 * grid * t + 1), np.int32)
        for a in range(len(now)):
            for b in range(len(now)):
                best = 0
                for x in range(grid + 1):
                    for y in range(grid + 1):
                        best = max(best, min(later[a + grid - x, b + grid + y], later[a + grid + x, b + grid - y]))
                now[a, b] = best
        later = now
    return later[0, 0] / grid


def with_a_weight() -> None:
    game_value(10, 4, waste_weight=0.25)
    report(
        "T = 1,000, K = 20, w = 1/4: seconds", seconds(lambda: game_value(sized(1000), 20, waste_weight=0.25)), "<= 10"
    )


if __name__ == "__main__":
    with_a_weight()
    assert plain_value(10, 4) == game_value(10, 4)  # and both are now compiled
    found: list[float] = []
    plain, ours = (
        seconds(lambda solve=solve: found.append(solve(sized(100), 10))) for solve in (plain_value, game_value)
    )
    assert found[0] == found[1]
    report("T = 100, K = 10: plain loop ÷ ours, time", plain / ours, ">= 10", f"{plain:.1f} s and {1000 * ours:.1f} ms")
    report(
        "the same: peak MB", peak_megabytes("from fairdiv_gym.theory import game_value; game_value(100, 10)"), "<= 1000"
    )
