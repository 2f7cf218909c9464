"""Nothing unlike is averaged, counted twice or compared in silence."""

import re

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.studies import Study, paper_table, run_study, summarise, write_report

WIDE = "agent,x,y,z\nA,1,.1,.3\nB,.5,.2,.1\n"
NARROW = "agent,x,y\nA,1,.1\nB,.5,.2\n"


def table(games, metric="cost", **options):
    return paper_table(games, metric, format="markdown", **options)


def folder_of(path, *texts):
    for k, text in enumerate(texts):
        (path / f"{k}.csv").write_text(text)
    return f"sequence:table={path}"


def test_each_instance_counts_once_however_the_games_divide_among_them(tmp_path, notices):
    sixty = Sequence([[[1, 1], [1, 1]] if k < 40 else [[1, 0], [1, 0]] for k in range(60)])
    games = run_study(Study("round-robin", {"set": sixty}), tmp_path)
    assert "the first 40 of its 60 instances once more" in notices()
    assert summarise(tmp_path).envy[0] == pytest.approx(1 / 3)
    assert "| 0.33 " in table(games, "envy")
    assert "Means of 60 instances" in table(games, "envy") + (tmp_path / "summary.tex").read_text()
    fd.play("round-robin", sixty)
    assert "Ask for games=60" in notices()
    fd.play("round-robin", sixty, games=120)
    assert notices() == ""


def test_an_instance_that_is_played_again_is_no_new_evidence(tmp_path):
    three = {"set": Sequence(list(np.random.default_rng(0).random((3, 2, 6))))}
    few, many = (run_study(Study(["greedy-envy", "pace"], three, games=k), tmp_path / f"{k}") for k in (3, 300))
    assert table(few) == table(many)
    summaries = [summarise(tmp_path / name).drop(columns="games") for name in ("3", "300")]
    pd.testing.assert_frame_equal(*summaries)


def test_a_random_rules_games_on_an_instance_are_averaged_first(tmp_path):
    games = run_study(Study("random", {"set": Sequence([np.ones((2, 2)), np.eye(2) / 2])}, games=41), tmp_path)
    means, row = games.groupby("instance")[["envy", "ef1"]].mean().mean(), summarise(tmp_path).iloc[0]
    assert [row.envy, row.ef1] == pytest.approx(means.tolist())
    assert 0 <= row.ef1_low < row.ef1 < row.ef1_high <= 1
    assert f"| {round(100 * means.ef1, -1):.0f} " in table(games, "ef1")


def test_allocators_are_not_compared_across_scenarios():
    scenarios = [
        {"id": "a", "adversary": "identical", "agents": 2, "horizon": 10, "advice": "totals"},
        {"id": "b", "adversary": "food-bank", "agents": 5, "horizon": 20, "advice": "largest"},
    ]
    games = run_study(Study(["known-totals", "known-largest"], games=5, scenario=scenarios))
    with pytest.raises(fd.InputError, match=r"adversary is 'identical' for one.*\nAdd scenario"):
        table(games)
    assert "**" not in table(games, columns="scenario")
    assert "The cells also differ in adversary, n, advice." in table(games, columns="horizon")


def test_a_caption_names_every_term_that_is_fixed(tmp_path):
    terms = {"entitlements": [3, 1], "kind": "chores", "information": "noisy", "advice": "totals"}
    games = run_study(Study("potential", "identical", 2, 5, games=3, **terms), tmp_path)
    for caption in (table(games), (tmp_path / "summary.tex").read_text()):
        assert "entitlements = 3:1, kind = chores, information = noisy, advice = totals" in caption


def test_each_point_of_a_sweep_has_its_own_leaderboard(tmp_path, fairdiv):
    words = ["bench", "--adversary", "food-bank", "--allocator", "random", "--horizon", 20, "--games", 30]
    fairdiv(*words, "--measure", "prop1_ratio", "--out", "plain")
    sweep = ["--allocator", "potential:s={s}", "--sweep", "s=1,2,3"]
    fairdiv(*words, *sweep, "--measure", "prop1_ratio", "--out", "swept")
    plain, swept = ((tmp_path / name / "summary.md").read_text() for name in ("plain", "swept"))
    titles = re.findall(r"### ((?:Overall|Measures).*)", swept)
    assert titles == [f"{board}, s={s} (1 scenario)" for board in ("Overall", "Measures") for s in (1, 2, 3)]
    envy_of_random = r"(?m)^\| random \| \d=? \| (\S+ \(.*?\))"
    assert re.findall(envy_of_random, swept)[:3] == re.findall(envy_of_random, plain)[:1] * 3
    assert write_report("swept").read_text().count("<h3>Overall, s=") == 3


@pytest.mark.parametrize(("advice", "model"), [("totals:given=[3,2]", 5), ("totals", 4)])
def test_an_attack_is_filed_under_the_model_that_it_plays(advice, model):
    assert Study("pace", "attack", advice=advice, agents=2).scenarios[0].model == model


def test_a_sweep_plays_a_folder_at_each_of_its_sizes(tmp_path):
    study = Study(
        "known-totals", folder_of(tmp_path, WIDE, NARROW), games=1, advice="totals:error={e}", sweep={"e": [1, 2]}
    )
    games = run_study(study)
    assert sorted(zip(games.e, games.horizon, games.instance, strict=True)) == [
        (e, horizon, name) for e in (1, 2) for horizon, name in ((2, "1.csv"), (3, "0.csv"))
    ]


def test_a_folder_takes_entitlements_by_name(tmp_path):
    played = fd.play("pace", folder_of(tmp_path, WIDE, WIDE), games=2, entitlements={"B": 1, "A": 3})
    assert played.entitlements.tolist() == [[1.5, 0.5]] * 2


def test_a_folder_tells_all_that_its_files_would(tmp_path, notices):
    header = "pantry,households,rice,beans\n"
    spec = folder_of(tmp_path, header + "North,600,5,2\nSouth,60,1,4\n", header + "North,50,5,2\nSouth,10,1,4\n")
    fd.play("pace", spec, games=2)
    said = notices()
    assert "households" in said
    assert "divided by its own largest value, from 50 to 600" in said
