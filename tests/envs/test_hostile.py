"""The adversary's env, where the policy has only a few items of its own."""

import copy

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO

import fairdiv_gym as fd
from tests import reference

GAME = {"allocator": "greedy-envy", "n_agents": 2, "horizon": 6, "hostile": 2, "background": "food-bank"}
OWN = [0.75, 0.25]
FORMS = {  # the actions that spend that item, and that let chance move
    "values": ({}, [0.5, -0.5, 1], [0.5, -0.5, -1]),
    "grid": ({"grid": 4}, [3, 1, 1], [3, 1, 0]),
    "table": ({"table": [[1, 0.75], [1, 0.25]]}, 1, 2),
}


@pytest.mark.parametrize(("limits", "spend", "wait"), FORMS.values(), ids=FORMS)
def test_the_policy_spends_its_items_and_chance_draws_the_rest(limits, spend, wait):
    env = fd.envs.AdversaryEnv(**GAME, **limits)
    check_env(env, skip_render_check=True)
    observation, _ = env.reset(seed=3)
    assert not observation[1:3].any()  # chance's next item is not shown beforehand
    steps = [env.step(action) for action in (wait, spend, wait, spend, spend, wait)]
    values = fd.play("greedy-envy", "food-bank", 2, 6, games=1, seed=3, record=True).values[0]
    values[:, [1, 3]] = np.array(OWN)[:, None]
    assert np.transpose([each[0][1:3] for each in steps]) == pytest.approx(values)
    assert [each[0][-1] for each in steps] == [1, 0.5, 0.5, 0, 0, 0]
    assert sum(each[1] for each in steps) == pytest.approx(reference.Game(2, 6).greedy_envy(values))
    assert env.reset()[0][-1] == 1


def test_an_illegal_action_spends_nothing_and_a_copy_goes_on_alike():
    env = fd.envs.AdversaryEnv(**GAME, grid=4)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(fd.InputError, match="chance and spending"):
        env.step([3, 1, 2])
    for action in ([3, 1, 0], [3, 1, 1]):
        assert np.array_equal(env.step(action)[0], twin.step(action)[0])


def test_each_game_of_a_vector_env_has_its_own_budget_and_the_rule_is_told_the_background():
    envs = fd.envs.AdversaryVectorEnv(num_envs=2, **GAME | {"allocator": "clique-rounding"}, observation="agents")
    envs.reset(seed=0)
    observations, *_ = envs.step(np.array([[1, 1, 1], [1, 1, -1.0]]))
    assert observations[:, :, -1].tolist() == [[0.5, 0.5], [1, 1]]


def test_ppo_trains_there_and_what_it_lacks_is_refused_by_name():
    model = PPO("MlpPolicy", fd.envs.make_sb3_env("fairdiv/Adversary-v0", 2, **GAME), n_steps=6, batch_size=12).learn(
        12
    )
    with pytest.raises(fd.InputError, match="hostile items"):
        fd.envs.PolicyAdversary(model)
    with pytest.raises(fd.InputError, match="does not support hostile items"):
        fd.envs.AdversaryEnv(**GAME, action="candidates")
    with pytest.raises(fd.InputError, match="only 6 items"):
        fd.envs.AdversaryEnv(**GAME | {"hostile": 7})
