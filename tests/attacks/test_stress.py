"""The searches, against brute force, the exact solver and the proved bounds."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.attacks.methods import TORCH_FREE
from fairdiv_gym.attacks.methods.programs import Programs, in_words
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.stored import saved_attacks
from fairdiv_gym.theory import game_value
from fairdiv_gym.train import stress

SEARCHES = "beam,programs,climb"
TABLE = np.array([[1, 0.5, 0.25], [0.5, 1, 1], [0.75, 0.25, 1]])


def search(allocator, *size, **options):
    return stress(
        allocator, *size, **{"method": [method.name for method in TORCH_FREE], "steps": 9000, "games": 4, **options}
    )


def items_of(attack, allocator="random"):
    return fd.play(allocator, attack.best_adversary, games=3, record=True).values


@pytest.mark.parametrize("name", ["potential", "greedy-envy"])
@pytest.mark.parametrize("weight", [0, 0.25])
def test_the_searches_alone_reach_the_exact_best_reply(name, weight):
    attack = search(name, 2, 14, grid=4, objective="cost", waste_weight=weight, method=SEARCHES)
    assert attack.best.mean == attack.bound.value == game_value(14, 4, name, weight)


@pytest.mark.slow
def test_a_program_breaks_pace_with_tiny_values_and_the_growth_is_linear():
    attack = search("pace", 3, 40, steps=150_000, method="programs,climb")
    assert attack.best.mean > 35
    assert attack.growth.verdict == "linear"
    assert "grows" in " ".join(attack.words)
    assert search("pace", 3, 40, least=0.1).best.mean < 25


@pytest.mark.slow
def test_no_attack_passes_the_guard_and_the_growth_is_a_root():
    attack = search("guarded", 3, 30, objective="peak-envy", steps=50_000)
    assert 0.6 * attack.bound.value < attack.best.mean <= attack.bound.value
    assert attack.growth.verdict == "about √T"


def test_a_program_is_what_its_words_say():
    program = Programs.blank(1, 2)
    program.shares[0], program.starts[0, 0, 0], program.ends[0, 0, 0] = (1, 0, 0, 0), (1, 2**-10), (0, 1)
    assert program.sequences(10)[0] == pytest.approx(np.array([np.ones(10), 2.0 ** np.arange(-10, 0)]).T)
    assert in_words(program, 10, 9) == (
        "9 items: agent 0 values 1; agent 1's value grows 2 times an item, from 0.000977.",
        "1 worthless, to the end.",
    )


@pytest.mark.parametrize("adaptive", [True, False])
def test_an_attack_cannot_exploit_a_random_stream(adaptive):
    attack = search("random", 2, 12, grid=2, adaptive=adaptive, games=2000)
    exact = game_value(12, 2, "random")
    assert attack.best.low <= exact
    assert attack.best.mean > 0.8 * exact
    if not adaptive:
        assert np.array_equal(items_of(attack, "pace"), items_of(attack, "potential"))


def test_chance_is_noticed_when_only_the_attack_reaches_it():
    def late_coin(state):
        return np.ones(2) / 2 if state.envy.max() >= 3 else (state.item + state.envy.max(axis=1) / 100).argmax()

    attack = search(late_coin, 2, 10, steps=1000, games=200)
    assert attack.best.low < attack.best.mean < attack.best.high


@pytest.mark.parametrize("objective", ["envy", "peak-envy", "waste", "ef1", "shortfall"])
def test_each_objective_is_as_high_as_brute_force_finds(objective):
    sequences = np.array(list(itertools.product((0, 0.5, 1), repeat=6))).reshape(-1, 3, 2)
    best = 0
    for items in sequences:
        game = fd.Game("round-robin", 2, 3)
        owners = np.array([game.offer(item) for item in items])
        values, results = items.T, game.results()
        beyond = max(
            values[i, owners != i].sum() - values[i, owners == i].sum() - values[i, owners != i].max() for i in (0, 1)
        )
        best = max(best, beyond if objective == "ef1" else getattr(results, objective.replace("-", "_")))
    assert search("round-robin", 2, 3, grid=2, objective=objective, steps=2000).best.mean == best


@pytest.mark.slow
def test_a_users_function_is_an_objective(fairdiv, tmp_path):
    attack = stress("pace", 2, 6, objective=lambda results: -results.utilities[:, 0] - 1, steps=1, games=2)
    assert attack.best.mean == -1
    (tmp_path / "aim.py").write_text("def gap(results):\n    return results.utilities[:, 1] - results.utilities[:, 0]")
    found = fairdiv(
        *[
            "stress",
            "utilitarian",
            "--horizon",
            "5",
            "--objective",
            "aim.py:gap",
            "--steps",
            "2000",
            "--method",
            "beam",
            "--json",
        ]
    )
    assert found["best"] == found["methods"]["beam"] == 5
    with pytest.raises(fd.InputError, match="one finite number for each game"):
        search("pace", objective=lambda results: 1.0)


@settings(max_examples=12)
@given(
    st.sampled_from(["pace", "random"]),
    st.sampled_from([None, 3, 10]),
    st.sampled_from([None, 0.25]),
    st.integers(0, 9),
)
def test_every_item_keeps_to_the_limits(name, grid, least, seed):
    items = items_of(search(name, 3, 8, grid=grid, least=least, steps=300, seed=seed, method=SEARCHES))
    assert np.all((items == 0) | (items >= (least or 0)))
    assert not grid or np.allclose(items * grid, np.rint(items * grid))


def test_a_hostile_order_breaks_the_papers_rounding():
    attack = stress("clique-rounding", horizon=60, table=TABLE, steps=3000, games=50)
    assert set(map(tuple, attack.worst_game.values.T)) <= set(map(tuple, TABLE.T))
    assert attack.best.low > 10 * fd.play("clique-rounding", TABLE, horizon=60).envy.mean()


def test_reordering_finds_the_worst_of_all_orders():
    items = np.random.default_rng(0).random((2, 6))
    orders = [fd.adversaries.Sequence(items[:, order]) for order in map(list, itertools.permutations(range(6)))]
    attack = search("pace", reorder=items)
    assert attack.best.mean == pytest.approx(max(fd.play("pace", order, games=1).envy[0] for order in orders))
    assert sorted(map(tuple, items_of(attack)[0].T)) == sorted(map(tuple, items.T))


def is_broken_in(name, horizon):
    """By trying all sequences on grid 4 at once, as a batch of games."""

    class Every:
        def next_item_batch(self, state):
            return np.column_stack(np.divmod(np.arange(25**horizon) // 25**state.t % 25, 5)) / 4

    games = Games(Match.under(Terms(2, horizon), specs.allocator(name), Every()), 25**horizon)
    games.start(0)
    games.run(horizon)
    return not METRICS["ef1"].of_games(games).all()


@pytest.mark.parametrize("name", ["utilitarian", "pace", "greedy-envy", "potential"])
def test_the_smallest_breach_of_ef1_is_as_short_as_brute_force_finds(name):
    small = search(name, 2, 20, grid=4, smallest=True).smallest
    horizon = len(small.game.owners)
    assert not fd.evaluate(small.game.values, small.game.owners).ef1
    assert small.is_shortest == (name != "utilitarian")  # which breaks ties by chance
    assert not any(is_broken_in(name, shorter) for shorter in range(1, horizon))


def test_a_large_failure_shrinks_to_a_table(fairdiv, tmp_path):
    printed = fairdiv(
        *[
            "stress",
            "greedy-envy",
            "--agents",
            "4",
            "--smallest",
            "--above",
            "1.5",
            "--steps",
            "5000",
            "--method",
            "beam",
            "--out",
            "a",
        ]
    )
    game = fairdiv("replay", "a/smallest-game.json", "--json", "--time-limit", 0)
    assert game["metrics"]["envy"] > 1.5
    assert np.size(json.loads((tmp_path / "a/smallest-game.json").read_text())["values"]) <= 16
    assert "The smallest failure found" in printed


@pytest.mark.parametrize(
    "options", [{"method": "learned"}, {"method": "built-in"}, {"table": TABLE, "method": SEARCHES}, {"grid": 3}]
)
def test_the_saved_attack_forces_what_was_reported(options, tmp_path):
    attack = search("random", 3, 10, **options, steps=1, out=tmp_path, seed=5)
    played = fd.play("random", attack.saved, 3, 10, 4, seed=2**62 + 5)
    assert played.envy.mean() == attack.best.mean
    assert fd.evaluate(attack.worst_game.values, attack.worst_game.owners).envy >= played.envy.max()


@pytest.mark.parametrize("damage", [{"values": [[2]]}, {"values": None, "spec": "mine.py:Mine"}, {"terms": 3}])
def test_a_damaged_attack_is_refused(damage, tmp_path):
    content = json.loads(saved_attacks.as_json(saved_attacks.Strategy(np.eye(2)), Terms(2, 2), {}))
    (tmp_path / "x.attack").write_text(json.dumps(content | damage))
    with pytest.raises(fd.InputError, match="damaged attack"):
        fd.play("pace", tmp_path / "x.attack")


def test_a_resumed_search_ends_as_if_never_stopped(tmp_path):
    shares = []

    def interrupt(share):
        shares.append(share)
        if len(shares) == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search("greedy-envy", 3, 30, out=tmp_path, advance=interrupt)
    resumed, whole = search("greedy-envy", 3, 30, out=tmp_path), search("greedy-envy", 3, 30)
    assert resumed.methods == whole.methods
    assert np.array_equal(resumed.worst_game.values, whole.worst_game.values)
    with pytest.raises(fd.InputError, match="another methods"):
        stress("greedy-envy", 3, 30, steps=1, out=tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"grid": 2, "table": TABLE}, "Give one of them"),
        ({"reorder": TABLE, "horizon": 7}, "3 items to reorder"),
        ({"method": "bean"}, "beam"),
        ({"waste_weight": 1}, "--objective cost"),
        ({"above": 1}, "--smallest"),
    ],
)
def test_bad_options_name_their_fix(options, cause):
    with pytest.raises(fd.InputError, match=cause):
        search("pace", **options)


@pytest.mark.parametrize("options", [{"method": "planner"}, {"method": "built-in", "grid": 2}])
def test_a_saved_policy_plays_at_its_own_size_by_default(options, tmp_path):
    attack = stress("balancing-walk", 2, 6, **options, steps=1, games=4, out=tmp_path, seed=5)
    played = fd.play("balancing-walk", attack.saved, games=4, seed=2**62 + 5, record=True)
    assert played.values.shape == (4, 2, 6)
    assert played.envy.mean() == attack.best.mean


def test_an_attack_prints_as_one_line():
    attack = fd.stress("utilitarian", 2, 4, method="beam", steps=200, growth=False, games=2)
    words, forced = repr(attack).removesuffix(">").rsplit(" ", 1)
    assert words == "<Attack under model 5 (adaptive): beam forces"
    assert float(forced) == pytest.approx(attack.best.mean, rel=0.01)
