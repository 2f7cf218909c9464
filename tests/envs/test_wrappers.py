"""A policy plays through the wrappers that it trained with. The reference is the model in its own env."""

import copy
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnvWrapper, VecFrameStack, VecNormalize

import fairdiv_gym as fd
from fairdiv_gym.envs import PolicyAdversary, PolicyAllocator, make_sb3_env
from fairdiv_gym.studies import Study, run_study, summarise
from fairdiv_gym.user_code.fingerprints import fingerprint

SIZE = {"n_agents": 3, "horizon": 12}


def allocator_env(**settings):
    return gym.make("fairdiv/Allocator-v0", adversary="food-bank", **SIZE, **settings)


def adversary_env(**settings):
    return gym.make("fairdiv/Adversary-v0", allocator="pace", **SIZE, **settings)


def shifted(env):
    return wrappers.TransformObservation(env, lambda seen: 2 - 5 * seen, gym.spaces.Box(-30, 30, (19,)))


def rotated(env):
    return wrappers.TransformAction(env, lambda agent: (agent + 1) % 3, None)


class ShowsLastAction(gym.Wrapper):
    def step(self, action):
        seen, *rest = self.env.step(action)
        return np.float32([(action + 1) / 3, *seen[1:]]), *rest


class PaysDouble(gym.Wrapper):
    def step(self, action):
        seen, reward, *rest = self.env.step(action)
        return seen, reward * self.unwrapped.horizon, *rest


def trained(env):
    model = PPO("MlpPolicy", env, n_steps=24, batch_size=24, n_epochs=1, seed=0).learn(48)
    model.policy.action_net.weight.data *= 150  # so that its actions depend on what it sees
    return model


def in_its_env(model):
    """Each metric's values in games 0 to 4 of seed 7. The model's env is spent."""
    env, totals = model.get_env(), []
    (model.get_vec_normalize_env() or env).training = False
    if hasattr(env.unwrapped, "envs"):
        env.unwrapped.envs[0].set_wrapper_attr("update_running_mean", False)
    env.seed(7)
    seen = env.reset()
    while len(totals) < 5:
        seen, _, over, infos = env.step(model.predict(seen, deterministic=True)[0])
        totals += [infos[0]["envy"] + infos[0]["waste"]] if over[0] else []
    return totals


def in_play(player):
    seats = (player, "food-bank") if isinstance(player, PolicyAllocator) else ("pace", player)
    played = fd.play(*seats, games=5, seed=7, **SIZE)
    return played.envy + played.waste


def batch():
    return make_sb3_env("fairdiv/Allocator-v0", adversary="food-bank", **SIZE)


ALLOCATORS = {
    "transformed": lambda: shifted(allocator_env()),
    "normalised": lambda: wrappers.NormalizeObservation(allocator_env()),
    "flattened": lambda: wrappers.FlattenObservation(allocator_env(observation="agents")),
    "stacked": lambda: wrappers.FrameStackObservation(shifted(allocator_env()), 3),
    "other actions": lambda: rotated(allocator_env()),
    "other rewards": lambda: PaysDouble(allocator_env()),
    "stacked by SB3": lambda: VecFrameStack(batch(), 3),
    "normalised, then stacked": lambda: VecFrameStack(VecNormalize(batch()), 2),
    "stacked, then normalised": lambda: VecNormalize(VecFrameStack(DummyVecEnv([lambda: shifted(allocator_env())]), 2)),
}
ADVERSARIES = {
    "rescaled": lambda: wrappers.RescaleAction(adversary_env(), np.float32(0), np.float32(1)),
    "normalised": lambda: wrappers.NormalizeObservation(adversary_env()),
    "on a grid": lambda: adversary_env(grid=4),
}


@pytest.mark.parametrize("name", ALLOCATORS)
def test_an_allocator_plays_through_its_envs_standard_wrappers(name):
    player = PolicyAllocator(model := trained(ALLOCATORS[name]()), deterministic=True)
    assert in_play(player) == pytest.approx(in_its_env(model))


