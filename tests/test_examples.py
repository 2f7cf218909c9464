import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("name", sorted({path.name for path in EXAMPLES.glob("*.py")} - {"train_ppo.py"}))
def test_the_example_runs(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert capsys.readouterr().out


def test_stock_ppo_clearly_beats_random(capsys):
    runpy.run_path(str(EXAMPLES / "train_ppo.py"))
    ppo_envy, ppo_waste, envy, waste = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert ppo_envy < envy / 2
    assert ppo_waste < waste / 2
