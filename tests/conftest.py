import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from selenium import webdriver

from fairdiv_gym.cli import main

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def household():
    """The household valuations of Kroer, Peysakhovich, Sodomka and Stier-Moses, where they are present."""
    folder = Path(os.environ.get("FAIRDIV_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "household_items.csv").exists():
        pytest.skip("set FAIRDIV_DATA to a folder that holds household_items.csv")
    return folder / "household_items.csv"


@pytest.fixture
def fairdiv(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder. Returns stdout, parsed under --json, or stderr if it fails."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        try:
            ended = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            ended = stop.code
        out, err = capsys.readouterr()
        assert ended == status, err
        return err if status == 2 else json.loads(out) if "--json" in arguments else out

    return run


@pytest.fixture
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not ((chromium and driver) or os.environ.get("CI")):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    quiet += " disable-component-update disable-sync"
    for flag in [*quiet.split(), *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome
