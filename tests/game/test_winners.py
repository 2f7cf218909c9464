"""Eligibility and discarding: who may get an item, against brute force, a linear program and the proofs."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import fairdiv_gym as fd
from fairdiv_gym.matches.specs import cards
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.studies import Study, run_study
from tests import reference

# Invented. The last column is an item that no one can take.
SPARSE = [[1, 0, 0.5, 0, 0.25, 0], [0.5, 1, 0, 0, 0.25, 0], [0, 0.25, 1, 0.75, 1, 0]]
BOTH = {"eligibility": True, "discard": True}
EITHER = [{"eligibility": True}, {"discard": True}, BOTH]
REFUSED = {
    *("round-robin", "quantile", "pareto-rounding", "clique-rounding", "steered-market", "minimax"),
    *("known-totals", "known-largest", "learned-robust-v2", "learned-v3"),
}
GUARDS = ["guarded", "guarded:tight=true", "guarded:unit_free=true"]


def random_game(seed, terms):
    rng = np.random.default_rng(seed)
    n, horizon = int(rng.integers(2, 4)), int(rng.integers(2, 6))
    values = rng.integers(0, 5, (n, horizon)) * (rng.random((n, horizon)) < 0.7) / 4
    values[0, 0] = 1
    owed = tuple(rng.integers(1, 4, n).tolist()) if seed % 2 else None
    game = reference.Game(n, horizon, owed, **terms)
    return game, values, [int(rng.choice(game.winners(item))) for item in values.T]


def can_be_improved(values, owners):
    """By a linear program: whether some split of the items is as good for all, and better for one."""
    n, horizon = values.shape
    utilities = (values * (np.array(owners) == np.arange(n)[:, None])).sum(axis=1)
    gains = np.kron(np.eye(n), np.ones(horizon)) * values.ravel()
    supply = np.tile(np.eye(horizon), n)
    solved = optimize.linprog(-values.ravel(), np.vstack([-gains, supply]), np.append(-utilities, np.ones(horizon)))
    return -solved.fun > utilities.sum() + 1e-7


def least_fractional_cost(game, values, weight):
    """By a linear program, with a share for each item and each of its possible winners, and last the envy."""
    moves = [(t, winner) for t, item in enumerate(values.T) for winner in game.winners(item)]
    envies = np.transpose([game.envies(values[:, [t]], [winner]) for t, winner in moves])
    wastes = [weight * game.waste(values[:, [t]], [winner]) for t, winner in moves]
    whole = [[*(t == item for t, _ in moves), 0] for item in range(game.horizon)]
    under = np.column_stack([envies, -np.ones(len(envies))])
    return optimize.linprog([*wastes, 1], under, np.zeros(len(under)), whole, np.ones(game.horizon)).fun


@pytest.mark.parametrize("terms", EITHER, ids=str)
def test_metrics_and_measures_keep_their_definitions(terms):
    verdicts = set()
    for seed in range(60):
        game, values, owners = random_game(seed, terms)
        n = game.n_agents
        named = [None if owner == n else owner for owner in owners]
        measures = ["ef1_ratio", "prop1_ratio", "relative_envy", "always_ef1"]
        outcome = fd.evaluate(values, named, entitlements=game.entitlements, measures=measures, **terms)
        utilities = np.array([values[i, np.equal(owners, i)].sum() for i in range(n)])
        lacked = np.array([values[i, np.not_equal(owners, i)].max(initial=0) for i in range(n)])
        shares = values.sum(axis=1) * game.owed / n
        assert outcome.owners.tolist() == owners
        assert outcome.discarded == owners.count(n)
        assert outcome.envy == pytest.approx(game.envy(values, owners))
        assert outcome.waste == pytest.approx(game.waste(values, owners))
        assert outcome.welfare == pytest.approx(utilities.sum() / values.max(axis=0).sum())
        assert outcome.shortfall == pytest.approx(max(0, *(shares - utilities)))
        assert outcome.pareto_optimal != can_be_improved(values, owners)
        prop1 = min(1, *((utilities + lacked)[shares > 0] / shares[shares > 0]))
        assert outcome.measures["prop1_ratio"] == pytest.approx(prop1)
        kept = np.less(owners, n)  # envy ignores the others
        if kept.any():
            without = fd.evaluate(values[:, kept], np.array(owners)[kept], entitlements=game.owed, measures=measures)
            assert outcome.ef1 == without.ef1
            assert outcome.measures["ef1_ratio"] == pytest.approx(without.measures["ef1_ratio"])
            assert outcome.measures["always_ef1"] == without.measures["always_ef1"]
        verdicts.add(outcome.pareto_optimal)
    assert verdicts == {True, False}


@pytest.mark.parametrize("terms", EITHER, ids=str)
def test_hindsight_agrees_with_brute_force(terms):
    for seed in range(15):
        game, values, _ = random_game(seed, terms)
        best = fd.theory.hindsight(values, 0.1, entitlements=game.entitlements, **terms)
        assert best.cost == pytest.approx(game.least_cost_in_hindsight(values, 0.1))
        assert best.bound == pytest.approx(least_fractional_cost(game, values, 0.1), abs=1e-7)
        assert all(owner in game.winners(item) for owner, item in zip(best.owners, values.T, strict=True))


def test_each_term_changes_what_hindsight_can_do():
    """The third item is best left with agent 2, who has no use for it, or with no one."""
    values = [[1, 1, 1], [1, 1, 1], [0, 0, 0]]
    assert fd.theory.hindsight(values, 0.1).cost == pytest.approx(0.1)
    assert fd.theory.hindsight(values, 0.1, eligibility=True).cost == pytest.approx(1)
    assert sorted(fd.theory.hindsight(values, 0.1, **BOTH).owners) == [0, 1, 3]


@pytest.mark.parametrize("name", [card.name for card in cards("allocator")] + GUARDS[1:])
def test_a_built_in_rule_names_only_the_eligible_or_is_refused(name):
    if name in REFUSED:
        with pytest.raises(fd.CannotPlayError, match=r"does not support .*eligibility"):
            fd.play(name, SPARSE, horizon=5, games=1, eligibility=True)
        return
    played = fd.play(name, SPARSE, horizon=60, games=30, record=True, eligibility=True)
    values = np.pad(played.values, ((0, 0), (0, 1), (0, 0)))
    won = np.take_along_axis(values, played.owners[:, None], axis=1)[:, 0]
    assert np.array_equal(won > 0, played.values.any(axis=1))
    assert np.array_equal(played.owners == 3, won == 0)
    assert played.discarded.tolist() == (won == 0).sum(axis=1).tolist()


@pytest.mark.parametrize("name", ["random", "potential", "balancing-walk", "steady", "utilitarian"])
def test_where_all_are_eligible_a_rule_plays_as_ever(name):
    table = np.array(SPARSE)[:, :5] / 2 + 0.25
    owners = [fd.play(name, table, horizon=9, games=9, record=True, eligibility=each).owners for each in (False, True)]
    assert np.array_equal(*owners)


@pytest.mark.parametrize(
    ("owed", "chances"), [(None, [1 / 3, 0, 1 / 3, 1 / 3]), ([1, 5, 2, 1], [1 / 4, 0, 1 / 2, 1 / 4])]
)
def test_random_gives_each_eligible_agent_an_equal_chance(owed, chances):
    item = [[1], [0], [0.1], [0.5]]
    owners = fd.play("random", item, horizon=20_000, games=1, record=True, eligibility=True, entitlements=owed).owners
    counts = np.bincount(owners[0], minlength=4)
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], 20_000 * np.array(chances)[[0, 2, 3]]).pvalue > 0.01


def test_greedy_envy_takes_the_best_of_the_eligible():
    played = fd.play("greedy-envy", SPARSE, horizon=12, games=20, record=True, eligibility=True)
    game = reference.Game(3, 12, eligibility=True)
    assert [game.greedy_owners(values) for values in played.values] == played.owners.tolist()


def last_eligible(state):
    if state.discard and state.t % 3 == 0:
        return fd.DISCARD
    return np.flatnonzero(state.eligible)[-1]


def evenly(state):
    odds = np.ones(state.n_agents + state.discard)
    odds[: state.n_agents] = state.eligible
    return odds / odds.sum()


class LastInBatches:
    def allocate_batch(self, state):
        last = state.n_agents - 1 - state.eligible[:, ::-1].argmax(axis=1)
        return np.full_like(last, fd.DISCARD) if state.discard and state.t % 3 == 0 else last


class EvenlyInBatches:
    def allocate_batch(self, state):
        odds = np.pad(state.eligible, ((0, 0), (0, int(state.discard))), constant_values=True)
        with np.errstate(invalid="ignore"):  # no one is eligible for some, and that answer is ignored
            return odds / odds.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("terms", EITHER, ids=str)
def test_a_users_rule_plays_alike_in_every_form(terms):
    def played(rule):
        return fd.play(rule, SPARSE, horizon=30, games=20, record=True, **terms)

    named = played(last_eligible)
    game = reference.Game(3, 30, **terms)
    for values, owners in zip(named.values, named.owners, strict=True):
        agents = [[a for a in game.winners(item) if a < 3] or [3] for item in values.T]
        assert owners.tolist() == [3 if game.discard and t % 3 == 0 else each[-1] for t, each in enumerate(agents)]
    assert np.array_equal(played(fd.compiled(last_eligible)).owners, named.owners)
    assert np.array_equal(played(LastInBatches()).owners, named.owners)
    assert np.array_equal(played(fd.compiled(evenly)).owners, played(evenly).owners)
    assert played(EvenlyInBatches()).discarded.mean() == pytest.approx(played(evenly).discarded.mean(), rel=0.2)


def first(state):
    return 0


def thirds(state):
    return np.full(3, 1 / 3)


def no_one(state):
    return fd.DISCARD


class FirstInBatches:
    def allocate_batch(self, state):
        return np.zeros(len(state.item), int)


@pytest.mark.parametrize("rule", [first, thirds, fd.compiled(first), fd.compiled(thirds), FirstInBatches()])
def test_an_ineligible_winner_is_the_players_error(rule):
    with pytest.raises(fd.PlayerError, match="not eligible"):
        fd.play(rule, SPARSE, horizon=30, games=2, eligibility=True)


@pytest.mark.parametrize("rule", [no_one, fd.compiled(no_one)])
@pytest.mark.parametrize("terms", [{}, {"eligibility": True}], ids=str)
def test_discarding_needs_its_term(rule, terms):
    with pytest.raises(fd.PlayerError, match="discard=True"):
        fd.play(rule, SPARSE, horizon=30, games=2, **terms)
    assert fd.play(rule, SPARSE, horizon=30, games=1, **terms, discard=True).discarded == 30


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"eligibility": True, "kind": "chores"}, "opposite of a forbidden one"),
        ({"eligibility": True, "kind": "mixed"}, "opposite of a forbidden one"),
        ({"discard": True, "kind": "chores"}, "must be done"),
        ({"eligibility": True, "information": "ranks"}, "would hide who is eligible"),
        ({"eligibility": "yes"}, "true or false"),
    ],
)
def test_terms_that_clash_are_refused_with_the_reason(terms, reason):
    with pytest.raises(fd.InputError, match=reason):
        fd.play("random", "identical", horizon=3, games=1, **terms)


def pushing(state):
    """It pushes the envy of agent 0 by agent 1, and no third agent can take an item."""
    return np.eye(state.n_agents)[:2].sum(axis=0) * [1, *[0.9] * (state.n_agents - 1)]


@pytest.mark.parametrize("guard", [*GUARDS, "steady", "potential"])
@pytest.mark.parametrize("owed", [None, [1, 2, 3, 4, 5, 6]])
def test_a_proved_bound_holds_where_only_two_can_take_the_items(guard, owed):
    if owed and "tight" in guard:
        return
    spec = f"{guard}{',' if ':' in guard else ':'}inner=utilitarian" if "guarded" in guard else guard
    played = fd.play(spec, pushing, 6, 300, 1, entitlements=owed, eligibility=True)
    assert played.peak_envy[0] <= played.envy_bound
    assert played.envy_bound > fd.play(spec, pushing, 6, 300, 1, entitlements=owed).envy_bound
    assert "guarded" not in guard or played.peak_envy[0] > 0.5 * played.envy_bound or owed


@pytest.mark.parametrize("guard", GUARDS)
def test_no_sequence_passes_a_guards_bound_under_eligibility(guard):
    """Every sequence of five items, each of which two or three agents can take."""
    items = np.array([item for item in itertools.product([0, 1], repeat=3) if sum(item) > 1])
    sequences = [items[list(order)].T for order in itertools.product(range(len(items)), repeat=5)]
    for values in sequences[::7]:
        game = fd.Game(f"{guard}{',' if ':' in guard else ':'}inner=utilitarian", 3, 5, eligibility=True)
        for item in values.T:
            assert item[game.offer(item)] > 0
            assert game.results().envy <= game.envy_bound


@pytest.mark.parametrize("terms", [{"discard": True}, BOTH, BOTH | {"entitlements": [1, 2, 4]}], ids=str)
@pytest.mark.parametrize("bound", [0, 0.3, 1, 2.5])
def test_with_discarding_a_guard_keeps_any_bound(terms, bound):
    guarded = fd.guard("utilitarian", bound)
    for adversary in (SPARSE, "identical", "planner"):
        played = fd.play(guarded, adversary, 3, 40, 10, **terms)
        assert played.peak_envy.max() <= played.envy_bound == bound


def test_the_discarding_guard_discards_only_where_no_one_is_safe():
    played = fd.play(fd.guard("pace", 0.5), SPARSE, horizon=15, games=20, record=True, **BOTH)
    game = reference.Game(3, 15, **BOTH)
    for values, owners in zip(played.values, played.owners, strict=True):
        for t, owner in enumerate(owners):
            safe = [a for a in game.winners(values[:, t]) if game.envy(values[:, : t + 1], [*owners[:t], a]) <= 0.5]
            assert owner in safe
            assert owner < 3 or safe == [3]
    assert played.discarded.sum() > (~played.values.any(axis=1)).sum()


def test_a_low_bound_names_discarding_as_its_fix():
    with pytest.raises(fd.CannotPlayError, match="discard=True"):
        fd.play(fd.guard("pace", 1), SPARSE, horizon=100, games=1)
    with pytest.raises(fd.CannotPlayError, match="discard=True"):
        fd.Game(fd.guard("pace", 1), 3)
    assert fd.Game(fd.guard("pace", 0.5), 2, discard=True).offer([1, 1]) is None


@pytest.mark.parametrize("guard", [*GUARDS, "guarded:learned=true"])
def test_a_guard_lets_its_rule_discard(guard):
    options = {"tight": "tight" in guard, "unit_free": "unit_free" in guard, "learned": "learned" in guard}
    played = fd.play(fd.guard(last_eligible, **options), SPARSE, horizon=30, games=3, record=True, discard=True)
    assert np.all(played.owners[:, ::3] == 3)
    assert played.peak_envy.max() <= played.envy_bound


@pytest.mark.slow
@pytest.mark.parametrize("rule", [*GUARDS, "steady", "guarded:bound=1.5", fd.guard(last_eligible, 1.5)])
def test_no_attack_passes_a_guards_bound(rule):
    attack = fd.stress(rule, 3, 30, objective="peak-envy", steps=30_000, games=20, growth=False, **BOTH)
    game = attack.worst_game
    assert 1 <= attack.best.mean <= game.envy_bound
    assert np.all(np.pad(game.values, ((0, 1), (0, 0)), constant_values=1)[game.owners, range(30)] > 0)


def test_the_planner_weighs_an_item_that_would_be_discarded():
    """A rule that discards all but the items of one shape is open to those alone."""

    def picky(state):
        return 0 if state.item.min() > 0.99 else fd.DISCARD

    for form in (picky, fd.compiled(picky)):
        assert fd.play(form, "planner", 2, 10, 1, discard=True).envy[0] > 9.8


def test_a_live_game_takes_the_eligible_by_name_place_or_mask(tmp_path):
    game = fd.Game("pace", agents=["North", "South"], scale=200, record=True, **BOTH)
    assert game.suggest([120, 80], eligible=["South"]) == "South"
    assert game.offer([120, 80], eligible=[False, True]) == "South"
    assert game.offer({"South": 10}, eligible=[1]) == "South"
    assert game.offer([120, 80], eligible=[]) is None
    game.give([50, 60], None)
    with pytest.raises(fd.InputError, match="not eligible"):
        game.give([50, 60], "North", eligible=["South"])
    with pytest.raises(fd.InputError, match="Unknown agent"):
        game.offer([50, 60], eligible=["East"])
    game = fd.Game.load(game.save(tmp_path / "game.json"))
    results = game.results()
    assert (results.discarded, results.waste, results.envy) == (2, pytest.approx(60), 0)
    assert results.owners.tolist() == [1, 1, 2, 2]
    assert game.offer([120, 80]) == "North"


def test_a_live_game_refuses_what_its_terms_lack():
    game = fd.Game("balanced-like", 2)
    with pytest.raises(fd.InputError, match="eligibility=True"):
        game.offer([1, 1], eligible=[0])
    with pytest.raises(fd.InputError, match="discard=True"):
        game.give([1, 1], None)
    assert game.state.t == 0


def test_evaluate_names_the_item_that_breaks_a_term():
    with pytest.raises(fd.InputError, match=r"item 1 has .*: agent 0 is not eligible"):
        fd.evaluate([[1, 0], [1, 1]], [0, 0], eligibility=True)
    with pytest.raises(fd.InputError, match=r"item 1.*discard=True"):
        fd.evaluate([[1, 0], [1, 1]], [0, None], eligibility=True)
    with pytest.raises(fd.InputError, match=r"item 1.*discard=True"):
        fd.evaluate([[1, 0], [1, 1]], [0, None])
    assert fd.evaluate([[1, 0], [1, 1]], {0: [0], 1: []}, discard=True).owners.tolist() == [0, 2]


def test_the_terms_are_stored_and_shown(tmp_path):
    played = fd.play(last_eligible, SPARSE, horizon=9, games=1, record=True, **BOTH)
    game = SavedGame.load(SavedGame.of(played, 0, "", "").save(tmp_path / "game.json"))
    assert game.terms.eligibility
    assert game.evaluation().discarded == played.discarded[0] >= 3
    assert "cannot take it. The allocator may discard" in fd.replay(game, "pace").html
    study = Study(["pace", fd.guard("pace", 0.5)], {"sparse": SPARSE}, horizons=9, games=3, **BOTH)
    games = run_study(study, tmp_path / "study")
    assert games.eligibility.astype(str).eq("True").all()
    assert games.discarded.tolist()[:3] == fd.play("pace", SPARSE, horizon=9, games=3, **BOTH).discarded.tolist()
