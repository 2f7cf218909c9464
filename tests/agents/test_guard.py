import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sb3_contrib import MaskablePPO
from scipy.optimize import minimize_scalar

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.envs import PolicyAllocator, make_sb3_env
from fairdiv_gym.theory import game_value

ALLOCATOR = "fairdiv/Allocator-v0"


def proof(n, horizon):
    """The steepness, the least bound, and C."""

    def growth(s):
        return 1 + (np.exp(s) + np.exp(-s) - 2) / n

    best = minimize_scalar(
        lambda s: (np.log(n * (n - 1)) + horizon * np.log(growth(s))) / s, bounds=(1e-4, 10), options={"xatol": 1e-10}
    )
    return best.x, best.fun, growth(best.x)


@fd.compiled
def to_the_most_envied(state):
    return state.envy.argmax() % state.n_agents


def to_the_first(state):
    return 0


@pytest.mark.parametrize(("n", "horizon", "bound"), [(5, 200, 21.9), (5, 10_000, 154.8)])
def test_the_least_bound_is_the_proofs_and_a_smaller_one_is_refused(n, horizon, bound):
    assert (
        fd.guard("pace").envy_bound(n, horizon) == pytest.approx(proof(n, horizon)[1]) == pytest.approx(bound, abs=0.05)
    )
    with pytest.raises(fd.CannotPlayError, match="least bound that is proved") as caught:
        fd.play("guarded:inner=pace,bound=15", "identical", n, horizon)
    advised = float(str(caught.value).split(" is ")[-1].split(", and")[0])
    assert fd.play(fd.guard("pace", advised), "identical", n, horizon, 1).envy_bound == advised


@given(st.integers(2, 5), st.integers(3, 60), st.integers(0, 10**6), st.sampled_from([0, 3]))
def test_a_choice_is_overruled_just_when_the_proof_demands_it(n, horizon, seed, more):
    s, bound, growth = proof(n, horizon)
    game, apart = fd.Game(fd.guard(to_the_first, bound + more + 1e-9), n, horizon), ~np.eye(n, dtype=bool)
    overruled = 0
    for t, item in enumerate(np.random.default_rng(seed).random((horizon, n)) ** 0.2, 1):
        safe = []
        for agent in range(n):
            worth = game.state.worth + np.outer(item, np.eye(n)[agent])
            envies = (worth - worth.diagonal()[:, None])[apart]
            safe.append(np.exp(s * (envies - bound - more)).sum() * growth ** (horizon - t) <= 1)
        overruled += not safe[0]
        assert game.offer(item) == (0 if safe[0] else np.argmax(np.where(safe, item, -1)))
    assert game.overruled == overruled


@pytest.mark.parametrize("inner", ["utilitarian", "random", "greedy-envy", "round-robin", to_the_first])
def test_the_exact_best_reply_stays_under_the_bound(inner):
    horizon = 30 if isinstance(inner, str) else 10
    guarded = fd.guard(inner)
    assert game_value(horizon, 4) <= game_value(horizon, 4, guarded) <= guarded.envy_bound(2, horizon)


def test_the_best_reply_would_break_the_bound_without_the_guard():
    assert game_value(30, 4, "utilitarian") > 3 * fd.guard("utilitarian").envy_bound(2, 30)


@given(
    st.sampled_from([(2, 10**6), (3, 10**5), (7, 30_000), (50, 3000), (4, 1), (2, 2)]),
    st.sampled_from(["utilitarian", to_the_most_envied, fd.compiled(to_the_first)]),
    st.sampled_from(
        ["identical:grid=1", "identical:values=[1]", "identical:values=[0.1]", "segments", "staircase", "lopsided"]
    ),
)
@settings(max_examples=30)
def test_hostile_rules_keep_the_bound_after_every_item(size, inner, adversary):
    played = fd.play(fd.guard(inner), adversary, *size, games=1)
    assert played.peak_envy[0] <= played.envy_bound


