"""Small games: against reference values, the two-agent solver, and a plain search."""

import copy
import itertools
import json
import subprocess
import sys
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.base import limits
from fairdiv_gym.solvers.proofs import checker
from fairdiv_gym.theory import Proof, fewest_items, game_value, solve_game

OBJECTIVES = ["envy", "cost", "ef1", "shortfall"]


def harm(objective, bundles):
    """From the items that each agent holds."""
    agents = range(len(bundles))
    worth = [[sum(item[i] for item in bundles[j]) for j in agents] for i in agents]
    if objective == "shortfall":
        return max(Fraction(sum(worth[i]), len(bundles)) - worth[i][i] for i in agents)
    best = [[max((item[i] for item in bundles[j]), default=0) * (objective == "ef1") for j in agents] for i in agents]
    envy = max(0, *(worth[i][j] - best[i][j] - worth[i][i] for i in agents for j in agents))
    return envy + Fraction(objective == "cost", 4) * sum(max(item) - item[j] for j in agents for item in bundles[j])


def plain_value(items, horizon, objective):
    @cache
    def value(bundles, left):
        def given_to(a, item):
            return (*bundles[:a], tuple(sorted((*bundles[a], item))), *bundles[a + 1 :])

        later = [min(value(given_to(a, item), left - 1) for a in range(len(item))) for item in items] if left else []
        return max([0, harm(objective, bundles), *later])

    return value(((),) * len(items[0]), horizon) / max(1, *map(max, items))


@pytest.mark.parametrize(
    ("n", "grid", "expected"),
    [
        (3, 1, {30: 1}),
        (3, 2, {6: 1, 7: 1.5, 18: 1.5}),
        (3, 4, {3: 1, 4: 1.25, 6: 1.25, 7: 1.5}),
        (4, 2, {5: 1}),
    ],
)
def test_the_reference_values_for_envy(n, grid, expected):
    assert {horizon: game_value(horizon, grid, n_agents=n) for horizon in expected} == expected


@pytest.mark.parametrize(
    ("n", "values", "items"),
    [
        *((n, [0, 1], None) for n in (2, 3)),
        *((2, values, 5) for values in ([1, 2], [1, 3], [0, 1, 2])),
        *((2, values, 3) for values in ([1, 2, 4], None)),
        *((3, values, 7) for values in ([1, 2], [1, 3])),
    ],
)
def test_the_reference_values_for_ef1(n, values, items):
    assert fewest_items(10, n, values=values) == items


@pytest.mark.parametrize(
    ("horizon", "grid", "weight"), [(10, 4, 0), (30, 3, 0), (8, 10, 0), (12, 4, 0.25), (7, 3, 1.5)]
)
def test_it_agrees_with_the_two_agent_solver(horizon, grid, weight):
    fast = game_value(horizon, grid, waste_weight=weight)
    assert solve_game(horizon, grid=grid, waste_weight=weight).value == pytest.approx(fast)


lists = st.lists(st.integers(0, 5), min_size=2, max_size=2, unique=True)


@given(st.sampled_from([(2, 4), (3, 3)]), lists, st.sampled_from(OBJECTIVES), st.integers(0, 1))
@settings(max_examples=30)
def test_it_agrees_with_a_plain_search_and_its_proof_is_accepted(size, values, objective, fewer):
    (n, horizon), items = size, list(itertools.product(values, repeat=size[0]))
    solved = solve_game(horizon - fewer, n, values=values, objective=objective)
    assert solved.value == pytest.approx(plain_value(items, horizon - fewer, objective))
    if solved.value:
        assert plain_value(items, solved.fewest_items - 1, objective) < solved.level - 1e-9
        assert solved.proof.tree["horizon"] == solved.fewest_items


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3).filter(any), min_size=1, max_size=3), st.sampled_from(OBJECTIVES))
@settings(max_examples=30)
def test_so_it_does_on_a_tables_types(types, objective):
    types = [*types, types[0][::-1]]  # so that some tables have a symmetry
    solved = solve_game(4, values=np.transpose(types), objective=objective)
    assert solved.value == pytest.approx(plain_value(types, 4, objective))
    assert (solved.proof is None) == (solved.value == 0)


def test_a_full_table_forgets_and_is_still_right(monkeypatch):
    monkeypatch.setattr(limits, "SOLVER_BYTES", 1)
    assert game_value(7, 4, n_agents=3) == 1.5


@pytest.fixture(scope="module")
def proof():
    return solve_game(7, 3, values=[1, 2], objective="ef1").proof


def test_the_proof_is_small_and_stands_alone(proof, tmp_path):
    assert len(proof.tree["cases"]) == 7
    ran = subprocess.run(
        [sys.executable, "-I", checker.__file__, proof.save(tmp_path / "a.proof")], capture_output=True
    )
    assert b"right" in ran.stdout