@pytest.mark.parametrize("name", ADVERSARIES)
def test_an_adversary_does_too(name):
    player = PolicyAdversary(model := trained(ADVERSARIES[name]()))
    assert in_play(player) == pytest.approx(in_its_env(model), abs=1e-4)


def test_any_other_wrapper_is_refused_by_name_until_it_is_given():
    model = trained(ShowsLastAction(allocator_env()))
    for given in (None, [], [ShowsLastAction, rotated]):
        with pytest.raises(fd.InputError, match=r"ShowsLastAction: at item \d(.|\n)*wrappers="):
            PolicyAllocator(model, wrappers=given)
    assert in_play(PolicyAllocator(model, True, wrappers=ShowsLastAction)) == pytest.approx(in_its_env(model))


def test_an_unknown_vector_wrapper_is_refused():
    class Halved(VecEnvWrapper):
        def reset(self):
            return self.venv.reset() / 2

        def step_wait(self):
            seen, *rest = self.venv.step_wait()
            return seen / 2, *rest

    with pytest.raises(fd.InputError, match="Halved"):
        PolicyAllocator(PPO("MlpPolicy", Halved(batch())))


def test_wrappers_in_other_processes_are_asked_for():
    env = SubprocVecEnv([lambda: shifted(fd.envs.AllocatorEnv(**SIZE))], "fork")
    with pytest.raises(fd.InputError, match="TransformObservation"):
        PolicyAllocator(PPO("MlpPolicy", env))
    env.close()


@pytest.mark.parametrize(
    ("kind", "make"), [(PolicyAllocator, ALLOCATORS["normalised"]), (PolicyAdversary, ADVERSARIES["rescaled"])]
)
def test_a_saved_model_is_refused_until_it_is_given_its_env(tmp_path, kind, make):
    (model := trained(env := make())).save(tmp_path / "model.zip")
    with pytest.raises(fd.InputError, match="wrappers="):
        kind(PPO.load(tmp_path / "model.zip"))
    player = kind(PPO.load(tmp_path / "model.zip"), deterministic=True, wrappers=env)
    assert in_play(player) == pytest.approx(in_its_env(model), abs=1e-4)


def test_the_check_leaves_the_models_env_as_it_was():
    env = wrappers.NormalizeObservation(allocator_env())
    model = trained(env)
    twin = copy.deepcopy(env)
    PolicyAllocator(model)
    assert np.array_equal(env.step(0)[0], twin.step(0)[0])


@pytest.mark.slow
def test_a_wrapped_policy_is_copied_sent_and_known_again(tmp_path):
    make = lambda: wrappers.FrameStackObservation(wrappers.FlattenObservation(rotated(allocator_env())), 2)  # noqa: E731
    player = PolicyAllocator(model := trained(make()))
    assert fingerprint(player) == fingerprint(PolicyAllocator(PPO.load(_saved(model, tmp_path)), wrappers=make()))
    assert fd.play(player, "planner", games=2, **SIZE).envy.min() > 0
    for jobs in (1, 2):
        run_study(Study({"mine": player}, ["identical", "food-bank"], 3, 12, games=4), tmp_path / str(jobs), jobs=jobs)
    assert summarise(tmp_path / "1").envy.tolist() == summarise(tmp_path / "2").envy.tolist()


def _saved(model, folder):
    model.save(folder / "model.zip")
    return folder / "model.zip"


def test_the_manuals_file_for_the_command_line_plays(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/own-players.md").read_text()
    (tmp_path / "policy.py").write_text(re.search(r"(?s)```text\n(from stable_baselines3.*?)```", page)[1])
    _saved(model := trained(allocator_env()), tmp_path)
    monkeypatch.chdir(tmp_path)
    by_spec, direct = (fd.play(each, "identical", 3, 12, 4) for each in ("policy.py:policy", PolicyAllocator(model)))
    assert np.array_equal(by_spec.envy, direct.envy)
