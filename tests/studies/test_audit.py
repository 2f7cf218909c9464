"""`audit`: its figures are those of its commands, and it names the weaknesses that we know of."""

import itertools
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from selenium.webdriver.common.by import By

import fairdiv_gym as fd
from tests.links import broken_links

MODELS = [
    "model 1: identical",
    "model 2: independent",
    "model 3: correlated",
    "random order",
    "model 4: non-adaptive",
    "model 5: adaptive",
]
SMALL = {"steps": 1, "games": 30}


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fairdiv_gym.attacks.target._VALIDATION_ITEMS_BY_CHANCE", 5000)
        return fd.audit("utilitarian", 3, 30, **SMALL, out=tmp_path_factory.mktemp("audit"))


def assert_none_falls(audit):
    frame = audit.to_frame().set_index(["allocator", "check"])
    for allocator, (weaker, stronger) in itertools.product(audit.figures, itertools.combinations(MODELS, 2)):
        assert not frame.high[allocator, stronger] < frame.low[allocator, weaker] - 1e-9, (allocator, weaker, stronger)


def test_no_figure_falls_from_a_weaker_model_to_a_stronger_one(audited):
    assert audited.to_frame().figure.notna().all()
    assert_none_falls(audited)


def test_each_weakness_has_a_command_that_gives_its_figure(audited, fairdiv):
    assert {"peak envy", "envy if it stops half-way", "envy if one agent's are a twentieth", "model 5: adaptive"} <= {
        name for each in audited.weaknesses for name in each.checks
    }
    for weakness in audited.weaknesses:
        check = weakness.checks[0]
        (row,) = fairdiv(*shlex.split(weakness.command)[1:], "--json")["rows"]
        if "--measure" in weakness.command:
            shown = row["measures"]["relative_envy"]
        elif "--at" in weakness.command:
            shown = row["curves"]["envy"]["15"]
        else:
            shown = row["metrics"][{"peak envy": "peak_envy", "Nash welfare": "nash_welfare"}.get(check, "envy")]
        assert shown["mean"] == pytest.approx(audited.figures["utilitarian"][check].measured.mean), check
        assert weakness.game.exists()


def test_a_second_call_resumes(audited, notices):
    again = fd.audit("utilitarian", 3, 30, **SMALL, out=audited.page.parent)
    assert "Resuming" in notices()
    assert again.to_frame().equals(audited.to_frame())


def test_the_page_fits_a_phone_and_its_links_open_games(browser, width_on_a_phone, audited):
    browser.get(audited.page.as_uri())
    assert len(browser.find_elements(By.TAG_NAME, "section")) == len(audited.weaknesses)
    browser.find_element(By.LINK_TEXT, "Step through a game.").click()
    assert "A game of utilitarian" in browser.title
    assert width_on_a_phone(audited.page) <= 360
    assert "an adversary sets each agent's value" in audited.page.read_text()
    assert broken_links(audited.page.parent) == []


@pytest.mark.slow
def test_under_chores_what_cannot_play_is_skipped_with_its_reason(fairdiv):
    words = "audit greedy-envy --kind chores --entitlements 2,1 --horizon 6 --steps 1 --games 4 --jobs 1"
    rows = {(row["allocator"], row["check"]): row for row in fairdiv(*words.split(), "--json")["rows"]}
    assert "does not support chores" in rows["pace", "peak envy"]["skipped"]
    assert "no meaning" in rows["greedy-envy", "Nash welfare"]["skipped"]
    assert rows["greedy-envy", "model 3: correlated"]["figure"] > 0
    assert "Skipped for pace" in fairdiv(*words.split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"advice": "totals"}, "audit does not support advice"),
        ({"typical": "planner"}, "planner is adaptive"),
        ({"typical": "identical"}, "no table"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.audit("pace", **arguments)


@pytest.mark.slow
def test_it_names_the_three_weaknesses_of_learned_v3():
    audit = fd.audit("learned-v3", 3, 100, steps=2000)
    weak = {name for each in audit.weaknesses for name in each.checks}
    assert weak >= {"peak envy", "envy if it stops half-way", "envy if one agent's are a twentieth"}
    assert not weak & {"welfare", "Nash welfare"}
    assert_none_falls(audit)


@pytest.mark.slow
def test_it_names_the_near_tie_that_breaks_clique_rounding():
    audit = fd.audit("clique-rounding", 3, 100, steps=2000)
    assert any("near tie" in each.sentence for each in audit.weaknesses)
    assert any(MODELS[2] in each.checks for each in audit.weaknesses)
    assert "needs the items' distribution" in audit.figures["clique-rounding"]["random order"].skipped
    assert_none_falls(audit)


@given(st.integers(0, 2**32), st.sampled_from(["goods", "mixed"]))
def test_relative_envy_is_each_agents_envy_in_their_own_unit(seed, kind):
    rng = np.random.default_rng(seed)
    values = rng.uniform(-(kind == "mixed"), 1, (3, 5))
    owners = rng.integers(3, size=5)
    owed = np.array([1.5, 1, 0.5])
    envies = [
        (values[i, owners == j].sum() / owed[j] - values[i, owners == i].sum() / owed[i]) / abs(values[i]).max()
        for i, j in itertools.product(range(3), repeat=2)
    ]
    for units in (1, np.array([[1], [1e-6], [0.05]])):
        outcome = fd.evaluate(values * units, owners, measures="relative_envy", entitlements=owed, kind=kind)
        assert outcome.measures["relative_envy"] == pytest.approx(max(envies))
