"""Unequal entitlements: against their definitions, reference bounds, clones, and plain searches."""

import itertools
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.matches import specs
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.studies import Study, run_study
from fairdiv_gym.theory import game_value, hindsight, solve_game

WEIGHTED = [card.name for card in specs.cards("allocator") if "entitlements" in card.player().supports]
OTHERS = [card.name for card in specs.cards("allocator") if card.name not in WEIGHTED]
seeds, owed_lists = st.integers(0, 10**6), st.lists(st.integers(1, 9), min_size=2, max_size=4)


def weighted_envy(values, owners, owed, beyond=0):
    e, held = np.divide(owed, np.mean(owed)), np.equal.outer(np.arange(len(owed)), owners)
    worth, best = values @ held.T, (values[:, None] * held).max(axis=2)
    return max(0, ((worth - beyond * best) / e - (worth.diagonal() / e)[:, None]).max())


@given(owed_lists, seeds)
def test_each_metric_is_its_weighted_definition(owed, seed):
    rng, n = np.random.default_rng(seed), len(owed)
    values, owners, e = rng.integers(0, 9, (n, 7)) / 8, rng.integers(n, size=7), np.divide(owed, np.mean(owed))
    plain, outcome = fd.evaluate(values, owners), fd.evaluate(values, owners, entitlements=owed)
    u = plain.utilities
    expected = {
        "envy": weighted_envy(values, owners, owed),
        "peak_envy": max(weighted_envy(values[:, :t], owners[:t], owed) for t in range(1, 8)),
        "ef1": weighted_envy(values, owners, owed, 1) < 1e-9,
        "shortfall": max(0, (e * values.sum(axis=1) / n - u).max()),
        "nash_welfare": np.prod(u ** (e / n)),
        "least_utility": (u / e).min(),
        **{name: getattr(plain, name) for name in ("welfare", "waste", "pareto_optimal")},
    }
    assert {name: getattr(outcome, name) for name in expected} == pytest.approx(expected, abs=1e-9)
    assert outcome.worth == pytest.approx(plain.worth)


def owners(rule, owed, adversary="food-bank"):
    return fd.play(rule, adversary, 3, 60, 3, record=True, entitlements=owed).owners


@pytest.mark.parametrize("rule", WEIGHTED)
def test_equal_entitlements_and_scaling_change_nothing(rule):
    assert np.array_equal(owners(rule, None), owners(rule, [0.7] * 3))
    assert np.array_equal(owners(rule, [3, 2, 1]), owners(rule, np.pi * np.array([0.3, 0.2, 0.1])))


@pytest.mark.parametrize("rule", WEIGHTED)
def test_identical_items_are_shared_in_proportion(rule):
    played = fd.play(rule, [[1], [1], [1]], horizon=3000, games=4, entitlements=[6, 3, 1])
    assert played.utilities.mean(axis=0) == pytest.approx([1800, 900, 300], rel=0.06)
    assert played.ef1.all() or rule not in ("round-robin", "clique-rounding", "steered-market", "pace")


@pytest.mark.parametrize("rule", [*OTHERS, "guarded:tight=true", "guarded:inner=balancing-walk"])
def test_a_rule_with_no_weighted_form_says_so(rule):
    with pytest.raises(fd.CannotPlayError, match="entitlements"):
        fd.play(rule, "food-bank", 2, 10, 1, entitlements=[2, 1])


@pytest.mark.parametrize(
    ("owed", "horizon", "bound"),
    [
        ([1] * 5, 200, 21.880),
        ([3, 2, 1], 100, 17.475),
        ([3, 2, 1], 1000, 55.147),
        ([10, 1], 200, 29.041),
        ([5, 4, 3, 2, 1], 200, 28.136),
    ],
)
def test_the_guard_has_the_reference_bound_and_attacks_come_near_it(owed, horizon, bound):
    played = fd.play(fd.guard("utilitarian"), "planner", horizon=horizon, games=2, entitlements=owed)
    assert played.envy_bound == pytest.approx(bound, abs=6e-4)
    assert 0.5 * bound < played.peak_envy.max() <= played.envy_bound


@given(st.lists(st.sampled_from([1, 2, 30, 10_000]), min_size=2, max_size=4), st.integers(1, 40), seeds)
@settings(max_examples=20)
def test_no_bound_is_passed_with_a_horizon_or_without(owed, horizon, seed):
    for rule in ("potential", "guarded:inner=utilitarian"):
        played = fd.play(rule, "planner", len(owed), horizon, 1, seed, record=True, entitlements=owed)
        assert played.peak_envy[0] <= played.envy_bound * (1 + 1e-9)
        game = fd.Game(rule, entitlements=owed)
        for item in played.values[0].T:
            game.offer(item)
            assert game.results().envy <= game.envy_bound * (1 + 1e-9)


def weighted_pace(state):
    return np.argmax(state.entitlements * state.item / (state.utilities + 0.001))


def least_envious(state):
    return np.argmax(state.envy.sum(axis=1) + state.item + state.worth[0, 1] * 0)


