"""The report's figures. Each returns its caption, or None if the study has nothing to draw."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fairdiv_gym.base import figures
from fairdiv_gym.metrics.intervals import Interval
from fairdiv_gym.metrics.intervals import figure as short
from fairdiv_gym.studies.cells import ENVY_AT_STOP, stops
from fairdiv_gym.studies.statistics import Row, Summary
from fairdiv_gym.studies.tracks import Headline

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_FORMATS = (".pdf",)
_MARKS = {"envy": "", ENVY_AT_STOP: " †", "peak_envy": " ‡"}
_MOST_PANELS = 24
_MOST_COLUMNS = 60


def _style(summary: Summary, row: Row, line: bool = True) -> dict[str, Any]:
    return figures.look(summary.outcomes.allocators.index(row.allocator), line, fillstyle="none", linewidth=1.2)


def _envy(row: Row) -> Interval:
    assert row.envy
    return row.envy.value


@contextmanager
def _panels(summary: Summary, path: Path, titles: list[str], x: str, y: str) -> Iterator[list["Axes"]]:
    """Small multiples with one legend. Envy spans many orders of magnitude and reaches 0, hence symlog."""
    from matplotlib.lines import Line2D

    titles = titles[:_MOST_PANELS]
    columns = min(len(titles), 4 if len(titles) > 9 else 3)
    rows, names = math.ceil(len(titles) / columns), summary.outcomes.allocators
    with figures.drawing(path, max(8, 2.9 * columns), 2.5 * rows + 0.9 + 0.06 * len(names), _FORMATS) as figure:
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
        for k, (axes, title) in enumerate(zip(panels, titles, strict=True)):
            axes.set_title(figures.plain(title, 30), size=9)
            axes.set(xlabel=x if k >= len(titles) - columns else "", ylabel="" if k % columns else y)
            axes.tick_params(labelsize=8)
        yield panels
        keys = [
            Line2D([], [], fillstyle="none", label=figures.plain(name, 30), **figures.look(k))
            for k, name in enumerate(names)
        ]
        figure.legend(handles=keys, loc="outside upper center", ncols=max(3, columns + 1))


def _caption(text: str, count: int, most: int) -> str:
    return text if count <= most else f"{text} Only the first {most} of {count:,} are drawn; the tables hold all."


def _played(summary: Summary) -> dict[str, list[Row]]:
    played: dict[str, list[Row]] = {}
    for row in summary.with_status("played"):
        played.setdefault(row.scenario.id, []).append(row)
    return played


def _symlog(axes: "Axes", axis: str) -> None:
    highest = max(1.0, getattr(axes.dataLim, f"{axis}1"))
    axes.set(**{f"{axis}scale": "symlog", f"{axis}lim": (-0.15, 1.6 * highest)})
    getattr(axes, f"{axis}axis").get_major_locator().set_params(numticks=6)


def heat_map(summary: Summary, path: Path) -> str | None:
    from matplotlib.colors import Normalize, SymLogNorm

    names, scenarios = summary.outcomes.allocators, summary.outcomes.scenarios[:_MOST_COLUMNS]
    grid = np.full((2, len(names), len(scenarios)), np.nan)
    for row in summary.with_status("played"):
        if row.scenario in scenarios:
            place = names.index(row.allocator), scenarios.index(row.scenario)
            grid[:, *place] = _envy(row).mean / math.sqrt(row.scenario.horizon), 100 * row.metrics["welfare"].mean
    if np.isnan(grid).all():
        return None
    scales = SymLogNorm(0.01, vmin=0, vmax=max(1, np.nanmax(grid[0]))), Normalize(0, 100)
    with figures.drawing(path, max(7, 2.5 + 0.48 * len(scenarios)), 2.6 + 0.52 * len(names), _FORMATS) as figure:
        panels = figure.subplots(2, 1, sharex=True)
        for axes, cells, scale, title, colours in zip(
            panels,
            grid,
            scales,
            ("Envy ÷ √T: final, at the best stop (†), or at the peak (‡)", "Welfare, %"),
            ("cividis_r", "cividis"),
            strict=True,
        ):
            mesh = axes.pcolormesh(
                np.ma.masked_invalid(cells), cmap=colours, norm=scale, edgecolors="white", linewidth=0.5
            )
            for a, s in np.argwhere(~np.isnan(cells)):
                dark = sum(mesh.to_rgba(cells[a, s])[:2]) < 1.05
                text = short(cells[a, s]) if cells[a, s] >= 10 else f"{cells[a, s]:.2f}"
                axes.text(s + 0.5, a + 0.5, text, ha="center", va="center", size=8, color="white" if dark else "black")
            axes.set(title=title, ylim=(len(names), 0))
            axes.set_yticks(np.arange(len(names)) + 0.5, [figures.plain(name, 30) for name in names], size=9)
        labels = [figures.plain(each.id, 38) + _MARKS[summary.ranked_envy[each]] for each in scenarios]
        panels[1].set_xticks(
            np.arange(len(scenarios)) + 0.5, labels, rotation=35, ha="right", rotation_mode="anchor", size=9
        )
    text = (
        "Each allocator against each adversary. Lighter is better; a blank cell was not played. Envy is the final "
        "envy, or the envy at the best stop (†), or the peak envy (‡)."
    )
    return _caption(text, len(summary.outcomes.scenarios), _MOST_COLUMNS)


def tradeoff(summary: Summary, path: Path) -> str | None:
    if not (played := _played(summary)):
        return None
    with _panels(summary, path, list(played), "", "welfare") as panels:
        for axes, rows in zip(panels, played.values(), strict=False):
            for row in rows:
                envy, welfare, style = _envy(row), row.metrics["welfare"], _style(summary, row, line=False)
                axes.plot(
                    envy[1:], [welfare.mean] * 2, [envy.mean] * 2, welfare[1:], color=style["color"], linewidth=0.8
                )
                style["markersize"] = 7
                axes.plot(envy.mean, welfare.mean, **style)
            axes.set_xlabel(summary.envy_label(rows[0].scenario))
            _symlog(axes, "x")
    return _caption(
        "Envy against efficiency, with 95% intervals. The top left corner is best.", len(played), _MOST_PANELS
    )


def over_time(summary: Summary, path: Path) -> str | None:
    if not (played := _played(summary)):
        return None
    with _panels(summary, path, list(played), "items given", "mean envy") as panels:
        for axes, rows in zip(panels, played.values(), strict=False):
            for k, row in enumerate(rows):
                axes.plot(
                    [0, *stops(row.scenario.horizon)],
                    [0, *row.cell.trace],
                    markevery=(1 + k % 5, 5),
                    **_style(summary, row),
                )
            _symlog(axes, "y")
            axes.locator_params(axis="x", nbins=3)
    return _caption("Envy over time, as the mean over the games.", len(played), _MOST_PANELS)


def _spaced(horizons: list[int]) -> list[int]:
    """Those whose labels cannot collide on a logarithmic axis."""
    kept, gap = [horizons[-1]], (horizons[-1] / horizons[0]) ** (0.05 * max(4, len(f"{horizons[-1]:,}")))
    for horizon in horizons[-2::-1]:
        if horizon * gap <= kept[-1]:
            kept.append(horizon)
    return kept[::-1]


def headline(shown: Headline, path: Path) -> None:
    undominated = shown.undominated
    with figures.drawing(path, 9, 4.8, _FORMATS) as figure:
        axes = figure.subplots()
        front = np.array([[each.mean for each in shown.points[name]] for name in undominated])
        axes.step(front[:, 0], 100 * front[:, 1], where="post", color="0.8", zorder=0)
        for k, (name, (envy, welfare)) in enumerate(sorted(shown.points.items(), key=lambda pair: -pair[1][1].mean)):
            style = figures.look(k, line=False, markersize=8, fillstyle="full" if name in undominated else "none")
            axes.plot(envy[1:], [100 * welfare.mean] * 2, color=style["color"], linewidth=0.8)
            axes.plot(envy.mean, 100 * welfare.mean, label=figures.plain(name, 30), **style)
        for k, (name, (envy, welfare)) in enumerate(zip(undominated, front, strict=True)):
            line = {"arrowstyle": "-", "color": "0.6", "linewidth": 0.6}
            offset = (-6, 12 + 13 * (k % 3))  # staggered, since the best are often close together
            axes.annotate(
                figures.plain(name, 30),
                (envy, 100 * welfare),
                offset,
                textcoords="offset points",
                ha="center",
                arrowprops=line,
            )
        size = f"{shown.scenario.n_agents} agents, {shown.scenario.horizon:,} items"
        axes.set(xscale="log" if front[:, 0].min() > 0 else "symlog", ylabel="welfare on typical items, %")
        axes.set(xlabel=f"envy under attack ({size})")
        axes.margins(0.14, 0.2)
        axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] <= tick <= 100])
        axes.xaxis.set_major_formatter("{x:,.4g}")
        axes.xaxis.set_minor_formatter("")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def growth(summary: Summary, path: Path) -> str | None:
    series: dict[str, dict[str, list[Row]]] = {}
    for row in sorted(summary.with_status("played"), key=lambda row: row.scenario.horizon):
        series.setdefault(f"{row.scenario.adversary}, n={row.scenario.n_agents}", {}).setdefault(
            row.allocator, []
        ).append(row)
    series = {title: lines for title, lines in series.items() if any(len(rows) > 1 for rows in lines.values())}
    if not series:
        return None
    with _panels(summary, path, list(series), "horizon, T", "") as panels:
        for axes, lines in zip(panels, series.values(), strict=False):
            for rows in lines.values():
                horizons, (mean, low, high) = [row.scenario.horizon for row in rows], np.array(list(map(_envy, rows))).T
                axes.errorbar(horizons, mean, (mean - low, high - mean), **_style(summary, rows[0]))
            axes.set(xscale="log", ylabel=summary.envy_label(rows[0].scenario))
            _symlog(axes, "y")
            played = sorted({row.scenario.horizon for rows in lines.values() for row in rows})
            axes.set_xticks(ticks := _spaced(played), [f"{horizon:,}" for horizon in ticks])
            axes.set_xticks([], minor=True)
    return _caption("Growth of envy with T, with 95% intervals.", len(series), _MOST_PANELS)


PLOTS: dict[str, tuple[str, Callable[[Summary, Path], str | None]]] = {
    "heat-map": ("Allocators × adversaries", heat_map),
    "tradeoff": ("Envy against efficiency", tradeoff),
    "over-time": ("Envy over time", over_time),
    "growth": ("Growth with T", growth),
}
