import dataclasses
from collections import Counter
from fractions import Fraction as F

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.market import Cisef, cisef, cisef_violations, construction, equilibrium, kkt_violations, transfers
from fairdiv_gym.market.prices import clear
from fairdiv_gym.market.rationals import exact
from tests.market.markets import product_market, seeded_market

THREE_BY_TWO = [[1, 1], [0.5, 1], [1, "1/2"]]
THREE_BY_THREE = [[1, 1, 1], [0.5, 1, 1], [0.25, 1, 1]]


def checked(values):
    solved = cisef(values)
    assert kkt_violations(values, solved) + cisef_violations(values, solved) == []
    return solved


def test_unequal_budgets_are_necessary():
    equal = equilibrium(THREE_BY_TWO)
    assert equal.shares.tolist() == [[F(1, 3), F(1, 3)], [0, F(2, 3)], [F(2, 3), 0]]
    assert equal.prices.tolist() == [F(3, 2), F(3, 2)]
    separated = checked(THREE_BY_TWO)
    assert separated.cliques == [[0], [1], [2]]
    assert separated.budgets[0] > separated.budgets[1]
    assert {type(x) for x in [*separated.shares.flat, *separated.prices, *separated.budgets]} == {F}


def test_strong_envy_freeness_can_be_impossible():
    solved = checked(THREE_BY_THREE)
    assert (solved.cliques, solved.shares[0, 0]) == ([[0], [1, 2]], 1)


def test_the_independent_example_becomes_strongly_envy_free():
    values = product_market([[0, 1], [0, 1], [1, 2]], [["1/10", "9/10"]] * 2 + [["16/17", "1/17"]])
    solved = checked(values)
    assert (600 * solved.prices).tolist() == [16, 2, 144, 18, 144, 18, 1296, 162]
    assert solved.cliques == [[0], [1], [2]]


def test_seeded_markets_pass_the_checker_and_every_operation_fires(monkeypatch):
    fired = Counter()

    def count(name):
        operation = getattr(construction, name)
        monkeypatch.setattr(
            construction, name, lambda *given: fired.update([name] * (done := operation(*given))) or done
        )

    for name in ("break_cycle", "shift_budgets", "dissolve_clique"):
        count(name)
    rebalance = transfers.Allocation.rebalance

    def watched(self, clique):
        edges = self.indifference().sum()
        rebalance(self, clique)
        fired["rebalance"] += self.indifference().sum() < edges

    monkeypatch.setattr(transfers.Allocation, "rebalance", watched)
    for seed in range(400):
        kind, values = seeded_market(seed)
        cliques = checked(values).cliques
        assert kind != "independent" or len(cliques) == len(values)
    assert len(+fired) == 4


def test_household_panels_pass_the_checker(household):
    ratings, rng = fd.read_table(household).raw, np.random.default_rng(0)
    for _ in range(100):
        checked(ratings[rng.choice(len(ratings), rng.integers(10, 51), replace=False)])


@pytest.mark.parametrize("seed", range(8))
def test_utilities_agree_with_cvxpy(seed):
    rng = np.random.default_rng(seed)
    values, budgets = rng.integers(1, 6, (5, 12)) if seed % 2 else rng.random((5, 12)), rng.integers(1, 5, 5)
    shares = cp.Variable(values.shape, nonneg=True)
    utilities = cp.sum(cp.multiply(values, shares), axis=1)
    cp.Problem(cp.Maximize(budgets @ cp.log(utilities)), [cp.sum(shares, axis=0) <= 1]).solve(cp.CLARABEL)
    assert (equilibrium(values, budgets).shares.astype(float) * values).sum(axis=1) == pytest.approx(
        utilities.value, rel=1e-3
    )


@given(st.integers(0, 10**6))
def test_the_exact_method_ends_at_the_same_prices_from_any_start(seed):
    rng = np.random.default_rng(seed)
    values = seeded_market(seed)[1]
    values = values[values.any(axis=1)][:, values.any(axis=0)]
    if values.size:
        market = exact(values, "values", 2), exact(rng.integers(1, 9, len(values)), "budgets", 1)
        assert clear(*market, guess=rng.normal(0, 5, len(values))).prices.tolist() == clear(*market).prices.tolist()


