"""The recipes in CONTRIBUTING.md work, each with an edit in one file."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
USE = """
import gymnasium as gym, fairdiv_gym as fd
from fairdiv_gym.studies import Study, run_study, summarise

played = fd.play("poorest", "segments:epsilon=1", 3, 7, 1, record=True)
assert played.owners[0].tolist() == [0, 1, 2, 0, 1, 2, 0]
assert played.most_items[0] == fd.evaluate(played.values[0], played.owners[0]).most_items == 3
run_study(Study("poorest", "segments:epsilon=1", 3, 7, games=2), "out")
assert summarise("out").most_items[0] == 3
env = gym.make("fairdiv/Adversary-v0", allocator="poorest", objective="imbalance", horizon=3)
env.reset()
assert sum(env.step([-1, -1])[1] for _ in range(3)) == 3
"""


def test_an_allocator_a_metric_and_an_objective_are_added_by_the_recipes(tmp_path):
    shutil.copytree(ROOT / "fairdiv_gym", tmp_path / "fairdiv_gym", ignore=shutil.ignore_patterns("__pycache__"))
    for name, place, code in re.findall(r"(?s)```py\n# (\S+), (.*?)\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text()):
        path = tmp_path / "fairdiv_gym" / name.removeprefix("fairdiv_gym/")
        source = path.read_text()
        end = len(source) if place == "at the end" else source.index("\n\nMETRICS")
        path.write_text(source[:end] + code + source[end:])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
