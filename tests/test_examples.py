import io
import logging
import re
import runpy
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from fairdiv_gym.studies import load_study
from tests.links import broken_links, links_of

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def figures_of(capsys, tmp_path, monkeypatch):
    """Runs an example, and returns the numbers that it prints."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return [float(number) for number in re.findall(r"\d+\.?\d*", capsys.readouterr().out)]

    return run


def test_every_example_is_run_here():
    assert all(f'"{path.name}"' in Path(__file__).read_text() for path in EXAMPLES.glob("*.py"))


def test_the_players_play(figures_of):
    envy, welfare = figures_of("my_players.py")
    assert envy < 20 < welfare


def test_stock_ppo_clearly_beats_random(figures_of):
    ppo_envy, ppo_waste, envy, waste = figures_of("train_ppo.py")
    assert ppo_envy < envy / 2
    assert ppo_waste < waste / 2


@pytest.mark.slow
def test_a_module_of_ones_own_learns_and_is_attacked(figures_of):
    envy, waste, _, _, random_envy, random_waste, attacked = figures_of("own_network.py")
    assert envy + waste / 4 < (random_envy + random_waste / 4) / 2
    assert attacked > 2 * envy


def test_the_clone_is_nearly_as_fair_as_its_teacher(figures_of):
    clone, teacher, chance = figures_of("imitation.py")
    assert clone < teacher + chance / 20


def test_the_food_bank_goes_on_across_restarts(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        runpy.run_path(str(EXAMPLES / "food_bank.py"), run_name="__main__")
    assert re.findall(r"After (\d+)", capsys.readouterr().out) == [str(5 * day) for day in range(1, 9)]


@pytest.mark.slow
def test_regret_is_drawn_and_the_ratio_attacked(figures_of, monkeypatch):
    monkeypatch.setattr("sys.argv", ["regret.py"])
    pace, _, chance, ratio = figures_of("regret.py")
    assert pace < chance / 10
    assert ratio < 1
    assert Path("regret.png").stat().st_size


def test_each_kind_of_information_adds_regret(figures_of):
    full, *partial = figures_of("information.py")
    assert full < min(partial)
    assert Path("information.png").stat().st_size


@pytest.mark.slow
def test_the_guarantee_falls_as_the_error_grows(figures_of):
    figures_of("advice.py")
    ratio = load_study("runs/advice").query("allocator == 'known-totals'").groupby(["adversary", "error"]).prop1_ratio
    typical, attacked = (ratio.mean()[each].tolist() for each in ("typical", "attacked"))
    assert typical[0] == attacked[0] == 1 > typical[-1] > attacked[-1]
    assert Path("runs/advice/figures/sweep-error-prop1_ratio.pdf").stat().st_size
    assert Path("runs/advice/table.tex").read_text().count(r"\begin{table}") == 1
    assert len((EXAMPLES / "advice.py").read_text().splitlines()) <= 25


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """What it prints, and its page."""
    folder = tmp_path_factory.mktemp("demo")
    logger = logging.getLogger("fairdiv_gym")
    level = logger.level
    with redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(str(EXAMPLES / "demo.py"))["main"](folder, attack_steps=3000, training_steps=100)
    logger.setLevel(level)
    return printed.getvalue(), folder / "report.html"


@pytest.mark.slow
def test_the_demo_tells_its_story_in_a_screen(demo):
    printed, page = demo
    broken, held, bound = map(float, re.findall(r"(?:on \w+ forces envy|force over) (\d+\.\d)", printed))
    assert held <= bound < broken
    assert "on PPO, sparred" in " ".join(printed.split())
    assert len(printed.splitlines()) < 30
    assert "Envy is by how much" in page.read_text()
    assert {"audit.html", "worst-game.html", "tutorial.md"} <= {target.name for target in links_of(page)}
    assert broken_links(page.parent) == []


@pytest.mark.slow
def test_the_demos_page_fits_a_phone(width_on_a_phone, demo):
    _, page = demo
    assert width_on_a_phone(page) <= 360


@pytest.mark.slow
def test_both_seats_learn():
    duel = runpy.run_path(str(EXAMPLES / "both_seats.py"))["duel"]
    forced = duel(seed=0, rounds=2, steps=12_000, attack_steps=2000)
    assert forced.duel.iloc[-1] < 15  # an untrained policy yields nearly 30


@pytest.mark.slow
def test_the_tuned_front_trades_cost_for_safety():
    front = runpy.run_path(str(EXAMPLES / "tune_a_rule.py"))["front"](trials=5)
    assert front["forced in tuning"].is_monotonic_decreasing
    assert front["forced afresh"].iloc[-1] < 20
