import itertools
import random
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.players import CompiledAllocator
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.solvers.minimax.best_reply import best_reply
from fairdiv_gym.theory import game_value


def tree_search(horizon, grid, chance=None, weight=0):
    """Over both envies and all items, with none of the solver's shortcuts."""

    @cache
    def value(t, a, b):
        if t == horizon:
            return max(0, a, b)
        outcomes = []
        for x, y in itertools.product(range(grid + 1), repeat=2):
            first, second = value(t + 1, a - x, b + y), value(t + 1, a + x, b - y)
            first, second = first + weight * max(0, y - x), second + weight * max(0, x - y)
            p = chance and chance(t, a / grid, b / grid, x / grid, y / grid)
            outcomes.append(min(first, second) if p is None else (1 - p) * first + p * second)
        return max(outcomes)

    return value(0, 0, 0) / grid


class Rule:
    def __init__(self, chance):
        self.chance = chance

    def allocate(self, state):
        p = self.chance(state.t, state.envy[0, 1], state.envy[1, 0], *state.item)
        return [1 - p, p]


@pytest.mark.parametrize(
    ("horizon", "grid", "values"),
    [
        (3, 4, {None: 1.25, "random": 1.5, "greedy-envy": 1.25}),
        (10, 4, {None: 1.75, "random": 2.4609, "greedy-envy": 3.25}),
        (20, 4, {None: 2.25, "random": 3.5239, "greedy-envy": 6.25, "potential": 3.0}),
        (20, 10, {None: 2.5, "random": 3.5239, "greedy-envy": 6.9, "potential": 3.7}),
        (50, 4, {None: 3.25, "random": 5.6138, "greedy-envy": 14.75, "potential": 5.0}),
        (100, 10, {None: 5.2}),
    ],
)
def test_reference_values(horizon, grid, values):
    assert {name: game_value(horizon, grid, name) for name in values} == pytest.approx(values, abs=5e-5)


@pytest.mark.parametrize(("horizon", "grid"), [*itertools.product((1, 2, 5, 8), (1, 2, 3)), (14, 2), (5, 6)])
def test_optimal_play_matches_a_tree_search(horizon, grid):
    assert game_value(horizon, grid) == tree_search(horizon, grid)


@given(
    st.integers(0, 10**6),
    st.integers(1, 4),
    st.sampled_from([1, 2]),
    st.sampled_from([(0, 1), (0, 0.3, 1), (0, 0, 0, 0, 1, 1, 1, 1, 0.5)]),
    st.sampled_from([0, 0.25, 3]),
)
@settings(max_examples=30)
def test_the_best_reply_to_any_rule_matches_a_tree_search(seed, horizon, grid, chances, weight):
    def chance(*state):
        return chances[hash((seed, *map(float, state))) % 1009 % len(chances)]

    assert game_value(horizon, grid, Rule(chance), weight) == pytest.approx(tree_search(horizon, grid, chance, weight))


@pytest.mark.parametrize(
    ("name", "chance"),
    [("utilitarian", lambda t, a, b, x, y: (1 + np.sign(y - x)) / 2), ("round-robin", lambda t, *_: t % 2)],
)
def test_a_kernels_odds_are_read_exactly(name, chance):
    assert game_value(6, 3, name) == pytest.approx(tree_search(6, 3, chance))


@pytest.mark.parametrize("name", ["potential", "greedy-envy", "random", "balancing-walk"])
def test_the_best_reply_forces_its_value_in_real_games(name):
    reply = best_reply(specs.allocator(name), Terms(2, 15, limits=Limits(3)))
    assert fd.play(name, reply, 2, 15, 8000).envy.mean() == pytest.approx(
        reply.value, rel=0.03 if name[0] in "rb" else 1e-9
    )


@pytest.mark.parametrize(("horizon", "grid"), [(1, 1), (7, 3), (20, 4), (31, 5)])
def test_minimax_is_optimal_in_both_seats(horizon, grid):
    value, minimax = game_value(horizon, grid), f"minimax:grid={grid}"
    assert fd.play(minimax, minimax, 2, horizon, 1).envy[0] == pytest.approx(value)
    assert game_value(horizon, grid, minimax) == value
    for card in specs.cards("allocator"):
        if not card.needs:
            assert fd.play(card.name, minimax, 2, horizon, 30).envy.min() >= value - 1e-9


def test_a_batched_player_is_solved_too():
    class Greedy:
        def allocate_batch(self, state):
            (a, b), (x, y) = state.envy[:, [0, 1], [1, 0]].T, state.item.T
            return (np.maximum(a + x, b - y) < np.maximum(a - x, b + y)).astype(int)

    assert game_value(20, 4, Greedy()) == 6.25


class Counter:
    turn = 0

    def allocate(self, state):
        self.turn += 1
        return self.turn % 2


class Toggle:
    __slots__ = ("turn",)

    def __init__(self):
        self.turn = 0

    def allocate(self, state):
        self.turn = 1 - self.turn
        return int(state.t > 2 and self.turn)


