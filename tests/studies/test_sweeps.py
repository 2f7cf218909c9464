import json

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.cli import main
from fairdiv_gym.studies import Study, load_study, run_study, write_report


def swept(values=(0.1, 1), **options):
    return Study(["potential:s={s}", "random"], "food-bank", horizons=30, games=8, sweep={"s": values}, **options)


def test_each_point_plays_as_its_spec_does_and_on_the_same_items():
    games = run_study(swept())
    for s in (0.1, 1):
        rows, direct = games[(games.s == s) & (games.allocator != "random")], f"potential:s={s}"
        assert np.array_equal(rows.envy, fd.play(direct, "food-bank", horizon=30, games=8).envy)
    assert (games[games.allocator == "random"].groupby("game").envy.nunique() == 1).all()
    assert np.array_equal(games.cost, games.envy + 0.25 * games.waste)
    assert set(games.cost_weight) == {0.25}


def test_several_names_make_a_grid_that_fills_sizes_adversaries_and_terms():
    sweep = {"sd": [0.1, 0.3], "grid": [2, 5], "n": [2, 3], "owed": ["1"]}
    options = {"information": "noisy:sd={sd}", "agents": "{n}", "horizons": 12, "games": 4}
    with pytest.raises(fd.InputError, match="Nothing uses the sweep's owed"):
        Study("pace", "identical:grid={grid}", sweep=sweep, **options)
    del sweep["owed"]
    games = run_study(Study("pace", "identical:grid={grid}", sweep=sweep, **options))
    assert games.groupby(list(sweep)).ngroups == 8
    for (sd, grid, n), rows in games.groupby(list(sweep)):
        direct = fd.play("pace", f"identical:grid={grid}", int(n), 12, 4, information=f"noisy:sd={sd}")
        assert np.array_equal(rows.envy, direct.envy)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"t": [1]}, "Nothing uses the sweep's t"),
        ({"s": []}, "one value or more"),
        ({"s": [1, 1]}, "each once"),
        ({"s": "1,2"}, "one value or more"),
        ({"s": [None]}, "numbers or texts"),
        ({"s": [float("nan")]}, "numbers or texts"),
        ({"s": [1], "envy": [1]}, "cannot be named"),
        ({"s": [1, -1]}, "-1"),
        ([1, 2], "names and their values"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_game(sweep, words):
    with pytest.raises(fd.InputError, match=words):
        Study("potential:s={s}", "identical", sweep=sweep)


def test_a_sweep_cannot_put_other_numbers_in_the_column_of_a_size():
    with pytest.raises(fd.InputError, match="sweep's horizon is 3 in a scenario whose horizon is 10"):
        Study("pace", "identical", horizons=10, advice="lookahead:items={horizon}", sweep={"horizon": [3]})
    games = run_study(Study("pace", "identical", horizons="{horizon}", games=1, sweep={"horizon": [3, 4]}))
    assert games.horizon.tolist() == [3, 4]


def test_no_column_of_a_study_can_be_taken_by_a_sweep(tmp_path, capsys):
    assert not main(
        ["bench", "--allocator", "pace", "--horizon", "5", "--games", "2", "--out", str(tmp_path), "--json"]
    )
    keys = json.loads(capsys.readouterr().out)["rows"][0]
    terms = {"n_agents", "horizon", "entitlements", "kind", "information", "advice", "eligibility", "discard"}
    for name in {*keys, *load_study(tmp_path), *fd.studies.summarise(tmp_path)} - terms:
        with pytest.raises(fd.InputError, match="cannot be named"):
            Study(f"potential:s={{{name}}}", "identical", sweep={name: [1]})


def test_a_place_that_the_sweep_lacks_is_named():
    with pytest.raises(fd.InputError, match=r"\{grid}, which the sweep lacks"):
        Study("potential:s={s}", "identical:grid={grid}", sweep={"s": [1]})


def test_a_new_value_runs_only_the_new_cells(tmp_path):
    run_study(swept(), tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cells/*")}
    grown = run_study(swept([0.1, 0.5, 1]), tmp_path)
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert len(list(tmp_path.glob("cells/*"))) == 6
    order = ["s", "allocator", "game"]
    assert grown.sort_values(order).envy.tolist() == run_study(swept([0.1, 0.5, 1])).sort_values(order).envy.tolist()


def test_python_toml_and_flags_agree(tmp_path, capsys):
    (tmp_path / "spelled.toml").write_text(swept().as_toml())
    flags = ["--allocator", "potential:s={s}", "--allocator", "random", "--adversary", "food-bank", "--horizon", "30"]
    assert not main(["bench", *flags, "--games", "8", "--sweep", "s=0.1,1", "--out", str(tmp_path / "out"), "--json"])
    assert json.loads(capsys.readouterr().out)
    columns = ["allocator", "s", "game", "cost"]
    for other in (run_study(tmp_path / "spelled.toml"), load_study(tmp_path / "out")):
        assert other[columns].equals(run_study(swept())[columns])


def test_attacks_are_swept_and_no_point_is_averaged_with_another(tmp_path):
    study = Study("greedy-envy", "attack:steps=2000", 2, "{length}", games=4, sweep={"length": [8, 32]})
    forced = run_study(study, tmp_path).groupby("length").forced.mean()
    assert 1 < forced[8] <= 8 < forced[32] * 2
    page = write_report(tmp_path).read_text()
    assert "Attacked for envy, length=8 (1 scenario)" in page
    assert "The mean of cost against length" in page
    assert (tmp_path / "figures/sweep-length-envy.svg").read_text().count('id="axes_') == 1
