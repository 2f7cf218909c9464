import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Correlated
from fairdiv_gym.theory import best_online_allocator, best_online_cost, hindsight, tightness
from tests import oracles

FIRST, SECOND = np.array([[10, 9, 2, 6], [5, 2, 1, 6]]) / 10, np.array([[10, 7, 4, 8, 3], [8, 3, 4, 2, 1]]) / 10


@pytest.mark.parametrize(("table", "costs"), [(FIRST, [0.2393, 0.4357, 1.5923]), (SECOND, [0.1788, 0.3554, 1.3967])])
def test_reference_online_costs(table, costs):
    sizes = ((20, 0.25), (50, 0.25), (50, 1))
    assert [best_online_cost(table, *size) for size in sizes] == pytest.approx(costs, abs=5e-5)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 4)), min_size=1, max_size=3),
    st.floats(0, 3),
)
def test_the_online_cost_matches_a_tree_search(types, weight):
    @cache
    def cost(left, a, b):
        if not left:
            return max(0, a, b)
        outcomes = [
            min(
                cost(left - 1, a - x, b + y) + weight * max(0, y - x),
                cost(left - 1, a + x, b - y) + weight * max(0, x - y),
            )
            for x, y, _ in types
        ]
        return np.average(outcomes, weights=[chance for *_, chance in types])

    values, chances = np.array(types).T[:2] / 3, np.array(types).T[2]
    assert best_online_cost(Correlated(values, chances).table, 5, weight) == pytest.approx(cost(5, 0, 0) / 3)


def test_the_best_online_policy_attains_its_cost():
    played = fd.play(best_online_allocator(FIRST, 20), FIRST, None, 20, 100_000)
    assert (played.envy + played.waste / 4).mean() == pytest.approx(0.2393, abs=0.002)


@pytest.mark.parametrize(
    ("table", "horizon", "weight", "message"),
    [
        ([[1, 0.123456], [1, 1]], 5, 1, "no grid(.|\n)*Round"),
        (np.ones((3, 2)), 5, 1, "2 agents only"),
        (FIRST, 10**9, 1, r"horizon of at most \d"),
        (FIRST, 5, -1, "waste weight must be"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_fix(table, horizon, weight, message):
    with pytest.raises(fd.InputError, match=message):
        best_online_cost(table, horizon, weight)


@given(st.integers(2, 3), st.integers(1, 6), st.sampled_from([0, 0.25, 2]), st.integers(0, 10**6))
@settings(max_examples=25)
def test_hindsight_is_the_best_of_all_allocations(n, horizon, weight, seed):
    values = np.random.default_rng(seed).integers(0, 4, (n, horizon)) / 3

    def cost(owners):
        waste = (values.max(axis=0) - values[owners, range(horizon)]).sum()
        return oracles.envy_history(values, owners)[-1].max() + weight * waste

    best, least = (
        hindsight(values, weight),
        min(cost(list(each)) for each in itertools.product(range(n), repeat=horizon)),
    )
    assert (best.cost, cost(best.owners), best.gap) == pytest.approx((least, least, 0), abs=1e-6)
    rounded = hindsight(values, weight, time_limit=0)
    assert rounded.cost - rounded.gap == pytest.approx(best.bound, abs=1e-6)
    assert best.bound <= least + 1e-9 <= rounded.cost + 2e-9


@pytest.mark.parametrize(("n", "weight"), [(2, 0.25), (2, 2), (6, 1)])
def test_lopsided_forces_its_cost_even_on_hindsight(n, weight):
    values = fd.play("random", f"lopsided:waste_weight={weight}", n, 60, 1, record=True).values[0]
    assert hindsight(values, weight, 0).bound == pytest.approx(60 * weight * (n - 1) / (n + weight * (n - 1)))


@pytest.mark.parametrize(("weight", "exact", "segments"), [(0.25, 0.106, 0.06), (1, 0.325, 0.167)])
def test_the_papers_instance_forces_about_half_of_the_worst_cost(weight, exact, segments):
    rates = tightness.rates(weight)
    assert (rates.exact, rates.segments) == pytest.approx((exact, segments), abs=1e-3)


def test_the_commands_show_the_optima(fairdiv):
    solved = fairdiv("solve", "--horizon", 20, "--waste-weight", 0.25, "--json")
    replayed = fairdiv("replay", solved["instance"], "--json")
    assert solved["value"] == replayed["metrics"]["envy"] + replayed["metrics"]["waste"] / 4 == 3.125
    assert replayed["hindsight"]["bound"] <= replayed["hindsight"]["cost"] < 3.125
    assert "In hindsight" in fairdiv("replay", solved["instance"])
    adversary = f"correlated:table={FIRST.tolist()}".replace(" ", "")
    assert "below 0.2393" in fairdiv("train", "--adversary", adversary, "--horizon", 20, "--steps", 1, "--games", 2)
