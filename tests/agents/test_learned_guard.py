"""The learned guard, the lazy forecast, and learned-v3, which joins them."""

import gymnasium as gym
import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.networks import value_files
from tests.agents.test_game_values import after, by_definition


def cost(allocator, adversary, *size):
    played = fd.play(allocator, adversary, *size, seed=9)
    return (played.envy + played.waste / 4).mean()


def masks_and_states(inner, horizon=40):
    """Along a game of the guarded rule: the env's mask, the envies and the item before each choice, and that choice."""
    values = np.random.default_rng(0).uniform(0.7, 1, (3, horizon)) * [[1], [0.5], [0.5]]
    game = fd.Game(fd.guard(inner, learned=True), 3, horizon)
    env = gym.make("fairdiv/Allocator-v0", adversary=fd.adversaries.Sequence(values), guard="learned").unwrapped
    env.reset(seed=0)
    for item in values.T:
        mask, state = env.action_masks(), game.state_with(item)
        yield mask, state, (owner := game.offer(item))
        env.step(owner)


def test_a_winner_is_allowed_if_the_value_stays_under_the_limit():
    limit = fd.guard("pace", learned=True).setup(Terms(3, 40)).shared["limit"]
    learned_value = by_definition(value_files.shipped("guard", 2), np.zeros((2, 2)), 40)
    assert limit == pytest.approx(1.05 * learned_value, rel=1e-6)
    assert learned_value == pytest.approx(fd.theory.game_value(40, 50), rel=0.1)
    refused = 0
    for mask, state, owner in masks_and_states("utilitarian"):
        left = 39 - state.t
        values = np.array(
            [by_definition(value_files.shipped("guard", 3), after(state.envy, state.item, a), left) for a in range(3)]
        )
        if left and values.min() <= limit:
            assert np.all(mask == (values <= limit))
        assert mask[owner]
        refused += not mask.all()
    assert refused > 5


def test_it_falls_back_on_the_inner_rules_ranking():
    differs = 0
    for mask, state, owner in masks_and_states("nash-greedy:p=0.8", 120):
        gains = (state.utilities + 0.3 + state.item) ** 0.8 - (state.utilities + 0.3) ** 0.8
        assert gains[owner] == pytest.approx(gains[mask].max())
        differs += not mask[gains.argmax()] and state.item[owner] < state.item[mask].max()
    assert differs


def stubborn(state):
    return 0


@pytest.mark.slow
@pytest.mark.parametrize("inner", ["pace", "envy-prices-v2", pytest.param(fd.compiled(stubborn), id="own")])
def test_attacks_force_far_less_than_the_proved_bound(inner):
    attack = fd.stress(fd.guard(inner, learned=True), 4, 60, method="beam,planner", steps=8000, growth=False, games=2)
    assert attack.bound.value == pytest.approx(fd.guard(inner).envy_bound(4, 60))
    assert 0.3 * attack.bound.value < attack.best.mean < 0.62 * attack.bound.value


def test_the_proved_guard_holds_however_high_the_learned_limit_is():
    played = fd.play(fd.guard(stubborn, tight=True, learned=100), "identical", 3, 80, 5)
    assert 0.8 * played.envy_bound < played.peak_envy.max() <= played.envy_bound


@pytest.mark.parametrize("terms", [{"kind": "chores"}, {"entitlements": [2, 1]}])
def test_it_refuses_terms_that_its_value_never_saw(terms):
    with pytest.raises(fd.CannotPlayError, match="learned one knows only goods"):
        fd.play("guarded:learned=true,inner=potential", "identical", 2, 10, **terms)


@pytest.mark.parametrize("adversary", ["food-bank", "correlated", "drifting"])
def test_the_lazy_forecast_costs_no_more(adversary):
    assert cost("envy-prices-v2", adversary, 5, 600, 40) < 1.02 * cost("envy-prices", adversary, 5, 600, 40)


def test_learned_v3_is_good_in_short_games_and_in_long_ones():
    assert cost("learned-v3", "food-bank", 5, 200, 200) < 0.95 * cost("envy-prices", "food-bank", 5, 200, 200)
    assert cost("learned-v3", "food-bank", 5, 3000, 10) < 0.85 * cost("learned-v2", "food-bank", 5, 3000, 10)


@pytest.mark.slow
def test_a_lazy_network_inside_the_learned_guard_trains_and_is_stored(tmp_path):
    trained = fd.train.train("food-bank", horizon=30, guard="learned", lazy=True, steps=2000, games=4, out=tmp_path)
    played = [fd.play(each, "food-bank", horizon=300, games=3) for each in (trained.allocator, trained.checkpoint)]
    assert np.array_equal(played[0].utilities, played[1].utilities)
    assert played[1].envy_bound == fd.guard("pace", learned=True).envy_bound(5, 300)
