"""What a report's figures share: small multiples under one legend, and one look for each allocator."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from fairdiv_gym.base import figures
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.reports.statistics import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FORMATS = (".pdf",)
MOST_PANELS = 24
WIDE = 30  # the ratio from which an axis is logarithmic


def style_of(summary: Summary, allocator: str, line: bool = True) -> Keywords:
    """An allocator has one marker and one colour in all of a report's figures."""
    return figures.look(summary.outcomes.allocators.index(allocator), line, fillstyle="none", linewidth=1.2)


@contextmanager
def small_multiples(summary: Summary, path: Path, titles: list[str], x: str, y: str) -> Iterator[list["Axes"]]:
    """Small multiples with one legend, in rows that are as full as they can be."""
    from matplotlib.lines import Line2D

    titles = titles[:MOST_PANELS]
    columns = min((4, 3) if len(titles) > 6 else (3, 2), key=lambda columns: -len(titles) % columns)
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    names = summary.outcomes.allocators
    with figures.drawing(path, max(7, 2.9 * columns), 2.6 * rows + 0.6 + 0.07 * len(names), FORMATS) as figure:
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
        for k, (axes, title) in enumerate(zip(panels, titles, strict=True)):
            axes.set_title(textwrap.fill(figures.plain(title, 64), 34), size=9)
            axes.set(xlabel=x if k >= len(titles) - columns else "", ylabel="" if k % columns else y)
            axes.tick_params(labelsize=8)
        yield panels
        keys = [Line2D([], [], label=figures.plain(name, 30), **style_of(summary, name)) for name in names]
        figure.legend(handles=keys, loc="outside upper center", ncols=max(3, columns + 1))


def caption_for(text: str, count: int, most: int | None = None) -> str:
    most = most or MOST_PANELS
    if count <= most:
        return text
    return f"{text} Only the first {most} of {count:,} are drawn; the tables hold all."
