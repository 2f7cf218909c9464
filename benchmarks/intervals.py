"""How often our 95% interval covers the true mean of rare envy, beside the standard methods.

Run as `python -m benchmarks.intervals`. The truth is the mean of 60,000 games, from which samples are drawn.
"""

import warnings

import numpy as np
from scipy import stats

import fairdiv_gym as fd
from benchmarks.timing import report, sized
from fairdiv_gym.metrics.intervals import interval


def coverage(outcomes: np.ndarray, games: int, horizon: int) -> dict[str, float]:
    rng = np.random.default_rng(games)
    samples = rng.choice(outcomes, (sized(1000), games))
    with warnings.catch_warnings(action="ignore"):  # of samples with no spread, which then cover nothing
        ends = {
            "ours": np.transpose([interval(sample, horizon)[1:] for sample in samples]),
            "Student's t": stats.ttest_1samp(samples, 0, axis=1).confidence_interval(),
            "BCa": stats.bootstrap((samples,), np.mean, n_resamples=999, axis=1, batch=50).confidence_interval,
        }
    return {name: np.mean((low <= outcomes.mean()) & (outcomes.mean() <= high)) for name, (low, high) in ends.items()}


if __name__ == "__main__":
    cases = {
        f"utilitarian on identical, n = 4, T = {horizon}": (
            fd.play("utilitarian", "identical", 4, horizon, sized(60_000, 100), seed=77).envy,
            horizon,
        )
        for horizon in (60, 120, 200)
    }
    usual = np.random.default_rng(0).exponential(0.5, 60_000)
    cases["invented: 2% of games cost 500, and the rest about 0.5"] = np.append(usual[1200:], [500] * 1200), 1000
    for name, (outcomes, horizon) in cases.items():
        for games in (20, 100, 400):
            covered = coverage(outcomes, games, horizon)
            rivals = ", ".join(f"{method} {share:.2f}" for method, share in covered.items() if method != "ours")
            report(f"{name}, {games} games", covered["ours"], "", rivals)
