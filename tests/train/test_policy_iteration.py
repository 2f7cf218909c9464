"""Policy iteration against the best reply, held against the exact solver."""

from dataclasses import replace

import numpy as np
import pytest

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.theory import game_value
from fairdiv_gym.train.self_play.policy_iteration import PolicyIteration, Window

BLANK = Network("allocator", "envy", np.zeros(0, np.float32))
rule = simple_rules(BLANK, 0)[0]


def improved(horizons, grid, weight):
    sizes = [Terms(2, horizon, limits=Limits(grid)) for horizon in horizons]
    learner = PolicyIteration(sizes, Objective("envy", weight), {})
    return learner.improved(replace(BLANK, weights=rule), 0, 0.0).weights


def player(weights):
    return NetworkAllocator(Network("allocator", "envy", weights))


@pytest.mark.slow
@pytest.mark.parametrize("weight", [pytest.param(0, marks=pytest.mark.slow), 0.25])
def test_one_round_closes_most_of_the_gap_between_a_rule_and_optimal_play(weight):
    corrected = improved([16], 4, weight)
    before, after = (game_value(16, 4, player(weights), weight) for weights in (rule, corrected))
    optimal = game_value(16, 4, None, weight)
    assert optimal <= after < (optimal + before) / 2
    assert Window(BLANK, Terms(2, 16, limits=Limits(4)), weight).review(corrected).forced == pytest.approx(after)


@pytest.mark.parametrize("weight", [0, 1000])
def test_the_smallest_games_can_be_corrected(weight):
    corrected = improved([1, 2], 1, weight)
    assert game_value(1, 1, player(corrected), weight) == game_value(1, 1, None, weight)
