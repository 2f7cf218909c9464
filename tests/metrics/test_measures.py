"""Measures and curves: against their definitions, and wherever a metric goes."""

import itertools
import tracemalloc
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import mo_gymnasium as mo_gym
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mo_gymnasium.wrappers import LinearReward, MONormalizeReward, MORecordEpisodeStatistics
from mo_gymnasium.wrappers.vector import MOSyncVectorEnv

import fairdiv_gym as fd
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.measures import built_in
from fairdiv_gym.studies import Study, load_curves, load_study, run_study, summarise, write_report


@st.composite
def allocations(draw):
    n, horizon = draw(st.integers(2, 3)), draw(st.integers(1, 6))
    values = draw(st.lists(st.integers(0, 10), min_size=n * horizon, max_size=n * horizon))
    owners = draw(st.lists(st.integers(0, n - 1), min_size=horizon, max_size=horizon))
    owed = draw(st.just([1] * n) | st.lists(st.integers(1, 4), min_size=n, max_size=n))
    return np.reshape(values, (n, horizon)), owners, [Fraction(n * each, sum(owed)) for each in owed]


def by_definition(values, owners, owed):
    agents, values = range(len(values)), values.tolist()

    def bundle(i, j, given=owners):
        return [values[i][t] for t, owner in enumerate(given) if owner == j]

    def least(pairs):
        return min([1, *(Fraction(have) / due for have, due in pairs if due)])

    def ef1(given):
        return least(
            (sum(bundle(i, i, given)) / owed[i], sum(sorted(bundle(i, j, given))[:-1]) / owed[j])
            for i, j in itertools.product(agents, agents)
        )

    def with_one_more(i):
        return sum(bundle(i, i)) + max((values[i][t] for t, owner in enumerate(owners) if owner != i), default=0)

    def share(i):
        cuts = itertools.product(agents, repeat=len(owners))
        return owed[i] * max(min(sum(bundle(i, j, cut)) / owed[j] for j in agents) for cut in cuts)

    return {
        "ef1_ratio": ef1(owners),
        "prop1_ratio": least((with_one_more(i), owed[i] * sum(values[i]) / len(agents)) for i in agents),
        "mms_ratio": least((sum(bundle(i, i)), share(i)) for i in agents),
        "always_ef1": all(ef1(owners[:t]) == 1 for t in range(1, len(owners) + 1)),
    }


@given(allocations())
def test_each_ratio_is_its_definition(allocation):
    values, owners, owed = allocation
    expected = by_definition(*allocation)
    outcome = fd.evaluate(values / 10, owners, measures=list(expected), entitlements=owed)
    assert outcome.measures == pytest.approx({name: float(each) for name, each in expected.items()})
    assert outcome.ef1 == (outcome.measures["ef1_ratio"] == 1)


@given(allocations())
@settings(max_examples=40)
def test_regret_and_the_nash_ratio_are_against_the_exact_market(allocation):
    values, owners, owed = allocation
    best = (fd.market.equilibrium(values, owed).shares * values).sum(axis=1).astype(float) / 10
    outcome = fd.evaluate(values / 10, owners, measures=["regret", "nash_ratio"], entitlements=owed)
    cares, weights = best > 0, np.array(owed, float)
    ratio = np.prod((outcome.utilities[cares] / best[cares]) ** (weights[cares] / (weights[cares].sum() or 1)))
    expected = {"regret": max(0, *(best - outcome.utilities)), "nash_ratio": ratio}
    assert outcome.measures == pytest.approx(expected, abs=1e-4)


def test_the_market_in_floats_agrees_with_cvxpy_beyond_the_exact_limit():
    values = np.random.default_rng(0).integers(0, 101, (1100, 4))
    solved, shares = fd.market.equilibrium(values, exact=False), cp.Variable(values.shape, nonneg=True)
    utilities = cp.sum(cp.multiply(values, shares), axis=1)
    best = cp.Problem(cp.Maximize(cp.sum(cp.log(utilities))), [cp.sum(shares, axis=0) <= 1]).solve()
    assert solved.gap <= 1e-8
    assert solved.shares.sum(axis=0) == pytest.approx(1)
    assert np.log((solved.shares * values).sum(axis=1)).sum() == pytest.approx(best, abs=1e-3)


def test_games_with_the_same_items_share_a_market(monkeypatch):
    solve, calls = built_in.solve_in_floats, []
    monkeypatch.setattr(built_in, "solve_in_floats", lambda *market: calls.append(1) or solve(*market))
    for rule in ("pace", "random"):
        fd.play(rule, "food-bank", horizon=77, games=3, seed=123, measures=["regret", "nash_ratio"])
    assert len(calls) == 3


