import numpy as np
import pytest
from scipy import stats

from fairdiv_gym.intervals import interval, wilson


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (3, 10), (99, 100), (1, 1)])
def test_wilson_agrees_with_scipy(successes, trials):
    assert wilson(successes, trials)[1:] == pytest.approx(
        tuple(stats.binomtest(successes, trials).proportion_ci(method="wilson"))
    )


def test_the_bootstrap_covers_the_mean_about_95_times_in_100():
    rng = np.random.default_rng(0)
    intervals = [interval(rng.exponential(size=100)) for _ in range(300)]
    assert 0.9 < np.mean([low <= 1 <= high for _, low, high in intervals]) < 0.98


def test_a_large_samples_interval_has_the_normal_width():
    sample = np.random.default_rng(0).exponential(size=123_457)
    _, low, high = interval(sample)
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(sample), rel=0.07)


@pytest.mark.parametrize("games", [5, 10, 20])
def test_a_few_games_still_give_about_95_in_100(games):
    intervals = map(interval, np.random.default_rng(0).normal(10, 1, (1000, games)))
    assert np.mean([low <= 10 <= high for _, low, high in intervals]) == pytest.approx(0.95, abs=0.025)
