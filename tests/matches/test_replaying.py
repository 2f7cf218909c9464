"""The page that steps through a game, in a real browser."""

import json
import re
import time
from fractions import Fraction

import numpy as np
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import fairdiv_gym as fd
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import match_of
from fairdiv_gym.resolver.entry_points import PLAY
from fairdiv_gym.stored.saved_games import SavedGame
from tests.links import broken_links

NAME = "</script><img src=x onerror=document.title='run'>"


def texts(browser, selector):
    return [each.text for each in browser.find_elements(By.CSS_SELECTOR, selector)]


def item_shown(browser):
    return int(texts(browser, "#time")[0].split()[0].replace(",", ""))


def visit(browser, page, folder, place=""):
    browser.get("about:blank")
    browser.get(page.save(folder / "page.html").as_uri() + place)


def press(browser, *keys):
    """On whatever has the focus."""
    browser.switch_to.active_element.send_keys(*keys)


def test_two_rules_stand_side_by_side_and_show_what_evaluate_gives(browser, fairdiv, tmp_path):
    table = specs.adversary({NAME: {"a": 1, "b": 0.9}, "South": {"a": 0.5, "b": 0.3}})
    game = SavedGame.played(
        match_of(PLAY, specs.allocator("utilitarian"), table, 2, 40, {"entitlements": [3, 1]}), 0, 0, "utilitarian"
    )
    fairdiv("replay", game.save("game.json"), "--allocator", "guarded:inner=utilitarian", "--html", "page.html")
    browser.get((tmp_path / "page.html").as_uri())
    press(browser, Keys.ARROW_RIGHT, Keys.SHIFT, Keys.ARROW_RIGHT)
    after = fd.evaluate(game.values[:, :12], game.owners[:12], entitlements=[3, 1])
    assert texts(browser, ".status")[0] == f"Item 12 went to {NAME}. South envies {NAME} most, by {after.envy:.2f}."
    assert texts(browser, ".envy td")[2] == f"{after.envy:.2f}"
    assert texts(browser, ".bundles .winner td")[1:3] == [f"{after.utilities[0]:.2f}", "12"]
    browser.find_element(By.PARTIAL_LINK_TEXT, "First breach").click()
    assert texts(browser, "#time") == ["2 of 40 items"]
    browser.find_element(By.PARTIAL_LINK_TEXT, "Peak").click()
    assert texts(browser, "#time") == ["40 of 40 items"]
    guarded = fd.play("guarded:inner=utilitarian", table, 2, 40, 1, entitlements=[3, 1])
    browser.find_element(By.LINK_TEXT, f"Next overruled item ({guarded.overruled[0]} in all)").click()
    assert "The guard overruled" in texts(browser, ".status")[1]
    assert f"proved bound, {guarded.envy_bound:.2f}" in texts(browser, "svg")[1]
    assert not browser.find_elements(By.TAG_NAME, "img")


def test_a_long_game_plays_at_a_phones_width_and_in_a_notebooks_frame(browser, width_on_a_phone, tmp_path):
    page = fd.replay(fd.play("potential", "identical", 8, 10_000, 1, record=True), "pace")
    assert width_on_a_phone(page.save(tmp_path / "page.html")) <= 360
    browser.find_element(By.ID, "play").click()
    WebDriverWait(browser, 30).until(lambda _: item_shown(browser) > 100)
    press(browser, Keys.END)
    assert texts(browser, "#time, #play") == ["Play", "10,000 of 10,000 items"]
    (tmp_path / "cell.html").write_text(page._repr_html_(), "utf-8")
    browser.get((tmp_path / "cell.html").as_uri())
    browser.switch_to.frame(0)
    assert len(WebDriverWait(browser, 30).until(lambda _: texts(browser, ".status"))) == 2


