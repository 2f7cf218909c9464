"""The report's figures. Each returns its caption, or None if the study has nothing to draw."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from fairdiv_gym.base import figures
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.metrics.intervals import TAIL, Interval, student_quantile
from fairdiv_gym.outcomes.cells import ENVY_AT_STOP, stops
from fairdiv_gym.reports.panels import FORMATS, WIDE, caption_for, small_multiples, style_of
from fairdiv_gym.reports.statistics import RankedCell, Summary
from fairdiv_gym.reports.sweep_plots import sweep_plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MARKS = {"envy": "", ENVY_AT_STOP: " †", "peak_envy": " ‡"}
_MOST_COLUMNS = 60


def _envy(row: RankedCell) -> Interval:
    assert row.envy
    return row.envy.value


def _played(summary: Summary) -> dict[str, list[RankedCell]]:
    played: dict[str, list[RankedCell]] = {}
    for row in summary.with_status("played"):
        played.setdefault(row.scenario.id, []).append(row)
    return played


def _from_zero(axes: "Axes", axis: Literal["x", "y"], means: Iterable[float]) -> None:
    """An axis for envy, which reaches 0. If the means span powers of ten, it is logarithmic above a few of them."""
    positive = [mean for mean in means if mean > 1e-9]
    ticks = getattr(axes, f"{axis}axis")
    highest = max(getattr(axes.dataLim, f"{axis}1"), 1e-9 if positive else 1)
    if not positive or max(positive) < WIDE * min(positive):
        axes.set(**{f"{axis}lim": (-0.04 * highest, 1.06 * highest)})
        axes.locator_params(axis=axis, nbins=4)
        return
    top = math.floor(math.log10(highest))
    powers = 10.0 ** np.arange(min(top - 1, max(top - 3, math.ceil(math.log10(min(positive))))), top + 1)
    getattr(axes, f"set_{axis}scale")("symlog", linthresh=powers[0], linscale=0.9)
    axes.set(**{f"{axis}lim": (-0.15 * powers[0], 1.5 * highest)})
    ticks.set_ticks([0, *powers], [f"{tick:,g}" for tick in (0, *powers)])
    ticks.set_ticks([], minor=True)


def heat_map(summary: Summary, path: Path) -> str | None:
    from matplotlib.colors import LogNorm, Normalize

    names = summary.outcomes.allocators
    scenarios = summary.outcomes.scenarios[:_MOST_COLUMNS]
    grid = np.full((2, len(names), len(scenarios)), np.nan)
    for row in summary.with_status("played"):
        if row.scenario in scenarios:
            place = names.index(row.allocator), scenarios.index(row.scenario)
            grid[:, *place] = _envy(row).mean / math.sqrt(row.scenario.horizon), 100 * row.metrics["welfare"].mean
    if np.isnan(grid).all():
        return None
    maps = (  # in both, darker is worse
        ("envy ÷ √T", LogNorm(0.01, max(1, np.nanmax(grid[0])), clip=True), "Oranges", ".2f"),
        ("welfare, %", Normalize(min(90, 10 * (np.nanmin(grid[1]) // 10)), 100), "Oranges_r", ".1f"),
    )
    with figures.drawing(path, max(7, 3.4 + 0.5 * len(scenarios)), 2.8 + 0.52 * len(names), FORMATS) as figure:
        panels = figure.subplots(2, 1, sharex=True)
        for axes, cells, (label, scale, colours, form) in zip(panels, grid, maps, strict=True):
            shades = np.ma.masked_invalid(cells).clip(scale.vmin or 0)
            axes.set_facecolor("0.85")
            mesh = axes.pcolormesh(shades, cmap=colours, norm=scale, edgecolors="white", linewidth=0.5)
            bar = figure.colorbar(mesh, pad=0.015, aspect=max(8, len(names)), format="{x:g}")
            bar.minorticks_off()
            for a, s in np.argwhere(~np.isnan(cells)):
                colour = "white" if sum(mesh.to_rgba(shades[a, s])[:2]) < 1.25 else "black"
                axes.text(s + 0.5, a + 0.5, format(cells[a, s], form), ha="center", va="center", size=8, color=colour)
            axes.set(title=label, ylim=(len(names), 0))
            axes.set_yticks(np.arange(len(names)) + 0.5, [figures.plain(name, 30) for name in names], size=9)
        labels = [figures.plain(each.id, 38) + _MARKS[summary.ranked_envy[each]] for each in scenarios]
        panels[1].set_xticks(
            np.arange(len(scenarios)) + 0.5, labels, rotation=35, ha="right", rotation_mode="anchor", size=9
        )
    text = (
        "Each allocator against each adversary. Darker is worse, and a grey cell was not played. Envy is the final "
        "envy, or the envy at the best stop (†), or the peak envy (‡); its colours follow a logarithmic scale."
    )
    return caption_for(text, len(summary.outcomes.scenarios), _MOST_COLUMNS)


def tradeoff(summary: Summary, path: Path) -> str | None:
    if not (played := _played(summary)):
        return None
    with small_multiples(summary, path, list(played), "", "welfare") as panels:
        for axes, rows in zip(panels, played.values(), strict=False):
            for row in rows:
                envy = _envy(row)
                welfare = row.metrics["welfare"]
                style = style_of(summary, row.allocator, line=False)
                axes.plot(
                    envy[1:], [welfare.mean] * 2, [envy.mean] * 2, welfare[1:], color=style["color"], linewidth=0.8
                )
                style["markersize"] = 7
                axes.plot(envy.mean, welfare.mean, **style)
            axes.set_xlabel(summary.envy_label(rows[0].scenario))
            _from_zero(axes, "x", (_envy(row).mean for row in rows))
            axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
            axes.yaxis.set_major_formatter("{x:.0%}" if np.ptp(axes.get_ylim()) > 0.06 else "{x:.1%}")
    return caption_for("Envy against efficiency, with 95% intervals. The top left corner is best.", len(played))


def _band(axes: "Axes", times: Sequence[int], ends: np.ndarray, style: Keywords) -> None:
    """`ends` is (times, 3): the mean and its interval."""
    axes.fill_between(times, ends[:, 1], ends[:, 2], color=style["color"], alpha=0.2, linewidth=0)
    axes.plot(times, ends[:, 0], **style)


def _trace(row: RankedCell) -> np.ndarray:
    """From 0 items on, with Student's intervals. A study of an earlier release stored no spread, and so has none."""
    mean = np.array([0, *row.cell.trace])
    games = row.scenario.games
    if row.cell.trace_squares:
        variance = (np.array([0, *row.cell.trace_squares]) - mean**2).clip(0)
    else:
        variance = 0 * mean
    margin = student_quantile(max(1, games - 1), TAIL) * np.sqrt(variance / max(1, games - 1))
    return np.column_stack([mean, (mean - margin).clip(0), mean + margin])


