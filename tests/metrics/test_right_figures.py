"""Figures that could mislead: growth, games that agree, tiny values, and limits that go unsaid."""

import html
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.attacks.growth import Growth
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.intervals import Interval, interval
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.studies import Study, run_study, summarise


@pytest.mark.parametrize(
    ("means", "verdict", "exponent"),
    [
        ((0, 40, 280), "linear", None),
        ((2, 4, 8), "about √T", 0.5),
        ((0, 4, 8), "between log T and √T", 0.5),  # two lengths cannot tell them apart
        ((4, 21, 110), "linear", None),
        ((5, 20.5, 84), "linear", 1),
        ((0, 0, 9), "unknown", None),
        ((3, 0, 9), "unknown", None),
        ((-3, -2, -1), "unknown", None),
        ((0, 0, 0), "flat", None),
        ((1, 1, 1), "flat", 0),
    ],
)
def test_growth_is_fitted_where_it_can_be_and_is_never_above_linear(means, verdict, exponent):
    growth = Growth({horizon: Interval(mean, mean, mean) for horizon, mean in zip((20, 80, 320), means, strict=True)})
    assert (growth.verdict, growth.exponent) == (verdict, pytest.approx(exponent, abs=1e-9))


def seldom_slips(state):
    return 0 if state.rng.random() < 1e-9 else state.t % 2


def test_games_that_agree_have_no_width_only_if_no_player_drew(tmp_path):
    assert interval(np.full(20, 3.0)).low < 3 < interval(np.full(20, 3.0)).high
    run_study(Study(["round-robin", seldom_slips], "segments:epsilon=1", 2, 5, games=20), tmp_path)
    rows = summarise(tmp_path).set_index("allocator")[["envy_low", "envy", "envy_high"]]
    assert rows.loc["round-robin"].tolist() == [1, 1, 1]
    assert rows.loc["seldom_slips"].diff()[1:].min() > 0
    assert [fd.play(name, "segments", 2, 5).has_chance for name in ("pace", "random")] == [False, True]


@pytest.mark.parametrize("scale", [1e-7, 1e-12])
def test_no_answer_depends_on_the_scale_of_the_values(scale, tmp_path):
    for values in np.random.default_rng(0).random((6, 3, 9)):
        usual, tiny = fd.theory.hindsight(values), fd.theory.hindsight(values * scale)
        assert (tiny.cost / scale, tiny.bound / scale, tiny.gap) == pytest.approx((usual.cost, usual.bound, 0))
    summaries = []
    for factor in (1, scale):
        study = Study(["random", "utilitarian"], {"items": values * factor}, horizons=300, games=40)
        run_study(study, tmp_path / str(factor))
        summaries.append(summarise(tmp_path / str(factor)).set_index("allocator").loc[["random", "utilitarian"]])
    assert summaries[0].envy_rank.tolist() == summaries[1].envy_rank.tolist() != [1, 1]
    assert (summaries[1].envy_high / scale).tolist() == pytest.approx(summaries[0].envy_high.tolist())


def test_values_too_small_for_the_grid_are_not_solved_as_zeros():
    with pytest.raises(fd.CannotPlayError, match="no grid"):
        fd.theory.best_online_cost([[1e-13], [1e-13]], 3)


@given(st.sampled_from([0, 1e-8, 5e-4, 2e-3, 0.5]), st.sampled_from([10.0, 10.0**7]))
def test_ef1_is_one_thing_as_a_metric_and_as_an_objective(beyond, worth):
    board = Board(Terms(2, 10**8), 1)
    fields = {"worth": [[worth, worth + 1 + beyond], [0, 1]], "utilities": [worth, 1], "best_item": np.ones((2, 2))}
    board.restore({name: np.array(field) for name, field in fields.items()})
    assert fd.Evaluation.of(board).ef1 == (Objective("ef1").of_games(board)[0] == 0)


@pytest.mark.parametrize("objective", ["nash-welfare", "least-utility"])
def test_an_attack_that_worthless_items_would_win_is_refused(objective):
    with pytest.raises(fd.InputError, match="worthless"):
        fd.train.stress("pace", objective=objective, steps=1)
    with pytest.raises(fd.InputError, match="worthless"):
        Study("pace", f"attack:objective={objective}")
    items = np.random.default_rng(0).random((2, 5))
    assert fd.train.stress("pace", objective=objective, reorder=items, method="climb", steps=100).best.mean < 0


@pytest.mark.parametrize("seed", range(3))
def test_an_attack_in_words_keeps_to_the_limits(seed):
    attack = fd.train.stress("pace", 3, 40, least=0.01, method="programs", steps=9000, games=2, seed=seed)
    values = re.findall(r"(?:values|from|to|is|between|and) ([\d.e-]*\d)", " ".join(attack.words))
    assert values
    assert all(float(value) == 0 or float(value) >= 0.01 for value in values)


def test_a_figure_stands_beside_its_grid(fairdiv):
    assert "grid 1 only" in fairdiv("selfplay", "--horizon", 2, "--grid", 1, "--steps", 1)
    assert "grid 2" in fairdiv("stress", "pace", "--horizon", 2, "--grid", 2, "--steps", 1, "--method", "beam")


@pytest.mark.slow
def test_the_rival_that_a_network_lost_to_is_not_picked_by_luck(monkeypatch):
    """All the rivals are as good as the network, so it should lose in 2.5% of the runs."""
    from fairdiv_gym.train.allocators import comparison

    def coin(k):
        return lambda state: int(state.rng.random(k + 1)[-1] * 2)

    players = {f"coin {k}": fd.matches.specs.allocator(coin(k)) for k in range(1, 21)}
    monkeypatch.setattr(comparison, "rivals", lambda *size: players)
    task = comparison.Task(Match.under(Terms(2, 6), None, fd.adversaries.Identical([1])), Objective("envy"), 0.0)
    network = fd.matches.specs.allocator(coin(0))
    losses = [comparison.compare(network, task, "cost", False, 40, seed)[1] for seed in range(60)]
    assert sum(map(bool, losses)) <= 4


SCRIPT = """
import fairdiv_gym as fd

def mine(state):
    return state.utilities.argmin()

fd.studies.run_study(fd.studies.Study([mine, "pace"], "segments", horizons=5, games=2), "results")
fd.studies.write_report("results")
"""


def test_the_reports_command_runs_for_a_rule_that_a_script_defined(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    page = (tmp_path / "results/report.html").read_text()
    assert html.unescape(re.search(r'<pre id="command">(.*?)</pre>', page)[1]) == "python script.py"
    assert "No study file can name mine," in page
