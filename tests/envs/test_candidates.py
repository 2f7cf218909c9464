"""Candidates, shaping, and one network for all rows. The references are `play`, `evaluate` and torch itself."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.envs import PPO_SETTINGS, PolicyAdversary, PolicyAllocator, RowPolicy, make_sb3_env
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.studies import Study, run_study

ADVERSARY, ALLOCATOR, SIZE = "fairdiv/Adversary-v0", "fairdiv/Allocator-v0", {"n_agents": 3, "horizon": 12}
TABLE = np.random.default_rng(0).integers(1, 9, (3, 12)) / 8


def candidates(allocator="potential", **settings):
    return gym.make(ADVERSARY, allocator=allocator, action="candidates", **SIZE | settings)


def by_a_feature(rows):
    return rows[..., 1].argmax(axis=-1)


def neediest(state):
    return np.argmax(state.item / (state.utilities + 1))


def finished(env, policy, seed=3):
    """The rewards, and the last info."""
    seen, rewards, is_over = env.reset(seed=seed)[0], [], False
    while not is_over:
        assert seen in env.observation_space
        seen, reward, is_over, _, info = env.step(policy(seen))
        rewards.append(reward)
    return rewards, info


@pytest.mark.filterwarnings("ignore")
def test_the_env_passes_gymnasiums_check_and_can_be_copied():
    check_env(candidates().unwrapped, skip_render_check=True)
    (env := candidates()).reset(seed=0)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    assert all(np.array_equal(twin.step(8)[0], seen) for seen in [env.step(8)[0]] for twin in twins)


@pytest.mark.parametrize(
    "allocator",
    [
        "potential",
        "random",
        "guarded:inner=pace",
        neediest,
        PolicyAllocator(lambda rows: rows[..., 0], observation="agents"),
    ],
)
def test_a_policy_plays_the_envs_game_against_any_allocator(allocator):
    info = finished(candidates(allocator), by_a_feature)[1]
    played = fd.play(allocator, PolicyAdversary(by_a_feature, action="candidates"), games=1, seed=3, **SIZE)
    assert (info["envy"], info["waste"]) == (played.envy[0], played.waste[0])
    assert info["waste"] + info["envy"] > 0


def test_a_rows_features_are_those_of_the_item_that_it_picks():
    (env := candidates("pace", running_metrics=True)).reset(seed=0)
    for _ in range(5):
        rows, *_, info = env.step(9)
    waste = [copy.deepcopy(env).step(row)[-1]["waste"] - info["waste"] for row in range(len(rows))]
    assert waste == pytest.approx(rows[:, 24].tolist(), abs=1e-6)
    assert max(waste) == waste[6] > 0


@pytest.mark.parametrize(
    ("limit", "holds"),
    [
        ({"grid": 7}, lambda items: np.allclose(items * 7, np.rint(items * 7))),
        ({"least": 0.4}, lambda items: items[items > 0].min() >= 0.4),
        ({"table": TABLE}, lambda items: {*map(tuple, items.T)} <= {*map(tuple, TABLE.T)}),
        ({"reorder": TABLE}, lambda items: sorted(items.T.tolist()) == sorted(TABLE.T.tolist())),
    ],
)
def test_candidates_keep_to_the_limits(limit, holds):
    player = PolicyAdversary(lambda rows: np.zeros(rows.shape[:2]), action="candidates", deterministic=False, **limit)
    assert all(map(holds, fd.play("pace", player, games=20, record=True, **SIZE).values))
    model = PPO(RowPolicy, candidates("pace", **limit), seed=0)
    assert all(map(holds, fd.play("pace", PolicyAdversary(model), games=5, record=True, **SIZE).values))


def test_candidates_show_nothing_of_the_allocators_coins():
    """The best reply to fair coins forces 2.71 with 12 items, and a seer about 6."""
    coins = fd.compiled(lambda state: int(state.rng.random() < 0.5))
    assert fd.play(coins, PolicyAdversary(by_a_feature, action="candidates"), 2, 12, 2000).envy.mean() < 2.9


@pytest.mark.parametrize("entitlements", [None, [3, 2, 1]])
@pytest.mark.parametrize(
    ("name", "settings", "objective"),
    [
        (ALLOCATOR, {"adversary": "food-bank", "waste_weight": 0.25}, lambda info: -info["envy"] - info["waste"] / 4),
        (ADVERSARY, {"allocator": "random"}, lambda info: info["envy"]),
        (ADVERSARY, {"action": "candidates", "objective": "peak-envy"}, lambda info: info["peak_envy"]),
    ],
)
def test_shaped_rewards_differ_and_still_sum_to_the_objective(name, settings, objective, entitlements):
    def rewards_of(shaping):
        env = gym.make(name, shaping=shaping, entitlements=entitlements, **SIZE, **settings)
        env.action_space.seed(0)
        return finished(env, lambda seen: env.action_space.sample())

    (plain, _), (shaped, info) = rewards_of(False), rewards_of(True)
    assert sum(shaped) == pytest.approx(objective(info), abs=1e-9)
    assert np.abs(np.subtract(plain, shaped)).max() > 0.05


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: candidates(adaptive=False), "adaptive"),
        (lambda: candidates(objective="waste", shaping=True), "shaping"),
        (lambda: gym.make(ALLOCATOR, reward="utilities", shaping=True), "shaping"),
        (lambda: PPO(RowPolicy, gym.make(ALLOCATOR)), "observation='agents'"),
        (lambda: PolicyAllocator(PPO(RowPolicy, candidates())), "candidates"),
    ],
)
def test_what_cannot_work_is_refused(make, cause):
    with pytest.raises(fd.InputError, match=cause):
        make()


@pytest.mark.slow
def test_ppo_learns_to_attack_and_its_weights_play_everywhere(tmp_path):
    env = make_sb3_env(
        ADVERSARY, 16, allocator="greedy-envy", n_agents=3, horizon=20, action="candidates", shaping=True
    )
    PPO(RowPolicy, env, seed=0, **PPO_SETTINGS).learn(20_000).save(tmp_path / "model.zip")
    player = PolicyAdversary(PPO.load(tmp_path / "model.zip"), deterministic=True)
    larger = fd.play("greedy-envy", player, 4, 60, 4)
    assert larger.envy.mean() > 0.8 * 60 / 4
    stored = fd.play("greedy-envy", player.save(tmp_path / "mine.attack", 4, 60), games=4)
    assert stored.envy.mean() == pytest.approx(larger.envy.mean(), rel=0.05)
    study = Study("greedy-envy", {"mine": player}, 4, 60, games=4)
    assert run_study(study, tmp_path / "study", jobs=2).envy.tolist() == larger.envy.tolist()
    assert finished(gym.make(ALLOCATOR, adversary=tmp_path / "mine.attack"), lambda seen: 0)[1]["envy"] > 0


def test_a_policy_draws_its_candidate_as_in_training_and_so_does_its_stored_attack(tmp_path):
    model = PPO(RowPolicy, candidates(), seed=0)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.05)

    def mean_value(adversary):
        values = fd.play("greedy-envy", adversary, games=300, record=True, **SIZE).values.mean(axis=(1, 2))
        return values.mean(), values.std() / np.sqrt(len(values))

    drawn, error = mean_value(player := PolicyAdversary(model))
    assert abs(mean_value(player.save(tmp_path / "drawn.attack", **SIZE))[0] - drawn) < 5 * error
    likeliest = mean_value(player := PolicyAdversary(model, deterministic=True))[0]
    assert abs(likeliest - drawn) > 10 * error
    assert mean_value(player.save(tmp_path / "likeliest.attack", **SIZE))[0] == pytest.approx(likeliest, abs=0.01)


def test_maskable_ppo_keeps_to_the_guard_and_a_saved_policy_plays_the_same(tmp_path):
    env = make_sb3_env(ALLOCATOR, 8, adversary="segments", observation="agents", guard="tight", shaping=True, **SIZE)
    overruled = []
    MaskablePPO(RowPolicy, env, seed=0, **PPO_SETTINGS).learn(
        1, lambda seen, _: overruled.extend(info.get("overruled", 0) for info in seen["infos"]) or True
    ).save(tmp_path / "model.zip")
    assert set(overruled) == {0}
    (model := MaskablePPO.load(tmp_path / "model.zip")).policy.save(tmp_path / "policy.pt")
    assert model.predict(np.zeros((4, 17)), action_masks=[False, False, True, False])[0] == 2
    players = [PolicyAllocator(each, True, guard=False) for each in (model, RowPolicy.load(tmp_path / "policy.pt"))]
    players.append(players[0].save(tmp_path / "mine.safetensors"))
    first, *others = (fd.play(each, "independent", 6, 30, 5, record=True).owners for each in players)
    assert all(np.array_equal(first, each) for each in others)


def test_an_attack_asks_a_torch_policy_on_one_thread_from_start_to_end():
    threads, before = set(), torch.get_num_threads()

    def policy(rows):
        threads.add(torch.get_num_threads())
        return rows[..., 0]

    torch.set_num_threads(2)
    try:
        fd.stress(PolicyAllocator(policy, observation="agents"), 2, 4, method="programs", steps=1, games=2)
        assert (threads, torch.get_num_threads()) == ({1}, 2)
    finally:
        torch.set_num_threads(before)


def test_a_row_policy_also_gives_each_agents_value():
    model = PPO(RowPolicy, make_sb3_env(ADVERSARY, 4, observation="agents", **SIZE), seed=0, **PPO_SETTINGS).learn(1)
    assert fd.play("pace", PolicyAdversary(model), 7, 5, 1, record=True).values.shape == (1, 7, 5)


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize(
    ("policy", "observation", "options"),
    [
        (RowPolicy, "agents", {"width": 40}),
        ("MlpPolicy", "flat", {}),
        ("MlpPolicy", "flat", {"activation_fn": torch.nn.ReLU}),
    ],
)
def test_an_attack_searches_a_compiled_form_that_plays_as_the_policy_does(policy, observation, options, deterministic):
    model = PPO(policy, gym.make(ALLOCATOR, observation=observation, **SIZE), policy_kwargs=options, seed=0)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.3)
    player = PolicyAllocator(model, deterministic)
    target = Target(player, Terms(3, 12), ENVY).after_trial()
    own, compiled = (
        fd.play(each, "independent", games=50, record=True, **SIZE).owners for each in (player, target.searched)
    )
    assert target.is_compiled
    assert np.array_equal(own, compiled)
    assert len(np.unique(own)) > 1
