import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.resolver.resolve import limits_of
from fairdiv_gym.theory import adversarial, reproduce, stochastic, welfare_frontier
from fairdiv_gym.theory.experiments import _EXPERIMENTS
from fairdiv_gym.theory.frontier import Family


@pytest.mark.parametrize(("n", "values"), [(2, [0.55, 0.604, 0.82, 0.865, 1]), (3, [0.4, 0.478, 0.765263, 0.88, 1])])
def test_reference_frontier(n, values):
    assert [welfare_frontier(n, 0.1, envy) for envy in (0, 0.001, 0.01, 0.02, 0.05)] == pytest.approx(values, abs=1e-6)


class Biased:
    def __init__(self, bonus):
        self.bonus = bonus

    def allocate(self, state):
        return int(np.argmax(state.item + self.bonus * state.envy.max(axis=1)))


@given(st.integers(2, 5), st.sampled_from([0, 0.1, 0.5]), st.integers(1, 60), st.floats(0, 3), st.data())
def test_no_game_lies_above_the_frontier(n, epsilon, length, bonus, data):
    players = [player for name, player in Family(n, epsilon, n).built_ins().items() if name != "minimax" or n == 2]
    for player in (data.draw(st.sampled_from(players)), Biased(bonus)):
        played = fd.play(player, f"segments:epsilon={epsilon}", n, n * length, 1, seed=length)
        assert played.welfare[0] <= welfare_frontier(n, epsilon, played.peak_envy[0] / (n * length)) + 1e-7


def test_randoms_ex_ante_alpha_is_the_frontier_at_no_envy():
    assert Family(4, 0.1, 4000).place("random", 200, 0).alpha == pytest.approx(1.3 / 4, abs=0.002)


SLOW_CLAIMS = ("lower-bound", "adaptive-envy", "adaptive-lower-bound")


def case(claim, *more):
    return pytest.param(claim, *more, marks=[pytest.mark.slow] if claim in SLOW_CLAIMS else [])


WRONG_ALGORITHMS = [
    ("proposition-1", "utilitarian", "pace"),
    ("quantile", "quantile", "utilitarian"),
    ("vanishing-envy", "pareto-rounding", "random"),
    ("main-theorem", "clique-rounding", "pareto-rounding"),
    ("table-depends-on-horizon", "clique-rounding", "pace"),
    ("unequal-budgets", "clique-rounding", "pareto-rounding"),
    ("independent-agents", "clique-rounding", "utilitarian"),
    ("random", "random", "utilitarian"),
    ("adaptive-envy", "potential", "pace"),
    ("adaptive-envy", "potential", "utilitarian"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("claim", "name", "wrong"), [case(*row) for row in WRONG_ALGORITHMS])
def test_a_wrong_algorithm_fails_the_claim(claim, name, wrong, tmp_path):
    assert not reproduce(tmp_path, only=[claim], swap={name: wrong})[0].holds


WRONG_INSTANCES = {
    "no-strong-envy-freeness": (stochastic, "THREE_BY_THREE", 0.9 * np.eye(3) + 0.1),
    "point-mass": (stochastic, "POINT_MASS", [0, 0, 0, 0.5, 1]),
    "state-machine": (adversarial, "WALK", "envy-walk:r=1"),
    "lower-bound": (adversarial, "EPSILON", 0.9),
    "adaptive-lower-bound": (adversarial, "ANY_ITEM", limits_of(None, None, [[1], [1]], None)),
}


@pytest.mark.slow
@pytest.mark.parametrize("claim", [case(claim) for claim in WRONG_INSTANCES])
def test_a_claim_about_all_allocators_fails_on_a_wrong_instance(claim, tmp_path, monkeypatch):
    monkeypatch.setattr(*WRONG_INSTANCES[claim])
    assert not reproduce(tmp_path, only=[claim])[0].holds


def test_every_claim_is_shown_to_fail():
    assert {claim for claim, *_ in WRONG_ALGORITHMS} | set(WRONG_INSTANCES) == set(_EXPERIMENTS)


@pytest.mark.parametrize("claim", [case(claim) for claim in _EXPERIMENTS])
def test_the_claim_holds(claim, tmp_path):
    (found,) = reproduce(tmp_path, only=[claim])
    assert found.holds
    assert found.figure.stat().st_size > 5000
