"""A setting of an env works, or is refused."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import FlattenExtractor

import fairdiv_gym as fd
from fairdiv_gym.envs import AllocatorEnv, RowPolicy, TwoSeatEnv, make_sb3_env

ALLOCATOR, ADVERSARY = "fairdiv/Allocator-v0", "fairdiv/Adversary-v0"


@pytest.mark.parametrize("setting", ["horizon", "n_agents", "adversary", "waste_weight", "entitlements"])
def test_a_setting_cannot_be_changed_once_the_env_is_made(setting):
    single = gym.make(ALLOCATOR, horizon=10)
    with pytest.raises(fd.InputError, match=f"{setting} is fixed"):
        single.set_wrapper_attr(setting, 20)
    for env in (gym.make_vec(ALLOCATOR, 2), make_sb3_env(ALLOCATOR, 2)):
        with pytest.raises(fd.InputError, match=f"{setting} is fixed"):
            setattr(env, setting, 20)
    assert single.get_wrapper_attr("horizon") == 10


def test_the_render_mode_and_a_users_own_attributes_can_be_set():
    env = AllocatorEnv(horizon=10)
    env.render_mode, env.level, env.horizon = "ansi", 3, 10
    env.reset(seed=0)
    assert env.render().startswith("0 of 10 items")


def test_running_metrics_reach_stable_baselines_and_pettingzoo():
    env = make_sb3_env(ALLOCATOR, 2, adversary=[[1], [0.5]], horizon=5, running_metrics=True)
    env.reset()
    assert [info["envy"] for info in env.reset_infos] == [0, 0]
    assert [info["envy"] for info in env.step(np.array([0, 1]))[3]] == [0.5, 1]
    both = TwoSeatEnv(horizon=5, grid=2, running_metrics=True)
    both.reset(seed=0)
    both.step([2, 1])
    both.step(0)
    assert both.infos["allocator"]["envy"] == both.infos["adversary"]["envy"] == 0.5


def test_both_seats_tell_a_reward_the_items_type():
    env = TwoSeatEnv(horizon=5, table=[[1, 0.5], [0.5, 1]], reward=lambda before, after: before.item_type)
    env.reset(seed=0)
    env.step(1)
    env.step(0)
    assert env.rewards["allocator"] == 1


def test_a_seed_and_options_wait_for_the_next_explicit_reset():
    env = make_sb3_env(ALLOCATOR, 2, horizon=3)
    env.seed(1)
    env.set_options({"game": 7})
    first = env.reset()
    env.seed(1)
    env.set_options({"game": 7})
    for _ in range(3):
        after_the_game = env.step(np.array([0, 1]))[0]
    assert not np.array_equal(after_the_game, first)
    assert np.array_equal(env.reset(), first)


def test_row_policy_refuses_an_extractor_that_it_would_not_use():
    class Mine(FlattenExtractor):
        pass

    env = make_sb3_env(ALLOCATOR, 2, observation="agents")
    with pytest.raises(fd.InputError, match="takes no features_extractor_class"):
        PPO(RowPolicy, env, policy_kwargs={"features_extractor_class": Mine})


@pytest.mark.parametrize("env_id", [ALLOCATOR, ADVERSARY])
def test_skrl_knows_every_env_by_itself(env_id):
    import torch
    from skrl.envs.wrappers.torch import wrap_env

    for env in (gym.make_vec(env_id, 4, horizon=3), gym.make(env_id, horizon=3).unwrapped):
        wrapped = wrap_env(env, verbose=False)
        count = len(wrapped.reset()[0])
        actions = torch.zeros((count, 1), dtype=torch.int64) if env_id == ALLOCATOR else torch.ones((count, 2))
        ends = [wrapped.step(actions)[2].all().item() for _ in range(3)]
        assert (count, ends) == (getattr(env, "num_envs", 1), [False, False, True])


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make_vec(ALLOCATOR, 5000, horizon=100_000, information="ranks"),
        lambda: gym.make_vec(ADVERSARY, 20_000, horizon=100_000, information="ranks"),
        lambda: gym.make_vec(ALLOCATOR, 20_000, advice="lookahead:items=10000"),
        lambda: gym.make_vec(ALLOCATOR, 10**6, adversary=["identical", "drifting:table=" + str([[1] * 999] * 5)]),
        lambda: fd.Game("pace", 1000, information="bandit:types=1000000"),
    ],
)
def test_memory_past_the_limit_is_refused_before_it_is_asked_for(make, monkeypatch):
    monkeypatch.setattr("fairdiv_gym.game.board.Structs", None)
    with pytest.raises(fd.InputError, match=r"the limit is 4\.29 GB"):
        make()
