"""Rules, guards and adversaries on chores and mixed items."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Identical, Sequence
from fairdiv_gym.adversaries.instances import Instances
from fairdiv_gym.game.entitlements import checked_entitlements
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.lookahead.envy_bounds import rises
from fairdiv_gym.matches import specs
from tests import reference

KINDS = ("chores", "mixed")
PLAYING = (
    "balanced-like",
    "balancing-walk",
    "envy-prices",
    "greedy-envy",
    "guarded",
    "minimax",
    "potential",
    "quantile",
)
PLAYING += ("envy-prices-v2", "random", "round-robin", "steady", "utilitarian")
each_kind = pytest.mark.parametrize("kind", KINDS)


@each_kind
@pytest.mark.parametrize("name", [card.name for card in specs.cards("allocator")])
def test_a_rule_keeps_the_contract_or_is_refused_by_name(name, kind):
    if name in PLAYING:
        fd.check_allocator(name, kind=kind)
    elif (name, kind) != ("known-totals", "chores"):
        with pytest.raises(fd.CannotPlayError, match=rf"{name} does not support .*\(kind\)"):
            fd.play(name, "identical", 2, 5, kind=kind, advice="totals")


@each_kind
@pytest.mark.parametrize(
    "name", [card.name for card in specs.cards("adversary") if card.name not in ("attack", "sequence")]
)
def test_an_adversary_makes_items_of_the_kind_or_is_refused_by_name(name, kind):
    if name in ("food-bank", "lopsided", "learned", "pooled"):
        with pytest.raises(fd.CannotPlayError, match=rf"{name} does not support .*\(kind\)"):
            fd.play("random", name, 2, 30, kind=kind)
        return
    values = fd.play("random", name, 2, 30, 5, kind=kind, record=True).values
    keeps_to_goods = kind == "mixed" and name in ("envy-walk", "staircase", "minimax")
    keeps_to_chores = kind == "chores" or name in ("rota", "drifting", "early-stop")
    assert (values.min() < 0, values.max() > 0) == (not keeps_to_goods, not keeps_to_chores)
    assert np.abs(values).max() <= 1
    assert not np.signbit(values[values == 0]).any()


@given(st.integers(2, 9), st.sampled_from(KINDS), st.booleans(), st.integers(0, 10**6))
def test_potential_and_greedy_envy_are_their_definitions(n, kind, is_weighted, seed):
    owed = tuple(np.random.default_rng(seed).integers(1, 4, n)) if is_weighted else None
    game, terms = reference.Game(n, 12, owed), {"kind": kind, "entitlements": owed, "record": True}
    played = fd.play("greedy-envy", "identical:grid=4", n, 12, 1, seed, **terms)
    assert played.owners[0].tolist() == game.greedy_owners(played.values[0])
    played = fd.play("potential:s=0.7", "identical", n, 12, 1, seed, **terms)
    for t, owner in enumerate(owners := played.owners[0]):
        sums = [np.exp(0.7 * game.envies(played.values[0][:, : t + 1], [*owners[:t], a])).sum() for a in range(n)]
        assert sums[owner] == pytest.approx(min(sums))


@each_kind
def test_utilitarian_wastes_nothing_and_envy_prices_beats_both_extremes(kind):
    played = {
        name: fd.play(name, "correlated", 5, 200, kind=kind) for name in ("utilitarian", "potential", "envy-prices")
    }
    assert not played["utilitarian"].waste.any()
    assert played["utilitarian"].pareto_optimal.all()
    assert min(played, key=lambda name: (played[name].envy + played[name].waste / 4).mean()) == "envy-prices"


def test_balanced_like_keeps_envy_within_one_on_unit_values():
    assert fd.play("balanced-like", Identical([-1, 0, 1], [6, 1, 2]), 3, 200, 300, kind="mixed").peak_envy.max() == 1


@pytest.mark.parametrize(("n", "horizon", "costs"), [(2, 4, (0, 1, 2, 5)), (3, 3, (1, 2, 5))])
def test_known_totals_keeps_its_share_of_the_maximin_cost_on_every_small_instance(n, horizon, costs):
    every = np.array(list(itertools.product(costs, repeat=n * horizon))).reshape(-1, n, horizon) / -5
    played = fd.play(
        "known-totals", Instances(every.transpose(0, 2, 1).copy()), games=len(every), kind="chores", advice="totals"
    )
    cuts = np.eye(n)[list(itertools.product(range(n), repeat=horizon))]
    maximin = np.einsum("git,ctj->gicj", every, cuts).min(axis=3).max(axis=2)
    assert np.all(played.utilities >= (2 - 1 / n) * maximin - 1e-9)
    assert np.any(played.utilities < maximin - 1e-9)


def stubborn(state):
    return 0


@each_kind
@pytest.mark.parametrize("owed", [None, (1, 4, 2), (9, 1, 1)])
def test_a_safe_winner_always_keeps_the_guards_potential_from_rising(kind, owed):
    """The proof's one step: under the random winner, no value of the kind raises a pair's term by more than its C."""
    weights, s = reference.Game(3, 1, owed).owed, 0.4
    allowed = np.exp(s * rises(s, Terms(3, 1, kind=Kind(kind)).entitled(owed and checked_entitlements(list(owed)))))
    for (i, j), value in itertools.product(itertools.permutations(range(3), 2), np.linspace(-1, kind == "mixed", 9)):
        moves = np.eye(3)[j] * value / weights[j] - np.eye(3)[i] * value / weights[i]
        assert weights @ np.exp(s * moves) / 3 <= allowed[i, j] + 1e-12


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize(("tight", "owed"), [(False, None), (True, None), (False, (1, 4, 2))])
def test_no_attack_passes_a_guards_bound(kind, tight, owed):
    guarded, terms = fd.guard(fd.compiled(stubborn), tight=tight), {"kind": kind, "entitlements": owed}
    attack = fd.stress(
        guarded, 3, 30, objective="peak-envy", method="beam,climb", steps=20_000, growth=False, games=2, **terms
    )
    assert 0.6 * attack.bound.value < attack.best.mean <= attack.bound.value


@each_kind
def test_an_open_ended_guard_keeps_its_bound(kind):
    game, rng = fd.Game(fd.guard(stubborn), 3, kind=kind, entitlements=[1, 4, 2]), np.random.default_rng(0)
    for item in rng.choice([-1, -0.9, 0.8 * (kind == "mixed")], (300, 3), p=[0.5, 0.3, 0.2]):
        game.offer(item)
        assert game.state.envy.max() <= game.envy_bound
    assert game.overruled > 50


def by_kind(state):
    return 1 if state.kind == "chores" else 0


def sulky(state):
    return -np.ones(state.n_agents) / 2


@pytest.mark.parametrize("form", [lambda rule: rule, fd.compiled], ids=["plain", "compiled"])
def test_a_users_players_know_the_kind_and_are_held_to_it(form):
    for kind, owner in (("chores", 1), ("mixed", 0)):
        assert fd.play(form(by_kind), form(sulky), 2, 4, 2, kind=kind).utilities[0, owner] == -2
    with pytest.raises(fd.PlayerError, match=r"outside \[0, 1\]"):
        fd.play("random", form(sulky), 2, 4)


def test_a_live_game_refuses_a_good_among_chores_and_loses_nothing():
    game = fd.Game("potential", 2, kind="chores", record=True)
    game.offer([-1, -0.5])
    with pytest.raises(fd.InputError, match="from -1 to 0"):
        game.offer([0.5, -0.5])
    assert game.results().values.tolist() == [[-1], [-0.5]]


def test_numbers_from_python_take_the_games_kind():
    chores = np.array([[-1, -0.5], [-0.25, -1]])
    for values in (chores, -chores):
        assert np.array_equal(
            fd.play("random", Sequence(values), games=1, kind="chores", record=True).values[0], chores
        )
    assert set(fd.play("quantile", Identical([0.5, 1]), 2, 9, kind="chores", record=True).values.flat) == {-0.5, -1}
    for adversary in (Sequence(chores), chores, Identical([-1, 0])):
        with pytest.raises(fd.InputError, match="kind='chores'"):
            fd.play("random", adversary, 2, 2)
    with pytest.raises(fd.InputError, match=r"both signs.*\n.*kind='mixed'"):
        fd.play("random", [[1, -1], [1, 1]], kind="chores")
