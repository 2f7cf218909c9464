"""The story of fairdiv-gym in four steps. Run as `python examples/demo.py [FOLDER]`. All valuations are invented."""

import base64
import html
import logging
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fairdiv_gym as fd

AGENTS, TYPICAL_ITEMS, ATTACKED_ITEMS, HOSTILE_ITEMS = 5, 10_000, 200, 5_000_000
BLUE, RED, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#888888"


class Story:
    """Prints each line as it comes, and keeps it for the report."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.parts = folder, ["<h1>Online fair division as a game</h1>"]

    def step(self, title: str) -> None:
        print(f"\n{title}")
        self.parts.append(f"<h2>{html.escape(title)}</h2>")

    def tell(self, line: str) -> None:
        print(f"   {line}", flush=True)
        self.parts.append(f"<div>{html.escape(line)}</div>")

    def show(self, picture: Path, place: int | None = None) -> None:
        image = (
            f'<img alt="{picture.stem}" src="data:image/png;base64,{base64.b64encode(picture.read_bytes()).decode()}">'
        )
        self.parts.insert(len(self.parts) if place is None else place, image)

    def write(self) -> Path:
        style = "body{font:16px/1.6 system-ui;max-width:62rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}"
        page = '<!doctype html><meta charset="utf-8"><title>fairdiv-gym</title><link rel="icon" href="data:,">'
        page += '<meta name="viewport" content="width=device-width, initial-scale=1">'
        page += f"<style>{style}img{{max-width:100%;margin-top:1rem}}</style>"
        (self.folder / "report.html").write_text(page + "\n".join(self.parts), "utf-8")
        return self.folder / "report.html"


def envy_over_time(results: fd.Results) -> np.ndarray:
    """The largest envy after each item, as the mean over recorded games."""
    assert results.values is not None
    assert results.owners is not None
    curves = []
    for values, owners in zip(results.values, results.owners, strict=True):
        worth = np.cumsum(values[:, None] * (owners == np.arange(AGENTS)[:, None]), axis=2)  # [i, j, t]
        curves.append((worth - worth.diagonal().T[:, None]).max(axis=(0, 1)))
    return np.mean(curves, axis=0)


def typical_items(story: Story, axes: Axes) -> None:
    story.step(f"1. Typical items: {TYPICAL_ITEMS:,} donations reach an invented food bank's five pantries.")
    rules = ("clique-rounding", "the paper's algorithm", BLUE), ("pace", "a simple rule", RED), ("random", "", GREY)
    for name, role, colour in rules:
        results = fd.play(name, "food-bank", AGENTS, TYPICAL_ITEMS, games=100)
        label = f"{name}, {role}:" if role else f"{name}:"
        story.tell(
            f"{label:<40} envy-free in {results.envy_free.mean():>4.0%} of games, welfare {results.welfare.mean():.0%}"
        )
        recorded = fd.play(name, "food-bank", AGENTS, TYPICAL_ITEMS, games=20, record=True)
        axes.plot(envy_over_time(recorded), color=colour, label=name, linestyle="--" if name == "pace" else "-")
    axes.set(title="1. Typical items: both rules are fair", xlabel="items given", ylabel="largest envy")


def attack(story: Story, axes: Axes, steps: int) -> None:
    story.step(f"2. The simple rule looks as good. So we search for {ATTACKED_ITEMS} items that break it.")
    for rule, colour in (("pace", RED), ("guarded:inner=pace", GREEN)):
        folder, searches = story.folder / rule.partition(":")[0], "beam,programs,climb"
        found = fd.stress(rule, AGENTS, ATTACKED_ITEMS, method=searches, growth=False, steps=steps, out=folder)
        assert found.best_adversary
        played = fd.play(rule, found.best_adversary, games=1, record=True)
        axes.plot(envy_over_time(played), color=colour, label="guarded pace" if found.bound else "pace")
        if found.bound:
            story.step("3. The guard mends it. It overrules a choice only when a proof demands that.")
            story.tell(
                f"A new attack forces envy of {found.best.mean:.1f}. None can force over {found.bound.value:.1f}."
            )
            axes.axhline(found.bound.value, color=GREEN, linestyle=":", label="proved bound")
        else:
            story.tell(f"The attack forces envy of {found.best.mean:.0f}, where the most possible is {ATTACKED_ITEMS}.")
            story.tell(f"To step through that game, open {found.page}")
            story.show(folder / "attack.png")
    axes.set(title="2. An attack, and the guard", xlabel="items given", ylabel="largest envy")


def price(story: Story, axes: Axes) -> None:
    typical = fd.play(fd.guard("pace"), "food-bank", AGENTS, TYPICAL_ITEMS, games=100)
    story.tell(f"On typical items, its welfare is still {typical.welfare.mean():.0%}.")
    plain, safe = (fd.play(rule, "segments", AGENTS, HOSTILE_ITEMS, games=1) for rule in ("pace", fd.guard("pace")))
    ceiling = fd.theory.welfare_frontier(AGENTS, envy=(safe.envy_bound or 0) / HOSTILE_ITEMS)
    story.tell(f"In the paper's hostile order, it falls from {plain.welfare[0]:.0%} to {safe.welfare[0]:.0%}.")
    story.tell(f"That price is proved: there, no allocator with this bound on envy can pass {ceiling:.0%}.")
    envies = np.geomspace(2e-4, 0.1, 30)
    frontier = [100 * fd.theory.welfare_frontier(AGENTS, envy=envy) for envy in envies]
    axes.fill_between(envies, frontier, 100, color="0.88", label="impossible")
    for results, name, colour in ((plain, "pace", RED), (safe, "guarded pace", GREEN)):
        axes.plot(
            results.peak_envy / HOSTILE_ITEMS,
            100 * results.welfare,
            "o" if results is plain else "s",
            color=colour,
            label=name,
        )
    axes.set(xscale="log", xlabel="peak envy ÷ items", ylabel="welfare, %", ylim=(0, 100))
    axes.set_title("3. Its price, in a hostile order")


def costs_after_training(folder: Path, steps: int) -> dict[str, Any]:
    """Empty where torch is not installed."""
    if not find_spec("torch"):
        return {}
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    trained = fd.train.train("assorted", waste_weight=0.05, guard=True, steps=steps, games=1000, out=folder)
    return {name: trained.table["assorted"][name]["cost"] for name in ("pace", "envy-prices", "this network")}


def training(story: Story, costs: dict[str, Any]) -> None:
    story.step("4. A network learns, behind the guard, to keep envy + waste / 20 low on varied items.")
    if not costs:
        story.tell("This step is left out, because torch is not installed.")
        return
    roles = {"envy-prices": "envy-prices, the strongest rule", "this network": "the network, after a short run"}
    for name, cost in costs.items():
        story.tell(f"{roles.get(name, name) + ':':<40} cost {cost.text()}")
    figure = Figure((6, 1.8), layout="constrained")
    mean, low, high = np.transpose(list(costs.values()))
    figure.subplots().barh(list(costs), mean, xerr=(mean - low, high - mean), color=[RED, BLUE, GREEN])
    figure.supxlabel("cost on 1,000 fresh games, with 95% intervals", size=10)
    figure.savefig(story.folder / "training.png")
    story.show(story.folder / "training.png")


def main(folder: Path, attack_steps: int = 200_000, training_steps: int = 150_000) -> None:
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    folder.mkdir(parents=True, exist_ok=True)
    print("Items arrive one at a time, and each must go to an agent at once. Envy is how much more an agent")
    print("values another's items than their own. Welfare is the share of the possible value that is realised.")
    story, figure = Story(folder), Figure((12, 3.4), dpi=100, layout="constrained")
    panels = figure.subplots(1, 3)
    other_core = ProcessPoolExecutor(1, env={"OMP_NUM_THREADS": "1"})  # the network learns while the story is told
    costs = other_core.submit(costs_after_training, folder / "train", training_steps)
    typical_items(story, panels[0])
    attack(story, panels[1], attack_steps)
    price(story, panels[2])
    for axes in panels:
        axes.legend(frameon=False, loc="lower right" if axes is panels[2] else "upper left")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "story.png")
    story.show(folder / "story.png", place=1)
    training(story, costs.result())
    other_core.shutdown()
    print(f"\nThe pictures are in {story.write()}\nNext, write and attack a rule of your own: docs/tutorial.md")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/demo"))
