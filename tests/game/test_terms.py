"""Terms are resolved once, travel whole, and store themselves."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd
from tests import reference

TABLE = pd.DataFrame([[1, 0.5], [0.5, 1], [1, 1]], ["North", "South", "East"], ["rice", "beans"])


@pytest.mark.parametrize("weight", [None, 0, 0.5])
def test_a_waste_weight_of_zero_is_zero(fairdiv, weight):
    flags, expected = [] if weight is None else ["--waste-weight", weight], 0.25 if weight is None else weight
    for n in (2, 3):
        value = pytest.approx(reference.Game(n, 2, grid=2).value(expected))
        options = {} if weight is None else {"waste_weight": weight}
        assert fd.theory.game_value(2, 2, n_agents=n, objective="cost", **options) == value
        solved = fairdiv("solve", "--agents", n, "--horizon", 2, "--grid", 2, "--objective", "cost", *flags, "--json")
        assert (solved["value"], solved["waste_weight"]) == (value, expected)
    assert fd.theory.game_value(20, objective="cost", waste_weight=0) == fd.theory.game_value(20) == 2.25


@pytest.mark.parametrize("adversary", ["identical", TABLE])
def test_a_series_is_matched_by_its_labels(adversary):
    owed = pd.Series([1, 2, 3], index=[2, 0, 1])
    assert fd.play("pace", adversary, horizon=2, games=1, entitlements=owed).entitlements.tolist() == [[1, 1.5, 0.5]]
    assert fd.Game(entitlements=owed).state.entitlements.tolist() == [1, 1.5, 0.5]


def test_agents_whose_names_are_numbers_are_matched_by_name():
    table = {"30": {"a": 1}, "10": {"a": 1}, "20": {"a": 1}}
    played = fd.play("pace", table, horizon=2, games=1, entitlements=pd.Series([1, 2, 3], index=[10, 20, 30]))
    assert played.entitlements.tolist() == [[1.5, 0.5, 1]]
    with pytest.raises(fd.InputError, match="agent among the entitlements"):
        fd.play("pace", TABLE, entitlements=pd.Series([1, 2, 3], index=[10, 20, 30]))


@pytest.mark.parametrize(
    "owed",
    [
        "North=3,South=1,East=1,North=2",
        pd.Series([3, 1, 1, 2], ["North", "South", "East", "North"]),
        {0: 1, "0": 2, 1: 1, 2: 1},
    ],
)
def test_a_name_given_twice_is_refused(owed):
    with pytest.raises(fd.InputError, match="twice"):
        fd.play("pace", TABLE, entitlements=owed)


def test_pooled_cells_take_the_agents_whose_entitlements_they_bring():
    table = fd.read_table(TABLE.assign(owed=[3, 2, 1]), entitlements="owed")
    adversary = fd.adversaries.Identical(table=table)
    assert fd.play("pace", adversary, horizon=2, games=1).entitlements.tolist() == [[1.5, 1, 0.5]]
    with pytest.raises(fd.CannotPlayError, match="entitlements for 3 agents, not 5"):
        fd.play("pace", adversary, 5)
    with pytest.raises(fd.CannotPlayError, match="in a list"):
        fd.play("pace", [adversary, "segments"], 3)
    assert fd.play("pace", [adversary, "segments"], horizon=2, entitlements=[1, 1, 1]).entitlements is None


def test_a_stored_planner_knows_the_limits_that_it_was_found_under(tmp_path):
    attack = fd.stress("random", 3, 12, grid=1, method="planner", steps=300, games=50, seed=1, out=tmp_path)
    for adversary in (attack.best_adversary, attack.saved):
        assert fd.play("random", adversary, games=50, seed=2**62 + 1).envy.mean() == pytest.approx(attack.best.mean)


def edited(path, change):
    content = json.loads(Path(path).read_text())
    change(content["game"])
    content["checksum"] = hashlib.sha256(json.dumps(content["game"], sort_keys=True).encode()).hexdigest()
    Path(path).write_text(json.dumps(content))
    return path


def test_a_saved_game_opens_without_a_field_or_note_that_came_later(tmp_path):
    def without(game):
        del game["board"]["item_type"], game["notes"]["risen"], game["notes"]["inner"]["rng"]

    game = fd.Game("guarded", 2, 20)
    game.offer([1, 0.5])
    loaded = fd.Game.load(edited(game.save(tmp_path / "game.json"), without))
    assert [loaded.offer([1, 0.9]) for _ in range(19)] == [game.offer([1, 0.9]) for _ in range(19)]


def test_a_file_with_a_term_of_a_later_release_is_refused_by_name(tmp_path):
    path = edited(fd.Game("pace").save(tmp_path / "game.json"), lambda game: game["terms"].update(deadline=3))
    with pytest.raises(fd.InputError, match=r"(?s)'deadline'.*Upgrade"):
        fd.Game.load(path)


def test_a_misspelt_term_gets_its_nearest_match():
    with pytest.raises(TypeError, match="Did you mean 'entitlements'"):
        fd.play("pace", "identical", entitlement=[1, 2])


def after_the_last_winner(state):
    return (state.last_winner + 1 + state.games) % state.n_agents


@pytest.mark.parametrize("rule", [after_the_last_winner, fd.compiled(after_the_last_winner)])
def test_the_state_names_the_last_winner_and_the_game(rule):
    assert fd.play(rule, "identical", 5, 3, games=2, record=True).owners.tolist() == [[0, 1, 2], [1, 3, 0]]
    game = fd.Game(rule, 5)
    game.give(np.ones(5), 3)
    assert (game.state.last_winner, game.offer(np.ones(5))) == (3, 4)


def test_a_batch_rule_knows_each_rows_game():
    class ByNumber:
        def allocate_batch(self, state):
            return state.games // 500

    owners = fd.play(ByNumber(), "identical", 3, 1, games=1200, record=True).owners
    assert owners.ravel().tolist() == [0] * 500 + [1] * 500 + [2] * 200
