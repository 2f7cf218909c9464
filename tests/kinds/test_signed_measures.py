"""Each measure of chores and of mixed items, against its definition: by brute force in fractions, or by an LP."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fairdiv_gym as fd
from fairdiv_gym.metrics.measures.built_in import first_breach
from tests import reference


@st.composite
def games(draw, most_items=6):
    """Values in tenths, whose sums round; and zeros and ties are common."""
    n, horizon, kind = (
        draw(st.integers(2, 3)),
        draw(st.integers(1, most_items)),
        draw(st.sampled_from(["chores", "mixed"])),
    )
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    top = draw(st.sampled_from([1, 3, 10]))
    tenths = rng.integers(-top, 1 + top * (kind == "mixed"), (n, horizon))
    owed = rng.integers(1, 4, n) if draw(st.booleans()) else np.ones(n, int)
    owners = rng.integers(n, size=horizon) if draw(st.booleans()) else (tenths * rng.integers(1, 4, (n, 1))).argmax(0)
    return tenths, owners, owed, kind


def exactly(tenths, owed):
    return tenths.astype(object) * Fraction(1, 10), [Fraction(int(each) * len(owed), int(owed.sum())) for each in owed]


def worth(values, owners, owed, i, j, without=None):
    return sum((values[i, t] for t, owner in enumerate(owners) if owner == j and t != without), Fraction(0)) / owed[j]


def ratio(have, owed):
    return 1 if have >= owed else have / owed if have >= 0 else owed / have if owed <= 0 else 0


def ef1_ratio(values, owners, owed):
    removals = [None, *range(len(owners))]
    return min(
        max(ratio(worth(values, owners, owed, i, i, t), worth(values, owners, owed, i, j, t)) for t in removals)
        for i, j in itertools.permutations(range(len(owed)), 2)
    )


@given(games())
@settings(max_examples=300)
def test_every_measure_is_its_definition(game):
    tenths, owners, entitlements, kind = game
    (values, owed), (n, horizon) = exactly(tenths, entitlements), tenths.shape
    measures = ["ef1_ratio", "prop1_ratio", "mms_ratio", "always_ef1"]
    outcome = fd.evaluate(tenths / 10, owners, kind=kind, entitlements=entitlements, measures=measures)
    plain = reference.Game(n, horizon, tuple(entitlements))
    assert outcome.envy == pytest.approx(plain.envy(tenths / 10, owners))
    assert outcome.peak_envy == pytest.approx(
        max(plain.envy(tenths[:, :t] / 10, owners[:t]) for t in range(1, horizon + 1))
    )
    assert outcome.waste == pytest.approx(plain.waste(tenths / 10, owners))

    own = [worth(values, owners, owed, i, i) for i in range(n)]
    assert outcome.envy_free == all(worth(values, owners, owed, i, j) <= own[i] for i in range(n) for j in range(n))
    assert outcome.least_utility == pytest.approx(min(own))
    shares = [values[i].sum() * owed[i] / n for i in range(n)]
    assert outcome.shortfall == pytest.approx(max(0, *(shares[i] - own[i] * owed[i] for i in range(n))))

    ratios = [ef1_ratio(values[:, :t], owners[:t], owed) for t in range(1, horizon + 1)]
    assert outcome.measures["ef1_ratio"] == pytest.approx(ratios[-1])
    assert (outcome.ef1, outcome.measures["always_ef1"]) == (ratios[-1] == 1, min(ratios) == 1)
    breach = next((t for t, each in enumerate(ratios, 1) if each < 1), None)
    assert first_breach(tenths / 10, owners, np.array(owed, float)) == breach

    changes = [
        [0, *(-value if owner == i else value for value, owner in zip(values[i], owners, strict=True))]
        for i in range(n)
    ]
    prop1 = min(ratio(own[i] * owed[i] + max(changes[i]), shares[i]) for i in range(n))
    assert outcome.measures["prop1_ratio"] == pytest.approx(prop1)

    cuts = np.eye(n, dtype=int)[list(itertools.product(range(n), repeat=horizon))]
    sixths = np.einsum("it,ctj->icj", tenths, cuts) * (6 // entitlements)
    maximin = [Fraction(int(each), 60) * int(entitlements.sum()) / n for each in sixths.min(axis=2).max(axis=1)]
    assert outcome.measures["mms_ratio"] == pytest.approx(min(map(ratio, own, maximin)))


@given(games())
@settings(max_examples=200)
def test_pareto_optimality_agrees_with_an_lp(game):
    tenths, owners, entitlements, kind = game
    n, horizon = tenths.shape
    own = np.array([tenths[i, owners == i].sum() for i in range(n)])
    utilities = (np.eye(n)[:, :, None] * tenths).reshape(n, -1)
    best = linprog(-tenths.ravel(), -utilities, -own, np.tile(np.eye(horizon), n), np.ones(horizon))
    outcome = fd.evaluate(tenths / 10, owners, kind=kind, entitlements=entitlements)
    assert outcome.pareto_optimal == (-best.fun < own.sum() + 1e-7)


@given(games(most_items=5))
@settings(max_examples=25)
def test_hindsight_agrees_with_brute_force(game):
    tenths, _, entitlements, kind = game
    best = fd.theory.hindsight(tenths / 10, 0.5, kind=kind, entitlements=entitlements)
    least = reference.Game(*tenths.shape, tuple(entitlements)).least_cost_in_hindsight(tenths / 10, 0.5)
    assert best.bound - 1e-9 <= best.cost == pytest.approx(least)


def test_welfare_is_turned_over_for_chores():
    assert fd.evaluate([[0.2, 0.8], [0.4, 0.3]], [0, 0], kind="chores").welfare == pytest.approx(0.5 / 1.0)
    assert fd.evaluate([[0.5, -0.8], [1, -0.3]], [0, 0], kind="mixed").welfare == pytest.approx(0.8 / 1.8)


def test_the_maximin_share_of_twenty_chores():
    costs = np.tile([5, 5, 4, 4, 3, 3, 3] + [0] * 13, (3, 1))  # the longest first would leave 11
    outcome = fd.evaluate(costs, [0, 0, 1, 1, 2, 2, 2] + [0] * 13, kind="chores", raw=True, measures="mms_ratio")
    assert outcome.measures["mms_ratio"] == pytest.approx(9 / 10)
    assert (
        0 < fd.play("random", "identical", 5, 20, 2, kind="chores", measures="mms_ratio").measures["mms_ratio"][0] < 1
    )


REFUSED = {
    "Nash welfare": lambda: np.mean(fd.play("random", "rota", horizon=5).nash_welfare),
    "Nash welfare does": lambda: float(fd.evaluate([[-1], [-1]], [0], kind="chores").nash_welfare),
    "Nash welfare does not": lambda: fd.stress("random", kind="mixed", objective="nash-welfare", steps=1),
    "Nash welfare does not support": lambda: fd.envs.AdversaryEnv(kind="chores", objective="nash-welfare"),
    "Nash welfare does not support c": lambda: fd.train.train("rota", objective="nash-welfare", steps=1),
    "Alpha": lambda: fd.evaluate([[-1], [-1]], [0], kind="chores").alpha,
    "regret": lambda: fd.play("random", "rota", horizon=5, measures="regret"),
    "nash_ratio": lambda: fd.evaluate([[-1], [1]], [0], kind="mixed", measures="nash_ratio"),
    "ranks": lambda: fd.play("random", "rota", information="ranks"),
    "bandit": lambda: fd.Game("random", kind="mixed", information="bandit:types=3"),
    "largest": lambda: fd.play("random", "rota", advice="largest"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_has_no_signed_form_is_refused_by_name(name):
    with pytest.raises(fd.CannotPlayError, match=rf"{name}.*\(kind\)"):
        REFUSED[name]()