def over_time(summary: Summary, path: Path) -> str | None:
    if not (played := _played(summary)):
        return None
    with small_multiples(summary, path, list(played), "items given", "mean envy") as panels:
        for axes, rows in zip(panels, played.values(), strict=False):
            for k, row in enumerate(rows):
                _band(
                    axes,
                    [0, *stops(row.scenario.horizon)],
                    _trace(row),
                    style_of(summary, row.allocator) | {"markevery": (1 + k % 5, 5)},
                )
            _from_zero(axes, "y", (max(row.cell.trace) for row in rows))
            axes.locator_params(axis="x", nbins=3)
    return caption_for("Mean envy over time, with 95% intervals as bands.", len(played))


def curves(name: str, summary: Summary, path: Path) -> str | None:
    """Of a metric or a measure, at the study's own numbers of items."""
    lines = {
        title: [(row, curve) for row in rows if (curve := summary.curve(row, name))]
        for title, rows in _played(summary).items()
    }
    if not (lines := {title: own for title, own in lines.items() if own}):
        return None
    with small_multiples(summary, path, list(lines), "items given", figures.plain(name, 30)) as panels:
        for axes, own in zip(panels, lines.values(), strict=False):
            for row, curve in own:
                times = list(curve)
                _band(axes, times, np.array(list(curve.values())), style_of(summary, row.allocator))
            if times[-1] >= WIDE * times[0]:
                axes.set_xscale("log")
                axes.set_xticks(ticks := _spaced(times), [f"{t:,}" for t in ticks])
                axes.set_xticks([], minor=True)
            means = [point.mean for _, curve in own for point in curve.values()]
            if min(means) >= 0 and max(means) > 1:
                _from_zero(axes, "y", means)
    return caption_for(f"The mean of {name} over time, with 95% intervals as bands.", len(lines))


def _spaced(horizons: list[int]) -> list[int]:
    """Those whose labels cannot collide on a logarithmic axis."""
    kept = [horizons[-1]]
    gap = (horizons[-1] / horizons[0]) ** (0.05 * max(4, len(f"{horizons[-1]:,}")))
    for horizon in horizons[-2::-1]:
        if horizon * gap <= kept[-1]:
            kept.append(horizon)
    return kept[::-1]


def growth(summary: Summary, path: Path) -> str | None:
    series: dict[object, dict[str, list[RankedCell]]] = {}
    for row in sorted(summary.with_status("played"), key=lambda row: row.scenario.horizon):
        series.setdefault(row.scenario.but_for_horizon, {}).setdefault(row.allocator, []).append(row)
    series = {key: lines for key, lines in series.items() if any(len(rows) > 1 for rows in lines.values())}
    if not series:
        return None
    firsts = (next(iter(lines.values()))[0].scenario for lines in series.values())
    titles = [
        f"{each.track if each.attacked_for else each.adversary}, n={each.n_agents}"
        + (", weighted" if each.entitlements else "")
        for each in firsts
    ]
    with small_multiples(summary, path, titles, "horizon, T", "") as panels:
        for axes, lines in zip(panels, series.values(), strict=False):
            for rows in lines.values():
                horizons = [row.scenario.horizon for row in rows]
                mean, low, high = np.array(list(map(_envy, rows))).T
                axes.errorbar(horizons, mean, (mean - low, high - mean), **style_of(summary, rows[0].allocator))
            axes.set(xscale="log", ylabel=summary.envy_label(rows[0].scenario))
            _from_zero(axes, "y", (_envy(row).mean for rows in lines.values() for row in rows))
            played = sorted({row.scenario.horizon for rows in lines.values() for row in rows})
            axes.set_xticks(ticks := _spaced(played), [f"{horizon:,}" for horizon in ticks])
            axes.set_xticks([], minor=True)
    return caption_for("Growth of envy with T, with 95% intervals.", len(series))


def plots_of(summary: Summary) -> dict[str, tuple[str, Callable[[Summary, Path], str | None]]]:
    """By the name of each one's file: its title, and what draws it."""
    names = ["envy", *summary.outcomes.measures] if summary.outcomes.at else []
    return {
        **dict(sweep_plots(summary)),
        "heat-map": ("Allocators × adversaries", heat_map),
        "tradeoff": ("Envy against efficiency", tradeoff),
        "over-time": ("Envy over time", over_time),
        **{f"curve-{k}": (f"Curve of {name}", partial(curves, name)) for k, name in enumerate(names)},
        "growth": ("Growth with T", growth),
    }