def first_agents_share(values, owners):
    return np.mean(owners == 0)


first_agents_share.better = "higher"


def test_curves_are_what_shorter_records_would_give():
    asked = {"measures": ["prop1_ratio", first_agents_share], "at": [1, 7, 30]}
    played, recorded = (fd.play("random", "food-bank", None, 30, 5, **more) for more in (asked, {"record": True}))
    assert played.values is None
    for g, (k, t) in itertools.product(range(5), enumerate(played.at)):
        short = fd.evaluate(recorded.values[g, :, :t], recorded.owners[g, :t], measures=asked["measures"])
        expected = {name: getattr(short, name) for name in METRICS} | short.measures
        assert {name: curve[g, k] for name, curve in played.curves.items()} == expected
    assert np.array_equal(played.to_frame().first_agents_share, played.curves["first_agents_share"][:, -1])


def test_memory_does_not_grow_with_the_games():
    fd.play("pace", "food-bank", horizon=5, games=2, measures=first_agents_share)
    tracemalloc.start()
    fd.play("pace", "food-bank", horizon=5000, games=600, measures=first_agents_share)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * 5000 * 44 / 10


def test_a_live_game_is_measured_if_it_records():
    game = fd.Game("round-robin", 2, record=True)
    for _ in range(3):
        game.offer([1, 1])
    assert game.results(first_agents_share).measures == {"first_agents_share": 2 / 3}
    with pytest.raises(fd.InputError, match="record=True"):
        fd.Game("pace", 2).results("regret")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": "regrets"}, "Did you mean"),
        ({"measures": "envy"}, "is a metric"),
        ({"measures": "mms_ratio"}, "at most 20 items"),
        ({"measures": lambda results: 0}, "function of"),
        ({"measures": lambda values, owners: np.nan}, "one finite number"),
        ({"measures": lambda values, owners: values}, "one finite number"),
        ({"measures": lambda values, owners: 1 / 0}, "ZeroDivisionError"),
        ({"measures": [lambda values, owners: 0, lambda values, owners: 1]}, "taken"),
        ({"at": [31]}, "from 1 to 30"),
        ({"at": [5, 5]}, "rising order"),
    ],
)
def test_a_bad_request_names_its_fix(options, message):
    with pytest.raises(fd.FairDivError, match=message):
        fd.play("pace", "food-bank", horizon=30, games=2, **options)


def test_a_stored_study_gains_a_measure_and_curves_and_keeps_its_games(tmp_path):
    def study(**more):
        return Study(["pace", "random"], "food-bank", horizons=[10, 40], games=30, **more)

    before = run_study(study(), tmp_path)
    after = run_study(study(measures=["always_ef1", first_agents_share], at=[5, 40]), tmp_path, jobs=2)
    pd.testing.assert_frame_equal(after[before.columns], before)
    pd.testing.assert_frame_equal(load_study(tmp_path), after)
    direct = fd.play("random", "food-bank", horizon=40, games=30, measures="always_ef1", at=[5, 40])
    cell = "allocator == 'random' and scenario == 'food-bank, n=5, T=40'"
    assert after.query(cell).always_ef1.tolist() == direct.measures["always_ef1"].tolist()
    assert summarise(tmp_path).query(cell).always_ef1.item() == direct.measures["always_ef1"].mean()
    assert load_curves(tmp_path).query(f"{cell} and name == 'envy'")["mean"].tolist() == pytest.approx(
        direct.curves["envy"].mean(axis=0)
    )
    assert "Curve of first_agents_share" in write_report(tmp_path).read_text()
    with pytest.raises(fd.InputError, match="first_agents_share has changed"):
        run_study(study(measures={"always_ef1": "always_ef1", "first_agents_share": "regret"}, at=[5, 40]), tmp_path)


def test_a_measure_that_fails_loses_no_stored_game(fairdiv):
    bench = ("bench", "--allocator", "pace", "--adversary", "food-bank", "--horizon", 9, "--games", 3, "--out", "out")
    fairdiv(*bench)
    Path("mine.py").write_text("def f(values, owners):\n    return 1 / 0\n")
    assert "pace" in fairdiv(*bench, "--measure", "mine.py:f", status=1)
    assert len(load_study("out")) == 3
    Path("mine.py").write_text("def f(values, owners):\n    return len(owners)\n")
    (row,) = fairdiv(*bench, "--measure", "mine.py:f", "--at", "2,4", "--json")["rows"]
    assert (row["measures"]["f"]["mean"], row["curves"]["f"]["4"]["mean"]) == (9, 4)


