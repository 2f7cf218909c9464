"""The story of fairdiv-gym in four steps. Run as `python examples/demo.py [FOLDER]`. All valuations are invented."""

import base64
import html
import logging
import os
import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fairdiv_gym as fd

AGENTS = 3
ITEMS = 300
SPARRING_ITEMS = 30
SEARCHES = "beam,programs,climb,planner"  # all that need no torch
COLOURS = {
    "pace": "#D55E00",
    "steady": "#009E73",
    "random": "#888888",
    "PPO": "#0072B2",
    "learned-robust-v2": "#888888",
}
THE_GAME = (
    "Items arrive one at a time, and each must go to an agent at once. An adversary sets their values, from 0 to 1. "
    "Envy is by how much some agent values another's items above their own. "
    "Welfare is the share of the most possible value that the agents receive."
)
TUTORIAL = Path(__file__).resolve().parents[1] / "docs/tutorial.md"


class Story:
    """Prints each line as it comes, and keeps it for the report."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parts: list[str] = []
        print(textwrap.fill(THE_GAME, 110))

    def step(self, title: str) -> None:
        print(f"\n{title}")
        self.parts.append(f"<h2>{html.escape(title)}</h2>")

    def tell(self, line: str) -> None:
        print(textwrap.fill(line, 110, initial_indent="   ", subsequent_indent="   "), flush=True)
        self.parts.append(f"<p>{html.escape(line)}</p>")

    def link(self, text: str, page: Path | None) -> None:
        if page:
            self.parts.append(f'<p><a href="{html.escape(os.path.relpath(page, self.folder))}">{text}</a></p>')

    def write(self, picture: Path) -> Path:
        style = "body{font:16px/1.5 system-ui;max-width:62rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}"
        image = base64.b64encode(picture.read_bytes()).decode()
        head = [
            '<!doctype html><meta charset="utf-8"><title>fairdiv-gym</title><link rel="icon" href="data:,">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<style>{style}p{{margin:.4rem 0}}img{{max-width:100%;margin-top:1rem}}</style>",
            f"<h1>Online fair division as a game</h1><p>{THE_GAME}</p>",
            f'<img alt="The four steps below, in three charts" src="data:image/png;base64,{image}">',
        ]
        self.link("Next, write and attack a rule of your own: the tutorial.", TUTORIAL)
        (self.folder / "report.html").write_text("\n".join(head + self.parts), "utf-8")
        return self.folder / "report.html"


def draw_envy(axes: Axes, rule: str, adversary: object, games: int) -> fd.Results:
    """The mean envy after each item."""
    results = fd.play(rule, adversary, AGENTS, ITEMS, games, at=range(1, ITEMS + 1))
    style = "--" if rule == "steady" else "-"
    axes.plot(np.arange(1, ITEMS + 1), results.curves["envy"].mean(axis=0), style, color=COLOURS[rule], label=rule)
    axes.set(xlabel="items given", ylabel="envy")
    return results


def typical_items(story: Story, axes: Axes) -> None:
    story.step(f"1. A simple rule, pace, looks fair. {ITEMS} donations reach three pantries of an invented food bank.")
    for rule in ("random", "pace"):
        results = draw_envy(axes, rule, "food-bank", 200)
        story.tell(
            f"{rule} ends with a mean envy of {results.envy.mean():.1f}, at welfare {results.welfare.mean():.0%}."
        )
    axes.set_title("On typical items, pace is fair")


def audit(story: Story, steps: int) -> None:
    story.step("2. The audit finds where it breaks. It searches for the worst items that each kind of adversary has.")
    audited = fd.audit("pace", AGENTS, ITEMS, steps=steps, games=50, jobs=1, out=story.folder / "audit")
    for weakness in audited.weaknesses[:2]:
        story.tell(weakness.sentence)
        story.link("Step through that game.", weakness.game)
    story.link("Read the whole audit.", audited.page)


def steady(story: Story, typical: Axes, attacked: Axes, steps: int) -> None:
    story.step("3. steady holds. It plays as pace does while envy is small, and keeps a proved bound.")
    results = draw_envy(typical, "steady", "food-bank", 200)
    story.tell(
        f"On the donations, its mean envy is {results.envy.mean():.1f}, at welfare {results.welfare.mean():.0%}."
    )
    for rule in ("pace", "steady"):
        found = fd.stress(rule, AGENTS, ITEMS, method=SEARCHES, growth=False, steps=steps, out=story.folder / rule)
        results = draw_envy(attacked, rule, found.best_adversary, 1)
        story.tell(f"A longer attack on {rule} forces envy {found.best.mean:.1f}.")
        story.link("Step through that game.", found.page)
    story.tell(f"No attack on steady can force over {results.envy_bound:.1f}.")
    attacked.axhline(results.envy_bound or 0, color=COLOURS["steady"], linestyle=":", label="its proved bound")
    attacked.set_title("Under attack, steady holds")


def envy_forced_on_ppo(steps: int, attack_steps: int) -> dict[str, float]:
    """By a fresh attack on each. Empty where torch is not installed."""
    if not find_spec("torch"):
        return {}
    from stable_baselines3 import PPO

    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    game = {"adversary": "planner", "n_agents": AGENTS, "horizon": SPARRING_ITEMS, "waste_weight": 0}
    env = fd.envs.make_sb3_env("fairdiv/Allocator-v0", 32, observation="agents", shaping=True, **game)
    model = PPO(fd.envs.RowPolicy, env, seed=0, **fd.envs.SPARRING_SETTINGS)
    untrained = fd.envs.PolicyAllocator(model, deterministic=True).frozen()
    sparring = fd.envs.Sparring()
    model.learn(steps, callback=sparring)
    players = {"PPO, untrained": untrained, "pace": "pace", "steady": "steady"}
    players |= {
        "learned-robust-v2": "learned-robust-v2",
        "PPO, sparred": sparring.best,
    }  # the first is our best network
    search = {"method": SEARCHES, "steps": attack_steps, "growth": False, "seed": 1}
    return {name: fd.stress(player, AGENTS, SPARRING_ITEMS, **search).best.mean for name, player in players.items()}


def ppo(story: Story, axes: Axes, forced: dict[str, float]) -> None:
    story.step(f"4. PPO learns to resist an attack, in games of {SPARRING_ITEMS} items. It spars with the searches.")
    if not forced:
        story.tell("This step is left out, because torch is not installed.")
        axes.set_visible(False)
        return
    story.tell(
        "A fresh attack forces envy " + "; ".join(f"{envy:.1f} on {name}" for name, envy in forced.items()) + "."
    )
    story.tell("These are lower bounds. The network has no proof behind it, and was not trained to avoid waste.")
    axes.barh(list(forced), list(forced.values()), color=[COLOURS[name.partition(",")[0]] for name in forced])
    axes.invert_yaxis()
    axes.set(title="PPO learns to resist", xlabel=f"envy that an attack forces in {SPARRING_ITEMS} items")


def main(folder: Path, attack_steps: int = 50_000, training_steps: int = 60_000) -> None:
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    folder.mkdir(parents=True, exist_ok=True)
    story = Story(folder)
    figure = Figure((12, 3.4), dpi=100, layout="constrained")
    typical, attacked, learning = figure.subplots(1, 3)
    other_core = ProcessPoolExecutor(1, env={"OMP_NUM_THREADS": "1"})  # PPO learns while the story is told
    forced = other_core.submit(envy_forced_on_ppo, training_steps, attack_steps)
    typical_items(story, typical)
    audit(story, attack_steps // 10)
    steady(story, typical, attacked, attack_steps)
    ppo(story, learning, forced.result())
    other_core.shutdown()
    for axes in (typical, attacked):
        axes.legend(frameon=False, loc="upper left")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "story.png")
    print(f"\nThe pictures and the games are in {story.write(folder / 'story.png')}")
    print("Next, write and attack a rule of your own: docs/tutorial.md")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/demo"))
