"""The traps that were taken out of the public surface stay out."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd
from fairdiv_gym.cli.parser import build_parser
from fairdiv_gym.studies import Study, load_study, paper_table, run_study, summarise, write_report

SMALL = {"n_agents": 2, "horizon": 20, "games": 6}


def test_a_studys_cost_has_its_waste_weight_everywhere(tmp_path):
    scenario = {"adversary": "food-bank", "n_agents": 2, "horizon": 20, "track": "typical"}
    study = Study(["pace", "random"], scenario=scenario, games=6, waste_weight=2)
    games = run_study(study, tmp_path)
    assert games.cost.tolist() == pytest.approx((games.envy + 2 * games.waste).tolist())
    assert load_study(tmp_path).equals(games)
    assert summarise(tmp_path).set_index("allocator").cost["random"] == pytest.approx(games.cost[6:].mean())
    assert "envy + 2 × waste" in paper_table(games, "cost", format="markdown")
    assert "envy + 0.25" not in write_report(tmp_path).read_text()
    assert "envy + 2 " in (tmp_path / "summary.tex").read_text()
    first = fd.play("pace", "food-bank", 2, 20, games=1, record=True).values[0]
    least = json.loads((tmp_path / "hindsight/0.json").read_text())["figures"]["0"]
    assert least == pytest.approx(fd.theory.hindsight(first, 2).bound)
    (tmp_path / "again.toml").write_text(study.as_toml())
    assert Study.from_file(tmp_path / "again.toml").waste_weight == 2
    with pytest.raises(fd.InputError, match="its waste weight is 2"):
        run_study(Study(["pace", "random"], scenario=scenario, games=6), tmp_path)


def test_costs_of_different_weights_are_never_rivals():
    frames = [run_study(Study(rule, "food-bank", **SMALL, waste_weight=w)) for rule, w in (("pace", 1), ("random", 2))]
    with pytest.raises(fd.InputError, match="cost_weight"):
        paper_table(pd.concat(frames), "cost")


def test_bench_takes_a_waste_weight(fairdiv):
    words = "bench --allocator random --adversary food-bank --horizon 20 --waste-weight 1"
    (row,) = fairdiv(*words.split(), "--json")["rows"]
    assert row["cost"]["mean"] == pytest.approx(row["metrics"]["envy"]["mean"] + row["metrics"]["waste"]["mean"])
    assert "envy + 1 × waste" in fairdiv(*words.split())
    assert "--waste-weight has no place" in fairdiv("bench", "--suite=5", "--waste-weight", 1, status=2)


def test_a_study_takes_its_size_by_the_names_of_play():
    old = Study("pace", "food-bank", agents=[2, 3], horizons=20)
    assert Study("pace", "food-bank", n_agents=[2, 3], horizon=20).scenarios == old.scenarios
    with pytest.raises(fd.InputError, match="horizon and horizons are the same"):
        Study("pace", "food-bank", horizon=20, horizons=20)


def test_a_bare_suite_says_which_it_is(fairdiv, monkeypatch):
    def stop(*arguments, version):
        raise fd.InputError("before any game")

    monkeypatch.setattr("fairdiv_gym.cli.bench.standard_suite", stop)
    said = fairdiv("bench", "--suite", status=2)
    assert "version 1" in said
    assert "--suite=5" in said
    assert "version 1" not in fairdiv("bench", "--suite=5", status=2)


def test_list_keeps_superseded_players_for_all_and_for_programs(fairdiv):
    assert "learned-v2" not in fairdiv("list")
    assert "learned-v2" in fairdiv("list", "--all")
    listed = fairdiv("list", "--json")
    for seat in ("allocators", "adversaries"):
        successors = {card["name"]: card["superseded_by"] for card in listed[seat]}
        assert any(successors.values())
        assert all(not successors[name] for name in successors.values() if name)


def test_help_shows_every_command_once_with_the_main_jobs_first(fairdiv):
    lines = fairdiv("--help").splitlines()
    assert [line for line in lines if line.endswith(":")][:3] == ["train:", "stress-test:", "benchmark:"]
    (commands,) = (action.choices for action in build_parser()._actions if action.choices)
    shown = [line.split()[0] for line in lines if line.startswith("  ") and "--" not in line]
    assert sorted(shown) == sorted(commands)


def test_a_column_of_entitlements_may_have_any_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text('pantry,"size: all",rice,oil\nNorth,3,1,0.5\nSouth,1,0.5,1\n')
    assert np.array_equal(
        fd.play("pace", "t.csv", horizon=2, games=1, entitlements="size: all").entitlements, [[1.5, 0.5]]
    )
