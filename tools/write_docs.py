"""Rewrites the parts of the docs that follow from the code. Run as `python -m tools.write_docs`."""

import importlib
import inspect
import json
import re
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from fairdiv_gym.game.players import BuiltIn
from fairdiv_gym.game.registry import Card
from fairdiv_gym.matches.specs import cards
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.measures.built_in import BUILT_IN
from fairdiv_gym.networks import features
from fairdiv_gym.resolver import entry_points
from fairdiv_gym.resolver.entry_points import FLAGS, EntryPoint

ROOT = Path(__file__).parents[1]
MODULES = ("", ".adversaries", ".envs", ".train", ".studies", ".market", ".theory", ".cli")
CONSTANTS = {  # a number has no docstring of its own
    "DISCARD": "A rule's answer that gives the item [to no one](eligibility.md), under `discard=True`.",
}


def players_page() -> str:
    def row(card: Card) -> str:
        name = "<br>".join(f"`{text}`" for text in [card.name, *card.usage])
        rule = card.summary + (f" Needs: {card.needs}" if card.needs else "")
        if not card.model and (supports := card.player().supports):
            rule += f" Supports {', '.join(f'`{term}`' for term in supports)}."
        return f"| {f'{card.model} | ' if card.model else ''}{name} | {rule} | {card.guarantee} | {card.source} |\n"

    header = "| Name and parameters | Rule | Guarantee | Source |\n"
    allocators, adversaries = (
        "".join(row(card) for card in cards(seat) if not card.superseded_by) for seat in ("allocator", "adversary")
    )
    older = "".join(
        f"- The {seat} `{card.name}`, by `{card.superseded_by}`. {card.summary}\n"
        for seat in ("allocator", "adversary")
        for card in cards(seat)
        if card.superseded_by
    )
    tables = f"\n## Allocators\n\n{header}{'|---' * 4}|\n{allocators}"
    tables += f"\n## Adversaries\n\n| Model {header}{'|---' * 5}|\n{adversaries}"
    tables += "\n## Superseded players\n\nThese keep their play, and `fairdiv list --all` describes them in full. "
    tables += f"Each is superseded:\n\n{older}"
    metrics = "".join(f"| `{name}` | {metric.meaning} | {metric.better} |\n" for name, metric in METRICS.items())
    return with_tables(
        "docs/players.md",
        players=tables,
        metrics=f"\n| Metric | Definition | Better |\n|---|---|---|\n{metrics}",
    )


def terms_page() -> str:
    def row(entry: EntryPoint) -> str:
        name = entry.name if " " in entry.name else f"`{entry.name}`"
        if entry.n_agents:
            size = f"{entry.n_agents}, {f'{entry.horizon:,}' if entry.horizon else 'no end'}"
        else:
            size = ""
        return (
            f"| {name} | {size} | "
            + " | ".join("yes" if term in entry.supports else "refused" for term in FLAGS)
            + " |\n"
        )

    header = "| Entry point | Default n, T | " + " | ".join(f"`{term}`" for term in FLAGS) + " |\n"
    rows = (row(each) for each in vars(entry_points).values() if isinstance(each, EntryPoint))
    return with_tables("docs/terms.md", refusals=f"\n{header}{'|---' * (len(FLAGS) + 2)}|\n{''.join(rows)}")


def measures_page() -> str:
    rows = "".join(
        f"| `{name}` | {inspect.getdoc(each)} | {vars(each)['better']} |\n" for name, each in BUILT_IN.items()
    )
    return with_tables("docs/measures.md", measures=f"\n| Measure | Definition | Better |\n|---|---|---|\n{rows}")


def environments_page() -> str:
    def words(names: Sequence[str], k: int) -> str:
        if k < len(names):
            return names[k].replace("_per_", " ÷ ").replace("root_", "√").replace("_", " ")
        return ""

    allocator = features.ALLOCATOR_FEATURES
    adversary = features.ADVERSARY_FEATURES
    rows = "".join(f"| {k} | {words(allocator, k)} | {words(adversary, k)} |\n" for k in range(len(adversary)))
    header = f"| Column | Allocator | Adversary (the first {len(features.BLIND_FEATURES)} if not adaptive) |"
    return with_tables("docs/environments.md", features=f"\n{header}\n|---|---|---|\n{rows}")


