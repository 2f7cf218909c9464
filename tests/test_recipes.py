"""The recipes in CONTRIBUTING.md work, each with an edit in one file."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
USE = """
import gymnasium as gym, fairdiv_gym as fd
from fairdiv_gym.studies import Study, run_study, summarise

played = fd.play("poorest", "segments:epsilon=1", 3, 7, 1, record=True)
assert played.owners[0].tolist() == [0, 1, 2, 0, 1, 2, 0]
assert played.imbalance[0] == fd.evaluate(played.values[0], played.owners[0]).imbalance == 1
run_study(Study("poorest", "segments:epsilon=1", 3, 7, games=2), "out")
assert summarise("out").imbalance[0] == 1
env = gym.make("fairdiv/Adversary-v0", allocator="poorest", objective="imbalance", horizon=3)
env.reset()
assert sum(env.step([-1, -1])[1] for _ in range(3)) == 3
assert fd.stress("utilitarian", 2, 9, objective="imbalance", method="repeat", steps=10).best.mean == 9
"""
WITH_ENVY_DOUBLED = """
import gymnasium as gym, fairdiv_gym as fd

assert fd.play("utilitarian", [[1], [0.5]], horizon=3, games=1).envy[0] == 3
env = gym.make("fairdiv/Allocator-v0", adversary=[[1], [0.5]], horizon=4)
env.reset()
observation, reward, *_ = env.step(0)
assert (observation[-2], reward) == (0.5, -1)
game = fd.Game(fd.guard("utilitarian"), 2, 100)
while not game.overruled:
    game.offer([1, 0.5])
assert game.state.envy[1, 0] == 2 * (game.state.worth[1, 0] - game.state.worth[1, 1]) < game.envy_bound
assert fd.stress("round-robin", 2, 4, grid=1, method="beam", steps=100).best.mean == 4
"""


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(ROOT / "fairdiv_gym", tmp_path / "fairdiv_gym", ignore=shutil.ignore_patterns("__pycache__"))


def run(code, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_rule_a_metric_and_a_method_of_attack_are_added_by_the_recipes(package):
    for name, place, code in re.findall(r"(?s)```py\n# (\S+), (.*?)\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text()):
        path = package / name.removeprefix("fairdiv_gym/")
        source = path.read_text() if path.exists() else ""
        end = len(source) if place == "at the end" else source.index("\n" + place.removeprefix("before "))
        path.write_text(source[:end] + code + source[end:])
    run(USE, package.parent)


@pytest.mark.slow
def test_one_edit_to_the_definition_of_envy_reaches_play_the_envs_the_guard_and_the_attacks(package):
    envy = package / "game/envy.py"
    envy.write_text(envy.read_text().replace("return theirs - own", "return 2 * (theirs - own)"))
    run(WITH_ENVY_DOUBLED, package.parent)
