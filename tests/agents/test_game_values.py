"""The network for the game's value, and the two players of it."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import fairdiv_gym as fd
from fairdiv_gym.adversaries.most_value import ValueAdversary
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.attacks.steering import steered
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.items import Limits
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.objectives import ENVY
from fairdiv_gym.networks import game_value as network
from fairdiv_gym.networks import value_files
from fairdiv_gym.theory import game_value
from fairdiv_gym.train.self_play.bellman import _shares_of_the_tie

OURS = "learned-robust-v2"


def by_definition(weights, envy, left):
    """With every pair, path, star and triangle listed."""
    n = len(envy)
    pairs = list(itertools.permutations(range(n), 2))
    largest, unit = max(envy[pair] for pair in pairs), np.sqrt((left + 0.25) / n)
    if not left:
        return largest
    s = np.minimum(network.STEEPNESS / unit, 12)
    exponents = {(i, j): s * (envy[i, j] + network.REVERSE * envy[j, i]) for i, j in pairs}
    shapes = [
        [[pair] for pair in pairs],
        *([[a, b] for a in pairs for b in pairs if a[x] == b[y]] for x, y in ((1, 0), (0, 0), (1, 1))),
        [[(i, j), (j, k), (k, i)] for i, j, k in itertools.permutations(range(n), 3) if n <= 12],
    ]
    products = [[sum(map(exponents.get, edges)) for edges in shape] for shape in shapes if shape]
    means = np.array([logsumexp(each, axis=0) - np.log(len(each)) for each in products])
    z = means / np.array([1, 2, 2, 2, 3])[: len(means), None] / (s * (1 + network.REVERSE))
    inputs, bend, reference = np.zeros((6, 8)), network.BEND[: len(z)], z[0, network.REFERENCE]
    inputs[: len(z)], inputs[5, :3] = np.expm1(bend * (z - reference) / unit) / bend, (1, (left + 1) ** -0.5, n**-0.5)
    first, last, direct = network.Layers.of(weights)
    hidden = inputs.ravel() @ first
    output = inputs.ravel() @ direct + np.where(hidden > 1, hidden, (hidden + 1).clip(0) ** 2 / 4) @ last
    excess = reference + unit * output - largest
    return largest + (excess + np.hypot(excess, 0.1 * unit)) / 2


def position(n, left, seed):
    return np.random.default_rng(seed).normal(0, 0.5 * np.sqrt(left / n), (n, n)) * (1 - np.eye(n))


def after(envy, item, winner):
    won = np.outer(item, np.arange(len(item)) == winner)
    return envy + won - won.diagonal()[:, None]


def moved(weights, envy, left, grid=None):
    """The adversary's seat, once it has chosen its item."""
    terms = Terms(len(envy), left, limits=Limits(grid))
    games = Games(Match(None, ValueAdversary(weights, is_traced=True), terms), 1)
    games.start(0)
    games.restore({"worth": envy[None], "envy": np.array([-1.0])})
    games.next_items()
    return games.seats["adversary"].memory


@given(st.sampled_from([2, 3, 4, 6, 13]), st.sampled_from([1, 2, 9, 500]), st.integers(0, 99))
def test_the_value_is_its_definition_before_an_item_and_after(n, left, seed):
    weights, envy = np.random.default_rng(seed).normal(0, 0.2, network.SIZE), position(n, left, seed)
    seat, winner = moved(weights, envy, left), seed % n
    assert seat["value"][0] == pytest.approx(by_definition(weights, envy, left), abs=1e-5)
    expected = by_definition(weights, after(envy, seat["best"][0], winner), left - 1)
    assert seat["best_harms"][0, winner] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_no_item_of_a_grid_is_harder_than_the_one_found(seed):
    weights, envy = value_files.shipped("allocator", 3), position(3, 30, seed)
    items = np.array(list(itertools.product(range(5), repeat=3))) / 4
    hardest = max(min(by_definition(weights, after(envy, item, a), 29) for a in range(3)) for item in items[1:])
    assert moved(weights, envy, 30, grid=4)["harm"][0] == pytest.approx(hardest, abs=1e-6)
    free = moved(weights, envy, 30)
    assert free["harm"][0] >= hardest
    assert np.ptp(free["best_harms"]) < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_that_learning_follows_is_that_of_the_hardest_item(seed):
    weights, envy = value_files.shipped("allocator", 4), position(4, 30, seed)
    change = np.zeros(network.SIZE)
    direct = network.Layers.of(change).direct
    direct[:] = np.random.default_rng(seed).normal(0, 1e-3, network.INPUTS)
    seat = moved(weights, envy, 30)
    rises = seat["traced_slopes"][0, :-1] * (seat["traced_inputs"][0, :-1] @ direct)
    above, below = (moved(weights + sign * change, envy, 30)["harm"][0] for sign in (1, -1))
    assert _shares_of_the_tie(seat)[0] @ rises == pytest.approx((above - below) / 2, abs=3e-5)


