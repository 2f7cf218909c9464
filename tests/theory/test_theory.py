import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.attacks.frontier import Family
from fairdiv_gym.theory import reproduce, welfare_frontier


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


@pytest.mark.parametrize(
    ("claim", "name", "wrong"),
    [
        ("proposition-1", "utilitarian", "pace"),
        ("main-theorem", "clique-rounding", "pareto-rounding"),
        ("unequal-budgets", "clique-rounding", "pareto-rounding"),
        ("independent-agents", "clique-rounding", "utilitarian"),
        ("adaptive-envy", "potential", "greedy-envy"),
    ],
)
def test_a_claim_holds_and_a_wrong_algorithm_fails_it(claim, name, wrong, tmp_path):
    (found,) = reproduce(tmp_path, only=[claim])
    assert found.holds
    assert found.figure.stat().st_size > 5000
    assert not reproduce(tmp_path, only=[claim], swap={name: wrong})[0].holds
