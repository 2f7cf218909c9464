"""The docs are run. `python -m tools.write_docs` rewrites the tables that follow from the code."""

import doctest
import importlib
import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import fairdiv_gym as fd
from fairdiv_gym.cli import main
from fairdiv_gym.cli.parser import build_parser
from tests.links import broken_links
from tests.release.recording import MODULES
from tools.write_docs import WRITTEN

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
SAVED_AS = {"toml": "study.toml", "csv": "table.csv"}


@pytest.mark.parametrize("path", WRITTEN)
def test_the_tables_follow_the_code(path):
    assert (ROOT / path).read_text() == WRITTEN[path]()


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (importlib.import_module(f"fairdiv_gym{name}") for name in MODULES)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_with_its_arguments_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PUBLIC[name].__doc__
    if inspect.isfunction(PUBLIC[name]):
        assert [each for each in inspect.signature(PUBLIC[name]).parameters if each not in text] == []
    known = {"fd": fd, "np": np, "Path": Path, "main": main}
    example = doctest.DocTestParser().get_doctest(text, known, name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.IGNORE_EXCEPTION_DETAIL).run(example)
    assert tried > failed == 0


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    """By its notebook, which follows the page. A search may end elsewhere on another processor."""
    monkeypatch.chdir(tmp_path)
    cells, namespace = json.loads((ROOT / "examples/tutorial.ipynb").read_text())["cells"], {}
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert len(code) == (ROOT / "docs/tutorial.md").read_text().count("```python")
    for cell in code:
        exec(compile(cell["source"], "tutorial", "exec"), namespace)
        printed, shown = capsys.readouterr().out.split(), cell["outputs"][0]["text"].split()
        if re.search(r'stress\(|learn\(|"planner"', cell["source"]):
            printed, shown = (re.split(r"(\d+\.?\d*)", " ".join(words)) for words in (printed, shown))
            assert [*map(float, printed[1::2])] == pytest.approx([*map(float, shown[1::2])], rel=0.15)
            printed, shown = printed[::2], shown[::2]
        assert printed == shown


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs_and_its_links_lead_somewhere(page, fairdiv):
    """Blocks marked sh run, with any training cut short. Other commands must parse here, and run below."""
    shutil.copytree(ROOT / "examples", "examples")
    text, namespace = page.read_text(), {}
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "python" and page.name != "tutorial.md":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "sh":
            for line in block.splitlines():
                assert fairdiv(*shlex.split(re.sub(r"--minutes \S+", "--steps 1", line))[1:])
        elif language in SAVED_AS:
            Path(SAVED_AS[language]).write_text(block)
    for command in re.findall(r"(?m)^\$ fairdiv (.*)", text) + re.findall(
        r"`fairdiv (\w+ [^`]*--[a-z-]+ [^`A-Z]*)`", text
    ):
        assert build_parser().parse_args(shlex.split(command)).run
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


LONG_COMMANDS = {
    re.sub(r"--(minutes|steps) \S+", "--steps 1", re.sub(r"mine.py:\w+", "mine.py:rule", command))
    for page in PAGES
    for command in re.findall(r"(?m)^\$ fairdiv (.*)", page.read_text())
    if "--scheduler" not in command  # the tests of studies start a cluster of their own
}


# Flags that cut a command short where its budget does not. `tests/theory` checks every claim that `reproduce` does.
SHORTER = {
    "audit": "--horizon 10 --games 5 --steps 1",
    "probe bracket": "--agents 3 --horizon 10",
    "solve --totals 54": "--totals 14",
    "selfplay": "--horizon 6",
    "reproduce": "--only adaptive-envy",
}


@pytest.mark.slow
@pytest.mark.parametrize("command", sorted(LONG_COMMANDS), ids=lambda command: command[:20])
def test_a_command_that_takes_minutes_runs_on_the_least_budget(command, fairdiv):
    Path("mine.py").write_text("import fairdiv_gym as fd\nrule = fd.compiled(lambda state: state.utilities.argmin())")
    shorter = next((flags for start, flags in SHORTER.items() if command.startswith(start)), "")
    assert fairdiv(*shlex.split(f"{command} {shorter}"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-q", "-d", folder], cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="module")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_every_link_of_the_site_leads_somewhere_and_a_wrong_one_would_show(site, tmp_path):
    assert broken_links(site) == []
    (tmp_path / "a.html").write_text('<a id="here" href="#here"></a><a href="#gone"></a><img src="b.png">')
    assert broken_links(tmp_path) == ["a.html: #gone", "a.html: b.png"]


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("CISEF", "concepts.html"),
        ("EF1", "concepts.html#fairness"),
        ("--sweep", "benchmarking.html#sweeps"),
        ("potential:s=2", "players.html"),
        ("fd.stress", "api.html#stress"),
        ("install", "install.html"),
    ],
)
def test_a_search_of_the_site_gives_the_definition_first(browser, address, query, first):
    browser.get(f"{address}/index.html")
    assert browser.execute_script("return [...document.images].map(image => image.naturalWidth > 0)") == [True]
    browser.find_element(By.NAME, "q").send_keys(query, Keys.ENTER)
    found = WebDriverWait(browser, 30).until(lambda page: page.find_elements(By.CSS_SELECTOR, "article a"))
    assert first in found[0].get_attribute("href")


def test_the_search_box_stays_in_view_on_the_last_page(browser, address):
    browser.get(f"{address}/architecture.html")
    browser.execute_script("document.querySelector('.wy-side-scroll').scrollTop = 9999")
    assert browser.execute_script("return document.querySelector('[name=q]').getBoundingClientRect().top") > 0
