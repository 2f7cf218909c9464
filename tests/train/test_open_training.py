"""Training for a user's own goals, and the shipped learned-v2."""

from dataclasses import replace

import numpy as np
import pytest
import torch

import fairdiv_gym as fd
from fairdiv_gym.adversaries.assorted import FAMILIES
from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.networks.actor import Actor
from fairdiv_gym.networks.network import LOWEST_SCORE, Network, value_of
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.train import selfplay, train
from fairdiv_gym.train.allocators.rollouts import Task, explore

TABLE = np.array([[10, 9, 2, 6], [5, 2, 1, 6]]) / 10


def owners(allocator, adversary="assorted"):
    return fd.play(allocator, adversary, 4, 40, 20, record=True).owners


def cost(allocator, adversary, *size, weight=0.25):
    results = fd.play(allocator, adversary, *size, seed=7)
    return (results.envy + weight * results.waste).mean()


def test_a_network_starts_as_envy_prices():
    blank = Network("allocator", "prices", np.zeros(0, np.float32), waste_weight=0.6)
    start = NetworkAllocator(replace(blank, weights=simple_rules(blank, 0)[0]))
    values = fd.adversaries.Sequence(np.random.default_rng(0).random((4, 40)))
    assert np.array_equal(owners(start, values), owners("envy-prices:waste_weight=0.6", values))


@pytest.mark.parametrize("width", [5, 32, 70])
def test_the_kernel_draws_by_the_torch_modules_scores_at_any_width(width):
    blank = Network("allocator", "prices", np.zeros(0, np.float32), width=width)
    weights = (np.random.default_rng(0).standard_normal(blank.layout.size) * blank.layout.spreads / 2).astype("f")
    actor, task = (
        Actor(blank.layout),
        Task(Match.under(Terms(3, 50), None, specs.adversary("assorted")), Objective("envy", 0.25), 0.25),
    )
    actor.adopt(weights)
    rows, winners, _ = explore(replace(blank, weights=weights), task, 30, 0)
    odds = torch.softmax(20 * actor(torch.tensor(rows)), 1).detach().numpy()
    assert np.abs(rows).max() <= 1
    assert odds.max() < 0.9901
    assert (winners == odds.argmax(axis=1)).mean() == pytest.approx(odds.max(axis=1).mean(), abs=0.03)


@pytest.mark.slow
def test_learning_improves_on_the_rule_that_it_starts_from():
    trained = train(TABLE, None, 20, steps=150_000, games=4000)
    (table,), (limit,) = trained.table.values(), trained.limits.values()
    assert limit < table["this network"]["cost"].high
    assert table["this network"]["cost"].mean < 0.9 * table["envy-prices"]["cost"].mean


@pytest.mark.slow
def test_a_users_reward_is_maximised():
    def to_the_lowest_value(before, after):
        return after.waste - before.waste

    trained = train("identical", 3, 10, reward=to_the_lowest_value, steps=30_000, games=200)
    rewards = {name: row["reward"].mean for name, row in trained.table["identical"].items()}
    assert next(iter(rewards)) == "this network"
    assert rewards["this network"] > 1.2 * rewards["random"]


@pytest.mark.parametrize(
    ("objective", "column"), [("nash-welfare", "Nash welfare"), ("least-utility", "least utility")]
)
def test_an_objective_leads_the_table(objective, column):
    trained = train("food-bank", 3, 20, objective=objective, steps=5000, games=100)
    row = trained.table["food-bank"]["this network"]
    played = fd.play(trained.allocator, "food-bank", 3, 20, 100, seed=2**62)
    assert row[column].mean == pytest.approx(getattr(played, objective.replace("-", "_")).mean())
    assert row[column].mean > trained.table["food-bank"]["utilitarian"][column].mean


