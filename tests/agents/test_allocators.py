import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Identical, Independent, Sequence
from fairdiv_gym.agents.envy import Potential
from fairdiv_gym.game.terms import Terms
from tests import oracles

seeds = st.integers(0, 10**6)


def steps(allocator, adversary, n, horizon, seed=0):
    """For each item of one game: its values, its winner, and the envy matrix if each agent had won it."""
    game = fd.play(allocator, adversary, n, horizon, 1, seed, record=True)
    values, owners = game.values[0], game.owners[0]
    before = np.concatenate([np.zeros((1, n, n)), oracles.envy_history(values, owners)])
    for item, winner, envy in zip(values.T, owners, before, strict=False):
        yield item, winner, [envy + oracles.envy_history(item[:, None], [a])[0] for a in range(n)]


@given(seeds, st.integers(2, 5))
def test_greedy_envy_takes_the_first_agent_who_leaves_least_envy(seed, n):
    for _, winner, outcomes in steps("greedy-envy", "identical:grid=10", n, 30, seed):
        assert winner == np.argmin([round(envy[~np.eye(n, dtype=bool)].max(), 6) for envy in outcomes])


@given(seeds, st.integers(2, 5))
def test_potential_minimises_the_potential(seed, n):
    s = math.sqrt(2 * math.log(1 + n * math.log(n) / 30))
    for _, winner, outcomes in steps("potential", "identical:grid=4", n, 30, seed):
        potentials = np.exp(s * np.array(outcomes)).sum(axis=(1, 2))
        assert winner == np.argmax(potentials <= potentials.min() + 1e-11)


def test_potential_still_decides_when_every_term_would_underflow():
    table = [[0, 0, 0], [1, 0.1, 0.5], [0.1, 1, 0.6]]
    for _, winner, outcomes in steps("potential:s=50", table, 3, 150):
        potentials = [
            sum((50 * Decimal(envy[i, j])).exp() for i in (1, 2) for j in range(3) if i != j) for envy in outcomes
        ]
        assert potentials[winner] <= min(potentials) * Decimal("1.000001")
    assert outcomes[winner][1, 2] < -1000 / 50


@pytest.mark.parametrize("adversary", ["identical", "segments", "envy-walk", "staircase"])
@pytest.mark.parametrize(("n", "horizon"), [(2, 10), (2, 20_000), (7, 3000), (30, 5)])
def test_potential_keeps_its_bound(adversary, n, horizon):
    assert fd.play("potential", adversary, n, horizon, 3).peak_envy.max() <= Potential().proved_bound(Terms(n, horizon))


def test_random_envy_is_that_of_a_coin_walk():
    assert fd.play("random", Identical([1]), 2, 400, 4000).envy.mean() == pytest.approx(
        math.sqrt(2 * 400 / math.pi), rel=0.04
    )


@pytest.mark.parametrize("allocator", ["round-robin", "utilitarian"])
def test_a_point_mass_is_shared_in_turn(allocator):
    played = fd.play(allocator, Identical([0.7]), 3, 101, 5)
    assert played.ef1.all()
    assert played.peak_envy == pytest.approx(0.7)


def test_utilitarian_wastes_nothing_and_breaks_ties_fairly():
    played = fd.play("utilitarian", "identical:grid=1", 4, 2000, 50)
    assert not played.waste.any()
    assert played.pareto_optimal.all()
    assert played.envy_free.all()


def test_quantile_is_fair_but_not_pareto_optimal():
    played = fd.play("quantile", Independent([np.linspace(0, 1, 11), [0.49, 0.5, 0.51]]), None, 200_000, 20)
    assert played.envy_free.mean() > 0.9
    assert not played.pareto_optimal.any()


def test_quantile_splits_atoms_so_that_each_agent_wins_equally_often():
    owners = fd.play("quantile", "independent", 5, 50_000, 1, record=True).owners[0]
    assert np.bincount(owners) / 50_000 == pytest.approx(0.2, abs=0.007)


def test_pace_tends_to_the_market_utilities():
    played = fd.play("pace", [[1, 1], [0.5, 1], [1, 0.5]], None, 100_000, 3)
    assert played.utilities / 100_000 == pytest.approx(1 / 3, abs=0.002)


def test_pace_serves_first_an_agent_with_nothing_who_values_the_item():
    assert list(fd.play("pace", Sequence([[1, 1, 1], [0, 0, 0.01]]), games=1, record=True).owners[0]) == [0, 0, 1]


@given(seeds, st.integers(2, 6))
def test_balanced_like_keeps_envy_at_one_on_binary_values(seed, n):
    assert fd.play("balanced-like", Identical([0, 1], [0.7, 0.3]), n, 300, 5, seed).peak_envy.max() <= 1


def test_balancing_walk_is_the_walk_with_stored_vectors():
    class Stored:
        """Three agents: the root sends 2/3 right, where a second node splits evenly."""

        def __init__(self):
            self.walks, self.counts = np.zeros((2, 3)), np.zeros(3)

        def allocate(self, state):
            x = state.item / math.sqrt(3)
            if state.t:
                winner = np.argmax(state.counts - self.counts)
                self.walks[0] += (2 / 3 if winner else -4 / 3) * self.last
                self.walks[1] += (0, -1, 1)[winner] * self.last
            self.last, self.counts = x, state.counts
            root, node = np.clip(np.array([2 / 3, 1 / 2]) * (1 - self.walks @ x / 1.5), 0, 1)
            return [1 - root, root * (1 - node), root * node]

    ours, stored = (
        fd.play(player, "identical", 3, 200, 3, record=True) for player in ("balancing-walk:c=1.5", Stored())
    )
    assert np.array_equal(ours.owners, stored.owners)


@pytest.mark.parametrize("n", [2, 3, 6])
def test_balancing_walks_envy_grows_far_slower_than_root_t(n):
    short, long = (
        fd.play("balancing-walk", "segments", n, horizon, 10).peak_envy.mean() for horizon in (1000, 100_000)
    )
    assert long < 4 * short