def test_the_guard_leaves_a_users_weighted_rule_alone():
    bare, guarded = (
        fd.play(rule, "food-bank", None, 500, 3, entitlements=[5, 4, 3, 2, 1])
        for rule in (weighted_pace, fd.guard(weighted_pace))
    )
    assert guarded.envy.mean() <= bare.envy.mean() + 0.1 < 1


@pytest.mark.parametrize("rule", [weighted_pace, least_envious])
def test_a_compiled_rule_reads_the_same_state(rule):
    assert np.array_equal(owners(rule, [7, 2, 1]), owners(fd.compiled(rule), [7, 2, 1]))


@given(st.lists(st.integers(1, 3), min_size=2, max_size=4), st.integers(1, 4), seeds)
def test_the_market_is_that_of_clones_and_cisef_holds(owed, types, seed):
    values = np.random.default_rng(seed).integers(1, 4, (len(owed), types))
    cloned = np.repeat(values, owed, axis=0)
    each = (fd.market.equilibrium(cloned).shares * cloned).sum(axis=1)
    ours = (fd.market.equilibrium(values, owed).shares * values).sum(axis=1)
    assert list(ours) == list(np.add.reduceat(each, np.cumsum([0, *owed[:-1]])))
    solved = fd.market.cisef(values, owed)
    home = {agent: k for k, clique in enumerate(solved.cliques) for agent in clique}
    agent_of = np.repeat(np.arange(len(owed)), owed)
    split = fd.market.Cisef(
        solved.shares[agent_of] / np.array(owed)[agent_of, None],
        solved.prices,
        solved.budgets[agent_of] / np.array(owed)[agent_of],
        [[clone for clone, agent in enumerate(agent_of) if home[agent] == k] for k in range(len(solved.cliques))],
    )
    assert fd.market.cisef_violations(cloned, split) + fd.market.kkt_violations(cloned, split) == []


def test_rounding_is_pareto_optimal_and_becomes_envy_free():
    played = fd.play("clique-rounding", "food-bank", horizon=3_000_000, games=6, entitlements=[6, 4, 2, 2, 1])
    assert played.pareto_optimal.all()
    assert not played.envy.any()


@pytest.mark.parametrize("objective", ["envy", "ef1", "shortfall", "cost"])
@pytest.mark.parametrize("owed", [[2, 1], [3, 1, 1]])
def test_the_small_game_solver_agrees_with_a_plain_search(owed, objective):
    items = list(itertools.product([0.5, 1], repeat=len(owed)))

    @cache
    def value(moves, left):
        harm = 0
        if moves:
            values, given = np.transpose([item for item, _ in moves]), [winner for _, winner in moves]
            outcome = fd.evaluate(values, given, entitlements=owed)
            beyond = weighted_envy(values, given, owed, 1)
            harm = {"ef1": beyond, "cost": outcome.envy + outcome.waste / 4}.get(
                objective, getattr(outcome, objective, 0)
            )
        replies = ([value(tuple(sorted([*moves, (item, a)])), left - 1) for a in range(len(owed))] for item in items)
        return max([harm, *map(min, replies)]) if left else harm

    horizon = 6 - len(owed)
    solved = solve_game(horizon, values=[1, 2], objective=objective, entitlements=owed)
    assert solved.value == pytest.approx(value((), horizon))
    if solved.value and objective == "envy":
        assert fd.play("pace", solved.proof.adversary, games=1).peak_envy[0] >= solved.value - 1e-9


def test_an_attack_reaches_the_exact_worst_case_and_its_files_remember(tmp_path):
    attack = fd.stress("potential", horizon=4, grid=2, entitlements=[3, 1], steps=9000, method="beam", out=tmp_path)
    assert attack.best.mean == pytest.approx(game_value(4, 2, "potential", entitlements=[3, 1]))
    assert fd.play("potential", attack.saved, games=1).envy[0] == pytest.approx(attack.best.mean)
    assert SavedGame.load(attack.instance).entitlements == (Fraction(3, 2), Fraction(1, 2))


def test_hindsight_is_the_best_of_all_allocations():
    values = np.random.default_rng(1).random((2, 6))
    outcomes = (fd.evaluate(values, each, entitlements=[4, 1]) for each in itertools.product(range(2), repeat=6))
    assert hindsight(values, entitlements=[4, 1]).cost == pytest.approx(min(o.envy + o.waste / 4 for o in outcomes))


FRAME = pd.DataFrame({"families": [60, 600, 200, 30], "rice": [1, 1, 1, 1]}, index=["A", "B", "C", "D"])


