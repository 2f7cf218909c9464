"""Training on advice, and against an adversary that asks."""

from dataclasses import replace

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.knowledge import Advice
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks.network import Network
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.train import train
from fairdiv_gym.train.allocators.rollouts import Task, _Explorer


def test_a_network_reads_each_agents_own_advice():
    blank = Network("allocator", "prices", np.zeros(0, np.float32), advice=Advice("lookahead", items=2))
    network = replace(blank, weights=np.zeros(blank.layout.size, np.float32))
    network.tensors()["direct"][-1] = 1
    played = fd.play(NetworkAllocator(network), "correlated", 3, 9, 20, record=True, advice="lookahead:items=2")
    assert np.array_equal(played.owners[:, :-2], played.values.astype(np.float32).argmax(axis=1)[:, 2:])


def test_the_planner_asks_the_network_that_is_training():
    blank = Network("allocator", "all", np.zeros(0, np.float32))
    by_value = replace(blank, weights=simple_rules(blank, 0)[-1] * np.float32(1e4))
    games = Task(Match.under(Terms(3, 20), None, specs.adversary("planner")), ENVY, 0).games(_Explorer(by_value), 4)
    games.start(0)
    games.run(20)
    assert games.envy().min() > 15  # the guessing planner shows ties, which this explorer would break at random


@pytest.mark.slow
def test_a_network_learns_from_a_lookahead_and_is_stored_with_it(tmp_path):
    game = {"n_agents": 2, "horizon": 4, "steps": 60_000, "games": 4000}
    advised = train("independent", advice="lookahead:items=3", out=tmp_path, **game)
    plain = train("independent", **game)
    costs = [each.table["independent"]["this network"]["cost"] for each in (advised, plain)]
    assert costs[0].mean < costs[1].low
    assert not advised.limits
    fd.play(advised.checkpoint, "identical", 5, 10, 2, advice="lookahead:items=3,error=2")
    with pytest.raises(fd.CannotPlayError, match="lookahead:items=3"):
        fd.play(advised.checkpoint, "identical", 5, 10, 2, advice="totals")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"advice": lambda values, rng: values.sum(axis=1)}, "function of yours"),
        ({"advice": "totals", "unit_free": True}, "advice"),
    ],
)
def test_advice_that_no_network_can_read_is_refused(options, cause):
    with pytest.raises(fd.InputError, match=cause):
        train("identical", 2, 5, steps=1, **options)
