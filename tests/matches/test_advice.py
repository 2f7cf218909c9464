"""What the allocator is foretold, the rules that read it, and attacks that keep their word."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.adversaries.instances import Instances
from fairdiv_gym.cli import main
from fairdiv_gym.studies import Study, run_study

VALUES = np.random.default_rng(0).random((3, 6))


def spread(values, rng):
    return np.ptp(values, axis=1)


def follower(state):
    return np.argmax(state.item * np.sin(9 * state.advice.reshape(state.n_agents, -1)[:, 0]))


@pytest.mark.parametrize(
    ("advice", "truth"), [("totals", np.sum), ("largest", np.max), (spread, np.ptp)], ids=["totals", "largest", "own"]
)
@pytest.mark.parametrize("adversary", ["food-bank", "identical", "segments"])
def test_advice_is_true_and_leaves_the_items_as_they_were(advice, truth, adversary):
    played = fd.play("random", adversary, 3, 9, 4, record=True, advice=advice)
    assert played.advice == pytest.approx(truth(played.values, axis=2))
    plain = fd.play("random", adversary, 3, 9, 4, record=True)
    assert (played.values == plain.values).all()
    assert (played.owners == plain.owners).all()


def test_errors_are_log_uniform_within_their_budget():
    played = fd.play("random", Sequence(VALUES), games=1000, record=True, advice="totals:error=2")
    powers = np.log2(played.advice / VALUES.sum(axis=1))
    assert np.abs(powers).max() <= 1
    assert stats.kstest(powers.ravel(), stats.uniform(-1, 2).cdf).pvalue > 0.01


def test_a_lookahead_moves_with_the_game():
    shown = {}

    def spy(state):
        shown[state.t] = state.advice
        return 0

    fd.play(spy, Sequence(VALUES), games=1, advice="lookahead:items=2")
    padded = np.pad(VALUES, [(0, 0), (0, 2)])
    np.testing.assert_equal(shown, {t: padded[:, t + 1 : t + 3] for t in range(6)})


@pytest.mark.parametrize("advice", ["totals:error=1.5", "lookahead:items=2", spread])
@pytest.mark.parametrize("information", [None, "noisy"])
def test_it_is_the_same_for_a_compiled_rule_a_study_an_env_and_a_policy(advice, information):
    terms, shown = {"advice": advice, "information": information}, []
    played = fd.play(follower, "food-bank", 3, 9, 4, record=True, **terms)
    assert fd.play(fd.compiled(follower), "food-bank", 3, 9, 4, **terms).envy.tolist() == played.envy.tolist()
    assert run_study(Study(follower, "food-bank", 3, 9, games=4, **terms)).envy.tolist() == played.envy.tolist()
    for observation in ("flat", "agents"):
        fd.play(lambda s, o=observation: shown.append(fd.envs.observe(s, o)) or 0, "food-bank", 3, 9, 1, **terms)
        env = fd.envs.AllocatorEnv(adversary="food-bank", n_agents=3, horizon=9, observation=observation, **terms)
        seen = [env.reset(seed=0)[0], *(env.step(0)[0] for _ in range(8))]
        np.testing.assert_allclose(seen, shown[-9:], atol=1e-6)
        assert all(each in env.observation_space for each in seen)
        assert seen[0].size > fd.envs.AllocatorEnv(n_agents=3, observation=observation).reset()[0].size


@pytest.mark.parametrize(("n", "horizon", "grid"), [(2, 2, 6), (2, 4, 3), (2, 5, 2), (3, 3, 2), (3, 5, 1), (4, 4, 1)])
def test_with_true_totals_every_small_game_ends_prop1_and_for_two_agents_ef1(n, horizon, grid):
    items = np.array(list(itertools.product(range(grid + 1), repeat=n * horizon))).reshape(-1, horizon, n) / grid
    played = fd.play("known-totals", Instances(items), games=len(items), record=True, advice="totals")
    values, holds = played.values, played.owners[:, None, :] == np.arange(n)[:, None]
    own, best_other = (values * holds).sum(axis=2), (values * ~holds).max(axis=2)
    assert (own + best_other >= values.sum(axis=2) / n - 1e-9).all()
    assert n > 2 or (own + best_other >= (values * ~holds).sum(axis=2) - 1e-9).all()


def test_known_largest_is_proportional_and_wastes_little():
    played = fd.play("known-largest", "identical:grid=1000", 8, 40, 500, advice="largest", measures="prop1_ratio")
    assert played.measures["prop1_ratio"].min() == 1
    assert played.welfare.mean() == pytest.approx(0.892, abs=0.005)


@pytest.mark.parametrize(("error", "to_beat"), [(1, 1), (1.25, 0.87), (2, 0.58), (4, 0.33)])
def test_an_attack_keeps_its_word_and_replays_the_same(error, to_beat, tmp_path):
    advice = f"totals:error={error}"
    attack = fd.stress("known-totals", 3, 20, objective="prop1_ratio", advice=advice, steps=20_000, out=tmp_path)
    assert attack.best.mean == 1 if error == 1 else attack.best.mean <= to_beat
    again = fd.play("known-totals", str(attack.saved), games=2, seed=9, record=True, measures="prop1_ratio")
    assert again.measures["prop1_ratio"] == pytest.approx(attack.best.mean)
    stored = json.loads(attack.saved.read_text())
    assert again.advice[1] == pytest.approx(np.sum(stored["values"], axis=1) * stored["errors"])
    assert np.abs(np.log(stored["errors"])).max() <= np.log(error) + 1e-12
    assert attack.worst_game.advice == pytest.approx(again.advice[0])
    if error > 1:
        with pytest.raises(fd.CannotPlayError, match="the advice allows 1"):
            fd.play("known-totals", str(attack.saved), advice="totals")


def test_a_studys_attack_chooses_the_errors_too():
    attack = "attack:objective=envy,steps=5000"
    frames = [run_study(Study("known-totals", attack, 2, 10, games=2, advice=f"totals:error={f}")) for f in (1, 3)]
    assert frames[0].envy.max() <= 1 + 1e-9 < 3 < frames[1].envy.min()
    assert set(frames[1].advice) == {"totals:error=3.0"}


def test_a_live_game_is_given_its_figures(tmp_path):
    game = fd.Game("known-totals", 3, advice=f"totals:given={VALUES.sum(axis=1).tolist()}")
    owners = [game.offer(VALUES[:, 0]), *map(fd.Game.load(game.save(tmp_path / "game.json")).offer, VALUES.T[1:])]
    assert owners == fd.play("known-totals", Sequence(VALUES), games=1, record=True, advice="totals").owners[0].tolist()


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: fd.play("pace", "planner", 2, 5, advice="totals"), "planner is adaptive"),
        (lambda: fd.play("known-totals", "identical"), "needs the advice totals"),
        (lambda: fd.play("known-totals", "identical", advice="largest"), "needs the advice totals"),
        (lambda: fd.play("pace", "identical", horizon=10**8, advice="totals"), "advice must keep"),
        (lambda: fd.play("pace", "identical", advice="totals:error=0.5"), "error"),
        (lambda: fd.play("pace", "identical", advice="totals:given=[1,2]"), "2 figures for 5 agents"),
        (lambda: fd.play("pace", "identical", advice=lambda values, rng: 1 / 0), "<lambda> raised ZeroDivision"),
        (lambda: fd.play("pace", "identical", advice=lambda values, rng: [np.nan]), "<lambda> returned"),
        (lambda: fd.play("pace", "identical", 2, 50, advice=lambda v, rng: v[v > 0.5]), "shape.*start of game"),
        (lambda: fd.Game("pace", 2, 5, advice="totals"), "given="),
        (lambda: fd.stress("pace", advice="totals", method="beam"), "beam does not support advice"),
    ],
)
def test_what_cannot_be_foretold_is_refused(call, complaint):
    with pytest.raises(fd.FairDivError, match=complaint):
        call()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    tables = {"=a.csv": VALUES, "b.csv": VALUES[:2, :4], "c.csv": VALUES[::-1]}
    for name, values in tables.items():
        rows = (f"agent {i},{','.join(map(repr, row))}\n" for i, row in enumerate(values.tolist()))
        Path("set", name).write_text(f"agent,{','.join('uvwxyz'[: values.shape[1]])}\n{''.join(rows)}")
    return {
        name: fd.play("known-totals", Sequence(each), games=1, advice="totals").waste[0]
        for name, each in tables.items()
    }


def test_each_instance_of_a_set_plays_at_its_own_size_and_is_named(folder):
    frame = fd.play("known-totals", "sequence:table=set", games=4, advice="totals").to_frame()
    assert list(zip(frame.instance, frame.waste, strict=True)) == [*folder.items(), ("=a.csv", folder["=a.csv"])]
    frame = run_study(Study("known-totals", "sequence:table=set", games=2, advice="totals"), "out")
    assert dict(zip(frame.instance, frame.waste, strict=True)) == folder
    Path("again.toml").write_text(json.loads(Path("out/manifest.json").read_text())["toml"])
    assert run_study("again.toml").waste.tolist() == frame.waste.tolist()
    assert main(["report", "out", "--games-csv"]) == 0
    assert "'=a.csv" in Path("out/games.csv").read_text()


def test_where_one_size_is_needed_the_user_gives_it(folder):
    with pytest.raises(fd.CannotPlayError, match="differ in size"):
        fd.envs.AllocatorEnv(adversary="sequence:table=set")
    played = fd.play("pace", Sequence([VALUES, VALUES[::-1, :4]]), 2, 3, games=3, record=True)
    assert (played.values == [VALUES[:2, :3], VALUES[:0:-1, :3], VALUES[:2, :3]]).all()
    assert played.instances.tolist() == ["instance 0", "instance 1", "instance 0"]
