"""A picture of one game under attack."""

from pathlib import Path

import numpy as np

from fairdiv_gym.base import figures
from fairdiv_gym.game.kinds import CHORES, GOODS, MIXED
from fairdiv_gym.stored.saved_games import SavedGame

_SCALES = {GOODS: ("value", 1, "Blues", 0), CHORES: ("cost", -1, "Reds", 0), MIXED: ("value", 1, "RdBu", -1)}


def draw_game(game: SavedGame, path: Path) -> None:
    n, horizon = game.values.shape
    felt, waste = game.history()
    what, sign, colours, lowest = _SCALES[game.terms.kind]
    with figures.drawing(path, 9, 5.2) as figure:
        items, outcome = figure.subplots(2, 1, sharex=True, height_ratios=(min(n, 6) + 1, 6))
        shades = items.imshow(sign * game.values, colours, aspect="auto", vmin=lowest, vmax=1, interpolation="nearest")
        given = np.flatnonzero(game.owners < n)
        items.scatter(
            given, game.owners[given], s=min(30, 2000 / horizon), c="white", edgecolors="black", linewidths=0.6
        )
        items.set(
            title=f"{figures.plain(game.allocator)} under attack: {what}s, and who got each item (○)", ylabel="agent"
        )
        items.set_yticks(range(0, n, -(-n // 10)))
        figure.colorbar(shades, label=what, pad=0.01)
        outcome.step(np.arange(horizon), felt.max(axis=1), where="mid", color=figures.COLOURS[1], label="largest envy")
        if game.envy_bound:
            outcome.axhline(game.envy_bound, color=figures.COLOURS[2], linestyle=":", label="proved bound")
        outcome.set(xlabel="item", ylabel="largest envy")
        other = outcome.twinx()
        other.plot(waste, "--", color="0.35", label="waste")
        other.set_ylabel("waste")
        outcome.legend(handles=[*outcome.lines, *other.lines], loc="upper left")
