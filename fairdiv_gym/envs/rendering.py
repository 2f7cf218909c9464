"""A game as text or as a picture: the item, the bundles and the envy matrix."""

import numpy as np

from fairdiv_gym.base.errors import one_of
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.envy import envy_matrix

METADATA: Keywords = {"render_modes": ["human", "ansi", "rgb_array"], "render_fps": 4}
_MOST_AGENTS_AS_TEXT = 12


Frame = str | np.ndarray | None


def checked_mode(mode: object) -> str | None:
    return None if mode is None else one_of("render_mode", mode, METADATA["render_modes"])


def render(games: Board, g: int, mode: str | None) -> Frame:
    if mode == "human":
        print(as_text(games, g))
    if mode == "ansi":
        return as_text(games, g)
    if mode == "rgb_array":
        return as_picture(games, g)
    return None


def _parts(games: Board, g: int) -> tuple[str, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    item, counts, worth = (games.memory[name][g] for name in ("item", "counts", "worth"))
    envy = envy_matrix(worth)
    utilities = games.utilities()[g]
    title = f"{games.t} of {games.horizon} items given, envy {envy.max():.2f}, waste {games.memory['waste'][g]:.2f}"
    return title, item, counts, utilities, envy


def as_text(games: Board, g: int) -> str:
    title, item, counts, utilities, envy = _parts(games, g)
    shown = range(min(len(item), _MOST_AGENTS_AS_TEXT))
    lines = [title, "agent   item   held  utility | envy of" + "".join(f"{j:>8}" for j in shown)]
    for i in shown:
        row = "".join(f"{'·':>8}" if i == j else f"{envy[i, j]:>8.2f}" for j in shown)
        lines.append(f"{i:>5} {item[i]:>6.2f} {counts[i]:>6} {utilities[i]:>8.2f} |        {row}")
    if len(shown) < len(item):
        lines.append(f"… and {len(item) - len(shown)} more agents")
    return "\n".join(lines) + "\n"


def as_picture(games: Board, g: int) -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    title, item, counts, utilities, envy = _parts(games, g)
    figure = Figure(figsize=(9.6, 3.2), dpi=100, layout="constrained")
    figure.suptitle(title)
    left, middle, right = figure.subplots(1, 3)
    agents = np.arange(len(item))
    kind = games.terms.kind
    left.bar(agents, item, color="#0072B2")
    left.set(title="The item", xlabel="agent", ylabel="value", ylim=(kind.lowest, kind.highest))
    middle.bar(agents - 0.2, counts, 0.4, color="#BBBBBB", label="items")
    middle.bar(agents + 0.2, utilities, 0.4, color="#0072B2", label="utility")
    middle.set(title="Bundles", xlabel="agent", ylim=(1.1 * min(0, utilities.min()), 1.3 * max(1, counts.max())))
    middle.legend(ncols=2, frameon=False, loc="upper center")
    reach = max(1.0, np.abs(envy).max())
    figure.colorbar(right.imshow(envy, cmap="RdBu_r", vmin=-reach, vmax=reach))
    right.set(title="Envy", xlabel="of agent", ylabel="felt by agent")
    for axis in (left.xaxis, middle.xaxis, right.xaxis, right.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
