"""Short seeded runs. Each asserts something that an untrained network could not do."""

from dataclasses import replace

import numpy as np
import pytest
import torch

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.attacks.methods.interface import Round
from fairdiv_gym.attacks.methods.learned import games_for
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.envs import AllocatorVectorEnv
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks.actor import Actor
from fairdiv_gym.networks.network import Network
from fairdiv_gym.theory import game_value
from fairdiv_gym.train import probe_frontier, probe_growth, selfplay, stress, train


class HighestValue:
    def allocate_batch(self, state):
        return (state.item + state.envy.max(axis=2)).argmax(axis=1)


def random_actor(layout):
    torch.manual_seed(0)
    actor = Actor(layout)
    for tensor in actor.parameters():
        torch.nn.init.normal_(tensor, std=0.3)
    return actor


@pytest.mark.parametrize("reads", ["all", "envy"])
def test_the_compiled_allocator_moves_as_the_torch_one_does_in_the_env(reads):
    blank = Network("allocator", reads, np.zeros(0, np.float32))
    actor, env = random_actor(blank.layout), AllocatorVectorEnv(3, n_agents=4, horizon=30, observation="agents")
    played, rows = (
        fd.play(NetworkAllocator(replace(blank, weights=actor.weights)), "identical", 4, 30, 3, record=True),
        env.reset(seed=0)[0],
    )
    for winners in played.owners.T:
        scores = actor(torch.tensor(rows)).detach().numpy()
        assert scores[range(3), winners] == pytest.approx(scores.max(axis=1), abs=1e-5)
        rows = env.step(winners)[0]
    assert len(np.unique(played.owners)) > 1


def test_a_network_treats_agents_symmetrically():
    values, order = np.random.default_rng(0).random((5, 60)), np.array([3, 0, 4, 1, 2])
    owners = [fd.play("learned", Sequence(table), games=1, record=True).owners[0] for table in (values, values[order])]
    assert np.array_equal(owners[0], order[owners[1]])


@pytest.mark.slow
def test_an_allocator_learns_to_beat_the_rules():
    trained = train("correlated:pick=random", 3, 30, steps=10_000, games=200)
    costs = {name: row["cost"].mean for name, row in trained.table["correlated:pick=random"].items()}
    assert costs["this network"] < 0.9 * min(costs["pace"], costs["potential"], costs["utilitarian"])


@pytest.mark.slow
def test_an_adversary_learns_most_of_the_exact_best_reply():
    attack = stress("potential", 2, 20, grid=4, steps=100_000, games=5, growth=False, method="learned")
    assert attack.bound == ("exact best reply", 3)
    assert 2.75 <= attack.learned.mean <= 3
    assert attack.learned.mean > attack.random_search.mean
    assert fd.evaluate(attack.worst_game.values, attack.worst_game.owners).envy == attack.best.mean


def test_a_blind_adversary_learns_to_waste_a_python_allocators_items():
    attack = stress(HighestValue(), 3, 15, objective="waste", adaptive=False, method="learned", steps=9000, games=5)
    assert attack.learned.mean > fd.play(HighestValue(), "segments", 3, 15, 1).waste[0]
    assert np.array_equal(
        *(fd.play(name, attack.adversary, 3, 15, 1, record=True).values for name in ("random", "pace"))
    )


@pytest.mark.slow
def test_self_play_lowers_the_exact_worst_case():
    played = selfplay(2, 10, steps=200_000)
    assert game_value(10, 4, played.allocator) == played.rounds[played.best_round - 1][0]["exact"] <= 2.25
    assert all(row["learned"] <= row["exact"] for (row,) in played.rounds)


@pytest.mark.slow
def test_the_probes_reach_the_frontier_and_the_exact_values(tmp_path):
    placed = probe_frontier([0.01, 1], 2, 40, allowances=[], steps=10_000, out=tmp_path)
    careful, greedy = placed.values()
    assert careful.envy.mean < greedy.envy.mean
    assert all(place.welfare.mean > 0.9 * place.ceiling for place in placed.values())
    curves = probe_growth("greedy-envy", [3], steps=1000, out=tmp_path)
    assert curves["best attack"] == curves["exact best reply"] == {3: 1.25}
    hurried = probe_growth("potential", [40], steps=1)  # so the exact reply is not among the attacks
    assert hurried["best attack"][40] < hurried["exact best reply"][40]
    assert {path.name for path in tmp_path.glob("*.png")} == {"frontier.png", "growth.png"}


def test_the_shipped_players_keep_their_figures():
    assert game_value(20, 4, "learned-robust") <= 2.75
    for n, horizon in ((5, 100), (20, 1000)):
        ours, *rules = (
            fd.play(name, "correlated:pick=random,types=37", n, horizon, 30)
            for name in ("learned", "pace", "potential")
        )
        assert all((ours.envy + ours.waste / 4).mean() < (rule.envy + rule.waste / 4).mean() for rule in rules)
    learned, staircase = (fd.play("potential", name, 2, 100, 1) for name in ("learned", "staircase"))
    assert learned.envy[0] > staircase.peak_envy[0]


def test_training_on_many_agents_keeps_its_games_small():
    target = Target(specs.allocator("pace"), Terms(500, 2), ENVY)
    games = games_for(Round(target, 0, 10**9))
    assert games * 24 * 500**2 < 2**28
