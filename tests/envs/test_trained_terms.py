"""A policy is played as it was written and under the terms that it was trained for, or is refused by name."""

import io
import json

import gymnasium as gym
import numpy as np
import pytest
from safetensors import safe_open
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import fairdiv_gym as fd
from fairdiv_gym.envs import PPO_SETTINGS, PolicyAdversary, PolicyAllocator, RowPolicy, make_sb3_env
from fairdiv_gym.user_code.fingerprints import fingerprint

ALLOCATOR, ADVERSARY = "fairdiv/Allocator-v0", "fairdiv/Adversary-v0"
SIZE = {"n_agents": 3, "horizon": 10}
SMALL = {"n_steps": 20, "batch_size": 20, "n_epochs": 1, "seed": 0, "device": "cpu"}
OWED = {"entitlements": [5, 1, 1]}


def model_of(env_id, policy=RowPolicy, **settings):
    return PPO(policy, make_sb3_env(env_id, 2, **SIZE, **settings), **SMALL)


def reloaded(model):
    model.save(file := io.BytesIO())
    file.seek(0)
    return PPO.load(file)


each_form = pytest.mark.parametrize("form", [lambda model: model, reloaded], ids=["with its env", "loaded"])


def last_info(model, env):
    """Of one game in its env, by the model's likeliest actions."""
    seen, is_over = env.reset(seed=0)[0], False
    while not is_over:
        seen, _, is_over, _, info = env.step(int(model.predict(seen, deterministic=True)[0]))
    return info


@each_form
@pytest.mark.parametrize(
    ("trained", "played", "term"),
    [
        (OWED, {"advice": "totals"}, "entitlements"),
        ({"advice": "totals"}, OWED, "entitlements"),
        ({"advice": "totals"}, {"advice": "largest"}, "advice totals"),
        ({"advice": "lookahead"}, {"advice": "totals"}, "advice lookahead"),
        ({}, {"advice": "totals"}, "advice none"),
    ],
)
def test_an_allocator_is_refused_where_it_would_misread_its_observation(form, trained, played, term):
    player = PolicyAllocator(form(model_of(ALLOCATOR, observation="agents", **trained)))
    for each in (player, fd.guard(player), [player, "pace"]):
        with pytest.raises(fd.CannotPlayError, match=term):
            fd.play(each, "identical", **SIZE, games=2, **played)
    assert fd.play(player, "identical", **SIZE, games=2, **trained).envy.shape == (2,)


def test_other_shares_errors_and_information_leave_the_observations_meaning_alone():
    player = PolicyAllocator(model_of(ALLOCATOR, observation="agents", advice="totals", **OWED))
    terms = {"entitlements": [1, 2], "advice": "totals:error=2", "information": "noisy"}
    assert fd.play(player, "identical", horizon=30, games=2, **terms).utilities.shape == (2, 2)


@each_form
def test_an_adversary_brings_its_terms_and_is_stored_with_them(form, tmp_path):
    terms = {**OWED, "kind": "chores", "information": "noisy:sd=0.3"}
    player = PolicyAdversary(form(model_of(ADVERSARY, action="candidates", grid=4, **terms)), deterministic=True)
    path = player.save(tmp_path / "policy.attack", **SIZE)
    assert json.loads(path.read_text())["terms"].keys() == {*SIZE, *terms, "grid"}
    told = fd.play("potential", player, **SIZE, games=4, record=True, **terms)
    assert np.array_equal(told.values * 4, np.rint(told.values * 4))
    for each in (player, path):
        assert np.array_equal(fd.play("potential", each, horizon=10, games=4).envy, told.envy)
    assert fd.play("potential", player, horizon=10, games=2, entitlements=[1, 1]).entitlements is None
    with pytest.raises(fd.CannotPlayError, match="entitlements for 3 agents, not 4"):
        player.save(tmp_path / "other.attack", 4, 10)


def test_a_checkpoint_says_what_it_was_trained_under(tmp_path):
    player = PolicyAllocator(model_of(ALLOCATOR, observation="agents", information="ranks"), deterministic=True)
    with safe_open(player.save(tmp_path / "policy.safetensors"), "numpy") as file:
        assert json.loads(file.metadata()["terms"]) == {**SIZE, "information": "ranks"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {"adversary": "rota"},
        {"adversary": "identical", "observation": "agents", "advice": "lookahead:items=3,error=1.25"},
        {"adversary": "identical", "observation": "agents", "advice": "totals:given=[30,30,30]"},
    ],
)
def test_a_saved_model_with_no_wrappers_is_not_taken_for_a_wrapped_one(settings):
    model = PPO("MlpPolicy", make_sb3_env(ALLOCATOR, 16, **SIZE, **settings), **SMALL).learn(1)
    game = {name: each for name, each in settings.items() if name != "observation"}
    played = [fd.play(PolicyAllocator(each), **game, **SIZE, games=3).envy for each in (model, reloaded(model))]
    assert np.array_equal(*played)
    del model.observation_space.fairdiv_terms  # as release 0.4.0 saved it
    if "given" not in settings.get("advice", ""):
        kind = "chores" if settings["adversary"] == "rota" else None
        assert np.array_equal(
            fd.play(PolicyAllocator(reloaded(model), kind=kind), **game, **SIZE, games=3).envy, played[0]
        )


