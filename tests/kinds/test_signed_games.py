"""Exact games, attacks, envs, training and pages, on chores and mixed items."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.envs import PPO_SETTINGS, PolicyAdversary, PolicyAllocator, RowPolicy, make_sb3_env
from fairdiv_gym.theory import Proof, fewest_items, game_value, solve_game
from tests import reference

SIGNS = {"chores": (-1,), "mixed": (-1, 1)}
each_kind = pytest.mark.parametrize("kind", SIGNS)
COSTS = "nurse,early,late,night\nAda,1,6,9\nBo,8,2,3\nCy,3,7,8\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("n", "values", "fewest"),
    [
        (2, [-1, -2], 5),
        (2, [-1, -3], 5),
        (2, [-2, -3], 5),
        (2, [-1, -2, -4], 3),
        (3, [-1, -2], 7),
        (3, [-1, -2, -4], 4),
    ],
)
def test_the_fewest_chores_that_break_ef1_come_with_a_proof(n, values, fewest):
    solved = solve_game(fewest, n, values=values, objective="ef1", kind="chores")
    assert solved.fewest_items == fewest
    proof = Proof.load(solved.proof.save("tree.proof"))
    assert f"within {fewest} items" in proof.claim
    assert "worst chore" in str(proof).replace("\n", " ")
    for rule in ("potential", "random"):
        assert not fd.play(rule, "tree.proof", games=20, measures="always_ef1").measures["always_ef1"].any()


@pytest.mark.parametrize(
    ("n", "values", "most"), [(2, [0, -1], 10), (2, [-1, 1], 10), (2, [-1, 0, 1], 10), (3, [0, -1], 7)]
)
def test_unit_values_never_force_a_breach(n, values, most):
    assert fewest_items(most, n, values=values, kind="mixed") is None


def test_a_proof_for_goods_is_no_proof_for_chores():
    text = json.dumps(solve_game(3, values=[-1, -2, -4], objective="ef1", kind="chores").proof.tree)
    with pytest.raises(fd.InputError, match="wrong"):
        Proof(json.loads(text.replace('"-', '"')))


@each_kind
@pytest.mark.parametrize("weight", [0, 0.5])
def test_two_agents_have_one_game_for_every_kind(kind, weight):
    """The search knows nothing of the symmetry that the induction rests on, and nor does brute force."""
    for horizon, grid in ((3, 1), (2, 2)):
        by_force = reference.Game(2, horizon, grid=grid, signs=SIGNS[kind]).value(weight)
        assert game_value(horizon, grid, waste_weight=weight, kind=kind) == pytest.approx(by_force)
    for horizon in (5, 8):
        searched = solve_game(horizon, grid=3, waste_weight=weight, kind=kind).value
        assert searched == pytest.approx(game_value(horizon, 3, waste_weight=weight))
    value, minimax = game_value(20, 3, waste_weight=weight), f"minimax:grid=3,waste_weight={weight}"
    assert game_value(20, 3, minimax, waste_weight=weight, kind=kind) == pytest.approx(value)
    played = fd.play("random", minimax, horizon=20, kind=kind)
    assert (played.envy + weight * played.waste).min() >= value - 1e-9


@each_kind
def test_the_exact_reply_agrees_with_every_sequence(kind):
    by_force = reference.Game(2, 3, grid=2, signs=SIGNS[kind]).worst_case_of_greedy()
    assert game_value(3, 2, "greedy-envy", kind=kind) == pytest.approx(by_force)
    for rule in ("potential", "guarded:inner=round-robin"):
        swept = solve_game(4, grid=2, allocator=rule, waste_weight=1, kind=kind).value
        assert game_value(4, 2, rule, waste_weight=1, kind=kind) == pytest.approx(swept)


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("rule", ["potential", "greedy-envy"])
def test_the_searches_come_near_the_exact_reply(rule, kind):
    attack = fd.stress(rule, 2, 20, grid=4, kind=kind, method="beam,programs,climb,planner", steps=60_000, growth=False)
    assert attack.bound.kind == "exact best reply"
    assert 0.95 * attack.bound.value <= attack.best.mean <= attack.bound.value + 1e-9


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize(
    ("method", "adaptive"),
    [*((each, True) for each in ("built-in", "beam", "programs", "climb", "planner", "learned")), ("learned", False)],
)
def test_every_method_makes_signed_items_within_the_limits_and_stores_them(method, adaptive, kind):
    options = {"method": method, "adaptive": adaptive, "least": 0.2, "steps": 2000, "games": 2, "growth": False}
    attack = fd.stress("greedy-envy", 3, 12, kind=kind, out="out", **options)
    again = fd.play("greedy-envy", attack.saved, games=20, record=True)
    assert again.terms.kind == kind
    assert again.envy.max() >= 0.9 * attack.best.mean > 0.5
    assert set(np.sign(again.values).flat) <= {0, *SIGNS[kind]}
    assert np.abs(again.values[again.values != 0]).min() >= 0.2


def test_an_attack_on_chores_keeps_to_its_advice_and_shrinks_its_failure():
    options = {"kind": "chores", "advice": "totals", "objective": "mms_ratio", "steps": 30_000, "games": 2}
    assert 2 / 3 - 1e-9 <= fd.stress("known-totals", 2, 6, **options).best.mean < 0.72
    small = fd.stress("potential", 2, 10, grid=4, kind="chores", smallest=True, method="beam", steps=3000).smallest
    assert not small.game.evaluation().ef1
    assert small.game.values.shape == (2, 2)


@each_kind
@pytest.mark.parametrize("observation", ["flat", "agents"])
def test_every_observation_stays_in_its_space(kind, observation):
    common = {"n_agents": 3, "horizon": 30, "kind": kind, "observation": observation}
    envs = [gym.make("fairdiv/Allocator-v0", adversary=each, guard=True, **common) for each in ("assorted", "planner")]
    envs += [gym.make("fairdiv/Allocator-v0", advice="totals:error=2", entitlements=[1, 2, 5], **common)]
    envs += [gym.make("fairdiv/Adversary-v0", adaptive=each, **common) for each in (True, False)]
    envs += [gym.make("fairdiv/Adversary-v0", action="candidates", kind=kind, horizon=30)]
    for env in envs:
        check_env(env.unwrapped, skip_render_check=True)
        env.action_space.seed(0), env.reset(seed=0)
        for _ in range(30):
            assert env.step(env.action_space.sample())[0] in env.observation_space
        assert env.unwrapped._core.games.terms.kind == kind


def test_a_policy_plays_the_kind_that_it_was_trained_on():
    env = make_sb3_env("fairdiv/Allocator-v0", 4, adversary="rota", horizon=20, observation="agents")
    player = PolicyAllocator(PPO(RowPolicy, env, **PPO_SETTINGS).learn(800), deterministic=True)
    played = [fd.play(each, "rota", horizon=20, games=5).utilities for each in (player, player.save("p.safetensors"))]
    assert np.array_equal(*played)
    for each in (player, "p.safetensors"):
        with pytest.raises(fd.CannotPlayError, match="is for chores"):
            fd.play(each, "food-bank", horizon=20)
    ones = PolicyAdversary(lambda observations: np.ones((len(observations), 2)), kind="chores")
    assert fd.play("round-robin", ones, 2, 3, 1, kind="chores").utilities.tolist() == [[-2, -1]]


@pytest.mark.slow
def test_train_learns_the_rota():
    trained = fd.train.train("rota", horizon=30, steps=30_000, games=100, out="out")
    costs = {name: row["cost"].mean for name, row in trained.table["rota"].items()}
    assert costs["this network"] < 1.05 * min(costs.values())
    assert fd.play(trained.checkpoint, "identical", 3, 10, kind="chores").utilities.max() <= 0


def test_a_table_with_negative_cells_asks_which_kind_it_is():
    Path("t.csv").write_text("who,a,b\nAda,-1,-4\nBo,-2,\n")
    with pytest.raises(fd.InputError, match="kind=chores"):
        fd.read_table("t.csv:missing=0")
    assert fd.read_table("t.csv:kind=chores,missing=lowest").values.tolist() == [[-0.25, -1], [-0.5, -1]]
    Path("t.csv").write_text("who,a,b\nAda,1,-4\nBo,-2,3\n")
    for option in ("", ":kind=chores", ":kind=goods"):
        with pytest.raises(fd.InputError, match="kind=mixed"):
            fd.read_table(f"t.csv{option}")
    assert fd.read_table("t.csv:kind=mixed").values.tolist() == [[0.25, -1], [-0.5, 0.75]]
    for option in ("shift=true", "ranks=true"):
        with pytest.raises(fd.InputError, match="cannot be applied"):
            fd.read_table(f"t.csv:kind=mixed,{option}")


def test_a_log_of_costs_asks_too():
    Path("log.csv").write_text("agent,item,cost\nAda,a,1\nAda,b,4\nBo,a,2\n")
    with pytest.raises(fd.InputError, match="kind=chores"):
        fd.read_table("log.csv")
    assert fd.read_table("log.csv:kind=chores,missing=3").values.tolist() == [[-0.25, -1], [-0.5, -0.75]]


def test_one_command_goes_from_a_table_of_costs_to_a_report_and_a_page(fairdiv):
    Path("costs.csv").write_text(COSTS)
    words = [
        "bench",
        "--adversary",
        "costs.csv",
        "--kind",
        "chores",
        "--horizon",
        "40",
        "--games",
        "5",
        "--at",
        "10,20",
        "--report",
        "--json",
    ]
    answer = fairdiv(*words, *(f"--allocator={each}" for each in ("potential", "envy-prices", "pace")))
    assert [row["allocator"] for row in answer["rows"] if "skipped" in row] == ["pace"]
    assert "nash_welfare" not in answer["rows"][0]["metrics"]
    assert "least possible cost" in Path(answer["report"]).read_text()
    assert "3 agents and 40 chores" in Path(answer["game"]).read_text()
    games = fd.studies.load_study(Path(answer["report"]).parent)
    assert set(games["kind"]) == {"chores"}
    assert games.nash_welfare.isna().all()
    assert games.least_utility.max() < 0


def test_solve_takes_a_list_of_negative_values(fairdiv):
    assert (
        fairdiv("solve", "--values", "-1,-2", "--kind", "chores", "--objective", "ef1", "--json")["fewest_items"] == 5
    )
    with pytest.raises(fd.InputError, match="kind='chores'"):
        fewest_items(5, values=[-1, -2])