IN_VIEW = """
const box = arguments[0].getBoundingClientRect();
return document.elementFromPoint(box.left + 3, box.top + 3) === arguments[0]
    && document.elementFromPoint(box.right - 3, box.bottom - 3) === arguments[0];"""


@pytest.mark.parametrize("n", [20, 60])
def test_in_a_large_game_the_most_envious_pair_is_named_and_in_view(browser, tmp_path, n):
    table = np.random.default_rng(0).uniform(0.5, 0.9, (n, 30))
    table[-2:] = [[0.99], [1]]  # so that the last but one envies the last
    played = fd.play("utilitarian", table, horizon=2000, games=1, record=True)
    visit(browser, fd.replay(played, "pace"), tmp_path, "#item=1,340")
    assert item_shown(browser) == 1340
    assert f"agent {n - 2} envies agent {n - 1} most, by {0.99 * 1340:.2f}." in texts(browser, ".status")[0]
    most, box = (browser.find_element(By.CSS_SELECTOR, each) for each in (".most", ".scroll"))
    browser.execute_script("arguments[0].scrollIntoView({block: 'end'})", box)
    names = [
        box.find_element(By.XPATH, f".//th[@scope='{side}' and .='agent {i}']")
        for side, i in (("row", n - 2), ("col", n - 1))
    ]
    assert all(browser.execute_script(IN_VIEW, each) for each in (most, *names))

    browser.execute_script("arguments[0].scrollTo(70, 30)", box)
    press(browser, Keys.ARROW_RIGHT)
    assert browser.execute_script("return [arguments[0].scrollLeft, arguments[0].scrollTop]", box) == [70, 30]
    assert browser.current_url.endswith("#item=1341")
    browser.find_element(By.PARTIAL_LINK_TEXT, "envies").click()
    assert browser.execute_script("return arguments[0].scrollLeft", box) > 70


def test_a_page_of_play_has_the_names_and_the_overruled_items(browser, tmp_path):
    table = {"North": {"a": 1, "b": 0.9}, "South": {"a": 0.5, "b": 0.3}}
    played = fd.play("guarded:inner=utilitarian", table, horizon=60, games=9, record=True)
    assert np.array_equal(played.overruled_items, played.owners == 1)  # utilitarian always picks North
    first, second, *_, last = np.flatnonzero(played.owners[7]) + 1
    visit(browser, fd.replay(played, number=7), tmp_path)
    assert texts(browser, "h2, .envy tbody th") == ["guarded:inner=utilitarian", "North", "South"]
    assert f"({played.overruled[7]} in all)" in texts(browser, "section p")[0]
    assert browser.find_element(By.CSS_SELECTOR, ".marks").get_attribute("d").count("M") == played.overruled[7]
    for key, item in (("n", first), ("n", second), ("p", first), ("p", last)):
        press(browser, key)
        assert (item_shown(browser), texts(browser, ".overruled")) == (item, ["The guard overruled."])


@pytest.mark.parametrize("terms", [{}, {"information": "noisy:sd=0.001"}])
@pytest.mark.parametrize("form", [fd.compiled, lambda rule: rule], ids=["compiled", "python"])
def test_overruled_items_are_recorded_for_any_rule(form, terms):
    played = fd.play(fd.guard(form(lambda state: 0)), "identical", 3, 40, 3, record=True, **terms)
    assert np.array_equal(played.overruled_items, played.owners != 0)
    assert played.overruled.tolist() == played.overruled_items.sum(axis=1).tolist() != [0] * 3


def test_a_tiny_breach_shows_its_amount(browser, tmp_path):
    items = fd.adversaries.Sequence([[1, 1, 1], [0.5, 3e-7, 0]])
    visit(browser, fd.replay(fd.play("utilitarian", items, games=1, record=True)), tmp_path)
    browser.find_element(By.PARTIAL_LINK_TEXT, "First breach").click()
    assert texts(browser, ".breach") == [
        "EF1 fails: whichever item is removed, agent 1 envies agent 0 by 3.0e−7 or more."
    ]


