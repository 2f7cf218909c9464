import copy
import inspect
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, render_test, seed_test
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import fairdiv_gym as fd
from fairdiv_gym.envs import AdversaryVectorEnv, AllocatorEnv, TwoSeatEnv, make_sb3_env
from fairdiv_gym.metrics.declarations import METRICS

ALLOCATOR, ADVERSARY = "fairdiv_gym:fairdiv/Allocator-v0", "fairdiv_gym:fairdiv/Adversary-v0"
TABLE = [[1, 0, 0.5], [0, 1, 0.5]]
ENVS = [
    (ALLOCATOR, {}),
    (ALLOCATOR, {"adversary": "staircase", "observation": "agents"}),
    (ADVERSARY, {"allocator": "random"}),
    (ADVERSARY, {"grid": 4, "observation": "agents", "n_agents": 3}),
    (ADVERSARY, {"table": TABLE, "adaptive": False}),
    (ADVERSARY, {"adaptive": False, "observation": "agents"}),
]


@pytest.mark.filterwarnings("ignore:.*unconventional shape")
@pytest.mark.parametrize(("name", "settings"), ENVS)
def test_the_libraries_checks_pass(name, settings):
    env = gym.make(name, horizon=12, **settings)
    check_env(env.unwrapped)
    sb3_check_env(env)
    observation, ended = env.reset(seed=0)[0], False
    while not ended:
        observation, _, ended, truncated, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        assert not truncated


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("settings", [{}, {"grid": 3, "observation": "agents"}, {"table": TABLE, "adaptive": False}])
def test_pettingzoos_checks_pass(settings):
    api_test(TwoSeatEnv(horizon=10, **settings))
    seed_test(lambda: TwoSeatEnv(horizon=10, **settings))
    render_test(lambda render_mode: TwoSeatEnv(horizon=10, render_mode=render_mode, **settings))


@pytest.mark.parametrize("adversary", ["identical", "correlated:pick=random", "envy-walk"])
def test_play_and_all_the_allocator_envs_give_the_same_games(adversary):
    settings = {"adversary": adversary, "n_agents": 3, "horizon": 20}
    played = fd.play("random", **settings, games=8, seed=5, record=True)
    settings["waste_weight"] = 0.25
    single, vector = gym.make(ALLOCATOR, **settings), gym.make_vec(ALLOCATOR, 4, **settings)
    baselines = make_sb3_env(ALLOCATOR, 4, **settings)
    baselines.seed(5)
    seen, sb3_seen = vector.reset(seed=5)[0], baselines.reset()
    for games in (slice(0, 4), slice(4, 8)):
        total = 0
        for t in range(20):
            assert np.array_equal(seen, sb3_seen)
            assert seen[:, 1:4] == pytest.approx(played.values[games, :, t])
            seen, rewards, ended, _, info = vector.step(played.owners[games, t])
            sb3_seen, _, _, infos = baselines.step(played.owners[games, t])
            total += rewards
            assert ended.all() == (t == 19) == bool(infos[0])
        assert np.array_equal(infos[0]["terminal_observation"], seen[0])
        assert total == pytest.approx(-(played.envy + 0.25 * played.waste)[games], abs=1e-12)
        assert all(np.array_equal(info[name], getattr(played, name)[games]) for name in METRICS)
        seen = vector.step(np.zeros(4, int))[0]
    for g in range(8):
        single.reset(seed=None if g else 5)
        assert [single.step(owner) for owner in played.owners[g]][-1][4] == {
            name: getattr(played, name)[g] for name in METRICS
        }


@pytest.mark.parametrize("objective", ["envy", "waste"])
def test_play_and_the_adversary_envs_give_the_same_games(objective):
    played = fd.play("balancing-walk", "identical:grid=4", 3, 20, 4, seed=5, record=True)
    settings = {"allocator": "balancing-walk", "n_agents": 3, "horizon": 20, "objective": objective}
    vector, single = gym.make_vec(ADVERSARY, 4, grid=4, **settings), gym.make(ADVERSARY, **settings)
    vector.reset(seed=5)
    single.reset(seed=5, options={"game": 2})
    total = sum(vector.step((4 * played.values[:, :, t]).astype(int))[1] for t in range(20))
    assert total == pytest.approx(getattr(played, objective), abs=1e-12)
    assert sum(single.step(2 * item - 1)[1] for item in played.values[2].T) == total[2]


