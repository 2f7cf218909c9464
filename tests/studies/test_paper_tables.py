import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fairdiv_gym as fd
from fairdiv_gym.cli import main
from fairdiv_gym.studies import Study, load_study, paper_table, run_study

AWKWARD = ["α-greedy", "Σ_Ω 50%", "R&D #1 {x}", "Müller ≤ √T", "a\\b ~^ $5", "[中]"]
RULES = ["random", "pace", "potential", "greedy-envy", "utilitarian", "round-robin", "nash-greedy", "guarded"]
RULES += ["balanced-like", "guarded:inner=utilitarian"]


def invented(samples, metric="cost"):
    """Games of one scenario, from each allocator's figures."""
    parts = (
        pd.DataFrame({"allocator": name, "scenario": "s", "horizon": 1, "game": range(len(each)), metric: each})
        for name, each in samples.items()
    )
    return pd.concat(parts, ignore_index=True)


def bold_in(games, metric="cost", **options):
    return re.findall(r"(?m)^\| (\S+) \| \*\*", paper_table(games, metric, format="markdown", **options))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "my_items.csv").write_text("1,0.5\n0.5,1\n0.2,0.3\n")
    allocators = dict(zip(AWKWARD + RULES[6:], RULES, strict=True))
    run_study(Study(allocators, [folder / "my_items.csv", "food-bank"], 3, [100, 3000], games=30), folder)
    return folder


def test_ten_allocators_by_four_columns_fit_a_page_whatever_their_names(folder, tmp_path, pdflatex):
    latex = paper_table(load_study(folder), "cost", columns=["adversary", "horizon"])
    assert latex.count(r"\begin{table}") == 1
    assert str(folder) not in latex
    assert r"my\_items.csv" in latex
    log = pdflatex(latex)
    assert "(1 page" in log
    assert not re.search("Overfull|too large|Missing character", log)


def test_the_summary_compiles_and_fits(folder, tmp_path, pdflatex):
    latex = (folder / "summary.tex").read_text()
    assert str(folder) not in latex
    assert r"\mathbf" in latex
    assert not re.search("Overfull|too large|multiply", pdflatex(latex))


def test_a_table_that_is_too_large_goes_on_in_parts(tmp_path, pdflatex):
    rng = np.random.default_rng(0)
    games = pd.concat(
        invented({f"rule {k}": 10.0**size * rng.normal(5, 1, 9) for k in range(45)}).assign(size=size)
        for size in range(-4, 6)
    )
    latex = paper_table(games, "cost", columns="size")
    assert latex.count("rule 44 &") > 1
    assert not re.search("Overfull|too large", pdflatex(latex))


def test_what_varies_is_asked_for_and_never_averaged(folder):
    games = load_study(folder)
    with pytest.raises(fd.InputError, match=r"(?s)horizon varies.*Add horizon"):
        paper_table(games, "cost", columns="adversary")
    with pytest.raises(fd.InputError, match="as if from two studies"):
        paper_table(pd.concat([games, games]), "cost", columns="scenario")
    with pytest.raises(fd.InputError, match="Did you mean"):
        paper_table(games, "costs", columns="scenario")
    text = paper_table(games[games.horizon == 100], "cost", columns="adversary", format="markdown")
    assert all(each in text for each in ("T = 100", "30 games of seed 0", "paired t-test", "0.25 × waste"))


def test_each_metric_knows_its_direction():
    noise = np.random.default_rng(1).normal(0, 0.01, 50)
    samples = {"low": 0.3 + noise, "high": 0.6 + noise[::-1]}
    assert bold_in(invented(samples)) == ["low"]
    assert bold_in(invented(samples, "welfare"), "welfare") == ["high"]
    assert bold_in(invented(samples, "mine"), "mine", better="higher") == ["high"]
    with pytest.raises(fd.InputError, match="which way mine is better"):
        paper_table(invented(samples, "mine"), "mine")


def test_the_test_is_paired_and_the_cell_is_rounded_to_its_interval():
    rng = np.random.default_rng(2)
    shared = rng.normal(50, 5, 100)
    samples = {"a": shared, "b": shared + rng.normal(0.1, 0.01, 100), "c": shared + rng.normal(0, 2, 100)}
    assert stats.ttest_rel(samples["a"], samples["c"]).pvalue > 0.05
    assert sorted(bold_in(invented({name: samples[name] for name in "ab"}))) == ["a"]
    assert sorted(bold_in(invented({name: samples[name] for name in "ac"}))) == ["a", "c"]
    cell = re.search(
        r"a \| \*\*(\d+\.\d)\*\* \((\d+\.\d)–(\d+\.\d)\)", paper_table(invented(samples), "cost", format="markdown")
    )
    expected = shared.mean(), *stats.t.interval(0.95, 99, shared.mean(), stats.sem(shared))
    assert list(map(float, cell.groups())) == pytest.approx(expected, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("rules", [2, 6])
def test_with_equal_means_bold_leaves_one_out_no_more_often_than_the_level_allows(rules):
    rng, trials = np.random.default_rng(3), 400
    samples = ({f"r{k}": 9 + each for k, each in enumerate(rng.normal(size=(rules, 12)))} for _ in range(trials))
    left_out = sum(len(bold_in(invented(each))) < rules for each in samples)
    assert 0 < left_out <= stats.binom.ppf(0.99, trials, 0.05)


def test_the_command_prints_the_same_table(folder, capsys):
    flags = ["--table", "welfare", "--columns", "adversary", "--where", "horizon=100", "--label", "food-bank=Bank"]
    assert not main(["report", str(folder), *flags])
    games, labels = load_study(folder).query("horizon == 100"), {"food-bank": "Bank"}
    assert capsys.readouterr().out == paper_table(games, "welfare", columns="adversary", labels=labels)
