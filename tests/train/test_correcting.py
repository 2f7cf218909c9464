"""Policy iteration against the best reply, held against the exact solver."""

import numpy as np
import pytest

from fairdiv_gym.game.objectives import Objective
from fairdiv_gym.theory import game_value
from fairdiv_gym.train.correcting import Correcting, Window
from fairdiv_gym.train.policy_gradient import simple_rules
from fairdiv_gym.train.tasks import Task


def task_and_rule(weight):
    task = Task("allocator", "envy", [], Objective("envy", weight))
    return task, simple_rules(task.network(np.zeros(0)), 0)[0]


@pytest.mark.parametrize("weight", [pytest.param(0, marks=pytest.mark.slow), 0.25])
def test_one_round_closes_most_of_the_gap_between_a_rule_and_optimal_play(weight):
    task, rule = task_and_rule(weight)
    corrected = Correcting(task, [16], 4).improved(rule, 0, 0.0)
    before, after = (game_value(16, 4, task.player(weights), weight) for weights in (rule, corrected))
    optimal = game_value(16, 4, None, weight)
    assert optimal <= after < (optimal + before) / 2
    assert Window(task, 16, 4).review(corrected).forced == pytest.approx(after)


@pytest.mark.parametrize("weight", [0, 1000])
def test_the_smallest_games_can_be_corrected(weight):
    task, rule = task_and_rule(weight)
    corrected = Correcting(task, [1, 2], 1).improved(rule, 0, 0.0)
    assert game_value(1, 1, task.player(corrected), weight) == game_value(1, 1, None, weight)
