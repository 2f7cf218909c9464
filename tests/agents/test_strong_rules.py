import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import fairdiv_gym as fd
from fairdiv_gym.theory import best_online_cost


def cost(played, weight=0.25):
    return (played.envy + weight * played.waste).mean()


@given(st.integers(2, 5), st.floats(0, 2), st.integers(0, 10**6))
def test_envy_prices_with_no_forecast_minimises_its_formula(n, weight, seed):
    game = fd.Game(f"envy-prices:forecast=false,c=0.2,offset=-1,waste_weight={weight}", n, 25)
    for t, item in enumerate(np.random.default_rng(seed).random((25, n))):
        temperature, scores = 0.2 * np.sqrt(25 - t), []
        for agent in range(n):
            worth = game.state.worth + np.outer(item, np.eye(n)[agent])
            envies = (worth - worth.diagonal()[:, None])[~np.eye(n, dtype=bool)]
            scores.append(temperature * logsumexp([0, *(envies / temperature - 1)]) - weight * item[agent])
        assert scores[game.offer(item)] == pytest.approx(min(scores), abs=1e-8)


@pytest.mark.parametrize("forecast", ["false", "true", "published"])
def test_no_forecast_beats_the_exact_limit(forecast):
    table = np.array([[10, 9, 2, 6], [5, 2, 1, 6]]) / 10
    assert cost(fd.play(f"envy-prices:forecast={forecast}", table, None, 50, 4000, seed=9)) > best_online_cost(
        table, 50
    )


def test_forecasts_help_five_agents():
    none, recent, published = (
        cost(fd.play(f"envy-prices:forecast={forecast}", "correlated:pick=random", 5, 100, 400, seed=9))
        for forecast in ("false", "true", "published")
    )
    assert none > recent > published


def test_envy_prices_beats_learned_on_real_valuations(household):
    ours, theirs = (
        cost(fd.play(name, f"{household}:pick=random", 5, 100, 500, 9)) for name in ("envy-prices", "learned")
    )
    assert ours < 0.95 * theirs


@given(st.sampled_from([0, -2, 0.5, 1]), st.integers(0, 10**6))
def test_nash_greedy_most_raises_its_welfare(p, seed):
    game = fd.Game(f"nash-greedy:p={p},xi=0.5", 4)
    for item in np.random.default_rng(seed).random((20, 4)):
        after = game.state.utilities + 0.5 + np.diag(item)
        assert game.offer(item) == (after**p / p if p else np.log(after)).sum(axis=1).argmax()
