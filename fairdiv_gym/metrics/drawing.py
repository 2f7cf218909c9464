"""The figure of `Results.plot`. It shows shares of the games and never single ones, so it suits any number of them."""

from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.base import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BINS = 30


def draw_results(envy: np.ndarray, welfare: np.ndarray, times: np.ndarray, traces: np.ndarray) -> "Figure":
    """`traces` is (games, times), or empty."""
    from matplotlib import pyplot, ticker

    colour = figures.COLOURS[0]
    count = 3 if traces.size else 2
    with figures.styled():
        drawn = pyplot.figure(figsize=(3.4 * count, 3.1), layout="constrained")
        panels = drawn.subplots(1, count)
        for axes, sample, label in zip(panels, (envy, 100 * welfare), ("final envy", "welfare, %"), strict=False):
            sample = sample.round(9)
            bins = min(_MOST_BINS, max(5, round(len(sample) ** 0.5))) if np.ptp(sample) else 21
            axes.hist(sample, bins, weights=np.full(len(sample), 1 / len(sample)), color=colour, rwidth=0.9)
            axes.set(xlabel=label, ylabel=f"share of {len(sample):,} games")
            axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
            axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        for axes in panels[2:]:
            for ends, alpha, label in ((5, 95), 0.15, "90% of games"), ((25, 75), 0.3, "50%"):
                axes.fill_between(
                    times, *np.percentile(traces, ends, axis=0), color=colour, alpha=alpha, lw=0, label=label
                )
            axes.plot(times, np.median(traces, axis=0), color=colour, label="median")
            axes.set(xlabel="items given", ylabel="envy", ylim=(0, None))
            axes.locator_params(nbins=4)
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=0.8, handlelength=1)
    return drawn