def test_space_plays_or_pauses_after_any_click_and_a_jump_pauses(browser, tmp_path):
    visit(browser, fd.replay(fd.play("utilitarian", "segments", 2, 2000, 1, record=True)), tmp_path)
    for control in ("#next", "#back", "#slider", "section a"):
        browser.find_element(By.CSS_SELECTOR, control).click()
        for state in ("Pause", "Play"):
            press(browser, Keys.SPACE)
            assert texts(browser, "#play") == [state]
    browser.find_element(By.ID, "play").click()
    press(browser, Keys.SPACE)
    assert texts(browser, "#play") == ["Play"]
    press(browser, Keys.SPACE)
    browser.find_element(By.PARTIAL_LINK_TEXT, "First breach").click()
    time.sleep(0.3)
    assert (texts(browser, "#play"), item_shown(browser)) == (["Play"], 2)


@pytest.mark.parametrize(
    "game",
    [
        {"horizon": 7, "n_agents": 3, "values": [1, 2], "objective": "ef1"},
        {"horizon": 5, "values": [-1, -2], "kind": "chores", "objective": "ef1"},
        {"horizon": 4, "values": [1, 2, 4], "objective": "ef1", "entitlements": [3, 1]},
        *({"horizon": 3, "grid": 3, "objective": objective} for objective in ("envy", "cost", "shortfall")),
        {"horizon": 2, "grid": 2, "objective": "shortfall", "kind": "chores"},
        {"horizon": 3, "grid": 2, "objective": "cost", "eligibility": True, "discard": True},
        *(
            {"horizon": 4, "values": [1, 3, 9], "objective": objective, "kind": kind, "entitlements": [3, 2]}
            for objective in ("ef1_ratio", "mms_ratio")
            for kind in ("goods", "chores")
        ),
        *(
            {"horizon": 10, "values": [1, 2, 4, 8, 16], "objective": "prop1_ratio", "kind": kind}
            for kind in ("goods", "chores")
        ),
        {"horizon": "any", "totals": 14, "objective": "mms_ratio", "kind": "chores"},
    ],
    ids=str,
)
def test_however_the_reader_chooses_the_proof_wins_by_sums_that_add_up(browser, tmp_path, game):
    solved = fd.theory.solve_game(**game)
    visit(browser, fd.replay(solved.proof), tmp_path)
    for choices in np.random.default_rng(0).integers(game.get("n_agents", 2), size=(2, 10)):
        browser.find_element(By.TAG_NAME, "body").send_keys(Keys.HOME)
        for choice in choices:
            if buttons := browser.find_elements(By.CSS_SELECTOR, "#choices button"):
                buttons[-choice % len(buttons)].click()
        assert "The adversary wins" in texts(browser, "#question")[0]
        steps = texts(browser, "#sums li")
        left, right = re.split(" is | = ", steps[-1].translate(str.maketrans("−×÷", "-*/")))[1:]
        assert eval(left) == pytest.approx(float(Fraction(right.rstrip("."))))
        assert not re.search(r"\d\.\d|\(−", " ".join(steps)), "sums are in fractions, and chores in costs"
        assert "envies" not in texts(browser, ".status")[0], "only the ending names a pair"
        if game["objective"].endswith("ratio"):
            assert eval(left) <= solved.value + 1e-9
        if game["objective"] == "ef1":
            walked = json.loads(browser.execute_script("return window.eval('JSON.stringify(walked)')"))
            terms = {name: game[name] for name in ("entitlements", "kind") if name in game}
            assert not fd.evaluate(walked["values"], walked["owners"], raw=True, **terms).ef1
            assert [step.split()[0] for step in steps] == ["agent", "agent", "Removing", "The"]
        browser.refresh()
        assert texts(browser, "#sums li") == steps