class Remembers:
    """Its note changes no answer until the last item, and a lambda keeps it from being pickled."""

    def __init__(self):
        self.seen, self.pick = [0.0], lambda state: int(state.t == 4 and self.seen[0] > 2)

    def allocate(self, state):
        self.seen[0] += state.item[0]
        return self.pick(state)


class Undeclared(CompiledAllocator):
    name = "undeclared"

    def setup(self, terms):
        return specs.allocator("pace").setup(terms)


class Uses:
    def __init__(self, choose):
        self.allocate = choose


@pytest.mark.parametrize(
    ("allocator", "reason"),
    [
        ("pace", "reads each agent's utility"),
        ("clique-rounding", "distribution"),
        (Counter(), "changes its own attributes"),
        (Toggle(), "changes its own attributes"),
        (Remembers(), "changes its own attributes"),
        (Undeclared(), "not declared solvable"),
        (Uses(lambda state: state.t % 2 * isinstance(state, fd.State)), "but in real games"),
        (Uses(lambda state: int(state.counts.argmin())), "reads state.counts"),
        (Uses(lambda state: state.rng.integers(2)), "return the probabilities"),
        (Uses(lambda state: random.randrange(2)), "in two ways"),
    ],
)
def test_other_allocators_are_refused_with_the_reason(allocator, reason):
    with pytest.raises(fd.CannotPlayError, match=reason):
        game_value(20, 4, allocator)  # too long to try every sequence


@pytest.mark.parametrize("allocator", [None, "random"])
def test_too_large_a_game_is_refused_with_its_memory_and_a_size_that_fits(allocator):
    with pytest.raises(fd.InputError, match=r"would need up to .* [TP]B.*What fits: horizon [\d,]+ on this grid"):
        game_value(10**6, 10, allocator)


def least_largest_envy(digits):
    def allocate(state):
        a, b, (x, y) = state.envy[0, 1], state.envy[1, 0], state.item
        first, second = max(a - x, b + y), max(a + x, b - y)
        if digits:
            first, second = round(first, digits), round(second, digits)
        return int(y > x if first == second else second < first)

    return Uses(allocate)


def test_a_rule_whose_ties_depend_on_rounding_is_refused_and_the_advice_works():
    items = Sequence(np.array([(4, 4), (5, 1), (5, 3), (1, 5), (5, 5)]).T / 5)
    assert fd.play(least_largest_envy(None), items, games=1).envy[0] == pytest.approx(2)
    with pytest.raises(fd.CannotPlayError, match=r"last digit(.|\n)*grid of 2, 4"):
        game_value(5, 5, least_largest_envy(None))
    assert game_value(5, 5, least_largest_envy(9)) == 1.8
    assert game_value(5, 4, least_largest_envy(None)) == game_value(5, 4, least_largest_envy(9))


def test_an_answer_on_a_grid_of_thirds_is_the_worst_of_all_real_games():
    class AllSequences:
        def next_item_batch(self, state):
            return np.array(np.divmod(np.arange(16**4) // 16**state.t % 16, 4)).T / 3

    for allocator in ("potential", "greedy-envy", "learned-robust", "minimax:grid=3"):
        games = Games(Match.under(Terms(2, 4), specs.allocator(allocator), AllSequences()), 16**4)
        games.start(0)
        games.run(4)
        assert game_value(4, 3, allocator) == pytest.approx(games.envy().max())


@pytest.mark.parametrize(
    ("horizon", "grid", "values"),
    [
        (10, 4, [1.875, 2.0625, 2.875, 3.5, 5.5]),
        (20, 4, [2.6, 3.125, 4.75, 6, 10.5]),
        (50, 4, [3.9, 5.9375, 10.375, 13.5, 25.5]),
        (20, 10, [2.95, 3.875, 5.3, 7.1, 10.6]),
    ],
)
def test_reference_values_for_cost(horizon, grid, values):
    assert [game_value(horizon, grid, None, weight) for weight in (0.1, 0.25, 0.5, 1, 2)] == pytest.approx(values)


@given(st.integers(1, 7), st.integers(1, 4), st.floats(0.001, 10))
def test_optimal_play_for_cost_matches_a_tree_search_that_keeps_the_floor(horizon, grid, weight):
    assert game_value(horizon, grid, None, weight) == pytest.approx(tree_search(horizon, grid, weight=weight))


@pytest.mark.parametrize("weight", [0.1, 0.25, 0.7, 3])
def test_minimax_for_cost_is_optimal_in_both_seats(weight):
    value, minimax = game_value(15, 3, None, weight), f"minimax:grid=3,waste_weight={weight}"
    assert game_value(15, 3, minimax, weight) == pytest.approx(value)
    for name in ("random", "pace", "envy-prices", minimax):
        played = fd.play(name, minimax, 2, 15, 30)
        assert (played.envy + weight * played.waste).min() >= value - 1e-9


def test_a_bad_weight_or_a_long_solve_is_refused_at_once():
    with pytest.raises(fd.InputError, match="from 0 to"):
        game_value(10, 4, None, -1)
    with pytest.raises(fd.CannotPlayError, match=r"take too long. What fits: horizon \d+ on this grid"):
        game_value(500, 500, None, 0.5)