def test_a_checkpoint_keeps_its_width_guard_and_weight(tmp_path):
    trained = train("assorted", 3, 10, waste_weight=0.7, width=40, guard=True, steps=500, games=2, out=tmp_path)
    network = checkpoints.load(trained.checkpoint, "allocator")
    assert (network.width, network.waste_weight, network.about["features"][-1]) == (40, 0.7, "place_per_items_seen")
    assert np.array_equal(owners(trained.checkpoint), owners(trained.allocator))
    assert not np.array_equal(owners(trained.checkpoint), owners(f"{trained.checkpoint}:waste_weight=0"))
    assert fd.play(trained.checkpoint, "segments", 3, 30, 1).envy_bound == fd.guard("pace").envy_bound(3, 30)
    with pytest.raises(fd.InputError, match="width 40, not 8"):
        train(start_from=trained.checkpoint, width=8)


def test_an_old_network_is_a_start_that_plays_as_it_did_and_a_loss_is_told(fairdiv):
    old = specs.allocator("learned").network
    assert np.array_equal(owners(NetworkAllocator(old.reading("prices"))), owners("learned"))
    printed = fairdiv("train", "--adversary", "lopsided", "--start-from", "learned-robust", "--steps", 1, "--games", 5,
                      "--waste-weight", 0, "--agents", 6)  # fmt: skip
    assert "The network lost" in printed
    assert "With hindsight" in printed


def test_a_score_reaches_every_value_down_to_tiny_ones():
    values = np.array([value_of.py_func(score, True) for score in np.linspace(LOWEST_SCORE, 1, 400)])
    assert (values[0], values[-1]) == (0, 1)
    assert values[1] < 1e-60
    assert np.all(np.diff(values) > 0)


@pytest.mark.slow
def test_self_play_resumes_and_its_checkpoint_plays_either_seat(tmp_path):
    selfplay(3, 8, grid=None, steps=1, out=tmp_path)
    resumed, whole = (selfplay(3, 8, grid=None, steps=100_000, out=out) for out in (tmp_path, None))
    assert len(resumed.rounds) == 2
    assert resumed.rounds[1][0]["learned"] == pytest.approx(whole.rounds[1][0]["learned"], rel=0.1)
    stored, held = (fd.play(each, resumed.checkpoint, 4, 30, 3) for each in (resumed.checkpoint, resumed.allocator))
    assert np.array_equal(stored.utilities, held.utilities)
    assert 1 < stored.envy.mean() < stored.envy_bound
    assert train("identical", 2, 5, start_from=resumed.checkpoint, steps=1, games=2).allocator


@pytest.mark.slow
def test_self_play_serves_three_agents_and_cost():
    played = selfplay(3, 6, grid=2, waste_weight=0.25, steps=1)
    ((row,),) = played.rounds
    found = fd.train.stress(played.allocator, 3, 6, objective="cost", grid=2, method="beam", steps=9000).best.mean
    assert row["learned"] <= row["attack"] == pytest.approx(found, rel=0.1)


@pytest.mark.parametrize("family", FAMILIES)
def test_learned_v2_beats_pace_on_each_family(family):
    assert cost("learned-v2", f"assorted:family={family}", 5, 100, 200) < cost(
        "guarded", f"assorted:family={family}", 5, 100, 200
    )


def test_learned_v2_beats_the_rule_on_real_valuations(household):
    panels = f"{household}:pick=random"
    assert cost("learned-v2", panels, 5, 100, 1000) < 0.98 * cost(fd.guard("envy-prices"), panels, 5, 100, 1000)


def test_learned_v2_traces_the_trade_off_within_its_bound():
    played = [fd.play(f"learned-v2:waste_weight={w}", "assorted", 5, 100, 200) for w in (0.05, 0.25, 1)]
    assert np.all(np.diff([each.envy.mean() for each in played]) > 0)
    assert np.all(np.diff([each.waste.mean() for each in played]) < 0)
    assert all(each.peak_envy.max() <= each.envy_bound for each in played)
