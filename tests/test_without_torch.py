"""Where torch has no wheel, all but reinforcement learning works."""

import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
ABSENT = ("torch", "functorch", "stable_baselines3", "sb3_contrib", "tensorboard")


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs a Python that has every installed package but those."""
    site = tmp_path_factory.mktemp("site")
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not package.name.lower().startswith(ABSENT):
            (site / package.name).symlink_to(package)

    def run(code):
        start = f"import sys; sys.path += [{str(ROOT)!r}, {str(site)!r}]\nimport fairdiv_gym as fd\n"
        return subprocess.run(
            [sys.executable, "-S", "-c", start + code], cwd=site.parent, capture_output=True, text=True
        )

    return run


def test_games_networks_attacks_and_studies_work(python):
    done = python("""
import gymnasium, importlib.util
assert importlib.util.find_spec("torch") is None
assert fd.play("learned-v2", "learned", 2, 10, 2).envy_bound
assert gymnasium.make("fairdiv/Allocator-v0").reset(seed=0)
attack = fd.train.stress("greedy-envy", 2, 6, grid=2, steps=500, out="attack")
assert attack.learned is None and attack.best.mean == attack.bound.value
fd.studies.run_study(fd.studies.Study(["pace"], "attack:steps=100", 2, 5, games=2), "study")
fd.studies.write_report("study")
""")
    assert done.returncode == 0, done.stderr
    assert "torch is not installed" in done.stderr


def test_the_rest_says_what_is_missing(python):
    done = python("""
for call in (fd.train.train, fd.train.selfplay, lambda: fd.train.stress("pace", method="learned"),
             lambda: fd.envs.make_sb3_env):
    try:
        call()
    except fd.FairDivError as error:
        print("pip install torch" in str(error))
""")
    assert done.stdout.split() == ["True"] * 4, done.stderr


@pytest.mark.parametrize(("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")])
def test_only_an_intel_mac_installs_without_torch(system, machine):
    declared = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    here = {"sys_platform": system, "platform_machine": machine}
    names = {each.name for each in declared if not each.marker or each.marker.evaluate(here)}
    assert len(names & {"torch", "stable-baselines3"}) == (0 if (system, machine) == ("darwin", "x86_64") else 2)