@pytest.mark.slow
def test_the_bound_holds_for_fifty_agents_and_a_million_items():
    played = fd.play(fd.guard(fd.compiled(to_the_first)), "identical:values=[0.7,1]", 50, 10**6, games=1)
    assert 0.5 * played.envy_bound < played.peak_envy[0] <= played.envy_bound


@pytest.mark.parametrize("n", [2, 5])
def test_with_no_horizon_the_bound_grows_as_the_root_of_the_items(n):
    game = fd.Game(fd.guard(to_the_first), n)
    for _ in range(1000):
        game.offer([1.0] * n)
        assert game.state.peak_envy <= game.envy_bound
    assert game.state.peak_envy > 0.5 * game.envy_bound
    assert game.envy_bound == pytest.approx(np.sqrt(2) * proof(n, 1000)[1], rel=0.05)
    with pytest.raises(fd.CannotPlayError, match="a fixed bound holds for ever only with discard"):
        fd.Game("guarded:bound=50")


def test_the_guard_mends_pace_under_the_attack_that_breaks_it():
    values = np.zeros((5, 200))
    values[0], values[1] = 1, np.minimum(1, 1e-40 * 1.6 ** np.arange(200))
    plain, safe = (fd.play(name, Sequence(values), games=1) for name in ("pace", "guarded:inner=pace"))
    assert safe.peak_envy[0] <= 21.9 < 190 < plain.envy[0]


def test_a_guard_takes_a_users_spec_and_survives_saving_and_pickling(fairdiv, tmp_path):
    (tmp_path / "mine.py").write_text("def fixed(state, agent=0):\n    return agent\n")
    spec = "guarded:inner=mine.py:fixed:agent=1"
    row = fairdiv("bench", "--allocator", spec, "--adversary", "segments", "--horizon", 50, "--json")["rows"][0]
    assert row["overruled"] == fd.play(fd.guard(lambda state: 1), "segments", 5, 50, 1).overruled[0] / 50 > 0
    assert row["metrics"]["peak_envy"]["mean"] <= row["envy_bound"]
    with pytest.raises(fd.InputError, match="runs no code"):
        fd.Game.load(fd.Game(spec).save("game.json"))
    game = fd.Game("guarded:inner=random", 2)
    game.offer([1, 1])
    twins = [game, game.copy(), pickle.loads(pickle.dumps(game)), fd.Game.load(game.save("game.json"))]
    assert len({tuple(twin.offer([1, 1]) for _ in range(50)) for twin in twins}) == 1


def test_the_env_plays_the_guards_game_and_its_masks_are_the_safe_agents():
    played = fd.play(fd.guard(to_the_first), "food-bank", 5, 60, 1, seed=2)
    env, refused, info = gym.make(ALLOCATOR, adversary="food-bank", horizon=60, guard=True), 0, {}
    env.reset(seed=2)
    while not info:
        refused += not env.unwrapped.action_masks()[0]
        info = env.step(0)[4]
    assert (info["envy"], info["overruled"], refused) == (played.envy[0], played.overruled[0], played.overruled[0])


def test_maskable_ppo_is_never_overruled_and_plays_as_it_was_trained():
    env = make_sb3_env(ALLOCATOR, 4, adversary="lopsided", n_agents=3, horizon=40, guard=True)
    model = MaskablePPO("MlpPolicy", env, n_steps=40, batch_size=160, seed=0).learn(160)
    observations, actions = env.reset(), []
    for _ in range(40):
        actions.append(model.predict(observations, action_masks=env.action_masks(), deterministic=True)[0])
        observations, _, _, infos = env.step(actions[-1])
    assert infos[0]["overruled"] == 0
    played = fd.play(PolicyAllocator(model, deterministic=True), "lopsided", 3, 40, 1, record=True)
    assert played.owners[0].tolist() == [each[0] for each in actions]
    assert len(set(played.owners[0])) > 1
