"""Eligibility and discarding in the envs, and in the policies that train there."""

import numpy as np
import pytest

import fairdiv_gym as fd
from tests.game.test_winners import BOTH, EITHER, SPARSE


@pytest.mark.parametrize("terms", EITHER, ids=str)
@pytest.mark.parametrize("observation", ["flat", "agents"])
def test_masked_actions_give_the_game_that_evaluate_scores(terms, observation):
    env = fd.envs.AllocatorEnv(adversary=SPARSE, horizon=25, observation=observation, shaping=True, **terms)
    values = fd.play("random", SPARSE, horizon=25, games=1, record=True).values[0]
    rng = np.random.default_rng(0)
    seen, _ = env.reset(seed=0)
    owners, total = [], 0
    for item in values.T:
        is_forced = "eligibility" in terms and not item.any()
        eligible = item > 0 if "eligibility" in terms else np.ones(3, bool)
        expected = [*eligible, True] if "discard" in terms else eligible | is_forced
        assert env.action_masks().tolist() == list(expected)
        assert seen in env.observation_space
        assert observation == "flat" or len(seen) == env.action_space.n
        action = rng.choice(np.flatnonzero(expected))
        owners.append(3 if is_forced else action)
        seen, reward, _, _, info = env.step(action)
        total += reward
    outcome = fd.evaluate(values, owners, **terms)
    assert -total == pytest.approx(outcome.envy + outcome.waste)
    assert info["discarded"] == outcome.discarded > 0


def test_an_ineligible_action_is_refused_and_changes_nothing():
    env = fd.envs.AllocatorEnv(adversary=[[0], [1]], horizon=2, eligibility=True)
    env.reset(seed=0)
    with pytest.raises(fd.InputError, match="action_masks"):
        env.step(0)
    assert [env.step(1)[2] for _ in range(2)] == [False, True]


@pytest.mark.parametrize("guard", [True, "tight", "unit-free", 0.5])
def test_a_guards_mask_is_joined_with_the_eligible(guard):
    env = fd.envs.AllocatorVectorEnv(8, adversary=SPARSE, horizon=200, guard=guard, **BOTH)
    observations, _ = env.reset(seed=0)
    narrowed = 0
    for _ in range(200):
        masks, eligible = env.action_masks(), observations[:, 1:4] > 0
        assert masks[:, 3].all()
        assert not (masks[:, :3] & ~eligible).any()
        narrowed += (masks[:, :3] != eligible).sum()
        observations, _, _, _, info = env.step(masks.argmax(axis=1))
    assert narrowed
    assert not info["overruled"].any()


@pytest.mark.parametrize("equal_spaces", [False, True])
def test_both_seats_pass_pettingzoos_test(equal_spaces):
    from pettingzoo.test import api_test

    env = fd.envs.TwoSeatEnv(horizon=20, grid=1, equal_spaces=equal_spaces, **BOTH)
    with pytest.warns(UserWarning):
        api_test(env, num_cycles=100)


@pytest.mark.parametrize("terms", EITHER, ids=str)
def test_a_masked_policy_plays_as_it_does_in_its_env(terms, tmp_path):
    maskable = pytest.importorskip("sb3_contrib").MaskablePPO
    settings = {"adversary": SPARSE, "horizon": 20, "observation": "agents", **terms}
    env = fd.envs.make_sb3_env("fairdiv/Allocator-v0", 4, **settings)
    model = maskable(fd.envs.RowPolicy, env, seed=0, **fd.envs.PPO_SETTINGS).learn(800)
    player = fd.envs.PolicyAllocator(model, deterministic=True)
    single = fd.envs.AllocatorEnv(**settings)
    seen, _ = single.reset(seed=7)
    for _ in range(20):
        action, _ = model.predict(seen, action_masks=single.action_masks(), deterministic=True)
        seen, _, _, _, info = single.step(action)
    for form in (player, player.frozen()):
        played = fd.play(form, SPARSE, horizon=20, games=1, seed=7, **terms)
        assert [played.envy[0], played.waste[0]] == pytest.approx([info["envy"], info["waste"]])
    if "discard" in terms:
        with pytest.raises(fd.CannotPlayError, match="discard=True"):
            fd.play(player, SPARSE, horizon=20, games=1)
        with pytest.raises(fd.CannotPlayError, match="discard"):
            player.save(tmp_path / "policy.safetensors")
    else:
        for form in (player, player.save(tmp_path / "policy.safetensors")):
            assert fd.play(form, SPARSE, horizon=20, games=1, seed=7, **BOTH).envy[0] == pytest.approx(info["envy"])
