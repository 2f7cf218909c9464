"""The unit-free guard, and `steady` inside it."""

import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence

seeds = st.integers(0, 10**6)
kinds = st.sampled_from(["goods", "chores", "mixed"])


def drawn_game(seed, kind, horizon=40):
    """Items whose sizes jump over nine decades, some of them 0; and perhaps entitlements."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))
    sizes = 10.0 ** -rng.integers(0, 9, (n, 1)) * rng.choice([0, 0.1, 0.5, 1], (n, horizon))
    sizes[:, : horizon // 4] *= rng.choice([0.1, 1], (n, 1))
    sizes *= rng.uniform(0.5, 1, sizes.shape)
    signs = {"goods": 1, "chores": -1, "mixed": rng.choice([-1, 1], sizes.shape)}[kind]
    owed = rng.choice([1, 2, 9], n) if seed % 2 else np.ones(n)
    return 0 + signs * sizes, {"kind": kind, "entitlements": (owed / owed.mean()).tolist()}


def owners_under(rule, values, terms):
    game = fd.Game(rule, len(values), **terms)
    return [game.offer(item) for item in values.T]


def relative_envies(values, owners, owed):
    """(n, n), from the definition."""
    n = len(values)
    worth = np.array([[row[np.equal(owners, j)].sum() / owed[j] for j in range(n)] for row in values])
    units = np.abs(values).max(axis=1, keepdims=True)
    return (worth - worth.diagonal()[:, None]) / np.where(units > 0, units, 1)


def steepness(t, n, least):
    return min(least, math.sqrt(least * n * math.log(n * (n - 1)) / (2 * t)))


def limit(t, n, least):
    each = (steepness(k, n, least) for k in range(1, t + 1))
    return sum(math.log(1 + least * (2 * math.cosh(s / least) - 2) / n) / s for s in each)


@given(seeds, kinds)
def test_the_guard_overrules_just_when_the_proof_demands_it_and_a_safe_winner_always_exists(seed, kind):
    values, terms = drawn_game(seed, kind)
    n = len(values)
    owed = terms["entitlements"]
    least = min(owed)
    game = fd.Game(fd.guard(lambda state: 0, unit_free=True), n, record=True, **terms)
    owners = []
    for t, item in enumerate(values.T, 1):
        s = steepness(t, n, least)
        outcomes = [relative_envies(values[:, :t], [*owners, a], owed)[~np.eye(n, dtype=bool)] for a in range(n)]
        excess = np.array([math.log(np.cosh(s * x.clip(0)).mean()) - s * limit(t, n, least) for x in outcomes])
        owners.append(game.offer(item))
        assert excess[owners[-1]] <= 1e-9
        assert owners[-1] == 0 or excess[0] > 0
        assert game.envy_bound == pytest.approx(limit(t, n, least) + math.log(2 * n * (n - 1)) / s)
        assert game.results("relative_envy").measures["relative_envy"] <= game.envy_bound
    assert game.overruled == np.count_nonzero(owners)


@pytest.mark.parametrize("entitlements", [None, [5, 1, 1]])
def test_an_agent_with_tiny_values_is_starved_by_the_usual_guard_but_not_by_this_one(entitlements):
    table = [[1], [1e-9], [1e-5]]
    played = {"horizon": 20_000, "games": 1, "measures": "relative_envy", "entitlements": entitlements}
    usual = fd.play(fd.guard("utilitarian"), table, **played)
    unit_free = fd.play(fd.guard("utilitarian", unit_free=True), table, **played)
    assert unit_free.envy_bound / 2 < unit_free.measures["relative_envy"][0] <= unit_free.envy_bound
    assert usual.measures["relative_envy"][0] > 10 * unit_free.envy_bound


@given(seeds, kinds)
def test_steady_is_the_rule_that_its_docs_state(seed, kind):
    values, terms = drawn_game(seed, kind)
    n = len(values)
    owed = np.array(terms["entitlements"])
    lesser = np.minimum.outer(owed, owed)
    game = fd.Game("steady", n, **terms)
    owners = []
    for t, item in enumerate(values.T, 1):
        before = relative_envies(values[:, :t], [*owners, -1], owed) * lesser
        after = [relative_envies(values[:, :t], [*owners, a], owed) * lesser for a in range(n)]
        strains = np.array([((1 + x).clip(0) ** 2 - (1 + before).clip(0) ** 2).sum() for x in after])
        is_allowed = [(x[x > before] <= 1.5).all() for x in after] | np.isclose(strains, strains.min(), 1e-9, 0)
        with np.errstate(all="ignore"):
            if kind == "goods":
                bids = np.nan_to_num(item * owed / game.state.utilities)
            else:
                bids = np.nan_to_num(item / np.abs(values[:, :t]).max(axis=1)) - 0.8 / n * strains
        overruled = game.overruled
        owners.append(game.offer(item))
        if game.overruled == overruled:
            assert is_allowed[owners[-1]]
            assert bids[owners[-1]] == pytest.approx(bids[is_allowed].max())


@given(seeds, kinds, st.sampled_from(["steady", "guarded:inner=round-robin,unit_free=true"]))
def test_rescaling_each_agent_by_a_power_of_two_changes_no_choice(seed, kind, rule):
    values, terms = drawn_game(seed, kind, 120)
    factors = 2.0 ** -np.random.default_rng(seed).integers(0, 200, (len(values), 1))
    assert owners_under(rule, values * factors, terms) == owners_under(rule, values, terms)


@given(seeds, kinds)
def test_steady_ignores_the_horizon(seed, kind):
    values, terms = drawn_game(seed, kind)
    told = fd.play("steady", Sequence(np.tile(values, 3)), games=1, record=True, **terms)
    assert told.owners[0, :40].tolist() == owners_under("steady", values, terms)


def test_steady_is_fairer_than_pace_on_typical_items_and_as_efficient():
    steady, pace = (fd.play(each, "drifting", horizon=1000, games=30, seed=7) for each in ("steady", "pace"))
    assert steady.peak_envy.mean() < 2 < 6 < pace.peak_envy.mean()
    assert steady.nash_welfare.mean() > 0.99 * pace.nash_welfare.mean()


@pytest.mark.parametrize("rule", ["steady", "guarded:inner=utilitarian,unit_free=true"])
def test_no_attack_passes_the_bound_with_values_down_to_a_billionth(rule):
    options = {"least": 1e-9, "method": ["programs", "climb"], "steps": 20_000, "growth": False, "games": 2}
    attack = fd.stress(rule, 3, 40, objective="relative_envy", **options)
    assert 3 < attack.best.mean <= attack.bound.value


def test_the_usual_guard_claims_no_bound_on_relative_envy():
    assert fd.stress("guarded", 2, 5, objective="relative_envy", method="climb", steps=10, games=2).bound is None


def test_an_envs_masks_are_the_actions_that_stand_however_seldom_they_are_read():
    env = gym.make("fairdiv/Allocator-v0", adversary="assorted", n_agents=3, horizon=300, guard="unit-free").unwrapped
    env.reset(seed=1)
    overruled = 0
    for t in range(300):
        masks = [env.action_masks() for _ in range(t % 3)]
        env.step(0)
        before = overruled
        overruled = env._core.metrics()["overruled"][0]
        assert all(mask[0] == (overruled == before) for mask in masks)
    assert overruled > 20


@pytest.mark.parametrize("other", [{"tight": True}, {"bound": 50}, {"learned": True}])
def test_the_unit_free_guard_takes_no_other_bound(other):
    with pytest.raises(fd.InputError, match="unit-free"):
        fd.guard("pace", unit_free=True, **other)


def test_the_solver_refuses_a_guard_that_remembers():
    with pytest.raises(fd.CannotPlayError, match="largest value"):
        fd.theory.game_value(30, 2, fd.guard("greedy-envy", unit_free=True))
