"""The page that steps through a game, in a real browser."""

import json
import re
import time
from fractions import Fraction

import numpy as np
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import fairdiv_gym as fd
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import match_of
from fairdiv_gym.resolver.entry_points import PLAY
from fairdiv_gym.stored.saved_games import SavedGame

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
        *({"horizon": 3, "grid": 2, "objective": objective} for objective in ("envy", "cost", "shortfall")),
    ],
    ids=str,
)
def test_however_the_reader_chooses_the_proof_wins_by_sums_that_add_up(browser, tmp_path, game):
    visit(browser, fd.replay(fd.theory.solve_game(**game).proof), tmp_path)
    for choices in np.random.default_rng(0).integers(game.get("n_agents", 2), size=(2, 7)):
        browser.find_element(By.TAG_NAME, "body").send_keys(Keys.HOME)
        for choice in choices:
            for button in browser.find_elements(By.CSS_SELECTOR, "#choices button")[choice : choice + 1]:
                button.click()
        assert "The adversary wins" in texts(browser, "#question")[0]
        steps = texts(browser, "#sums li")
        left, right = re.split(" is | = ", steps[-1].translate(str.maketrans("−×÷", "-*/")))[1:]
        assert eval(left) == pytest.approx(float(Fraction(right.rstrip("."))))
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


def test_what_cannot_be_replayed_is_refused():
    with pytest.raises(fd.InputError, match="record=True"):
        fd.replay(fd.play("pace", "segments", 2, 4, 1))
