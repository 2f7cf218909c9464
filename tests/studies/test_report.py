import csv
import re
import shutil
import xml.etree.ElementTree as ET

import pytest
from selenium.webdriver.common.by import By

from fairdiv_gym.cli import main
from fairdiv_gym.studies import Study, run_study, write_report

NAMES = {
    "<script>alert(1)</script>": "pace",
    "$x_1$": "random",
    "[red]": "potential",
    "=1+1": "utilitarian",
    "_a|b\\": "quantile",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    study = Study(NAMES, {"<b>$_$": "food-bank", "walk": "staircase"}, 3, [10, 50], games=20, name="</title><i>")
    (folder / "study.toml").write_text(study.as_toml())
    run_study(study, folder)
    write_report(folder, games_csv=True)
    return folder


def test_names_stay_text_in_every_export(folder, capsys):
    for table in ("summary.csv", "games.csv"):
        with (folder / table).open(newline="") as file:
            assert {row["allocator"] for row in csv.DictReader(file)} == set(NAMES) - {"=1+1"} | {"'=1+1"}
    latex = (folder / "summary.tex").read_text()
    assert all(
        text in latex for text in (r"\$x\_1\$", r"\textless{}script", "{[}red{]}", r"\_a\textbar{}b\textbackslash{}")
    )
    assert all(text in (folder / "summary.md").read_text() for text in ("&lt;script&gt;", r"\$x\_1\$", r"\_a\|b\\"))
    assert main(["bench", str(folder / "study.toml")]) == 0
    printed = capsys.readouterr().out
    assert all(name in printed for name in NAMES)


@pytest.mark.parametrize("figure", ["heat-map", "tradeoff", "over-time", "growth"])
def test_each_figure_is_saved_with_its_names_as_text(folder, figure):
    texts = {(element.text or "").lstrip("\u200b") for element in ET.parse(folder / "figures" / f"{figure}.svg").iter()}
    assert set(NAMES) <= texts
    assert (folder / "figures" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")


def test_the_page_works_alone_and_offline_in_a_browser(folder, browser, tmp_path):
    browser.get(shutil.copy(folder / "report.html", tmp_path / "alone.html").as_uri())
    assert browser.title == "</title><i>"
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script("return [...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    board = browser.find_element(By.TAG_NAME, "table")

    def column(k):
        return [cell.text for cell in board.find_elements(By.CSS_SELECTOR, f"td:nth-child({k})")]

    assert set(column(1)) == set(NAMES) - {"_a|b\\"}
    for descending in (False, True):
        board.find_elements(By.TAG_NAME, "th")[4].click()
        welfare = [float(text.split("%")[0]) for text in column(5)]
        assert welfare == sorted(welfare, reverse=descending)
    assert column(1)[0] == "=1+1"
    assert browser.find_element(By.ID, "command").text.startswith("fairdiv bench")


def test_a_figure_says_when_it_leaves_scenarios_out(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("fairdiv_gym.reports.panels.MOST_PANELS", 1)
    monkeypatch.setattr("fairdiv_gym.reports.plots._MOST_COLUMNS", 3)
    assert "Only the first" not in (folder / "report.html").read_text()
    page = write_report(shutil.copytree(folder, tmp_path / "copy")).read_text()
    assert re.findall(r"first (\d+) of (\d+) are drawn[^<]*</figcaption>", page) == [
        ("3", "4"),
        ("1", "4"),
        ("1", "4"),
        ("1", "2"),
    ]


def test_no_curve_of_growth_joins_weighted_games_to_unweighted_ones(tmp_path):
    weighted = {"id": "weighted", "adversary": "identical", "agents": 2, "horizon": 9, "entitlements": [2, 1]}
    run_study(Study("pace", "identical", 2, 5, games=3, scenario=weighted), tmp_path)
    assert "Growth of envy" not in write_report(tmp_path).read_text()


def test_blanks_sort_last_either_way_and_the_page_fits_a_phone(browser, width_on_a_phone, tmp_path):
    run_study(Study(["pace", "potential", "random", "guarded"], "attack:steps=500", 2, 6, games=3), tmp_path)
    browser.get(write_report(tmp_path).as_uri())
    board = browser.find_element(By.TAG_NAME, "table")
    for _ in range(2):
        board.find_element(By.XPATH, ".//th[. = 'proved bound']").click()
        is_blank = [not cell.text for cell in board.find_elements(By.CSS_SELECTOR, "td:last-child")]
        assert is_blank == [False, False, True, True]
    assert width_on_a_phone(tmp_path / "report.html") <= 360


def test_an_allocator_keeps_its_marker_and_colour_in_every_figure(tmp_path, monkeypatch):
    looks, figures_with_a_key = set(), []

    def note_looks(figure, path, **_):
        keys = [each for each in (*figure.legends, *(axes.get_legend() for axes in figure.axes)) if each]
        figures_with_a_key.extend(keys[:1])
        for key in keys:
            pairs = zip(key.get_texts(), key.legend_handles, strict=True)
            looks.update((text.get_text(), line.get_marker(), line.get_color()) for text, line in pairs)
        path.write_text("")

    run_study(Study(["random", "pace", "potential"], ["identical", "attack:steps=500"], 2, [6, 9], games=3), tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", note_looks)
    assert "Typical cost against" in write_report(tmp_path).read_text()
    assert len(set(figures_with_a_key)) >= 4
    assert len(looks) == len({marker for _, marker, _ in looks}) == 3
