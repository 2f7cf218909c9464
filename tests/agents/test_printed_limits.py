"""The limits that `fairdiv list` prints beside the guarantees are real."""

import numpy as np

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Correlated
from tests import oracles


def test_envy_walk_forces_only_one_at_r_one():
    assert fd.play("round-robin", "envy-walk:r=1", 2, 10_000, 1).peak_envy[0] == 1


def test_rounding_under_the_wrong_frequencies_has_linear_envy():
    played = fd.play("clique-rounding:prior=[[1,0.5],[0.5,1]]", Correlated([[1, 0.5], [0.5, 1]], [9, 1]), 2, 10_000, 5)
    assert played.pareto_optimal.all()
    assert played.envy.min() > 3000


def test_quantile_is_pareto_optimal_on_model_one():
    assert fd.play("quantile", "identical:grid=5", 4, 300, 50).pareto_optimal.all()


def test_learned_is_fair_only_near_the_end_and_not_on_every_table():
    def envy_after_300(name):
        played = fd.play(name, "food-bank", None, 3000, 40, record=True)
        games = zip(played.values[..., :300], played.owners[:, :300], strict=True)
        return np.mean([oracles.envy_history(*game)[-1].max() for game in games])

    assert envy_after_300("learned") > 1.7 * envy_after_300("random")
    assert fd.play("learned", [[1, 0.9], [0.1, 0.05]], None, 100_000, 2).envy.min() > 1000
