import numba
import numpy as np
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.kernels import streams, vectors


def test_our_stream_is_numpys_sfc64():
    state = np.empty((1, 4), np.uint64)
    streams.seed_streams(state, 3, np.array([5]), streams.ALLOCATOR)
    expected = streams.generator(state[0]).random(50)
    assert numba.njit(lambda rng: [streams.uniform(rng) for _ in range(50)])(state[0]) == list(expected)


def test_nearby_seeds_share_no_games():
    games = np.concatenate([fd.play("random", "identical", 2, 10, 200, seed, record=True).values for seed in range(5)])
    assert len(np.unique(games.reshape(1000, -1), axis=0)) == 1000


def test_the_allocators_stream_is_independent_of_the_items():
    played = fd.play("random", "identical:grid=1", 2, 1, 20_000, record=True)
    assert stats.chisquare(np.bincount(2 * played.values[:, 0, 0].astype(int) + played.owners[:, 0])).pvalue > 0.001


def test_our_exp_agrees_with_numpys():
    points = np.append(np.linspace(-699, 699, vectors.padded(5000).shape[0] - 4), [0, 1e-300, -np.inf, -1e9])
    expected = np.exp(points)
    numba.njit(lambda numbers: vectors.exponentiate(numbers, 0.0, 1.0))(points)
    assert points == pytest.approx(expected, rel=2e-15, abs=0)


def test_a_seed_means_the_same_games_in_every_release():
    """Published figures depend on it."""
    played = fd.play("random", "identical", 2, 3, 2, seed=2020, record=True)
    assert (played.values[1].tolist(), played.owners[1].tolist()) == (
        [[0.31, 0.31, 0.63], [0.96, 0.68, 0.36]],
        [0, 1, 0],
    )
