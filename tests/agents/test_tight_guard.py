"""The tight guard, against its reference values, its proof and exhaustive play."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

import fairdiv_gym as fd
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.lookahead import tight_bounds
from fairdiv_gym.lookahead.envy_bounds import least_bound
from fairdiv_gym.lookahead.tight_bounds import least_tight_bound, spread
from fairdiv_gym.theory import game_value
from fairdiv_gym.user_code.fingerprints import fingerprint

REFERENCE = {
    (2, 10): 2.2381,
    (2, 50): 4.7904,
    (2, 1000): 21.3362,
    (3, 100): 11.3325,
    (3, 1000): 35.7211,
    (5, 200): 17.5741,
    (5, 10_000): 123.9619,
    (20, 1000): 30.1760,
}


def tight(rule="utilitarian", **options):
    return fd.guard(rule, tight=True, **options)


@pytest.mark.parametrize(("size", "bound"), REFERENCE.items())
def test_the_reference_values(size, bound):
    assert tight().envy_bound(*size) == pytest.approx(bound, abs=5e-5)


@given(st.integers(2, 6), st.integers(1, 40))
def test_the_bound_is_just_above_that_of_exact_arithmetic(n, horizon):
    h = [Fraction(d == 0) for d in range(horizon + 3)]
    for _ in range(horizon):
        h = [h[0], *((1 - Fraction(2, n)) * h[d] + (h[d - 1] + h[d + 1]) / n for d in range(1, horizon + 2)), 0]
    share = Fraction(1, n * (n - 1))
    d = next(d for d, chance in enumerate(h) if chance <= share)
    exact = d - (share - h[d]) / (h[d - 1] - h[d])
    assert exact < least_tight_bound(n, horizon) < exact + 1e-6


@pytest.mark.parametrize("n", [2, 3, 10, 1000])
@pytest.mark.parametrize("left", [1, 2, 50, 3000, 10**6])
def test_the_gaussian_tail_does_not_rise_on_average(n, left):
    before, after = (math.sqrt(2) * spread(n, items) for items in (left, left - 1))
    d, step = np.linspace(0, 12, 400)[1:, None] * spread(n, left - 1), np.array([0.3, 1])
    mean = (1 - 2 / n) * erfc(d / after) + (erfc((d + step) / after) + erfc((d - step) / after)) / n
    assert (mean <= erfc(d / before) * (1 + 1e-13)).all()


@pytest.mark.parametrize(("n", "horizon"), [(2, 10**12), (5, 10**6), (50, 10**9), (4096, 10**6), (3, 20_000)])
def test_any_horizon_takes_little_memory_and_never_promises_more(n, horizon):
    assert tight_bounds.chances(n, horizon, n).nbytes <= 2**25
    assert tight().envy_bound(n, horizon) <= least_bound(Terms(n, horizon))[0]


@pytest.mark.parametrize(("n", "horizon"), [(2, 9), (3, 3)])
def test_no_sequence_and_no_safe_winner_passes_the_bound(n, horizon):
    """Every item on grid 2, and every winner that is safe, with the proof's sum written out afresh."""
    bound, pairs = tight().envy_bound(n, horizon), list(itertools.permutations(range(n), 2))
    table = tight_bounds.chances(n, horizon, n)

    @cache
    def worst(envies, left):
        most = max(envies)
        for item in itertools.product((0, 0.5, 1), repeat=n) if left else ():
            after = [
                tuple(e + item[i] * ((a == j) - (a == i)) for e, (i, j) in zip(envies, pairs, strict=True))
                for a in range(n)
            ]
            chances = np.interp(bound - np.array(after), range(table.shape[1]), table[left - 1], left=np.inf)
            safe = [each for each, total in zip(after, chances.sum(axis=1), strict=True) if total <= 1]
            assert safe
            most = max(most, *(worst(each, left - 1) for each in safe))
        return most

    assert bound - 1 < worst((0,) * len(pairs), horizon) <= bound


@pytest.mark.parametrize("rule", ["utilitarian", "random", "greedy-envy"])
@pytest.mark.parametrize(("horizon", "grid"), [(1, 4), (10, 10), (50, 4)])
def test_the_exact_best_reply_stays_under_it(rule, horizon, grid):
    assert game_value(horizon, grid) <= game_value(horizon, grid, tight(rule)) <= tight().envy_bound(2, horizon)


@pytest.mark.parametrize("adversary", ["planner", "segments", "envy-walk", "identical"])
@pytest.mark.parametrize(("n", "horizon"), [(2, 300), (5, 200), (12, 30)])
def test_attacks_stay_under_it(adversary, n, horizon):
    played = fd.play(tight(), adversary, n, horizon, 4)
    assert played.peak_envy.max() <= played.envy_bound


@pytest.mark.parametrize("horizon", [1000, 300_000])
def test_it_overrules_no_more_than_the_proof_demands(horizon):
    played = fd.play(tight(), [[1], [0.9]], horizon=horizon, games=1)
    assert 0.9 * played.envy_bound < played.peak_envy[0] <= played.envy_bound < 0.6 * least_bound(Terms(2, horizon))[0]


def test_a_bound_between_the_two_least_uses_it_and_a_lower_one_is_refused():
    played = fd.play("guarded:inner=utilitarian,bound=25", [[1], [0.9]], horizon=1000, games=1)
    assert 24 < played.peak_envy[0] <= played.envy_bound == 25
    with pytest.raises(fd.CannotPlayError, match=r"21\.337"):
        fd.play(fd.guard("pace", 21), "identical", 2, 1000)
    with pytest.raises(fd.FairDivError, match="horizon"):
        fd.Game(tight(), n_agents=2)


def test_an_env_overrules_just_what_its_masks_forbid():
    env, rng, forbidden = (
        fd.envs.AllocatorEnv(adversary="identical", n_agents=3, horizon=100, guard="tight"),
        np.random.default_rng(0),
        0,
    )
    env.reset(seed=0)
    for _ in range(100):
        action = int(rng.random() < 0.1)
        forbidden += not env.action_masks()[action]
        info = env.step(action)[-1]
    assert info["overruled"] == forbidden > 0
    assert info["peak_envy"] <= REFERENCE[3, 100]


@pytest.mark.slow
def test_training_keeps_it_in_the_checkpoint(tmp_path):
    trained = fd.train.train("identical", 2, 10, guard="tight", steps=1, games=2, out=tmp_path)
    assert fd.play(trained.checkpoint, "segments", 2, 50, 1).envy_bound == pytest.approx(4.7904, abs=1e-4)


def test_a_saved_game_goes_on_under_it(tmp_path):
    game = fd.Game("guarded:inner=utilitarian,tight=true", n_agents=2, horizon=50)
    for t in range(50):
        game.offer([1, 0.9])
        game = fd.Game.load(game.save(tmp_path / "game.json")) if t == 20 else game
    assert 3.8 < game.results().peak_envy <= REFERENCE[2, 50]


def test_the_two_guards_are_different_players():
    assert fingerprint(tight()) != fingerprint(fd.guard("utilitarian"))