def test_the_two_seat_env_is_the_same_game_and_zero_sum():
    played = fd.play("random", "identical:grid=4", 2, 15, 1, record=True)
    moves = iter(
        [
            move
            for item, owner in zip(played.values[0].T, played.owners[0], strict=True)
            for move in ((4 * item).astype(int), owner)
        ]
    )
    env, totals = TwoSeatEnv(horizon=15, grid=4), {"adversary": 0, "allocator": 0}
    env.reset()
    for seat in env.agent_iter():
        _, reward, ended, _, _ = env.last()
        totals[seat] += reward
        env.step(None if ended else next(moves))
    assert totals["adversary"] == -totals["allocator"] == played.envy[0] + played.waste[0]


@pytest.mark.parametrize("observation", ["flat", "agents"])
def test_a_non_adaptive_observation_holds_nothing_of_the_allocation(observation):
    def watch(allocator, adaptive):
        env = gym.make(ADVERSARY, allocator=allocator, n_agents=3, adaptive=adaptive, observation=observation)
        env.reset(seed=0)
        return [env.step(action)[0] for action in np.random.default_rng(0).uniform(-1, 1, (20, 3))]

    assert np.array_equal(watch("random", False), watch("pace", False))
    assert not np.array_equal(watch("random", True), watch("pace", True))


def test_rewards_are_pluggable():
    env = gym.make(ALLOCATOR, horizon=5, reward=lambda before, after: (after.utilities - before.utilities).sum(axis=1))
    item = env.reset(seed=0)[0][1:6]
    assert env.step(2)[1] == pytest.approx(item[2])


def test_an_env_can_be_copied_and_pickled_mid_game():
    env = gym.make(ALLOCATOR, adversary="food-bank")
    env.reset(seed=0)
    env.step(1)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = [env.step(t % 5)[0] for t in range(9)]
    del env
    for twin in twins:
        assert np.array_equal([twin.step(t % 5)[0] for t in range(9)], expected)


@pytest.mark.parametrize(
    ("name", "settings", "action"),
    [
        *[(ALLOCATOR, {}, action) for action in (5, -1, 0.5, None, [0, 1], True)],
        *[(ADVERSARY, {}, action) for action in ([0, np.nan], [0, np.inf], [0], "ab")],
        *[(ADVERSARY, {"grid": 4}, action) for action in ([0, 5], [0.5, 1])],
        (ADVERSARY, {"table": TABLE}, 3),
    ],
)
def test_an_illegal_action_is_refused_and_the_game_goes_on(name, settings, action):
    env = gym.make(name, horizon=1, **settings).unwrapped
    env.reset()
    with pytest.raises(fd.InputError, match="action at item 0"):
        env.step(action)
    assert env.step(env.action_space.sample())[2]
    with pytest.raises(fd.FairDivError, match="reset"):
        env.step(env.action_space.sample())


def test_a_box_action_is_clipped():
    env = gym.make(ADVERSARY).unwrapped
    env.reset()
    assert env.step([7, -7])[0][1:3].tolist() == [1, 0]


def test_a_misspelt_setting_gets_its_nearest_match():
    with pytest.raises(fd.InputError, match="Did you mean 'n_agents'"):
        gym.make(ALLOCATOR, agents=3)


def test_the_envs_have_real_signatures():
    assert inspect.signature(AllocatorEnv).parameters["adversary"].default == "identical"
    assert "n_agents" in inspect.signature(AdversaryVectorEnv).parameters
    assert AdversaryVectorEnv(3, grid=2).action_space.shape == (3, 2)


