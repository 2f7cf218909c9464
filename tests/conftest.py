import json
import os
import shutil
import subprocess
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


def program(*names):
    """The path of an outside program. Without it the test is skipped; or under .ci/run, which installs it, fails."""
    for path in filter(None, map(shutil.which, names)):
        return path
    reason = f"needs {' or '.join(names)} on the PATH"
    if os.environ.get("FAIRDIV_REQUIRE_PROGRAMS"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"open_browser", "pdflatex"} & set(item.fixturenames):
            item.add_marker("outside_program")


@pytest.fixture
def pdflatex(tmp_path):
    """Compiles some LaTeX as an article, and returns the log."""
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]

    def compiled(latex):
        article = f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{latex}\\end{{document}}\n"
        (tmp_path / "paper.tex").write_text(article)
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
        if "booktabs.sty' not found" in done.stdout and not os.environ.get("FAIRDIV_REQUIRE_PROGRAMS"):
            pytest.skip("needs LaTeX's package booktabs")
        assert done.returncode == 0, done.stdout
        return done.stdout

    return compiled


@pytest.fixture
def notices(capsys):
    """Returns what has been said on stderr since it was last called."""
    return lambda: capsys.readouterr().err


def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr", "firefox")
    options.add_argument("--headless")
    options.set_preference("network.dns.disabled", True)
    return webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver")))


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    quiet += " disable-component-update disable-sync"
    for flag in [*quiet.split(), *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1")
    return webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))


@pytest.fixture(scope="module")
def open_browser():
    """Chromium; or with FAIRDIV_BROWSER=firefox, Firefox and geckodriver from the PATH."""
    with {"chromium": chromium, "firefox": firefox}[os.environ.get("FAIRDIV_BROWSER", "chromium")]() as driver:
        yield driver


@pytest.fixture
def browser(open_browser):
    """Chromium also fails a test whose page logged an error."""
    open_browser.set_window_size(1100, 900)
    open_browser.get("about:blank")
    yield open_browser
    if isinstance(open_browser, webdriver.Chrome):
        assert open_browser.get_log("browser") == []


@pytest.fixture
def width_on_a_phone(browser):
    """That which a page takes in a frame of 360 pixels. No window can be made so narrow."""

    def measure(page):
        assert 'name="viewport" content="width=device-width' in page.read_text("utf-8")
        (frame := page.with_name("phone.html")).write_text(f'<iframe src="{page.name}" width="360" height="700">')
        browser.get(frame.as_uri())
        browser.switch_to.frame(0)
        return browser.execute_script("return document.documentElement.scrollWidth")

    return measure