def test_a_link_opens_each_case_of_a_proof_and_a_wrong_one_opens_the_start(browser, tmp_path):
    page = fd.replay(fd.theory.solve_game(7, 3, values=[1, 2], objective="ef1").proof)
    visit(browser, page, tmp_path)
    for place, case in [*((f"case={k}", k) for k in (7, 3, 5)), ("case=99", 1), ("winners=0,9", 2), ("winners=x", 1)]:
        browser.get(f"{(tmp_path / 'page.html').as_uri()}#{place}")
        WebDriverWait(browser, 10).until(
            lambda _, case=case: texts(browser, "#question")[0].startswith(f"Case {case}.")
        )


def test_a_proof_of_chores_speaks_of_costs_and_says_when_roles_are_swapped(browser, tmp_path):
    page = fd.replay(fd.theory.solve_game(5, values=[1, 2], kind="chores", objective="ef1").proof)
    visit(browser, page, tmp_path, "#winners=0")
    assert "costs in {1, 2}" in texts(browser, "#about")[0]
    assert "swapped" not in texts(browser, "#question")[0]
    visit(browser, page, tmp_path, "#winners=1")
    assert "agent 1 plays agent 0" in texts(browser, "#question")[0]


@pytest.mark.parametrize("kind", ["goods", "chores", "mixed"])
def test_any_weighted_envy_can_be_checked_by_hand(browser, tmp_path, kind):
    played = fd.play("random", "identical", 3, 9, 1, entitlements=[3, 2, 1], kind=kind, record=True)
    visit(browser, fd.replay(played), tmp_path, "#item=9")
    assert texts(browser, ".bundles td:nth-last-child(2)") == ["1.50", "1.00", "0.50"]
    for cell in (2, 3, 7):
        i, j = divmod(cell, 3)
        browser.find_elements(By.CSS_SELECTOR, ".envy td")[cell].click()
        line = texts(browser, ".worked-out")[0].translate(str.maketrans("−÷", "-/"))
        formula, figure = re.search(r"So the envy is (.*) = (-?[\d.]+)\.", line).groups()
        assert line.startswith(f"To agent {i},")
        assert eval(formula) == pytest.approx(float(figure), abs=0.011)
        envy = played.worth[0, i, j] / [1.5, 1, 0.5][j] - played.worth[0, i, i] / [1.5, 1, 0.5][i]
        assert float(figure) == pytest.approx(envy, abs=0.006)


def test_advice_is_explained_and_a_lookahead_is_shown_as_it_was_told(browser, tmp_path):
    told = []

    def listens(state):
        told.append(state.advice.copy())
        return 0

    totals = fd.play("pace", "identical", 2, 5, 1, advice="totals", record=True)
    visit(browser, fd.replay(totals), tmp_path)
    assert "each agent's value for all the items" in texts(browser, ".advice")[0]
    played = fd.play(listens, "identical", 2, 5, 1, advice="lookahead:items=2,error=2", record=True)
    visit(browser, fd.replay(played), tmp_path, "#item=2")
    assert "the next 2 items" in texts(browser, ".advice")[0]
    assert texts(browser, ".bundles td:nth-child(4)") == [f"{a:.2f}, {b:.2f}" for a, b in told[-4]]


def test_a_wide_table_scrolls_by_keyboard_and_links_have_their_own_addresses(browser, tmp_path):
    played = fd.play("utilitarian", "identical", 30, 200, 1, record=True)
    visit(browser, fd.replay(played), tmp_path, "#item=50")
    box = browser.find_element(By.CSS_SELECTOR, ".scroll")
    browser.execute_script("arguments[0].scrollTo(0, 0)", box)
    box.send_keys(Keys.ARROW_RIGHT)
    WebDriverWait(browser, 10).until(lambda _: browser.execute_script("return arguments[0].scrollLeft", box) > 0)
    assert item_shown(browser) == 50
    peak = browser.find_element(By.PARTIAL_LINK_TEXT, "Peak")
    assert peak.get_attribute("href").endswith(f"#item={re.search(r'[0-9]+', peak.text)[0]}")


