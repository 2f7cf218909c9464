"""Live games in the user's units."""

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.metrics.declarations import METRICS

POUNDS = np.random.default_rng(0).integers(0, 5001, (30, 3))


@pytest.mark.parametrize(("kind", "sign"), [("goods", 1), ("chores", -1)])
def test_results_are_those_of_the_raw_values_also_after_loading(kind, sign, tmp_path):
    terms = {"entitlements": [3, 2, 1], "kind": kind}
    game = fd.Game("steady", scale=5000, record=True, **terms)
    plain = fd.Game("steady", **terms)
    for item in sign * POUNDS:
        assert game.suggest(item) == game.offer(item) == plain.offer(item / 5000)
        game = fd.Game.load(game.save(tmp_path / "game.json"))
    results = game.results()
    raw = fd.evaluate(sign * POUNDS.T, results.owners, raw=True, **terms)
    assert np.array_equal(results.values, sign * POUNDS.T)
    for name in (*METRICS.keys() - {"nash_welfare"}, "utilities", "worth"):
        assert getattr(results, name) == pytest.approx(getattr(raw, name))
    if kind == "goods":
        assert (results.nash_welfare, results.alpha) == pytest.approx((raw.nash_welfare, raw.alpha))
    assert game.envy_bound == pytest.approx(5000 * plain.envy_bound)


@pytest.mark.parametrize("scale", [1, 5000])
def test_a_value_above_the_scale_is_refused_with_a_fix_and_changes_nothing(scale, tmp_path):
    game = fd.Game("steady", agents=["North", "South"], scale=scale)
    game.offer([scale, 0])
    before = game.save(tmp_path / "game.json").read_text()
    for call in (game.offer, game.suggest, game.state_with, lambda item: game.give(item, "North")):
        with pytest.raises(fd.InputError, match=r"(?s)for South.*scale=6000 or more"):
            call([1, 6000])
    assert game.save(tmp_path / "game.json").read_text() == before
    assert fd.Game("steady", 2, scale=6000).offer([1, 6000]) == 0


def test_advice_rewards_and_what_is_seen_are_in_the_same_units(tmp_path):
    advised = fd.Game("pace", 2, 10, scale=100, advice="totals:given=[300,250]")
    assert fd.Game.load(advised.save(tmp_path / "game.json")).state.advice.tolist() == [3, 2.5]
    seeing = fd.Game("utilitarian", 2, scale=100, information="noisy")
    assert seeing.offer([90, 10], seen=[20, 50]) == 1
    assert (seeing.state.utilities[1], seeing.results().utilities[1]) == (0.5, 10)
    bandit = fd.Game("utilitarian", 2, scale=100, information="bandit:types=2")
    bandit.offer(item_type=0)
    bandit.report(40)
    assert bandit.state.last_reward == 0.4


@pytest.mark.parametrize("scale", [0, -1, float("inf"), "lb", [1, 2]])
def test_a_scale_is_one_positive_number(scale):
    with pytest.raises(fd.InputError, match="scale"):
        fd.Game("steady", scale=scale)
