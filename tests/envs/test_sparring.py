"""Whom an env's adversary asks, changing its opponents, frozen policies, and sparring."""

import copy
import logging
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import fairdiv_gym as fd
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs import AttackPool, PolicyAdversary, PolicyAllocator, RowPolicy, Sparring, make_sb3_env
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs

ALLOCATOR = "fairdiv/Allocator-v0"
ADVERSARY = "fairdiv/Adversary-v0"
SIZE = {"n_agents": 3, "horizon": 8}
SMALL = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0, "learning_rate": 0.05}


class Rota:
    """It keeps notes, so the learner must meet every item."""

    def __init__(self):
        self.seen = 0.0

    def allocate(self, state):
        self.seen += state.item.sum()
        return int(self.seen) % state.n_agents


def items_in(envs, owners):
    """(games, n, T): what the adversary shows while these winners are named."""
    envs.reset(seed=5)
    items = []
    for winners in owners.T:
        items.append(envs._core.games.memory["item"].copy())
        envs.step(winners)
    return np.stack(items, axis=2)


@pytest.mark.parametrize(
    ("rule", "adversary", "terms"),
    [
        ("potential", "planner", {}),
        ("steady", fd.Mixture(["planner", "identical"], [2, 1]), {"entitlements": [3, 2, 1]}),
        ("random", "planner", {"kind": "chores"}),
        (["pace", "random"], "planner", {"information": "noisy"}),
        (Rota(), "planner", {}),
    ],
)
def test_with_one_rule_in_both_roles_the_env_gives_the_games_of_play(rule, adversary, terms):
    played = fd.play(rule, adversary, **SIZE, games=4, seed=5, record=True, **terms)
    envs = fd.envs.AllocatorVectorEnv(4, adversary=adversary, **SIZE, **terms)
    assert not np.array_equal(items_in(envs, played.owners), played.values)
    envs.set_learner(rule)
    assert np.array_equal(items_in(envs, played.owners), played.values)
    assert np.array_equal(items_in(pickle.loads(pickle.dumps(envs)), played.owners), played.values)


def test_under_a_guard_the_adversary_asks_the_guarded_learner():
    played = fd.play(fd.guard("utilitarian"), "planner", 2, 30, 2, 5, record=True)
    envs = fd.envs.AllocatorVectorEnv(2, adversary="planner", n_agents=2, horizon=30, guard=True)
    envs.set_learner("utilitarian")
    assert played.overruled.all()
    assert np.array_equal(items_in(envs, played.owners), played.values)


@pytest.mark.parametrize(
    ("adversary", "learner", "times"), [("planner", None, 1), ("planner", "pace", 0), ("segments", None, 0)]
)
def test_an_adversary_with_no_one_to_ask_says_so_once(adversary, learner, times, capsys):
    logging.getLogger("fairdiv_gym").setLevel("INFO")
    env = fd.envs.AllocatorEnv(adversary=adversary, **SIZE)
    if learner:
        env.set_learner(learner)
    for _ in range(2):
        env.reset()
        env.step(0)
    assert capsys.readouterr().err.count("It is guessing") == times


def test_new_opponents_come_with_the_next_game_in_either_seat():
    env = fd.envs.AllocatorEnv(adversary=[[1], [1]], horizon=3)
    env.reset(seed=0)
    env.set_opponents([[0.5], [0.25]])
    assert env.step(0)[0][1:3].tolist() == [1, 1]
    assert env.reset()[0][1:3].tolist() == [0.5, 0.25]
    env = fd.envs.AdversaryEnv(allocator="utilitarian", horizon=2, grid=1)
    env.reset(seed=0)
    env.set_opponents("round-robin")
    assert [env.step([1, 0])[-1].get("waste") for _ in range(2)] == [None, 0]
    env.reset()
    assert [env.step([1, 0])[-1].get("waste") for _ in range(2)] == [None, 1]


def test_a_refused_player_changes_nothing():
    env = fd.envs.AllocatorEnv(adversary="rota", horizon=5)
    before = env.reset(seed=0)[0]
    with pytest.raises(fd.CannotPlayError, match="chores"):
        env.set_learner("pace")
    with pytest.raises(fd.InputError, match="not an adversary"):
        env.set_opponents("pace")
    assert np.array_equal(env.reset(seed=0)[0], before)
    with pytest.raises(fd.InputError, match="brings chores"):
        fd.envs.AllocatorEnv().set_opponents(["identical", "rota"])
    with pytest.raises(fd.InputError, match="set_opponents"):
        fd.envs.AdversaryEnv().set_learner("pace")


def is_compiled(allocator, adversary):
    return Match.under(Terms(3, 8), specs.allocator(allocator), specs.adversary(adversary)).is_compiled


@pytest.mark.parametrize("policy", [RowPolicy, "MlpPolicy"])
def test_a_frozen_policy_plays_as_it_did_whatever_its_model_learns(policy):
    observation = "agents" if policy is RowPolicy else "flat"
    model = PPO(policy, make_sb3_env(ALLOCATOR, 4, **SIZE, observation=observation), **SMALL).learn(64)
    live = PolicyAllocator(model, deterministic=True)

    def owners(player):
        return fd.play(player, "correlated", **SIZE, games=20, record=True).owners

    before = owners(live)
    kept = [live.frozen(), copy.deepcopy(live)]
    model.learn(640)
    assert not np.array_equal(owners(live), before)
    assert all(np.array_equal(owners(player), before) for player in kept)
    assert is_compiled(kept, "planner")
    assert not is_compiled(live, "planner")