def test_following_the_most_envy_brings_its_cell_onto_a_small_screen(browser, tmp_path):
    browser.set_window_size(600, 560)
    table = np.full((20, 1), 0.5)
    table[-2:] = [[0.99], [1]]
    visit(browser, fd.replay(fd.play("utilitarian", table, horizon=9, games=1, record=True)), tmp_path, "#item=9")
    most = browser.find_element(By.CSS_SELECTOR, ".most")
    assert not browser.execute_script(IN_VIEW, most)
    browser.find_element(By.PARTIAL_LINK_TEXT, "envies").click()
    assert browser.execute_script(IN_VIEW, most)


def test_names_that_begin_alike_are_told_apart(browser, tmp_path):
    names = ["Community Food Bank North", "Community Food Bank South", "communitykitchen1", "communitykitchen2", "Ada"]
    played = fd.play("pace", {name: {"rice": 1} for name in names}, horizon=3, games=1, record=True)
    visit(browser, fd.replay(played), tmp_path)
    assert texts(browser, ".envy tbody th") == ["…North", "…South", "…nitykitchen1", "…nitykitchen2", "Ada"]


def test_the_slider_can_be_dragged_through_a_long_game(browser, tmp_path):
    played = fd.play("random", "identical", 5, 20_000, 1, record=True)
    visit(browser, fd.replay(played), tmp_path)
    slider = browser.find_element(By.ID, "slider")
    width = slider.size["width"]
    ActionChains(browser).move_to_element_with_offset(slider, 6 - width // 2, 0).click_and_hold().perform()
    shown = []
    for _ in range(4):
        drag = ActionChains(browser, duration=0)
        for _ in range(60):  # more moves in all than a browser lets a page change its address
            drag.move_by_offset(width // 250, 0)
        drag.perform()
        shown.append(item_shown(browser))
    ActionChains(browser).release().perform()
    assert shown == sorted(set(shown))
    assert shown[-1] > 10_000
    envy = fd.evaluate(played.values[0][:, : shown[-1]], played.owners[0][: shown[-1]]).envy
    assert f"by {envy:.2f}." in texts(browser, ".status")[0]
    WebDriverWait(browser, 10).until(lambda _: browser.current_url.endswith(f"#item={shown[-1]}"))


def test_a_swept_report_opens_with_its_costs_and_names_each_point(browser, width_on_a_phone, fairdiv, tmp_path):
    players = "--allocator", "potential:s={s}", "--allocator", "pace", "--adversary", "identical:grid={grid}"
    sweeps = "--sweep", "s=0.5,2", "--sweep", "grid=2,4"
    fairdiv("bench", *players, *sweeps, "--horizon", 20, "--games", 5, "--out", "swept", "--report")
    folder = tmp_path / "swept"
    browser.get((folder / "report.html").as_uri())
    cost = fd.studies.load_study(folder).query("allocator != 'pace' and s == 0.5 and grid == 2").cost.mean()
    assert texts(browser, "h3")[0] == "Cost at each point of the sweep"
    assert float(texts(browser, "td")[1].split()[0]) == pytest.approx(cost, abs=0.01)
    assert all(f"grid={grid}" in (folder / "figures/sweep-s-cost.svg").read_text() for grid in (2, 4))
    browser.get((folder / "game.html").as_uri())
    assert "potential:s=0.5" in browser.title
    assert broken_links(folder) == []
    assert width_on_a_phone(folder / "report.html") <= 360
    browser.execute_script("document.querySelector('.scroll').scrollLeft = 999")
    assert browser.execute_script("return document.querySelector('td').getBoundingClientRect().left") > 0


def test_what_cannot_be_replayed_is_refused():
    with pytest.raises(fd.InputError, match="record=True"):
        fd.replay(fd.play("pace", "segments", 2, 4, 1))
