import numpy as np
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.metrics.intervals import interval, share_interval, student_quantile, wilson


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (3, 10), (99, 100), (1, 1)])
def test_wilson_agrees_with_scipy(successes, trials):
    assert wilson(successes, trials)[1:] == pytest.approx(
        tuple(stats.binomtest(successes, trials).proportion_ci(method="wilson"))
    )


def test_an_interval_covers_the_mean_about_95_times_in_100():
    rng = np.random.default_rng(0)
    intervals = [interval(rng.exponential(size=100)) for _ in range(2000)]
    assert 0.94 < np.mean([low <= 1 <= high for _, low, high in intervals]) < 0.98


def test_a_large_samples_interval_has_the_normal_width():
    sample = np.random.default_rng(0).exponential(size=123_457)
    _, low, high = interval(sample)
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(sample), rel=0.07)


@pytest.mark.parametrize("games", [5, 10, 20])
def test_a_few_games_still_give_about_95_in_100(games):
    intervals = map(interval, np.random.default_rng(0).normal(10, 1, (1000, games)))
    assert np.mean([low <= 10 <= high for _, low, high in intervals]) == pytest.approx(0.95, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("games", [20, 40, 100, 400])
@pytest.mark.parametrize("horizon", [60, 120, 200])
def test_rare_envy_is_covered_93_times_in_100(games, horizon):
    envy = fd.play("utilitarian", "identical", 4, horizon, 60_000, seed=31).envy
    samples = np.random.default_rng(games).choice(envy, (1000, games))
    assert np.mean([low <= envy.mean() <= high for _, low, high in (interval(s, horizon) for s in samples)]) >= 0.93


def test_a_rare_loss_of_welfare_is_covered_too():
    rng = np.random.default_rng(0)
    samples = 1 - (rng.random((1000, 20)) < 0.05) * rng.random((1000, 20)) / 50
    assert np.mean([low <= 1 - 0.0005 <= high for _, low, high in (share_interval(s, 100) for s in samples)]) >= 0.93


def test_games_that_all_agree_are_never_shown_as_certain():
    assert interval(np.zeros(20)).text() == "0 in all 20 games"
    assert interval(np.zeros(20)).high == pytest.approx(stats.binomtest(0, 20).proportion_ci().high)
    assert share_interval(np.ones(20), 100).text(percent=True) == "100% in all 20 games"
    assert interval(np.array([2.5])).text() == "2.5 in 1 game"


@pytest.mark.parametrize("freedom", [1, 2, 4, 19, 1000])
@pytest.mark.parametrize("tail", [0.025, 0.0003])
def test_students_quantile_is_exact(freedom, tail):
    assert stats.t.sf(student_quantile(freedom, tail), freedom) == pytest.approx(tail)