def test_a_function_is_frozen_with_the_module_that_it_holds():
    layer = torch.nn.Linear(17, 1)
    live = PolicyAllocator(lambda rows: layer(torch.from_numpy(rows))[..., 0], True, observation="agents")
    frozen = live.frozen()
    before = fd.play(live, "correlated", **SIZE, games=5).utilities
    layer.weight.data *= -1
    assert np.array_equal(fd.play(frozen, "correlated", **SIZE, games=5).utilities, before)
    assert not np.array_equal(fd.play(live, "correlated", **SIZE, games=5).utilities, before)


def test_a_frozen_adversary_is_compiled_and_keeps_to_its_grid():
    env = make_sb3_env(ADVERSARY, 4, allocator="pace", action="candidates", grid=4, **SIZE)
    live = PolicyAdversary(PPO(RowPolicy, env, **SMALL).learn(64), deterministic=True)
    played, frozen = (fd.play("pace", each, **SIZE, games=3, record=True) for each in (live, live.frozen()))
    assert is_compiled("pace", live.frozen())
    assert np.array_equal(played.values, frozen.values)


@pytest.mark.parametrize("policy", [RowPolicy, "MlpPolicy"])
def test_a_policy_that_sees_only_envies_has_an_exact_worst_case(policy):
    model = PPO(policy, make_sb3_env(ALLOCATOR, 4, n_agents=2, horizon=3, observation="envy"), **SMALL).learn(64)
    live = PolicyAllocator(model, deterministic=True)
    sequences = np.indices((3,) * 6).reshape(6, -1).T.reshape(-1, 2, 3) / 2
    every_game = fd.play(live, fd.adversaries.Sequence(list(sequences)), games=len(sequences))
    assert fd.theory.game_value(3, 2, live) == fd.theory.game_value(3, 2, live.frozen()) == every_game.envy.max()


def test_the_envy_observation_is_the_start_of_the_agents_one():
    rows = [fd.envs.AllocatorEnv(observation=each).reset(seed=0)[0] for each in ("envy", "agents")]
    assert np.array_equal(rows[0], rows[1][:, :14])
    with pytest.raises(fd.CannotPlayError, match="entitlements"):
        fd.envs.AllocatorEnv(observation="envy", entitlements=[2, 1])


@pytest.mark.parametrize("advice", ["totals:error=2", "lookahead:items=2"])
def test_a_policy_that_read_advice_is_a_checkpoint_that_reads_it(advice, tmp_path):
    game = {"adversary": "correlated", "advice": advice, **SIZE}
    model = PPO(RowPolicy, make_sb3_env(ALLOCATOR, 4, observation="agents", **game), **SMALL).learn(128)
    live = PolicyAllocator(model, deterministic=True)
    path = live.save(tmp_path / "advised.safetensors")
    assert np.array_equal(*(fd.play(each, games=50, record=True, **game).owners for each in (live, path)))
    with pytest.raises(fd.CannotPlayError, match="advice"):
        fd.play(path, "correlated", **SIZE)


@pytest.mark.parametrize(
    "make",
    [
        lambda **game: gym.make(ALLOCATOR, **game),
        lambda **game: gym.make_vec(ALLOCATOR, 2, **game),
        lambda **game: gym.make_vec(ALLOCATOR, 2, vectorization_mode="sync", **game),
        lambda **game: make_sb3_env(ALLOCATOR, 2, **game),
        lambda **game: make_vec_env(ALLOCATOR, 2, env_kwargs=game),
    ],
)
def test_a_pool_keeps_the_least_hurt_copy_in_every_kind_of_env(make):
    pool = AttackPool(make(adversary="planner", n_agents=2, horizon=6), steps=1000, grid=2)
    rules = ("utilitarian", "potential", "round-robin")
    for rule in rules:
        exact = fd.theory.game_value(6, 2, rule)
        assert exact - 0.5 <= pool.spar(rule) <= exact
    assert pool.history.is_best.tolist() == [True, True, False]
    assert pool.best.name == "potential"


def test_the_env_replays_what_the_pool_has_found():
    envs = fd.envs.AllocatorVectorEnv(200, adversary=[[0], [0]], horizon=6)
    AttackPool(envs, steps=1000, share=0.25).spar("utilitarian")
    envs.reset(seed=0)
    for _ in range(6):
        info = envs.step(envs._core.games.memory["item"].argmax(axis=1))[-1]
    assert 30 < info["opponent"].sum() < 70
    assert not info["envy"][info["opponent"] == 0].any()
    assert info["envy"][info["opponent"] == 1].mean() > 2


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        (fd.envs.AdversaryEnv(), "adversary's env"),
        (fd.envs.AdversaryEnv(action="candidates"), "adversary's env"),
        (fd.envs.AllocatorEnv(advice="totals"), "advice"),
        (gym.make("CartPole-v1"), "not the allocator's env"),
    ],
)
def test_a_pool_refuses_an_env_that_it_cannot_spar_in(env, cause):
    with pytest.raises(fd.InputError, match=cause):
        AttackPool(env)


@pytest.mark.slow
def test_sparring_lowers_the_exact_worst_case():
    game = {"adversary": "planner", "n_agents": 2, "horizon": 10, "waste_weight": 0}
    env = make_sb3_env(ALLOCATOR, 32, observation="envy", shaping=True, **game)
    sparring = Sparring(grid=4)
    PPO(RowPolicy, env, seed=0, **fd.envs.SPARRING_SETTINGS).learn(60_000, sparring)
    harms = sparring.history.harm
    assert fd.theory.game_value(10, 4, sparring.best) <= 2.5 < harms[0]