def test_every_way_to_give_them_is_the_same(fairdiv):
    FRAME.rename_axis("pantry").to_csv("pantries.csv")
    bare = FRAME.drop(columns="families")
    ways = [
        (bare, [60, 600, 200, 30]),
        (bare, FRAME.families[::-1]),
        (bare, {"D": 3, "C": 20, "B": 60, "A": 6}),
        (bare, "A=6,B=60,C=20,D=3"),
        (FRAME, "families"),
        ("pantries.csv", "families"),
        ("pantries.csv:entitlements=2", None),
    ]
    for table, owed in ways:
        assert fd.play("pace", table, horizon=89, games=1, entitlements=owed).utilities[0] == pytest.approx(
            [6, 60, 20, 3]
        )
    in_order = fd.play("pace", "sequence:table=pantries.csv,repeat=cycle", 2, 11, 1, entitlements="families")
    assert in_order.utilities[0] == pytest.approx([1, 10])
    words = "bench --allocator pace --adversary pantries.csv --entitlements families --horizon 89 --games 2 --json"
    assert fairdiv(*words.split())["rows"][0]["metrics"]["envy"]["mean"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("rule", ["pace", "guarded:inner=utilitarian", "clique-rounding", weighted_pace])
def test_drawn_agents_bring_their_own(rule):
    table = fd.adversaries.Correlated(fd.read_table(FRAME, entitlements="families"), pick="random")
    played = fd.play(rule, table, 2, 400, 12)
    ratios = {round(a / b, 6) for a, b in played.entitlements}
    assert len(ratios) > 4
    assert ratios <= {round(a / b, 6) for a, b in itertools.permutations(FRAME.families, 2)}
    assert played.utilities == pytest.approx(200 * played.entitlements, abs=25)


def test_a_live_game_and_a_study_keep_them(tmp_path):
    game = fd.Game("guarded", entitlements={"North": 9, "South": 1})
    for _ in range(20):
        game.offer([1, 1])
        game = fd.Game.load(game.save(tmp_path / "game.json"))
    assert game.state.utilities == pytest.approx([18, 2])
    study = Study("pace", ["food-bank", "attack:steps=300"], 3, 20, games=4, entitlements=[3, 2, 1])
    games = run_study(study, tmp_path / "study")
    assert games.envy[:4].tolist() == fd.play("pace", "food-bank", 3, 20, 4, entitlements=[3, 2, 1]).envy.tolist()
    Path(tmp_path / "again.toml").write_text(study.as_toml())
    assert Study.from_file(tmp_path / "again.toml").scenarios == study.scenarios
    with pytest.raises(fd.InputError, match="different study"):
        run_study(Study("pace", ["food-bank", "attack:steps=300"], 3, 20, games=4), tmp_path / "study")


@pytest.mark.parametrize(("observation", "shape"), [("flat", (22,)), ("agents", (3, 18))])
def test_an_env_shows_them_and_its_rewards_sum_to_the_weighted_cost(observation, shape):
    env = fd.envs.AllocatorEnv(horizon=9, observation=observation, entitlements=[1, 2, 7], guard=True)
    check_env(env, skip_render_check=True)
    first = env.reset(seed=0)[0]
    steps = [env.step(0) for _ in range(9)]
    assert all(env.observation_space.contains(step[0]) for step in steps)
    assert first.shape == shape
    assert (first[-3:] if observation == "flat" else first[:, -1]) == pytest.approx([0.1, 0.2, 0.7])
    assert -sum(step[1] for step in steps) == pytest.approx(steps[-1][-1]["envy"] + steps[-1][-1]["waste"])
    game = fd.Game(horizon=9, entitlements=[1, 2, 7])
    game.give([1, 0.5, 0], 0)
    other = fd.envs.TwoSeatEnv(horizon=9, grid=2, observation=observation, entitlements=[1, 2, 7])
    other.reset(seed=0)
    for action in ([2, 1, 0], 0, [2, 2, 2]):
        other.step(action)
    assert fd.envs.observe(game.state_with([1, 1, 1]), observation) == pytest.approx(other.observe("allocator"))


@pytest.mark.slow
def test_a_trained_network_reads_them(tmp_path):
    trained = fd.train.train("food-bank", 3, 30, entitlements=[5, 2, 1], steps=20_000, games=100, out=tmp_path)
    costs = {name: row["cost"].mean for name, row in trained.table["food-bank"].items()}
    assert costs["this network"] < 1.1 * costs["envy-prices"]
    shares = fd.play(trained.checkpoint, [[1], [1]], horizon=100, games=1, entitlements=[1, 3]).utilities[0]
    assert shares == pytest.approx([25, 75], abs=2)


@pytest.mark.parametrize(
    ("owed", "message"),
    [
        ([1, 0, 1], "Soup kitchen is 0"),
        ([1, -2, 1], "positive"),
        ([1, np.nan, 1], "missing"),
        ({"Family centre": 1, "Soup kitchen": 2}, "Seniors' club is missing"),
        ({"Nobody": 1}, "Unknown agent"),
        ([1, 2], "2 entitlements for 3 agents"),
        ([1, 1, 20_000], "limit is 10,000"),
        ("families", "no table"),
        (3, "a number for each"),
    ],
)
def test_bad_entitlements_are_refused(owed, message):
    with pytest.raises(fd.InputError, match=message):
        fd.play("pace", "food-bank", 3, 5, 1, entitlements=owed)