def damaged(tree):
    for k, case in enumerate(tree["cases"]):
        for a in range(tree["agents"]):
            for change in (
                lambda each, a=a: each["branches"].pop(a),
                lambda each, a=a: each["item"].__setitem__(a, "3"),
            ):
                change((twin := copy.deepcopy(tree))["cases"][k])
                yield twin
            if "amount" in case["branches"][a]:
                twin, envier = copy.deepcopy(tree), case["branches"][a]["agents"][0]
                twin["cases"][0]["item"] = ["2"] * 3
                twin["cases"][k]["branches"][a]["agents"] = [envier, envier]
                yield twin
    for a in range(tree["agents"]):
        (twin := copy.deepcopy(tree))["cases"][0]["item"][a] = "2"
        yield twin
    yield from (
        tree | change for change in ({"horizon": 6}, {"level": "2"}, {"level": "0"}, {"values": ["1"]}, {"cases": 1})
    )
    yield tree | {"cases": [{"item": ["1"] * 3, "branches": [{"case": 0}] * 3}], "horizon": 10**9}


def test_the_checker_rejects_a_branch_removed_or_a_value_changed(proof):
    for tree in damaged(proof.tree):
        with pytest.raises(fd.InputError, match=r"wrong|damaged"):
            Proof(tree)


@pytest.mark.parametrize("rule", ["random", "potential", "pace", "envy-prices"])
def test_the_proof_plays_and_breaks_every_rule(proof, rule, tmp_path):
    played = fd.play(rule, proof.save(tmp_path / "a.proof"), games=50)
    assert played.utilities.shape == (50, 3)
    assert not played.ef1.any()


class Remembers:
    """It looks at its own last choice, and at the utilities."""

    last = 0

    def allocate(self, state):
        self.last = (self.last + 1) % state.n_agents if state.item[self.last] < 1 else int(state.utilities.argmin())
        return self.last


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("rule", [Remembers(), "pace"], ids=["notes", "pace"])
def test_a_rules_worst_case_is_that_of_every_sequence_played_alone(rule, objective):
    worst = {}
    for sequence in itertools.product(itertools.product([1, 2], repeat=2), repeat=4):
        game, bundles = fd.Game(rule, n_agents=2, horizon=4), ([], [])
        for t, item in enumerate(sequence, 1):
            bundles[game.offer(np.divide(item, 2))].append(item)
            worst[t] = max(worst.get(t, 0), harm(objective, bundles) / 2)
    solved, most = solve_game(4, values=[1, 2], objective=objective, allocator=rule), max(worst.values())
    assert (solved.value, solved.sequences) == (most, 256)
    assert solved.sequence.shape == (2, min(t for t in worst if worst[t] == most))


def test_the_fast_solver_hands_over_a_rule_that_it_cannot_take_and_stress_shows_it():
    exact = game_value(4, 2, "pace")
    assert fd.stress("pace", 2, 4, grid=2, method="beam", steps=300, games=2).bound == ("exact best reply", exact)


def test_time_runs_out_with_a_true_bracket():
    solved = solve_game(40, 3, grid=4, time_limit=0.5)
    assert solved.value is None
    assert 1 <= solved.low < solved.high <= fd.guard("pace", tight=True).envy_bound(3, 40)
    with pytest.raises(fd.CannotPlayError, match="between"):
        game_value(40, n_agents=3, time_limit=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 50, "n_agents": 5}, "horizon of 4 would work"),
        ({"n_agents": 30}, "fewer values or agents"),
        ({"horizon": 40, "allocator": "pace"}, "too many sequences"),
        ({"allocator": "random"}, "draws at random"),
        ({"values": [0]}, "no game"),
        ({"values": []}, "no game"),
        ({"values": [1, -1]}, "kind='mixed'"),
        ({"values": [1, np.pi]}, "too many digits"),
        ({"objective": "waste"}, "envy, cost, ef1, shortfall"),
        ({"objective": "ef1", "waste_weight": 1}, "no waste weight"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_fix(options, message):
    with pytest.raises(fd.FairDivError, match=message):
        solve_game(**{"horizon": 3} | options)


def test_the_commands(fairdiv):
    said = fairdiv("solve", "--agents", 3, "--values", "1,2", "--objective", "ef1", "--horizon", 7)
    assert "case 2 as 1, 0, 2" in said
    assert "It takes 7 items" in said
    assert "longtable" in fairdiv("check", "runs/solve/tree.proof", "--latex")
    assert fairdiv("solve", "--values", "0", "1/3", "1", "--level", 1, "--json")["fewest_items"] == 1
    assert "EF1 holds on all 256 sequences" in fairdiv(
        "solve", "--values", "0,1", "--objective", "ef1", "--horizon", 4, "--allocator", "greedy-envy"
    )
    found = fairdiv("solve", "--values", "1,2", "--allocator", "pace", "--json")
    assert fairdiv("replay", found["instance"], "--json")["metrics"]["envy"] == found["value"]
    assert "Give numbers" in fairdiv("solve", "--values", "one", status=2)
    with open("runs/solve/tree.proof", "r+") as file:  # noqa: PTH123
        tree = json.load(file)
        file.seek(0)
        json.dump(tree | {"level": "9"}, file)
    assert "proof is wrong" in fairdiv("check", "runs/solve/tree.proof", status=2)
