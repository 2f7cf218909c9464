"""The proved lower bound for any number of agents, and the adversary that forces it."""

import pytest

import fairdiv_gym as fd
from fairdiv_gym.attacks.defender import defend
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.solvers.minimax.pooled import pooled_table
from fairdiv_gym.theory import game_value, lower_bound


@pytest.mark.parametrize(
    ("n", "horizon", "grid", "bound"), [(3, 6, 2, 1), (3, 8, 4, 1.5), (4, 8, 3, 1), (5, 9, 4, 29 / 24)]
)
def test_it_has_the_reference_values(n, horizon, grid, bound):
    assert lower_bound(horizon, n, grid) == pytest.approx(bound)


@pytest.mark.parametrize(
    ("n", "horizon", "grid", "bound"),
    [(5, 9, 4, 1), (4, 60, 20, 2.9125), (3, 100, 10, 4), (5, 200, 10, 4.1), (10, 200, 10, 3)],
)
def test_with_fewer_items_it_has_the_lower_reference_values(n, horizon, grid, bound):
    assert pooled_table(n, horizon, grid, every_item=False).forced == pytest.approx(bound)


@pytest.mark.parametrize(("n", "horizon", "grid"), [(2, 9, 3), (3, 3, 4), (3, 5, 3), (3, 7, 2), (4, 5, 2), (5, 4, 1)])
def test_it_never_exceeds_the_exact_value(n, horizon, grid):
    assert 0 < lower_bound(horizon, n, grid) <= game_value(horizon, grid, n_agents=n)


@pytest.mark.parametrize("n", [2, 3, 5])
def test_pooled_forces_it_on_every_rule_in_every_game(n):
    rules = [card.name for card in specs.cards("allocator") if not card.needs]
    least = min(fd.play(rule, "pooled:grid=6", n, 40, 20).envy.min() for rule in rules)
    assert lower_bound(40, n, 6) - 1e-9 <= least < 1.5 * lower_bound(40, n, 6)


@pytest.mark.parametrize(("n", "horizon", "grid"), [(3, 14, 5), (4, 10, 4), (6, 8, 6)])
def test_pooled_forces_it_on_a_defender_who_tries_every_reply(n, horizon, grid):
    defence = defend(specs.adversary(f"pooled:grid={grid}"), Terms(n, horizon), 10**5, 0)
    assert defence.is_exhaustive
    assert defence.peak_envy >= lower_bound(horizon, n, grid) - 1e-9


def test_a_table_that_is_too_large_is_refused_with_a_size_that_fits():
    with pytest.raises(fd.CannotPlayError, match="What fits: horizon"):
        lower_bound(5000, 5, 20)