def test_a_wrapper_is_given_the_envs_own_bounds_under_advice():
    def rescaled(env):
        return gym.wrappers.RescaleObservation(env, np.float32(-1), np.float32(1))

    env = rescaled(gym.make(ALLOCATOR, **SIZE, advice="totals"))
    model = PPO("MlpPolicy", env, **SMALL).learn(1)
    player = PolicyAllocator(reloaded(model), deterministic=True, wrappers=[rescaled])
    played = fd.play(player, "identical", **SIZE, games=1, advice="totals")
    assert played.waste[0] == pytest.approx(last_info(model, env)["waste"])


class ToTheKeenest(RowPolicy):
    def get_distribution(self, obs, action_masks=None):
        return self.action_dist.proba_distribution(self.row_scores(obs) + 1e5 * obs[..., 0])


@pytest.mark.parametrize("deterministic", [True, False])
def test_a_subclass_plays_by_its_own_distribution_at_any_size(deterministic, tmp_path):
    model = model_of(ALLOCATOR, ToTheKeenest, observation="agents")
    assert fd.play(PolicyAllocator(model, deterministic), "food-bank", 5, 30, games=5).waste.max() == 0
    with pytest.raises(fd.InputError, match="subclass of RowPolicy"):
        PolicyAllocator(model, deterministic=True).save(tmp_path / "policy.safetensors")


class AlwaysTheLast(ActorCriticPolicy):
    def _predict(self, observation, deterministic=False):
        return super()._predict(observation, deterministic) * 0 + 2


def test_a_subclass_with_its_own_predict_is_not_drawn_from():
    model = model_of(ALLOCATOR, AlwaysTheLast)
    with pytest.raises(fd.PlayerError, match="deterministic=True"):
        fd.play(PolicyAllocator(model), "identical", **SIZE, games=2)
    assert fd.play(PolicyAllocator(model, deterministic=True), "identical", **SIZE, record=True).owners.min() == 2


def keyed(env):
    space = gym.spaces.Dict(state=env.observation_space, item=gym.spaces.Box(0, 1, (3,)))
    return gym.wrappers.TransformObservation(env, lambda seen: {"state": seen, "item": seen[1:4]}, space)


def test_a_model_behind_a_dictionary_plays_its_envs_game():
    env = keyed(gym.make(ALLOCATOR, **SIZE))
    model = PPO("MultiInputPolicy", env, **SMALL).learn(1)
    players = [PolicyAllocator(model, True), PolicyAllocator(reloaded(model), True, wrappers=[keyed])]
    for player in players:
        assert fd.play(player, "identical", **SIZE, games=1).waste[0] == pytest.approx(last_info(model, env)["waste"])
    assert fingerprint(players[0]) == fingerprint(PolicyAllocator(model, True))
    assert fd.play(PolicyAllocator(model), "identical", **SIZE, games=4).has_chance
    with pytest.raises(fd.InputError, match="wrappers="):
        PolicyAllocator(reloaded(model))


def test_a_dictionary_is_normalised_key_by_key():
    env = VecNormalize(DummyVecEnv([lambda: keyed(gym.make(ALLOCATOR, **SIZE))]), norm_obs_keys=["state"])
    model = PPO("MultiInputPolicy", env, **SMALL).learn(40)
    env.training = False
    env.seed(0)
    seen, owners = env.reset(), []
    for _ in range(10):
        owners += model.predict(seen, deterministic=True)[0].tolist()
        seen = env.step(np.array(owners[-1:]))[0]
    assert fd.play(PolicyAllocator(model, True), "identical", **SIZE, games=1, record=True).owners[0].tolist() == owners


def test_the_recipes_rate_stays_above_zero_and_one_update_learns():
    assert min(map(PPO_SETTINGS["learning_rate"], np.linspace(-10, 1, 111))) > 0
    env = make_sb3_env(ALLOCATOR, 16, n_agents=3, horizon=20, observation="agents", shaping=True)
    model = PPO(RowPolicy, env, seed=0, **PPO_SETTINGS)

    def envy():
        return fd.play(PolicyAllocator(model), "identical", 3, 20, games=500).envy.mean()

    before = envy()
    model.learn(3000)
    assert envy() < 0.8 * before
