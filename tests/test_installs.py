"""The package as strangers get it: built, installed elsewhere, and run among their own files."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
unwanted = shutil.ignore_patterns(".*", "runs", "site", "*.egg-info", "build", "__pycache__")


def run(*words, cwd, **environment):
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the sdist, so that both are complete."""
    folder = tmp_path_factory.mktemp("build")
    shutil.copytree(
        ROOT,
        folder / "source",
        symlinks=True,
        ignore=lambda folder, names: unwanted(folder, names) - (set() if folder == str(ROOT) else {"runs"}),
    )
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=folder / "source")
    return next(folder.glob("*.whl"))


def test_the_wheel_has_one_top_level_name_and_every_source_file(wheel):
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    walked = [
        Path(folder, name) for folder, _, files in os.walk(ROOT / "fairdiv_gym", followlinks=True) for name in files
    ]
    assert names == {path.relative_to(ROOT).as_posix() for path in walked if "__pycache__" not in path.parts}


@pytest.mark.slow
def test_an_install_works_beside_a_users_own_train_and_agents_with_nowhere_to_cache(wheel, tmp_path):
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-compile", wheel, cwd=tmp_path)
    site = next(tmp_path.glob("venv/lib/*/site-packages"))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))  # the dependencies, without our editable install
    # A file in a folder's place stops even root from writing there.
    for folder in [path.parent for path in site.glob("fairdiv_gym/**/__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "blocked/folder"))
    work = tmp_path / "work"
    (work / "agents").mkdir(parents=True)
    (work / "train.py").write_text("raise SystemExit('the wrong train')")
    (work / "agents/__init__.py").write_text("class Mine:\n    def allocate(self, state):\n        return 0\n")

    def fairdiv(*arguments, **environment):
        return json.loads(
            run(python, "-m", "fairdiv_gym", *arguments, "--horizon", 5, "--json", cwd=work, **environment)
        )

    assert str(site) in run(python, "-c", "import fairdiv_gym; print(fairdiv_gym.__file__)", cwd=work)
    rows = fairdiv(
        "bench", "--allocator", "learned", "--allocator", "agents:Mine", "--adversary", "learned", **nowhere
    )["rows"]
    assert ["metrics" in row for row in rows] == [True, True]
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    attack = fairdiv("stress", "pace", "--method", "learned", "--steps", 1, "--games", 2, **cache)
    assert attack["best"] > 0 and (work / attack["checkpoint"]).exists()
