import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.declarations import measure
from tests import oracles


@st.composite
def allocations(draw, most_items=7):
    n, horizon = draw(st.integers(2, 4)), draw(st.integers(1, most_items))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.choice(draw(st.sampled_from([(0, 1), (0, 0.1, 0.2, 0.3), (0.2, 0.4, 0.6, 1)])), (n, horizon)).astype(
        float
    )
    bids = values * rng.choice([1, 2, 3], (n, 1)) + draw(st.sampled_from([1e-9, 0.5, 9])) * rng.random((n, horizon))
    return values, bids.argmax(axis=0)


@given(allocations())
@settings(max_examples=300)
def test_metrics_agree_with_brute_force_and_an_lp(allocation):
    values, owners = allocation
    found, envy = fd.evaluate(values, owners), oracles.envy_history(values, owners)
    n, utilities = len(values), np.array([values[i, owners == i].sum() for i in range(len(values))])
    assert found.utilities == pytest.approx(utilities)
    assert (found.envy, found.peak_envy) == pytest.approx((envy[-1].max(), envy.max()))
    assert found.envy_free == (envy[-1].max() < 1e-9)
    assert found.ef1 == oracles.ef1_history(values, owners)[-1].all()
    assert found.waste == pytest.approx(values.max(axis=0).sum() - utilities.sum())
    assert found.welfare == pytest.approx(utilities.sum() / values.max(axis=0).sum() if values.any() else 1)
    assert found.nash_welfare == pytest.approx(utilities.prod() ** (1 / n))
    assert found.least_utility == pytest.approx(utilities.min())
    assert found.shortfall == pytest.approx(max(0, (values.sum(axis=1) / n - utilities).max()))
    assert found.pareto_optimal == oracles.pareto_optimal(values, utilities)
    if utilities.any():
        assert found.alpha == pytest.approx(oracles.alpha(values, utilities))


@given(allocations(most_items=4))
def test_no_whole_allocation_dominates_a_pareto_optimal_one(allocation):
    values, owners = allocation
    found = fd.evaluate(values, owners)
    for other in itertools.product(range(len(values)), repeat=len(owners)):
        gains = (values * np.eye(len(values))[list(other)].T).sum(axis=1) - found.utilities
        assert not (found.pareto_optimal and gains.min() > -1e-12 and gains.max() > 1e-9)


@pytest.mark.parametrize("allocator", ["random", "pace", "quantile"])
def test_alpha_of_a_long_game_agrees_with_the_whole_lp(allocator):
    game = fd.play(allocator, "identical", 4, 700, games=1, record=True)
    found = fd.evaluate(game.values[0], game.owners[0])
    assert found.alpha == pytest.approx(oracles.alpha(game.values[0], found.utilities))
    assert (found.envy, found.peak_envy, found.waste) == (game.envy[0], game.peak_envy[0], game.waste[0])


def test_alpha_of_one_does_not_imply_pareto_optimality():
    found = fd.evaluate([[1, 0, 0], [0, 1, 1]], [0, 1, 0])
    assert (found.alpha, found.pareto_optimal) == (pytest.approx(1), False)


def test_only_a_cycle_of_three_trades_improves():
    values = np.array([[0.5, 1, 0], [0, 0.5, 1], [1, 0, 0.5]])
    assert not fd.evaluate(values, [0, 1, 2]).pareto_optimal


def test_the_tolerance_is_relative():
    assert fd.evaluate([[0.3, 0.1, 0.2], [0, 1, 1]], [0, 1, 1]).envy_free
    assert not fd.evaluate([[1e-15, 2e-15], [0, 1]], [0, 1]).envy_free


@pytest.mark.parametrize(
    ("values", "owners", "message"),
    [
        ([[1, np.nan], [0, 1]], [0, 1], r"values\[0, 1\] is nan"),
        ([[1, 1], [-0.5, 1]], [0, 1], "kind='mixed'"),
        ([[1, 2], [0, 1]], [0, 1], r"lie in \[0, 1\]"),
        ([1, 1], [0, 1], "shape"),
        ([[1, 1], [1]], [0, 1], "matrix"),
        ([[1, 1], [1, 1]], [0], "shape"),
        ([[1, 1], [1, 1]], [0, 2], "item 1 has 2, which is not an agent"),
        ([[1, 1], [1, 1]], [0, 0.5], "not an agent"),
    ],
)
def test_bad_allocations_are_refused(values, owners, message):
    with pytest.raises(fd.InputError, match=message):
        fd.evaluate(values, owners)


@pytest.mark.parametrize("tiny", [1e-7, 1e-16, 1e-200, 5e-324])
def test_alpha_survives_any_range_of_values(tiny):
    assert fd.evaluate([[1, tiny], [tiny, 1]], [1, 0]).alpha == pytest.approx(tiny, rel=1e-6)
    assert fd.evaluate([[1, tiny, 0], [1, 0, 1]], [1, 0, 1]).alpha == pytest.approx(1, abs=1e-6)
    assert fd.evaluate([[tiny, tiny], [1, 1]], [0, 1]).alpha == pytest.approx(1)


def test_a_whole_item_of_envy_counts_however_long_the_game():
    games = Games(Match.under(Terms(2, 2_100_000_001), None, None), 1)
    games.memory["worth"][:], games.memory["best_item"][:] = [1_050_000_001, 1_050_000_000], 1
    games.memory["utilities"][:] = [1_050_000_001, 1_050_000_000]
    assert (measure(games)["envy_free"][0], measure(games)["ef1"][0]) == (False, True)