@pytest.mark.parametrize("name", ["prop1_ratio", "ef1_ratio", "mms_ratio"])
def test_an_attack_finds_the_worst_ratio_of_every_sequence_and_a_small_example(name):
    sequences = np.array(list(itertools.product([0, 0.5, 1], repeat=6))).reshape(-1, 2, 3)
    worst = min(fd.evaluate(each, [0, 1, 0], measures=name).measures[name] for each in sequences)
    attack = fd.stress("round-robin", 2, 3, objective=name, grid=2, method="beam,climb", steps=9000, smallest=True)
    assert attack.best.mean == attack.bound.value == worst
    assert attack.smallest.forced == worst if worst < 1 else attack.smallest is None


@pytest.mark.parametrize("objective", ["regret", "always_ef1", first_agents_share])
def test_every_method_attacks_a_measure(objective):
    attack = fd.stress("random", 2, 4, objective=objective, steps=1, games=3, method="built-in,beam,climb,planner")
    assert 0 <= attack.best.low <= attack.best.mean <= attack.best.high


def test_the_vector_reward_suits_mo_gymnasium():
    def make():
        return mo_gym.make("fairdiv/Allocator-v0", adversary="food-bank", horizon=12, reward="utilities")

    env = MORecordEpisodeStatistics(make())
    env.reset(seed=3)
    steps = [env.step(t % 5) for t in range(12)]
    expected = fd.play("round-robin", "food-bank", horizon=12, games=1, seed=3).utilities[0]
    assert steps[-1][-1]["episode"]["r"] == pytest.approx(expected)
    assert all(env.unwrapped.reward_space.contains(step[1]) for step in steps)
    scalar = LinearReward(MONormalizeReward(make(), idx=1), np.eye(5)[0])
    scalar.reset(seed=3)
    assert scalar.step(0)[1] == pytest.approx(steps[0][1][0])
    for envs in (MOSyncVectorEnv([make] * 2), fd.envs.AllocatorVectorEnv(2, horizon=12, reward="utilities")):
        envs.reset(seed=0)
        assert {envs.step(np.zeros(2, int))[1].shape for _ in range(14)} == {(2, 5)}


def test_running_metrics_are_in_every_info():
    env = fd.envs.AllocatorEnv(adversary=[[1], [1]], running_metrics=True)
    assert [env.reset(seed=0)[1]["envy"], env.step(0)[-1]["envy"], env.step(0)[-1]["envy"]] == [0, 1, 2]


def test_a_measure_named_like_a_column_or_a_formula_spoils_no_export(tmp_path):
    names = ["alpha", "envy_low", "status", "x", "x_rank", "format", "=1+1"]
    measures = {name: lambda values, owners, k=k: 100.0 + k for k, name in enumerate(names)}
    for folder, asked in (("plain", None), ("measured", measures)):
        run_study(Study("pace", "food-bank", horizons=10, games=5, measures=asked), tmp_path / folder)
    plain, measured = summarise(tmp_path / "plain"), summarise(tmp_path / "measured")
    pd.testing.assert_frame_equal(measured[plain.columns], plain)
    columns = [name if name in ("x", "=1+1") else f"measure_{name}" for name in names]
    assert measured[columns].iloc[0].tolist() == list(range(100, 107))
    write_report(tmp_path / "measured", games_csv=True)
    for name in ("summary.csv", "games.csv"):
        assert not any(column.startswith("=") for column in pd.read_csv(tmp_path / "measured" / name))


@pytest.mark.parametrize("was_finished", [False, True])
def test_a_measure_that_raises_loses_no_games_and_no_other_measure(tmp_path, was_finished):
    def study(**more):
        return Study(["pace", "random"], "food-bank", horizons=10, games=5, measures={"sound": "ef1_ratio", **more})

    expected = run_study(study(), tmp_path if was_finished else None)
    games = run_study(study(broken=lambda values, owners: 1 / 0), tmp_path)
    assert ["broken raised ZeroDivisionError" in cell["reason"] for cell in games.attrs["failed"]] == [True, True]
    for frame in (games, load_study(tmp_path), pd.read_parquet(tmp_path / "results.parquet")):
        assert frame[["envy", "sound"]].equals(expected[["envy", "sound"]])
        assert frame.broken.isna().all()