def test_steering_finds_a_real_game_that_is_worse_than_the_planners():
    items = steered(Target(specs.allocator(OURS), Terms(3, 60), ENVY), np.zeros((0, 3)), width=20, patience=5)
    forced = fd.play(OURS, fixed_items(items), games=1).envy[0]
    ours, potential = (fd.play(rule, "planner", 3, 60, 3).envy.max() for rule in (OURS, "potential"))
    assert ours < forced < 0.8 * potential


def test_the_winner_has_the_least_value_of_those_that_the_guard_allows():
    weights, horizon = value_files.shipped("allocator", 3), 40
    played = fd.play(ValueAllocator(weights, room=0), "planner", 3, horizon, 1, record=True)
    env = fd.envs.AllocatorEnv(adversary=fixed_items(played.values[0].T), guard="tight")
    env.reset(seed=0)
    envy, sacrifices = np.zeros((3, 3)), []
    for t, (item, winner) in enumerate(zip(played.values[0].T, played.owners[0], strict=True)):
        harms = np.array([by_definition(weights, after(envy, item, a), horizon - t - 1) for a in range(3)])
        assert harms[winner] == pytest.approx(harms[env.action_masks()].min(), abs=1e-5)
        sacrifices.append(harms[winner] - harms.min())
        envy = after(envy, item, winner)
        env.step(winner)
    assert max(sacrifices) > 1e-3
    assert played.overruled_items[0].tolist() == [each > 0 for each in sacrifices]
    heedless = fd.guard(ValueAllocator(weights, is_guarded=False), tight=True)
    assert fd.play(heedless, "planner", 3, horizon, 1).overruled.all()


@pytest.mark.slow
def test_with_room_below_its_bound_the_allocator_cannot_be_held_at_the_guards_limit():
    allocators = OURS, ValueAllocator(value_files.shipped("allocator", 3), room=0)
    ours, cramped = (fd.stress(each, 3, 400, method="planner", growth=False, steps=30_000) for each in allocators)
    assert ours.best.mean < 0.85 * cramped.best.mean
    assert ours.bound.value == pytest.approx(1.1 * fd.guard("pace", tight=True).envy_bound(3, 400))


@pytest.mark.slow
def test_with_two_agents_the_allocator_is_near_the_best():
    assert 1 <= game_value(30, 10, OURS) / game_value(30, 10) < 1.1


@pytest.mark.parametrize("n", [2, 5, 9, 30])
def test_the_allocator_is_fair_on_typical_items_and_trades_envy_for_waste(n):
    fair, thrifty = (fd.play(f"{OURS}:waste_weight={weight}", "identical", n, 300, 4) for weight in (0, 1))
    assert fair.peak_envy.max() < fd.play("random", "identical", n, 300, 4).peak_envy.min()
    assert thrifty.waste.mean() < fair.waste.mean()


def test_with_no_allocator_to_ask_the_planner_is_the_adversary_for_all():
    envs = [fd.envs.AllocatorEnv(adversary=spec, n_agents=3, horizon=20) for spec in ("planner", "planner:against=all")]
    first, second = ([env.reset(seed=0)[0], *(env.step(t % 2)[0] for t in range(20))] for env in envs)
    assert np.array_equal(first, second)
