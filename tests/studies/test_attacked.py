"""The adversary `attack` in studies, and the tracks."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd
from fairdiv_gym.outcomes.whole_study import Outcomes
from fairdiv_gym.reports.comparisons import Score
from fairdiv_gym.reports.headline import Headline
from fairdiv_gym.reports.plots import _spaced
from fairdiv_gym.reports.statistics import Summary
from fairdiv_gym.reports.tracks import Track, track_json, tracks
from fairdiv_gym.studies import Study, attacking, run_study, standard_suite, store, summarise, write_report
from fairdiv_gym.studies.attacking import Attacks
from fairdiv_gym.studies.shipped_attacks import entry_of, shipped_attacks
from fairdiv_gym.theory import game_value

ATTACK = "attack:steps=3000"


def study(*allocators, games=20):
    typical = {"id": "bank", "adversary": "food-bank", "agents": 3, "horizon": 30, "track": "typical"}
    return Study(list(allocators), ATTACK, 3, [20, 80], games=games, scenario=typical)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("attacked")
    run_study(study("potential", "random", "greedy-envy", "guarded", "utilitarian", "quantile"), folder)
    return folder


def test_the_track_ranks_by_the_worst_case(folder):
    summary = Summary(store.load(folder))
    forced = summarise(folder).query("horizon == 80").set_index("allocator").forced
    assert forced["potential"] < forced["random"] < forced["greedy-envy"] < forced["utilitarian"]
    assert forced["guarded"] <= fd.guard("pace").envy_bound(3, 80)
    assert [(track.name, track.absent) for track in tracks(summary)] == [
        ("attacked for envy", ["quantile"]),
        ("typical", []),
    ]
    assert {"potential"} <= set(Headline.of(summary).undominated) <= set(forced.index) - {"random"}


def test_stored_attacks_replay_and_each_is_tried_on_everyone(folder):
    rows = summarise(folder).query("horizon == 80 and status == 'played'").set_index("allocator")
    attacks = {json.loads(path.read_text())["about"]["allocator"]: path for path in folder.glob("attacks/1-*.attack")}
    assert set(attacks) == set(rows.index)
    for name, row in rows.iterrows():
        assert fd.play(name, attacks[row.attack_from], 3, 80, 20).envy.mean() == pytest.approx(row.forced)
    for path in attacks.values():
        assert fd.play("potential", path, 3, 80, 1).envy[0] <= rows.forced["potential"] + 1e-9


@pytest.mark.slow
def test_a_study_grows_to_the_same_games_and_searches_only_what_is_new(tmp_path, monkeypatch):
    run_study(study("pace", games=5), tmp_path)
    searched, search = [], attacking._search
    monkeypatch.setattr(attacking, "_search", lambda *given: searched.append(given[-1]) or search(*given))
    grown = run_study(study("pace", "random"), tmp_path)
    assert searched == ["random"] * 2
    monkeypatch.undo()
    pd.testing.assert_frame_equal(grown, run_study(study("pace", "random"), jobs=2))


def test_the_attack_takes_an_objective_and_limits():
    games = run_study(Study("potential", "attack:steps=2000,objective=cost,grid=4,adaptive=false", 2, 10, games=2))
    assert (games.envy + games.waste / 4).tolist() == [game_value(10, 4, "potential", 0.25)] * 2
    assert games.model.tolist() == [4, 4]
    with pytest.raises(fd.CannotPlayError, match="stress"):
        fd.play("pace", "attack")


def test_a_rank_shows_how_far_one_scenario_moves_it():
    def score(value):
        return Score(np.full(2, value), fd.metrics.intervals.interval(np.full(2, value)), False)

    track = Track("typical", [None] * 3, {"a": [1.0, 1.0, 1000.0], "b": [2.0, 2.0, 2.0], "c": [3.0, 3.0, 3.0]}, [])
    assert track.places(score) == {"a": (1, 1, 2), "b": (1, 1, 2), "c": (3, 3, 3)}


def test_hindsight_is_below_every_game(folder):
    least, games = store.load(folder).hindsight["bank"], fd.studies.load_study(folder).query("scenario == 'bank'")
    assert least.max() > 0
    assert all(games.envy + games.waste / 4 >= least[games.game] - 1e-7)


def test_the_report_opens_with_the_picture_and_the_tables_fit_a_paper(folder):
    page, latex = write_report(folder).read_text(), (folder / "summary.tex").read_text()
    assert page.index("Typical cost against attacked envy") < page.index("<h2>Leaderboard")
    labels = re.findall(r"\\label\{(.*)\}", latex)
    assert len(set(labels)) == latex.count(r"\begin{table}") >= 4
    assert "prior=" not in latex
    assert "quantile & -- & --" in latex
    for columns, body in re.findall(r"(?s)\\begin\{tabular\}\{(\S*)\}.*?\\midrule\n(.*?)\\bottomrule", latex):
        assert {line.count("&") + 1 for line in body.splitlines()} == {len(columns.replace("@{}", ""))}


def test_ticks_are_thinned_only_where_they_would_collide():
    assert _spaced([30, 100, 300]) == [30, 100, 300]
    assert _spaced([100, 110, 120, 100_000]) == [120, 100_000]


def test_the_terminal_shows_the_leaderboard_and_tables_on_request(fairdiv):
    Path("s.toml").write_text(study("pace", "potential").as_toml())
    assert "by the attack on" not in (short := fairdiv("bench", "s.toml", "--out", "s", "--jobs", 1))
    assert "Attacked for envy" in short
    assert "by the attack on" in fairdiv("bench", "s.toml", "--out", "s", "--tables", "--jobs", 1)


def test_suite_2_gives_a_users_rule_a_few_companions():
    assert len(standard_suite("potential:s=1", version=2).allocators) == 6
    assert {each.track for each in standard_suite(version=2).scenarios} == {
        "typical",
        "drifting",
        "attacked for envy",
        "attacked for cost",
    }


@pytest.mark.parametrize("pattern", ["seasons", "shift", "bursts"])
def test_frequencies_drift_but_not_at_strength_0(pattern):
    def spread(strength):
        adversary = f"drifting:table=[[1,0,0,0],[0,1,0.5,0.25]],pattern={pattern},strength={strength}"
        firsts = fd.play("random", adversary, horizon=1000, games=100, record=True).values[:, 0]
        assert firsts.mean() == pytest.approx(0.25, abs=0.04)
        return firsts.reshape(100, 10, 100).mean(axis=2).var(axis=1, ddof=1).mean() / (0.25 * 0.75 / 100)

    assert spread(0) == pytest.approx(1, abs=0.15)
    assert spread(2) > 10


def test_the_suite_replays_its_reference_rules_attacks_and_searches_only_for_yours():
    suite = standard_suite("greedy-envy", version=3)
    attacks = Attacks(suite, Outcomes(suite.name, suite.seed, list(suite.allocators), suite.scenarios), None)
    assert {name for name, _ in attacks.unsearched} == {list(suite.allocators)[-1]}
    for (_, scenario), text in attacks.found.items():
        assert (json.loads(text)["agents"], json.loads(text)["horizon"]) == (scenario.n_agents, scenario.horizon)


@pytest.mark.parametrize("version", [4, 5])
def test_a_suite_ships_every_attack_and_none_is_weaker_than_the_one_before(version):
    suite = standard_suite("greedy-envy", version=version)
    earlier = shipped_attacks(version - 1)
    attacks = Attacks(suite, Outcomes(suite.name, suite.seed, list(suite.allocators), suite.scenarios), None)
    assert not attacks.unsearched
    compared = 0
    for (name, scenario), own in attacks.found.items():
        before = earlier.get(entry_of(name, scenario.id))
        if before and name in ("pace", "potential", "learned-robust-v2"):
            target, _, seed = attacks._task((name, scenario))
            forced = attacking._try(target, own, {"own": own, "before": before}, seed)
            assert forced["own"] >= forced["before"]
            compared += 1
    assert compared >= 10


def test_a_track_is_ranked_by_what_it_names(tmp_path):
    def ranks(ranked_by):
        scenario = {"adversary": "early-stop", "horizon": 100, "track": "mine", "ranked_by": ranked_by}
        run_study(Study(["steady", "utilitarian"], scenario=scenario, measures="relative_envy"), tmp_path / ranked_by)
        summary = Summary(store.load(tmp_path / ranked_by))
        return {row["allocator"]: row for row in track_json(summary, tracks(summary)[0])}

    assert ranks("welfare")["utilitarian"]["rank"] == 1
    steady = ranks("relative_envy")["steady"]
    played = fd.play("steady", "food-bank", horizon=50, measures="relative_envy")
    assert steady["rank"] == 1
    assert steady["relative envy"] == pytest.approx(played.measures["relative_envy"].mean())
    assert steady["Nash welfare × n ÷ T"] == pytest.approx(played.nash_welfare.mean() * 5 / 100)
    with pytest.raises(fd.InputError, match="ranked_by"):
        ranks("regret")
