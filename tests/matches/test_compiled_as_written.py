"""The ways in which a compiled rule could silently play otherwise than its source."""

import importlib
import random
import sys
import warnings
from functools import partial

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.studies import Study, run_study

RULE = """
import sweep_settings

def rule(state):
    return (state.item + sweep_settings.W * state.envy.sum(axis=1)).argmax()
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    (tmp_path / "sweep_settings.py").write_text("W = 0.0")
    (tmp_path / "sweep_rule.py").write_text(RULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("sweep_rule").rule, importlib.import_module("sweep_settings")
    del sys.modules["sweep_rule"], sys.modules["sweep_settings"]


def envy(rule):
    return fd.play(rule, "food-bank", 3, 300, 2).envy.tolist()


def test_a_sweep_over_a_modules_attribute_compiles_each_value(sweep):
    (rule, settings), figures = sweep, []
    for settings.W in (0.0, 1.0):
        assert envy(fd.compiled(rule)) == envy(rule)
        attack = fd.train.stress(rule, 2, 10, grid=2, method="beam", steps=10_000, games=2, growth=False)
        assert attack.best.mean == fd.theory.game_value(10, 2, rule)
        figures.append(attack.best.mean)
    assert figures[0] > figures[1]


def test_a_study_and_its_workers_know_a_modules_attribute(sweep, tmp_path):
    rule, settings = sweep
    settings.W = 1.0
    study = partial(Study, [rule], "food-bank", 3, 300, games=2)
    assert run_study(study(), tmp_path / "study", jobs=2).envy.tolist() == envy(rule)
    settings.W = 2.0
    with pytest.raises(fd.InputError, match="has changed"):
        run_study(study(), tmp_path / "study")


def late_coin(state):
    return np.random.randint(3) if state.t > 5000 else 0  # noqa: NPY002


def power(state):
    exponent = state.t + 1
    return 3**exponent % state.n_agents


@pytest.mark.parametrize(
    ("rule", "fix"),
    [
        (lambda state: np.argsort(state.item)[-1], 'kind="stable"'),
        (lambda state: state.item.argsort()[-1], 'kind="stable"'),
        (late_coin, "state.rng"),
        (lambda state: int(random.random() * (state.t > 5000)), "state.rng"),
        (power, "overflows"),
        (lambda state: (1 << state.counts[0]) % 3, "overflows"),
    ],
)
def test_what_can_be_seen_in_the_code_is_refused_with_its_line(rule, fix):
    with pytest.raises(fd.PlayerError, match=rf"(?s)line \d+:.*{fix}"):
        fd.play(fd.compiled(rule), "identical", 3, 5, 1)


def sound(state):
    bonus = 0
    for i in range(state.n_agents):
        bonus += 2**i + (-1) ** state.t + 3 ** (state.t % 4) + state.t**2
    return np.argsort(state.item + (bonus % 2) * state.counts, kind="stable")[0]


@pytest.mark.filterwarnings("error")
def test_their_sound_forms_still_compile():
    assert envy(fd.compiled(sound)) == envy(sound)


class Product:
    """Overflows some items after `start`, which no reading of the code could tell."""

    def __init__(self, start):
        self.start, self.product = start, 1

    def allocate(self, state):
        if state.t >= self.start:
            self.product *= 7
        return self.product % state.n_agents


def by_a_tie(state):
    product = 7**20
    if state.item[0] == state.item[1] == 0:
        product *= product
    return product % 3


@pytest.mark.parametrize("rule", [Product(40), by_a_tie])
def test_the_trial_game_is_long_and_has_ties_and_zeros(rule):
    with pytest.raises(fd.PlayerError, match="plays differently"):
        fd.play(fd.compiled(rule), "identical", 3, 1000, 1)


@pytest.mark.parametrize("around", [lambda rule: rule, fd.guard, lambda rule: [rule]])
def test_a_difference_in_the_real_games_is_refused(around):
    with pytest.raises(fd.PlayerError, match=r"Product plays differently when compiled, at item 2\d\d of its first"):
        fd.play(around(fd.compiled(Product(210))), "identical", 5, 2000, 5)


def test_a_search_drops_a_compiled_form_that_plays_differently(capsys):
    with warnings.catch_warnings(action="error"):
        attack = fd.train.stress(Product(210), 3, 260, method="climb", steps=10_000, games=2, growth=False)
    assert "goes on uncompiled" in capsys.readouterr().err
    assert attack.best.mean == fd.play(Product(210), attack.best_adversary, games=1).envy[0]
