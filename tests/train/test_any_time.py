"""Training for games that may end at any item, in each agent's own unit."""

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.train import train
from fairdiv_gym.train.allocators.courses import Course
from fairdiv_gym.train.allocators.rollouts import Task

ITEMS = "assorted:family=unequal-scales"
T = 12


def cost_under(course, objective):
    task = Task(Match.under(Terms(3, T), None, specs.adversary(ITEMS)), objective, 0.0, course=course)
    games = task.games(specs.allocator("random"), 5)
    games.start(3)
    return task.costs(games)[:, 0]


def test_each_cost_is_what_the_curves_of_the_same_games_give():
    played = fd.play("random", ITEMS, 3, T, 5, 3, True, measures="relative_envy", at=range(1, T + 1))
    envy, waste, relative = (played.curves[name] for name in ("envy", "waste", "relative_envy"))
    cost = Objective("envy", 0.5)
    assert cost_under(Course(open_ended=True), cost) == pytest.approx((envy + waste / 2).mean(axis=1))
    assert cost_under(Course(is_of_mean_envy=True), cost) == pytest.approx(envy.mean(axis=1) + waste[:, -1] / 2)
    assert cost_under(Course(unit_free=True), Objective("peak-envy")) == pytest.approx(relative.max(axis=1))
    in_units = np.nan_to_num(played.values / np.maximum.accumulate(played.values, axis=2).clip(1e-300))
    lost = (in_units.max(axis=1) - np.take_along_axis(in_units, played.owners[:, None], 1)[:, 0]).cumsum(axis=1)
    assert cost_under(Course(True, True), cost) == pytest.approx((relative + lost / 2).mean(axis=1))


@pytest.mark.slow
def test_such_a_network_learns_plays_with_no_horizon_and_depends_on_no_unit(tmp_path):
    options = {"open_ended": True, "unit_free": True, "guard": True, "waste_weight": 1, "games": 200}
    trained = train("food-bank", 3, 40, steps=100_000, out=tmp_path, **options)
    costs = {name: row["cost in own units at a random stop"].mean for name, row in trained.table["food-bank"].items()}
    assert costs["this network"] < costs["steady"]
    values = np.random.default_rng(0).random((200, 4))
    owners = []
    for factors in (1, [1, 2.0**-30, 0.5, 2.0**-7]):
        game = fd.Game(trained.checkpoint, entitlements=[3, 1, 1, 2])
        owners.append([game.offer(item * factors) for item in values])
    assert owners[0] == owners[1]
    assert game.envy_bound == fd.play("steady", "identical", 4, 200, 1, entitlements=[3, 1, 1, 2]).envy_bound


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit_free": True, "objective": "nash-welfare"}, "own unit"),
        ({"unit_free": True, "lazy": True}, "lazy"),
        ({"open_ended": True, "envy_only": True}, "envy_only"),
        ({"open_ended": True, "guard": "tight"}, "needs the horizon"),
        ({"open_ended": True, "start_from": "learned-v3"}, "other features"),
    ],
)
def test_what_needs_a_horizon_or_one_scale_is_refused(options, cause):
    with pytest.raises(fd.InputError, match=cause):
        train("identical", 2, 5, steps=1, **options)
