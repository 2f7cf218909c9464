"""Each benchmark still runs. Its figures are not looked at."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
RUNS = {
    "attacks": "--seeds 1",
    "baselines": "{data}/household_items.csv",
    "baselines speed": "",
    "both_sides": "{data}/household_items.csv --seeds 1",
    "bracket": "--seeds 1",
    "intervals": "",
    "knowledge": "",
    "limits": "",
    "market": "{data}/household_items.csv",
    "planner": "--seeds 1",
    "rivals": "",
    "growth": "",
    "guard": "{data}/household_items.csv",
    "small_games": "",
    "solver": "",
    "sparring": "--seeds 1",
    "speed": "",
    "steady": "--seeds 1",
    "studies": "",
    "studies attacks": "",
    "tables": "",
    "threats": "--seeds 1",
    "waits": "",
    "winners": "--seeds 1",
    "training": "{data} --seeds 1",
}


def test_no_benchmark_is_left_out():
    assert {path.stem for path in ROOT.glob("benchmarks/*.py")} == {"timing", *(name.split()[0] for name in RUNS)}


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_the_benchmark_runs_at_a_tiny_size(name, tmp_path):
    invented = pd.DataFrame(np.random.default_rng(0).integers(1, 101, (100, 12))).add_prefix("item ")
    invented.to_csv(tmp_path / "household_items.csv", index=False)
    courses = {"valuations": invented[:8].rename(index=lambda k: f"student {k}").T.to_dict()}
    (tmp_path / "ariel_courses.json").write_text(json.dumps(courses))
    words = f"-m benchmarks.{name} {RUNS[name].format(data=tmp_path)} --tiny".split()
    ran = subprocess.run([sys.executable, *words], cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout
