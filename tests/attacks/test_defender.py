"""The searching defender, and the bracket that it is part of."""

import itertools

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.adversaries.planner import Planner
from fairdiv_gym.attacks.defender import defend
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.theory import game_value


@pytest.mark.parametrize("seed", range(5))
def test_on_a_sequence_it_finds_the_least_peak_of_all_allocations(seed):
    values = np.random.default_rng(seed).integers(0, 5, (3, 5)) / 4
    least = min(fd.evaluate(values, owners).peak_envy for owners in itertools.product(range(3), repeat=5))
    assert defend(Sequence(values), Terms(3, 5), 1000, 0) == (least, True)
    assert defend(Sequence(values), Terms(3, 5), 1, 0).peak_envy >= least


def test_it_holds_the_optimal_adversary_to_the_games_value_and_the_planner_to_no_more():
    terms = Terms(2, 20, limits=Limits(4))
    assert defend(specs.adversary("minimax:grid=4"), terms, 10**4, 0) == (game_value(20, 4), True)
    assert 1 < defend(Planner("all"), terms, 10**4, 0).peak_envy <= game_value(20, 4)


def test_a_beam_that_drops_games_says_so():
    assert not defend(Planner("all"), Terms(3, 30), 5, 0).is_exhaustive


@pytest.mark.slow
def test_the_bracket_is_in_order(fairdiv):
    probed = fairdiv("probe", "bracket", "--agents", 2, "--agents", 3, "--horizon", 6, "--steps", 3000, "--json")
    for row in probed["rows"]:
        assert row["is_exhaustive"]
        assert 1 <= row["defended"] <= row["attacked"] <= row["proved"]
    assert probed["per_root"]["2"]["exact"] == pytest.approx(game_value(6, 100) / 6**0.5)
