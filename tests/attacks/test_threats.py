"""Attacks that leave something to chance: each keeps to its model and its limits, and is as strong as brute force."""

import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import fairdiv_gym as fd
from fairdiv_gym.adversaries.drawn import Drawn
from fairdiv_gym.adversaries.scenarios import FOOD_BANK
from fairdiv_gym.attacks.recipes import Recipes
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches.rematches import played_again
from fairdiv_gym.matches.threats import Threat
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.studies import Study, load_study, run_study
from tests import reference

QUICK = {"steps": 1, "games": 20, "growth": False}
TABLE = [[1, 0.5, 0.25], [0.5, 1, 0.75], [0.25, 0.75, 1]]
THREATS = {
    "1": {"model": 1},
    "2": {"model": "independent"},
    "3": {"model": 3},
    "order": {"model": "random-order"},
    "hostile": {"model": 4, "hostile": 4, "background": "food-bank"},
    "ambush": {"hostile": 4, "background": "food-bank", "method": "ambush"},
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def few_validation_games(monkeypatch):
    """For tests that do not look at an attack's strength."""
    monkeypatch.setattr("fairdiv_gym.attacks.target._VALIDATION_ITEMS_BY_CHANCE", 1)


class Told:
    """Gives to agent 0 if it is told a distribution, and otherwise to agent 1."""

    def allocate(self, state):
        return int(state.distribution is None)


def items_of(adversary, games):
    """(games, T, n)."""
    return fd.play("round-robin", adversary, games=games, record=True).values.transpose(0, 2, 1)


def assert_drawn_from(items, chances):
    seen = Counter(map(tuple, items.reshape(-1, items.shape[-1]).tolist()))
    assert seen.keys() <= chances.keys()
    if len(chances) > 1:
        expected = np.array(list(chances.values())) * seen.total()
        assert chisquare([seen[item] for item in chances], expected).pvalue > 1e-4


def chances_in(stored, n):
    """Of each item, by the stored numbers alone."""
    values = np.array(stored["values"])
    shares = np.array(stored["weights"]) / np.sum(stored["weights"], axis=1, keepdims=True)
    chances = Counter()
    if stored["model"] == "correlated":
        for item, share in zip(values.T.tolist(), shares[0], strict=True):
            chances[tuple(item)] += share
        return chances
    rows = [0] * n if stored["model"] == "identical" else range(n)
    for picks in itertools.product(range(values.shape[1]), repeat=n):
        chances[tuple(values[rows, picks].tolist())] += shares[rows, picks].prod()
    return chances


@pytest.mark.parametrize("limits", [{"grid": 4, "least": 0.5}, {"least": 0.3}], ids=["grid", "least"])
@pytest.mark.parametrize("name", THREATS)
def test_a_stored_attack_is_within_its_model_and_its_limits(name, limits, few_validation_games):
    attack = fd.stress("greedy-envy", 3, 12, **THREATS[name], **limits, **QUICK, out="run")
    stored = json.loads(attack.saved.read_text())
    items = items_of(attack.saved, 300)
    own = items
    if stored["hostile"]:
        places = stored["hostile"]["places"]
        assert len(set(places)) == 4
        own = items[:, places]
        typical = dict(zip(map(tuple, FOOD_BANK.values[:3].T.tolist()), FOOD_BANK.probabilities, strict=True))
        assert_drawn_from(np.delete(items, places, axis=1), typical)
        assert name == "ambush" or not np.ptp(own, axis=0).any()
    elif name == "order":
        assert len({tuple(sorted(map(tuple, game.tolist()))) for game in items}) == 1
    else:
        assert_drawn_from(items, chances_in(stored["drawn"], 3))
    assert np.all((own == 0) | ((own >= limits["least"]) & (own <= 1)))
    assert "grid" not in limits or not (own * 4 % 1).any()
    assert fd.play(Told(), attack.saved, games=1, record=True).owners[0, 0] == (name == "order")
    assert np.array_equal(items[:5], items_of(attack.best_adversary, 5))
    assert str(attack.best_adversary) == "\n".join(attack.words)


@pytest.mark.parametrize("name", ["3", "order", "hostile"])
def test_only_a_tables_item_types_come(name, few_validation_games):
    attack = fd.stress("greedy-envy", horizon=12, table=TABLE, **THREATS[name], **QUICK)
    assert set(map(tuple, attack.best_adversary.values.T)) <= set(zip(*TABLE, strict=True))


def test_every_order_is_as_likely_as_any_other():
    shuffled = Drawn(np.array([[1, 0.5, 0.25]] * 2), np.array([[2.0, 1, 1]]), "random-order")
    firsts = fd.play("round-robin", shuffled, 2, 4, games=6000, record=True).values[:, 0]
    orders = Counter(map(tuple, firsts.tolist()))
    assert orders.keys() == set(itertools.permutations([1, 1, 0.5, 0.25]))
    assert chisquare(list(orders.values())).pvalue > 1e-3


HORIZON = 4
ITEMS = list(itertools.product((0, 0.5, 1), repeat=2))
ENVIES = np.reshape(
    [reference.Game(2, HORIZON).greedy_envy(np.transpose(items)) for items in itertools.product(ITEMS, repeat=HORIZON)],
    [len(ITEMS)] * HORIZON,
)


def mixtures(count, steps):
    """Every way to share 1 among so many, in such steps."""
    picks = itertools.combinations_with_replacement(range(count), steps)
    return [np.bincount(each, minlength=count) / steps for each in picks]


def mean_envy(*chances):
    """Exactly, where item t is drawn by `chances[t]`."""
    return np.einsum("abcd,a,b,c,d", ENVIES, *chances)


def worst_by_exhaustion(name):
    sure = np.eye(len(ITEMS))
    if name == "1":
        tables = [np.outer(each, each).ravel() for each in mixtures(3, 20)]
    elif name == "2":
        tables = [np.outer(*pair).ravel() for pair in itertools.product(mixtures(3, 8), repeat=2)]
    elif name == "3":
        tables = mixtures(len(ITEMS), 6)
    elif name == "order":
        sets = itertools.combinations_with_replacement(range(len(ITEMS)), HORIZON)
        return max(np.mean([ENVIES[order] for order in itertools.permutations(each)]) for each in sets)
    else:
        typical = np.full(len(ITEMS), 1 / len(ITEMS))
        return max(
            mean_envy(*(dict(zip(places, items, strict=True)).get(t, typical) for t in range(HORIZON)))
            for places in itertools.combinations(range(HORIZON), 2)
            for items in itertools.product(sure, repeat=2)
        )
    return max(mean_envy(*[each] * HORIZON) for each in tables)


@pytest.mark.parametrize("name", ["1", "2", "3", "order", pytest.param("hostile", marks=pytest.mark.slow)])
def test_for_two_agents_on_a_small_grid_the_search_matches_an_exhaustive_one(name):
    threat = {"model": 4, "hostile": 2, "background": "identical:grid=2"} if name == "hostile" else THREATS[name]
    steps = 800_000 if name == "hostile" else 60_000  # two of its 486 attacks stand alone, above all the others
    attack = fd.stress("greedy-envy", 2, HORIZON, grid=2, **threat, **QUICK | {"steps": steps})
    forced = fd.play("greedy-envy", attack.best_adversary, games=200_000, seed=5).envy.mean()
    assert forced == pytest.approx(worst_by_exhaustion(name), rel=0.04)


@given(st.integers(1, 30), st.integers(0, 30), st.integers(0, 2**32))
def test_hostile_items_have_places_of_their_own_within_the_game(count, others, seed):
    recipes = Recipes(Threat(hostile=count, background=FOOD_BANK.first(2)), Terms(2, count + others))
    rng = np.random.default_rng(seed)
    recipe = recipes.any(rng)
    for _ in range(8):
        recipe = recipes.varied(recipe, rng)
        attack = recipes.player(recipe)
        for places, horizon in (attack.places, count + others), (attack.stretched(count + others, 99).places, 99):
            assert len(places) == len(set(places.tolist()) & set(range(horizon))) == count


def test_the_papers_rounding_is_attacked_on_its_own_ground_and_growth_has_both_readings():
    attack = fd.stress("clique-rounding", 3, 60, model=3, steps=10_000)
    assert attack.best.mean > 0.85 * fd.play("random", [[1]] * 3, horizon=60, games=2000).envy.mean()
    assert attack.best_adversary.values.shape[1] <= 3
    assert list(attack.growth.forced) == list(attack.fixed_growth.forced) == [60, 240, 960]
    same_table = fd.play("clique-rounding", attack.best_adversary, horizon=960, games=2000).envy.mean()
    assert attack.fixed_growth.forced[960].low <= same_table <= attack.fixed_growth.forced[960].high
    assert 0.35 < attack.growth.exponent < 0.65


def test_a_table_shrinks_to_few_types_and_round_values():
    attack = fd.stress("random", 3, 50, model=3, steps=5000, growth=False)
    assert attack.words == ("100% of the items: worth 1, 1, 1 to the agents in turn.",)


def test_among_hostile_items_a_rounding_rule_knows_each_type_by_its_values(few_validation_games):
    attack = fd.stress("clique-rounding", 3, 30, hostile=10, background=TABLE, **QUICK, out="run")
    Path("table.csv").write_text("\n".join(",".join(map(str, row)) for row in TABLE))
    told, assuming = (
        fd.play(rule, attack.saved, games=20, record=True)
        for rule in ("clique-rounding", "clique-rounding:prior=table.csv")
    )
    assert np.array_equal(told.owners, assuming.owners)
    game = SavedGame.load(SavedGame.of(told, 0, "", "").save("game.json"))
    assert np.array_equal(played_again(game, "clique-rounding", 0).owners, told.owners[0])
    assert fd.play(lambda state: int(state.item_type == -1), attack.saved, games=1, record=True).owners.all()


TERMS = [
    {"entitlements": [3, 2, 1]},
    {"kind": "chores"},
    {"kind": "mixed"},
    {"information": "noisy"},
    {"advice": "totals"},
]


@pytest.mark.slow
@pytest.mark.parametrize("terms", TERMS, ids=str)
@pytest.mark.parametrize("threat", [{"model": 2}, {"model": "random-order"}, {"hostile": 3}], ids=str)
def test_an_attack_brings_its_terms_to_play_and_to_an_env(threat, terms, few_validation_games):
    attack = fd.stress("greedy-envy", 3, 8, **threat, **terms, **QUICK | {"games": 400}, method="tables", out="run")
    played = fd.play("greedy-envy", attack.saved, games=400, record=True)
    assert played.terms.departures.keys() == terms.keys()
    assert played.envy.mean() == pytest.approx(attack.best.mean, abs=1e-9 + 2 * (attack.best.high - attack.best.low))
    env = fd.envs.AllocatorEnv(adversary=attack.saved)
    env.reset(seed=0)
    *_, last = (env.step(int(owner)) for owner in played.owners[0])
    assert last[4]["envy"] == pytest.approx(played.envy[0])


@pytest.mark.slow
def test_train_learns_against_a_stored_table(few_validation_games):
    attack = fd.stress("greedy-envy", 3, 8, hostile=3, model=4, **QUICK | {"games": 200}, out="run")
    (table,) = fd.train.train(attack.saved, steps=1, games=200).table.values()
    assert table["greedy-envy"]["envy"].mean == pytest.approx(attack.best.mean, rel=0.3)


def test_a_run_resumes_and_refuses_another_model(few_validation_games, notices):
    first = fd.stress("pace", 3, 20, model=3, **QUICK, out="run")
    assert fd.stress("pace", 3, 20, model=3, **QUICK, out="run").words == first.words
    assert fd.stress("pace", 3, 20, model=3, **QUICK | {"steps": 20_000}, out="run").methods.keys() >= {"tables"}
    assert "Resuming" in notices()
    with pytest.raises(fd.InputError, match="another model"):
        fd.stress("pace", 3, 20, model=2, **QUICK, out="run")


@pytest.mark.parametrize(
    ("arguments", "cause", "fix"),
    [
        ({"model": 6}, "no model 6", {"model": 3}),
        ({"model": "hostile"}, "no model 'hostile'", {"model": "random-order"}),
        ({"model": 5, "adaptive": False}, "adaptive is false", {"model": 4, "method": "climb"}),
        ({"hostile": 9}, "only 8 items", {"hostile": 8}),
        ({"hostile": 0}, "hostile", {"hostile": 1}),
        ({"hostile": 2, "background": "staircase"}, "staircase is adaptive", {"background": "food-bank"}),
        ({"hostile": 2, "background": "segments"}, "one distribution", {"background": "food-bank"}),
        ({"background": "food-bank"}, "hostile=", {"hostile": 2}),
        ({"model": 3, "hostile": 2}, "none can be hostile", {"model": 4}),
        ({"model": 3, "method": "beam"}, "beam does not serve model 3", {"method": "tables"}),
        ({"model": 3, "smallest": True}, "every table is shrunk", {"smallest": False}),
        ({"model": 1, "table": TABLE}, "does not support a table", {"model": 3}),
        ({"model": 3, "advice": "totals:error=2"}, "does not support advice", {"advice": "totals"}),
        ({"model": 2, "information": "bandit"}, "does not support partial information", {"model": 3}),
    ],
    ids=str,
)
def test_bad_input_is_refused_and_the_fix_works(arguments, cause, fix, few_validation_games):
    with pytest.raises(fd.InputError, match=cause):
        fd.stress("greedy-envy", 2, 8, **arguments, **QUICK)
    assert fd.stress("greedy-envy", 2, 8, **arguments | fix, **QUICK).best.mean >= 0


@pytest.mark.parametrize(
    ("part", "damage"),
    [
        ("drawn", {"weights": [[1, 2, 3, 4, 5, 6, 7, 8, 9]]}),
        ("drawn", {"values": [[2], [1]], "weights": [[1]]}),
        ("drawn", {"values": [[1], [1]], "weights": [[0]]}),
        ("drawn", {"model": "adaptive"}),
        ("hostile", {"item_types": [0, 99]}),
        ("hostile", {"places": [3, 3]}),
        ("hostile", {"background": {}}),
    ],
    ids=str,
)
def test_a_damaged_table_is_refused(part, damage, few_validation_games):
    threat = {"model": 3} if part == "drawn" else {"model": 4, "hostile": 2}
    stored = json.loads(fd.stress("pace", 2, 8, **threat, **QUICK, out="run").saved.read_text())
    stored[part] |= damage
    Path("bad.attack").write_text(json.dumps(stored))
    with pytest.raises(fd.InputError, match="damaged attack"):
        fd.play("pace", "bad.attack")


def test_in_a_study_a_stronger_model_tries_a_weaker_ones_attack_and_tells_nothing(few_validation_games):
    attacks = {"told": "attack:model=3,steps=1", "untold": "attack:model=random-order,steps=1"}
    attacks["few"] = "attack:hostile=2,background=food-bank,steps=1"
    games = run_study(Study(["greedy-envy", "clique-rounding"], attacks, n_agents=2, horizon=8, games=9), "out")
    assert games.groupby("adversary", observed=True).model.first().to_dict() == {"told": 3, "untold": 4, "few": 5}
    assert [(each["allocator"], each["scenario"][:6]) for each in games.attrs["skipped"]] == [
        ("clique-rounding", "untold")
    ]
    tried = {path.stem: json.loads(path.read_text())["figures"].keys() for path in Path("out/attacks").glob("*.json")}
    assert tried["1-0"] == {"greedy-envy", "greedy-envy, in told, n=2, T=8", "clique-rounding, in told, n=2, T=8"}
    assert tried["0-0"] == tried["2-0"] == {"greedy-envy", "clique-rounding"}
    assert load_study("out").equals(games)


def test_the_command_prints_the_table_in_words(fairdiv, few_validation_games):
    printed = fairdiv("stress", "random", "--agents", 3, "--hostile", 5, "--model", 4, "--steps", 1, "--games", 5)
    assert "model 4 (non-adaptive) with 5 hostile" in printed
    assert "All other items come from the background." in printed