def with_tables(path: str, **tables: str) -> str:
    page = (ROOT / path).read_text()
    for name, table in tables.items():
        before, mark, rest = page.partition(f"<!-- {name}: written by `python -m tools.write_docs` -->\n")
        page = f"{before}{mark}{table}\n{rest[rest.index('<!-- end') :]}"
    return page


def api_page() -> str:
    parts = []
    for module in (importlib.import_module(f"fairdiv_gym{name}") for name in MODULES):
        parts.append(f"## {module.__name__}\n\n{inspect.getdoc(module)}")
        for name in sorted(module.__all__, key=str.lower):
            public = getattr(module, name)
            if isinstance(public, dict):
                parts.append(f"### {name}\n\nA dictionary of {', '.join(f'`{key}`' for key in public)}.")
                continue
            if name in CONSTANTS:
                parts.append(f"### {name}\n\n{CONSTANTS[name]}")
                continue
            parts.append(f"### {name}\n\n{signature(name, public)}{as_markdown(inspect.getdoc(public) or '')}")
            if inspect.isclass(public):
                for member, method in members_of(public).items():
                    function = getattr(method, "__func__", method)
                    if inspect.isfunction(function) and function.__doc__ and not member.startswith("_"):
                        told = " ".join(inspect.cleandoc(function.__doc__).split())
                        parts.append(f"- `{name}.{member}{parameters(function)}`: {told}")
    return with_tables("docs/api.md", api="\n" + "\n\n".join(parts) + "\n")


def members_of(public: type) -> dict[str, object]:
    """Its own, but not the hooks of a built-in player; and the public ones that it has from a private base."""
    own = {name: member for name, member in vars(public).items() if name not in vars(BuiltIn)}
    inherited = ("frozen", "set_learner", "set_opponents", "load", "save")
    return own | {name: getattr(public, name) for name in inherited if hasattr(public, name)}


def parameters(function: Any) -> str:
    """Without annotations, which read differently in each version of NumPy."""
    listed = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in listed if each.name != "self"]))


def signature(name: str, public: Any) -> str:
    """None for an error, or for a class whose objects are only returned."""
    if inspect.isclass(public) and "Args:" not in (public.__doc__ or ""):
        return ""
    return f"```text\n{textwrap.fill(name + parameters(public), 100, subsequent_indent='    ')}\n```\n\n"


def as_markdown(docstring: str) -> str:
    """From Google's style."""
    text, *sections = re.split(r"(?m)^(Args|Attributes|Example):\n", docstring)
    parts = [text.strip()]
    for heading, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if heading == "Example":
            parts.append(f"```pycon\n{body}\n```")
        else:
            entries = [" ".join(entry.split()).partition(": ") for entry in re.split(r"\n(?=\S)", body)]
            parts.append("\n".join(f"- **{names}**: {meaning}" for names, _, meaning in entries))
    return "\n\n".join(parts)


def tutorial_notebook() -> str:
    """The tutorial's page, with each block of Python as a cell, and the text after it as that cell's output."""
    page = re.sub(r"\]\((?=[\w-]+\.md)", "](../docs/", (ROOT / "docs/tutorial.md").read_text())
    parts = re.split(r"(?s)```python\n(.*?)\n```\n\n```text\n(.*?)```", page)
    cells: list[dict[str, object]] = []
    for prose, code, printed in zip_longest(parts[::3], parts[1::3], parts[2::3]):
        cells.append({"cell_type": "markdown", "source": prose.strip()})
        if code:
            output = {"output_type": "stream", "name": "stdout", "text": printed}
            cells.append({"cell_type": "code", "source": code, "execution_count": None, "outputs": [output]})
    numbered = [cell | {"id": f"cell-{k}", "metadata": {}} for k, cell in enumerate(cells)]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = {"cells": numbered, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


WRITTEN = {
    "docs/players.md": players_page,
    "docs/environments.md": environments_page,
    "docs/api.md": api_page,
    "docs/terms.md": terms_page,
    "docs/measures.md": measures_page,
    "examples/tutorial.ipynb": tutorial_notebook,
}

if __name__ == "__main__":
    for path, page in WRITTEN.items():
        (ROOT / path).write_text(page())
