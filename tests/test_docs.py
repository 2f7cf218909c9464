"""The docs are run. `python -m tests.test_docs` rewrites the tables that follow from the code."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from fairdiv_gym.cli.parser import build_parser
from fairdiv_gym.game.objectives import FORMULAS
from fairdiv_gym.matches.specs import cards
from fairdiv_gym.metrics.declarations import METRICS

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


def with_tables(path, **tables):
    page = (ROOT / path).read_text()
    for name, table in tables.items():
        before, mark, rest = page.partition(f"<!-- {name}: written by `python -m tests.test_docs` -->\n")
        page = f"{before}{mark}{table}\n{rest[rest.index('<!-- end') :]}"
    return page


def test_the_tables_of_players_are_the_registrys():
    assert (ROOT / "docs/players.md").read_text() == players_page()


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
    (ROOT / "docs/players.md").write_text(players_page())
