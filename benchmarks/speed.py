"""The speed and memory of the simulator, the envs and the command, as ratios measured in one run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fairdiv_gym as fd
from benchmarks.timing import peak_megabytes, report, side_by_side


def numpy_loop(horizon: int, n: int = 5) -> tuple[np.ndarray, float]:
    """The same rule, an item at a time. It tracks less than `play`: only the bundles and peak envy."""
    rng, worth, peak = np.random.default_rng(0), np.zeros((n, n)), 0.0
    for _ in range(horizon):
        item = rng.random(n)
        winner = item.argmax()
        worth[:, winner] += item
        peak = max(peak, (worth[:, winner] - worth.diagonal()).max())
    return worth, peak


def playing(
    allocator: str, adversary: str = "identical", n: int = 5, horizon: int = 100_000, games: int = 100
) -> Callable[[], Any]:
    return partial(fd.play, allocator, adversary, n, horizon, games)


def simulator() -> None:
    plain, ours = side_by_side(partial(numpy_loop, 30_000), playing("utilitarian"))
    report(
        "play, utilitarian ÷ a NumPy loop, items a second",
        (1e7 / ours) / (3e4 / plain),
        ">= 200",
        f"{10 / ours:.1f} M and {0.03 / plain:.2f} M",
    )
    short, long = (
        peak_megabytes(f"import fairdiv_gym as fd; fd.play('utilitarian', 'identical', 5, {horizon}, 2)")
        for horizon in (10**5, 10**7)
    )
    report("peak memory, T = 10^7 ÷ T = 10^5", long / short, "<= 1.05", f"{long:.0f} MB and {short:.0f} MB")


if __name__ == "__main__":
    simulator()
