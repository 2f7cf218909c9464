"""The docs are run. `python -m tests.test_docs` rewrites the tables that follow from the code."""

import doctest
import importlib
import inspect
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.cli import main
from fairdiv_gym.cli.parser import build_parser
from fairdiv_gym.game.objectives import FORMULAS
from fairdiv_gym.matches.specs import cards
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.networks import features
from tests.release.recording import MODULES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
SAVED_AS = {"toml": "study.toml", "csv": "table.csv"}


def players_page():
    def row(card):
        name = "<br>".join(f"`{text}`" for text in [card.name, *card.usage])
        rule = card.summary + (f" Needs: {card.needs}" if card.needs else "")
        return f"| {f'{card.model} | ' if card.model else ''}{name} | {rule} | {card.guarantee} | {card.source} |\n"

    header = "| Name and parameters | Rule | Guarantee | Source |\n"
    tables = f"\n## Allocators\n\n{header}{'|---' * 4}|\n" + "".join(map(row, cards("allocator")))
    tables += f"\n## Adversaries\n\n| Model {header}{'|---' * 5}|\n" + "".join(map(row, cards("adversary")))
    metrics = "".join(f"| `{name}` | {metric.meaning} | {metric.better} |\n" for name, metric in METRICS.items())
    objectives = "".join(f"| `{name}` | {formula.meaning} |\n" for name, formula in FORMULAS.items())
    return with_tables(
        "docs/players.md",
        players=tables,
        metrics=f"\n| Metric | Definition | Better |\n|---|---|---|\n{metrics}",
        objectives=f"\n| Objective | Meaning |\n|---|---|\n{objectives}",
    )


def environments_page():
    def words(names, k):
        return names[k].replace("_per_", " ÷ ").replace("root_", "√").replace("_", " ") if k < len(names) else ""

    allocator, adversary = features.ALLOCATOR_FEATURES, features.ADVERSARY_FEATURES
    rows = "".join(f"| {k} | {words(allocator, k)} | {words(adversary, k)} |\n" for k in range(len(adversary)))
    header = f"| Column | Allocator | Adversary (the first {len(features.BLIND_FEATURES)} if not adaptive) |"
    return with_tables("docs/environments.md", features=f"\n{header}\n|---|---|---|\n{rows}")


WRITTEN = {"docs/players.md": players_page, "docs/environments.md": environments_page}


def with_tables(path, **tables):
    page = (ROOT / path).read_text()
    for name, table in tables.items():
        before, mark, rest = page.partition(f"<!-- {name}: written by `python -m tests.test_docs` -->\n")
        page = f"{before}{mark}{table}\n{rest[rest.index('<!-- end') :]}"
    return page


@pytest.mark.parametrize("path", WRITTEN)
def test_the_tables_follow_the_code(path):
    assert (ROOT / path).read_text() == WRITTEN[path]()


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (importlib.import_module(f"fairdiv_gym{name}") for name in MODULES)
    for name in module.__all__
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs_and_its_links_lead_somewhere(page, fairdiv):
    """Blocks marked sh run, with any training cut short. Other commands, which take minutes, must parse."""
    shutil.copytree(ROOT / "examples", "examples")
    text, namespace = page.read_text(), {}
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "python":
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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


if __name__ == "__main__":
    for path, page in WRITTEN.items():
        (ROOT / path).write_text(page())
