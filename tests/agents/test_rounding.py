import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Correlated, Identical, Independent, Sequence
from fairdiv_gym.agents.rounding import CliqueRounding, ParetoRounding, SteeredMarket
from fairdiv_gym.market import cisef, plans
from fairdiv_gym.market.margins import exact_margins, safe_horizon
from fairdiv_gym.tables.reading import as_table
from tests import oracles
from tests.market.markets import seeded_market

ALLOCATORS = (ParetoRounding, CliqueRounding, SteeredMarket)
THREE_BY_TWO = [[1, 1], [0.5, 1], [1, 0.5]]


@given(st.integers(0, 10**6), st.sampled_from(ALLOCATORS), st.booleans())
def test_games_are_pareto_optimal_and_clique_members_are_ef1_after_every_item(seed, allocator, hostile):
    table = seeded_market(seed)[1]
    players = (allocator(prior=table), Sequence(table, repeat="blocks")) if hostile else (allocator(), table)
    played = fd.play(*players, None, 60, 3, seed, record=True)
    assert played.pareto_optimal.all()
    assert oracles.pareto_optimal(played.values[0], played.utilities[0])
    for clique in cisef(table).cliques if allocator is not ParetoRounding else ():
        for values, owners in zip(played.values, played.owners, strict=True):
            assert oracles.ef1_history(values, owners)[:, clique][:, :, clique].all()


@pytest.mark.parametrize("allocator", ALLOCATORS)
@pytest.mark.parametrize("adversary", ["identical:grid=2", "independent", "food-bank", "correlated:pick=random"])
def test_models_one_to_three_stay_pareto_optimal(allocator, adversary):
    assert fd.play(allocator, adversary, 4, 500, 6).pareto_optimal.all()


@pytest.mark.parametrize("allocator", ALLOCATORS)
def test_items_that_the_prior_lacks_keep_pareto_optimality(allocator):
    assert fd.play(allocator(prior=[[1, 0.2], [0.5, 0.5], [0, 0]]), "identical:grid=5", 3, 300, 20).pareto_optimal.all()


def test_cliques_make_the_difference_on_the_three_agent_example():
    assert fd.play("clique-rounding", THREE_BY_TWO, None, 10_000, 400).envy_free.mean() >= 0.95
    assert fd.play("pareto-rounding", THREE_BY_TWO, None, 10_000, 400).envy_free.mean() == pytest.approx(0.35, abs=0.07)


def test_pareto_rounding_gives_the_markets_utilities_on_average():
    played = fd.play(
        "pareto-rounding", Independent([[0, 1], [0, 1], [0.5, 1]], [[1, 9], [1, 9], [16, 1]]), None, 50_000, 20
    )
    assert played.utilities.mean(axis=0) / 50_000 == pytest.approx([6 / 17, 6 / 17, 3 / 17], rel=0.005)


def test_steering_halves_the_failures_on_household_panels(household):
    table = fd.read_table(household)
    panels = [Correlated(table.rows(range(start, start + 10))) for start in range(0, 100, 10)]
    plain, steered = (
        sum((~fd.play(name, panel, None, 1000, 100).envy_free).sum() for panel in panels)
        for name in ("clique-rounding", "steered-market")
    )
    assert steered <= plain / 2


@pytest.mark.parametrize(
    "values", [THREE_BY_TWO, [[1, 1, 1], [0.5, 1, 1], [0.25, 1, 1]], [[1, 0.1, 0.9], [0, 1, 0.5], [0, 1, 0.5]]]
)
def test_the_tail_bounds_horizon_is_enough(values):
    table = as_table(values)
    solved = plans.solve_table(table, as_cisef=True)
    margins = exact_margins(solved).astype(float)
    horizon = safe_horizon(plans.make_plan(table, solved), margins)

    def envy_free_between_cliques(horizon):
        worth = fd.play("clique-rounding", table, None, horizon, 200, record=True).worth
        return ((worth - np.diagonal(worth, axis1=1, axis2=2)[..., None])[:, margins > 0] <= 1e-9).all(axis=1).mean()

    assert envy_free_between_cliques(horizon) >= 0.95 > envy_free_between_cliques(horizon // 50)


def test_a_distribution_is_solved_once(monkeypatch):
    solves, solve = [], plans.solve_table
    monkeypatch.setattr(plans, "solve_table", lambda *given: solves.append(1) or solve(*given))
    for allocator in ("clique-rounding", "steered-market"):
        fd.play(allocator, Identical([0.123, 0.9]), 3, 10, 10_000)
    assert len(solves) == 1


def test_the_product_of_the_supports_has_a_stated_limit():
    assert fd.play("clique-rounding", "identical:grid=14", 4, 1000, 2).pareto_optimal.all()  # 50,625 types
    with pytest.raises(fd.CannotPlayError, match="10,510,100,501 item types, and the limits are 1,000 and 100,000"):
        fd.play("clique-rounding", "identical", 5)