@given(st.integers(0, 10**6), st.sampled_from(["near-ties", "spread", "extreme"]))
def test_hard_numbers_get_exact_answers(seed, kind):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 8, 2)
    values = {
        "near-ties": rng.integers(1, 3, shape) + 1e-12 * rng.integers(0, 3, shape),
        "spread": 10 ** rng.uniform(-12, 0, shape),
        "extreme": 10.0 ** rng.integers(-320, 300, shape) * rng.integers(0, 2, shape),
    }[kind]
    checked(values)
    assert kkt_violations(values, equilibrium(values, 10 ** rng.uniform(-6, 6, shape[0]))) == []


def test_a_near_tie_is_not_a_tie():
    assert equilibrium([[1, 1], [1, 1.000000000001]]).shares.tolist() == [[1, 0], [0, 1]]
    assert cisef([[1, 1], [1, 1.000000000001]]).cliques == [[0], [1]]
    assert cisef([[0.1, 0.3], [0.7, 2.1]]).cliques == [[0, 1]]


def test_zero_rows_and_columns_stay_out_of_the_market():
    solved = checked([[0, 0, 0], [2, 0, 1], [0, 0, 1]])
    assert solved.prices.tolist() == [1, 0, 1]
    assert solved.shares[0, [0, 2]].tolist() == [0, 0]
    assert checked([[0], [0]]).prices.tolist() == [0]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"shares": [[1, 0, 0], [0, 0.5, 0.4], [0, 0.5, 0.5]]}, "KKT 1"),
        ({"prices": [1, 0.9, 1.1]}, "KKT 2"),
        ({"shares": [[0, 1, 0], [1, 0, 0], [0, 0, 1]]}, "KKT 3"),
        ({"shares": [[1, 1, 0], [0, 0.5, 0.5], [0, 0.5, 0.5]]}, "more than sold out"),
        ({"shares": [[1, 0, 0], [0, 0.6, 0.5], [0, 0.4, 0.5]]}, "envies"),
        ({"cliques": [[1, 0, 2]]}, "CISEF 1"),
        ({"cliques": [[0], [1], [2]]}, "CISEF 2"),
        ({"shares": np.eye(3)}, "CISEF 3"),
        ({"shares": np.full((3, 3), F(1, 3)), "cliques": [[0, 1, 2]]}, "CISEF 4"),
        ({"cliques": [[0], [1]]}, "partition"),
    ],
)
def test_the_checker_catches_each_broken_condition(change, fault):
    def faults(solution):
        return " ".join(kkt_violations(THREE_BY_THREE, solution) + cisef_violations(THREE_BY_THREE, solution))

    right = Cisef(
        [[1, 0.125, 0], [0, 0.4375, 0.5], [0, 0.4375, 0.5]], [1, 1, 1], [1.125, 0.9375, 0.9375], [[0], [1, 2]]
    )
    assert faults(right) == ""
    assert fault in faults(dataclasses.replace(right, **change))


@pytest.mark.parametrize(
    ("values", "budgets", "message"),
    [
        ([[1, -1]], None, r"values\[0, 1\] is -1"),
        (np.array([[1], [np.nan]]), None, r"values\[1, 0\] is nan"),
        ([[np.inf]], None, "inf"),
        ([["a"]], None, "'a'"),
        ([["1/0"]], None, "1/0"),
        ([["1e999999999"]], None, "1e999999999"),
        ([[None]], None, "None"),
        ([1, 2], None, "shape"),
        ([[1, 2], [1]], None, "equally long"),
        ([[1], [1]], [1, 0], r"budgets\[1\] is 0"),
        ([[1], [1]], [1, -2], r"budgets\[1\] is -2"),
        ([[1], [1]], [1], "1 budgets for 2 agents"),
    ],
)
def test_bad_markets_are_refused(values, budgets, message):
    with pytest.raises(fd.InputError, match=message):
        equilibrium(values, budgets)
