"""A policy plays through `play` just as it does in the env that trained it."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import fairdiv_gym as fd
from fairdiv_gym.envs import PolicyAdversary, PolicyAllocator, make_sb3_env
from tests.envs.test_envs import ADVERSARY, ALLOCATOR, ENVS

SIZE = {"n_agents": 3, "horizon": 12}


@pytest.mark.parametrize(("name", "settings"), ENVS)
def test_a_policy_plays_in_every_env_configuration(name, settings):
    env = gym.make(name, horizon=15, **settings)
    model = PPO("MlpPolicy", env, seed=0)
    observation, info = env.reset(seed=3)
    while not info:
        observation, _, _, _, info = env.step(model.predict(observation, deterministic=True)[0])
    if name == ALLOCATOR:
        players = PolicyAllocator(model, deterministic=True), settings.get("adversary", "identical"), 5
    else:
        actions = {key: settings[key] for key in settings.keys() & {"grid", "table", "adaptive"}}
        players = (
            settings.get("allocator", "greedy-envy"),
            PolicyAdversary(model, **actions),
            settings.get("n_agents", 2),
        )
    played = fd.play(*players, horizon=15, games=1, seed=3)
    assert (played.envy[0], played.waste[0]) == (info["envy"], info["waste"])


def trained(name, recurrent, **normalising):
    """With large weights, so that observations and memory both sway its actions."""
    env = VecNormalize(make_sb3_env(name, 4, **SIZE, **({"grid": 4} if name == ADVERSARY else {})), **normalising)
    algorithm, policy = (RecurrentPPO, "MlpLstmPolicy") if recurrent else (PPO, "MlpPolicy")
    sizes = {"net_arch": [8], **({"lstm_hidden_size": 8} if recurrent else {})}
    model = algorithm(policy, env, n_steps=16, n_epochs=1, policy_kwargs=sizes, seed=0).learn(64)
    for tensor in model.policy.parameters():
        torch.nn.init.normal_(tensor)
    env.training = False
    return model, env


def actions_in_the_env(model, env):
    """(games, T, …): the likeliest actions in the first eight games of seed 5."""
    env.seed(5)
    observations, memory, starts, actions = env.reset(), None, np.ones(4, bool), []
    for _ in range(2 * SIZE["horizon"]):
        action, memory = model.predict(observations, memory, starts, deterministic=True)
        observations, _, starts, _ = env.step(action)
        actions.append(action)
    return np.concatenate(np.split(np.swapaxes(actions, 0, 1), 2, axis=1))


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("recurrent", [False, True])
@pytest.mark.parametrize("name", [ALLOCATOR, ADVERSARY])
def test_normalised_and_recurrent_policies_take_the_same_actions(name, recurrent, loaded, tmp_path):
    model, env = trained(name, recurrent)
    expected, options = actions_in_the_env(model, env), {}
    if loaded:
        model.save(tmp_path / "model.zip")
        env.save(tmp_path / "statistics.pkl")
        model = type(model).load(tmp_path / "model.zip")
        with pytest.raises(fd.InputError, match=r"VecNormalize(.|\n)*normalize="):
            PolicyAllocator(model)
        options = {"normalize": VecNormalize.load(tmp_path / "statistics.pkl", env.venv)}
    if name == ALLOCATOR:
        played = fd.play(PolicyAllocator(model, True, **options), "identical", **SIZE, games=8, seed=5, record=True)
        assert np.array_equal(played.owners, expected)
    else:
        played = fd.play("greedy-envy", PolicyAdversary(model, 4, **options), **SIZE, games=8, seed=5, record=True)
        assert np.array_equal(4 * played.values.transpose(0, 2, 1), expected)
    assert len(np.unique(expected)) > 1


def test_a_recurrent_policy_draws_from_the_probabilities_that_its_memory_gives():
    model, env = trained(ALLOCATOR, recurrent=True)
    model.policy.action_net.weight.data *= 1e5  # so that a draw is the likeliest action
    played = fd.play(PolicyAllocator(model), "identical", **SIZE, games=8, seed=5, record=True)
    assert np.array_equal(played.owners, actions_in_the_env(model, env))


def test_a_loaded_model_whose_rewards_alone_were_normalised_needs_no_statistics(tmp_path):
    model, env = trained(ALLOCATOR, recurrent=False, norm_obs=False)
    model.save(tmp_path / "model.zip")
    player = PolicyAllocator(PPO.load(tmp_path / "model.zip"), deterministic=True)
    played = fd.play(player, "identical", **SIZE, games=8, seed=5, record=True)
    assert np.array_equal(played.owners, actions_in_the_env(model, env))


def test_a_torch_module_plays_by_its_logits_in_evaluation_mode():
    torch.manual_seed(0)
    module = torch.nn.Sequential(torch.nn.Linear(19, 3), torch.nn.Dropout(0.9))
    played = fd.play(PolicyAllocator(module, deterministic=True), "identical", **SIZE, games=1, seed=5, record=True)
    assert module.training
    env = gym.make(ALLOCATOR, **SIZE)
    observation = env.reset(seed=5)[0]
    for owner in played.owners[0]:
        assert owner == module[0](torch.tensor(observation)).argmax()
        observation = env.step(owner)[0]


def test_a_functions_logits_are_drawn_from_and_its_actions_taken():
    def logits(observations):
        return np.tile(np.log([0.2, 1e-300, 0.8]), (len(observations), 1))

    owners = fd.play(PolicyAllocator(logits), "identical", 3, 100, 50, record=True).owners
    assert np.bincount(owners.ravel()) / owners.size == pytest.approx([0.2, 0, 0.8], abs=0.02)
    assert not fd.play(PolicyAllocator(lambda seen: seen[:, 1:4].argmax(axis=1)), "identical", **SIZE).waste.any()
    for options, values in (({"table": np.eye(3)}, [0.2, 0, 0.8]), ({"grid": 2}, [0.8] * 3)):
        each_agent = (lambda seen: np.stack([logits(seen)] * 3, axis=1)) if "grid" in options else logits
        played = fd.play("random", PolicyAdversary(each_agent, deterministic=False, **options), 3, 100, 50, record=True)
        assert played.values.mean(axis=(0, 2)) == pytest.approx(values, abs=0.02)


def test_a_zip_gets_advice_that_works(fairdiv):
    PPO("MlpPolicy", gym.make(ALLOCATOR)).save("model.zip")
    advice = fairdiv("bench", "--allocator", "model.zip", status=2)
    Path("policy.py").write_text("\n".join(line.strip() for line in advice.splitlines()[-3:]))
    rows = fairdiv("bench", "--allocator", "policy.py:policy", "--adversary", "identical", "--horizon", 5, "--json")
    assert "metrics" in rows["rows"][0]
