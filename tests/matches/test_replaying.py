"""The page that steps through a game, in a real browser."""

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


def press(browser, *keys):
    browser.find_element(By.TAG_NAME, "body").send_keys(*keys)


def test_two_rules_stand_side_by_side_and_show_what_evaluate_gives(browser, fairdiv, tmp_path):
    table = specs.adversary({NAME: {"a": 1, "b": 0.9}, "South": {"a": 0.5, "b": 0.3}})
    game = SavedGame.played(
        match_of(PLAY, specs.allocator("utilitarian"), table, 2, 40, {"entitlements": [3, 1]}), 0, 0, "utilitarian"
    )
    fairdiv("replay", game.save("game.json"), "--allocator", "guarded:inner=utilitarian", "--html", "page.html")
    browser.get((tmp_path / "page.html").as_uri())
    press(browser, Keys.ARROW_RIGHT, Keys.SHIFT, Keys.ARROW_RIGHT)
    after = fd.evaluate(game.values[:, :12], game.owners[:12], entitlements=[3, 1])
    assert texts(browser, ".status")[0] == f"Item 12 went to {NAME}. Envy is {after.envy:.2f}."
    assert texts(browser, ".envy td")[2] == f"{after.envy:.2f}"
    assert texts(browser, ".bundles .winner td")[1:3] == [f"{after.utilities[0]:.2f}", "12"]
    browser.find_element(By.PARTIAL_LINK_TEXT, "First breach").click()
    assert texts(browser, "#time") == ["2 of 40 items"]
    browser.find_element(By.PARTIAL_LINK_TEXT, "Peak").click()
    assert texts(browser, "#time") == ["40 of 40 items"]
    guarded = fd.play("guarded:inner=utilitarian", table, 2, 40, 1, entitlements=[3, 1])
    marks = browser.execute_script("return data.games[1].overruled")
    assert len(marks) == guarded.overruled[0] > 0
    browser.execute_script(f"show({marks[0] + 1})")
    assert "The guard overruled" in texts(browser, ".status")[1]
    assert f"proved bound, {guarded.envy_bound:.2f}" in texts(browser, "svg")[1]
    assert not browser.find_elements(By.TAG_NAME, "img")
    assert not browser.get_log("browser")


def test_a_long_game_plays_at_a_phones_width_and_in_a_notebooks_frame(browser, tmp_path):
    page = fd.replay(fd.play("potential", "identical", 8, 10_000, 1, record=True), "pace")
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    )
    browser.get(page.save(tmp_path / "page.html").as_uri())
    press(browser, Keys.SPACE)
    WebDriverWait(browser, 30).until(lambda _: browser.execute_script("return now") > 100)
    press(browser, Keys.END)
    assert texts(browser, "#time, #play") == ["Play", "10,000 of 10,000 items"]
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    (tmp_path / "cell.html").write_text(page._repr_html_(), "utf-8")
    browser.get((tmp_path / "cell.html").as_uri())
    browser.switch_to.frame(0)
    assert len(WebDriverWait(browser, 30).until(lambda _: texts(browser, ".status"))) == 2


def test_however_the_reader_chooses_the_proof_wins(browser, tmp_path):
    proof = fd.theory.solve_game(7, 3, values=[1, 2], objective="ef1").proof
    browser.get(fd.replay(proof).save(tmp_path / "page.html").as_uri())
    for choices in [*np.random.default_rng(0).integers(3, size=(3, 7)), [2, 0, 1, 2, 0, 1, 1]]:
        press(browser, Keys.HOME)
        for choice in choices:
            for button in browser.find_elements(By.CSS_SELECTOR, "#choices button")[choice : choice + 1]:
                button.click()
        game = browser.execute_script("return data.games[0]")
        assert "The adversary wins" in texts(browser, "#question")[0]
        assert not fd.evaluate(game["values"], game["owners"], raw=True).ef1


def test_what_cannot_be_replayed_is_refused():
    with pytest.raises(fd.InputError, match="record=True"):
        fd.replay(fd.play("pace", "segments", 2, 4, 1))
