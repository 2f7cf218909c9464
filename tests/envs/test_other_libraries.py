"""What other libraries demand of an env or of a policy."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import pytest
import supersuit
from pettingzoo.test import api_test
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor

import fairdiv_gym as fd
from fairdiv_gym.envs import PolicyAdversary, PolicyAllocator, TwoSeatEnv, make_sb3_env

PROJECT = Path(__file__).parents[2] / "pyproject.toml"
ALLOCATOR = "fairdiv/Allocator-v0"
LOPSIDED = {"adversary": "lopsided:waste_weight=9", "n_agents": 3, "horizon": 40}


def native_and_sync(**settings):
    return [gym.make_vec(ALLOCATOR, 3, mode, horizon=4, **settings) for mode in ("vector_entry_point", "sync")]


def test_a_list_of_seeds_gives_each_slot_the_games_of_a_single_env():
    seen = []
    for envs in native_and_sync():
        steps = [envs.reset(seed=[7, 3, 7])[0], *(envs.step(np.zeros(3, int))[0] for _ in range(11))]
        seen.append([*steps, envs.reset(seed=[None, 5, None])[0]])
    assert np.array_equal(*seen)
    with pytest.raises(fd.InputError, match="2 seeds for 3 envs"):
        native_and_sync()[0].reset(seed=[1, 2])


def test_call_get_attr_and_set_attr_answer_as_a_sync_envs_do():
    answers = []
    for envs in native_and_sync(guard=True, render_mode="ansi"):
        envs.reset(seed=[1, 2, 3])
        envs.set_attr("label", ["a", "b", "c"])
        masks = np.array(envs.call("action_masks")).tolist()
        answers.append([masks, envs.call("render"), *map(envs.get_attr, ("horizon", "label", "action_space"))])
    assert answers[0] == answers[1]
    with pytest.raises(fd.InputError, match="fixed"):
        native_and_sync()[0].set_attr("horizon", 9)


def test_an_unknown_keyword_is_a_type_error_in_pythons_words():
    with pytest.raises(TypeError, match="got an unexpected keyword argument 'frameskip'") as caught:
        gym.make(ALLOCATOR, frameskip=1)
    assert isinstance(caught.value, fd.InputError)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "settings", [{"grid": 2}, {"table": np.eye(3)[:, :2]}, {"grid": 1, "adaptive": False, "observation": "agents"}]
)
def test_equal_spaces_pass_pettingzoos_own_test(settings):
    env = TwoSeatEnv(horizon=6, equal_spaces=True, **settings)
    assert env.observation_space("adversary") is env.observation_space("allocator")
    assert env.action_space("adversary") is env.action_space("allocator")
    api_test(env)


def test_supersuit_takes_equal_spaces_and_the_game_is_the_same():
    plain, equal = TwoSeatEnv(horizon=2, grid=4), TwoSeatEnv(horizon=2, grid=4, equal_spaces=True)
    flat = supersuit.observation_lambda_v0(
        equal, lambda seen, _: seen["observation"], lambda space: space["observation"]
    )
    marked = supersuit.agent_indicator_v0(supersuit.pad_action_space_v0(flat))
    for env, actions in ((plain, ([4, 1], 1, [2, 3], 0)), (marked, (21, 1, 13, 0))):
        env.reset(seed=0)
        for action in actions:
            env.step(action)
    assert np.array_equal(plain.state(), equal.state())
    assert plain.state_space.contains(plain.state())
    assert equal.observe("allocator")["action_mask"].tolist() == [1, 1] + [0] * 23
    with pytest.raises(fd.InputError, match="grid=4"):
        TwoSeatEnv(equal_spaces=True)


def test_a_policy_with_continuous_actions_is_refused_before_it_plays():
    model = PPO("MlpPolicy", make_sb3_env("fairdiv/Adversary-v0"))
    with pytest.raises(fd.InputError, match="deterministic=True"):
        PolicyAdversary(model, deterministic=False)


@pytest.mark.parametrize("guard", [False, True, 25.0])
@pytest.mark.parametrize("make", [lambda **given: VecMonitor(make_sb3_env(ALLOCATOR, **given)), fd.envs.AllocatorEnv])
@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
def test_a_masked_policy_plays_under_the_guard_of_its_env(make, guard):
    model = MaskablePPO("MlpPolicy", make(guard=guard, **LOPSIDED), seed=0)
    model.policy.action_net.bias.data[0] = 99
    env, info = fd.envs.AllocatorEnv(guard=guard, **LOPSIDED), {}
    observation = env.reset(seed=0)[0]
    while not info:
        observation, *_, info = env.step(model.predict(observation, None, None, True, env.action_masks())[0])
    assert fd.play(PolicyAllocator(model, True), LOPSIDED["adversary"], 3, 40, 1).waste[0] == info["waste"]


def test_a_masked_policy_with_masks_of_its_own_or_no_env_is_asked_about(tmp_path):
    model = MaskablePPO("MlpPolicy", ActionMasker(fd.envs.AllocatorEnv(**LOPSIDED), lambda env: np.ones(3, bool)))
    model.save(tmp_path / "model.zip")
    for each in (model, MaskablePPO.load(tmp_path / "model.zip")):
        with pytest.raises(fd.InputError, match="guard="):
            PolicyAllocator(each)


def test_any_whole_number_is_a_seed():
    env = gym.make(ALLOCATOR)
    first, again, *others = (env.reset(seed=seed)[0] for seed in (2**64 - 1, 2**64 - 1, 2**63 - 1, 2**63, 0))
    assert np.array_equal(first, again)
    assert len(np.unique([first, *others], axis=0)) > 2
    item = fd.play("pace", "food-bank", 5, 100, 1, 2**70, record=True).values[0, :, 0]
    assert gym.make(ALLOCATOR, adversary="food-bank").reset(seed=2**70)[0][1:6] == pytest.approx(item)


@pytest.mark.filterwarnings("ignore")
def test_minari_records_an_env_and_makes_it_again(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    table = np.array([[1, 0.2, 0.5], [0.3, 1, 0.5]])
    env = minari.DataCollector(gym.make(ALLOCATOR, adversary=table, horizon=4, entitlements=np.array([1, 2])))
    for _ in range(8):
        env.reset()
        for t in range(4):
            env.step(t % 2)
    env.create_dataset("fairdiv/turns-v0")
    dataset = minari.load_dataset("fairdiv/turns-v0")
    again = dataset.recover_environment()
    for episode, facts in zip(dataset, dataset.storage.get_episode_metadata(range(8)), strict=True):
        seen = [again.reset(seed=int(facts["seed"]))[0], *(again.step(action)[0] for action in episode.actions)]
        assert np.array_equal(seen, episode.observations)


def test_evaluate_takes_bundles_as_fairpyx_returns_them():
    values = {"Ann": {"rice": 1, "oil": 0.2, "tea": 0.5}, "Bo": {"rice": 0.4, "oil": 0.9, "tea": 0.1}}
    assert fd.evaluate(values, {"Bo": ["oil"], "Ann": ["tea", "rice"]}).utilities.tolist() == [1.5, 0.9]
    assert fd.evaluate([[1, 0.5], [0.5, 1]], {0: [], 1: [1, 0]}).owners.tolist() == [1, 1]
    faults = {"twice": ["oil", "tea"], "No bundle holds item 'oil'": [], "salt": ["oil", "salt"]}
    for message, bundle in faults.items():
        with pytest.raises(fd.InputError, match=message):
            fd.evaluate(values, {"Ann": ["tea", "rice"], "Bo": bundle})


def test_workers_end_on_a_machine_without_pgrep(tmp_path):
    assert any(each.startswith("psutil") for each in tomllib.loads(PROJECT.read_text())["project"]["dependencies"])
    code = "from fairdiv_gym.studies import *; run_study(Study(['pace', 'random'], 'identical', 2, 9), 'out', jobs=2)"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PATH": ""}, check=True, timeout=300)