def test_rendering_shows_the_game():
    text, picture = (
        gym.make(ALLOCATOR, adversary="segments", n_agents=2, render_mode=mode) for mode in ("ansi", "rgb_array")
    )
    text.reset()
    picture.reset()
    before = picture.render()
    text.step(1)
    picture.step(1)
    assert "1 of 100 items given, envy 1.00, waste 0.90" in text.render()
    assert before.shape == (320, 960, 3)
    assert not np.array_equal(before, picture.render())


def test_each_slot_of_an_sb3_env_takes_its_own_options():
    played, env = fd.play("random", "identical", 5, 3, 10, seed=2, record=True), make_sb3_env(ALLOCATOR, 3)
    for options, games in (([{"game": 7}, {}, {"game": 4}], [7, 1, 4]), ({"game": 5}, [5, 6, 7])):
        env.seed(2)
        env.set_options(options)
        assert env.reset()[:, 1:6] == pytest.approx(played.values[games, :, 0])


def test_an_sb3_env_renders_as_text():
    env = make_sb3_env(ALLOCATOR, 2, render_mode="ansi")
    env.reset()
    assert env.render().count("0 of 100 items given") == 2


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_setting_the_generator_seeds_the_games(make):
    def first_item(seed):
        env = make(ALLOCATOR)
        env.np_random = np.random.default_rng(seed)
        return env.reset()[0].tolist()

    assert first_item(1) == first_item(1) != first_item(2)


@pytest.mark.parametrize("make", [lambda: gym.make(ALLOCATOR), lambda: gym.make_vec(ADVERSARY, 2), TwoSeatEnv])
def test_an_unknown_reset_option_gets_a_warning(make):
    with pytest.warns(UserWarning, match="ignores the option 'horizon'"):
        make().reset(options={"horizon": 5})


@pytest.mark.parametrize("name", [ALLOCATOR, ADVERSARY])
def test_each_game_meets_one_opponent_of_a_list_as_it_would_alone(name):
    seat = "adversary" if name == ALLOCATOR else "allocator"
    opponents = ["correlated:pick=random", "staircase", lambda state: state.rng.random(3)]
    opponents = opponents if name == ALLOCATOR else ["random", "pace", lambda state: state.rng.integers(3)]

    def final_info(opponent):
        env = gym.make_vec(name, 60, n_agents=3, horizon=8, **{seat: opponent})
        env.reset(seed=2)
        env.action_space.seed(0)
        for _ in range(4):
            env.step(env.action_space.sample())
        env = copy.deepcopy(env)
        return [env.step(env.action_space.sample()) for _ in range(4)][-1][4]

    mixed, alone = final_info(opponents), [final_info(opponent)["waste"] for opponent in opponents]
    assert np.array_equal(mixed["waste"], np.choose(mixed["opponent"], alone))
    assert np.bincount(mixed["opponent"]).min() > 10


def test_same_step_autoreset_is_gymnasiums():
    mode = gym.vector.AutoresetMode.SAME_STEP
    ours = gym.make_vec(ALLOCATOR, 1, horizon=3, autoreset_mode=mode)
    theirs = gym.make_vec(ALLOCATOR, 1, "sync", {"autoreset_mode": mode}, horizon=3)
    assert ours.metadata["autoreset_mode"] == mode != gym.make_vec(ALLOCATOR, 1).metadata["autoreset_mode"]
    ours.reset(seed=1)
    theirs.reset(seed=1)
    for t in range(7):
        (*mine, info), (*expected, expected_info) = ours.step(np.array([t % 5])), theirs.step(np.array([t % 5]))
        np.testing.assert_equal(mine, expected)
        np.testing.assert_equal(
            *({**each, "final_obs": list(each.get("final_obs", []))} for each in (info, expected_info))
        )


@pytest.mark.parametrize("observation", ["flat", "agents"])
def test_observe_gives_what_the_env_shows(observation):
    played = fd.play("pace", "identical", 3, 6, 1, seed=1, record=True)
    env, game = gym.make(ALLOCATOR, n_agents=3, horizon=6, observation=observation), fd.Game("pace", 3, 6)
    shown = env.reset(seed=1)[0]
    for item in played.values[0].T:
        assert np.array_equal(fd.envs.observe(game.state_with(item), observation), shown)
        shown = env.step(game.offer(item))[0]
