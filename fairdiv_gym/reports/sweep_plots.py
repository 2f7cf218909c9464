"""Each metric, drawn against each name of a sweep."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from fairdiv_gym.base import figures
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.intervals import Interval
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.outcomes.whole_study import COST, sample_of
from fairdiv_gym.reports.panels import WIDE, caption_for, small_multiples, style_of
from fairdiv_gym.reports.paper_layout import short_labels
from fairdiv_gym.reports.paper_tables import Sample
from fairdiv_gym.reports.statistics import Summary


def _series_over(name: str, scenarios: Iterable[Scenario]) -> list[list[Scenario]]:
    """Those that differ only in one name of the sweep. Every point lists its scenarios in the same order."""
    series = dict[object, list[Scenario]]()
    seen = Counter[object]()
    for each in scenarios:
        if name in dict(each.point):
            seen[each.adversary, each.point] += 1
            others = tuple(pair for pair in each.point if pair[0] != name)
            series.setdefault((each.adversary, others, seen[each.adversary, each.point]), []).append(each)
    return list(series.values())


def _title(name: str, series: list[Scenario]) -> str:
    """What its scenarios share. It ends with the other names of the sweep, since a long title loses its start."""
    first, *others = (each.id.split(", ") for each in series)
    point = [f"{other}={value}" for other, value in series[0].point if other != name]
    shared = ", ".join(part for part in first if all(part in other for other in others) and part not in point)
    return ", ".join(filter(None, [short_labels([shared], {})[shared], *point]))


def swept(name: str, metric: str, summary: Summary, path: Path) -> str | None:
    """A panel for each setting of all else, and in it a line for each allocator."""
    scale = summary.outcomes.scale_of(metric)
    every_series = _series_over(name, summary.outcomes.scenarios)
    panels = [dict[str, dict[object, Interval]]() for _ in every_series]
    panel_of = {each.id: panel for panel, series in zip(panels, every_series, strict=True) for each in series}
    for row in summary.in_study_order():
        scenario = row.scenario
        values = sample_of(row.cell, row.scenario, metric)
        if values is not None and scenario.id in panel_of:
            sample = Sample({"horizon": scenario.horizon}, np.arange(len(values)), values, row.cell.has_chance, False)
            panel_of[scenario.id].setdefault(row.allocator, {})[dict(scenario.point)[name]] = sample.score(scale).value
    if not any(panels):
        return None
    titles = [_title(name, series) for series in every_series]
    with small_multiples(summary, path, titles, figures.plain(name, 30), figures.plain(metric, 30)) as drawn:
        for axes, lines in zip(drawn, panels, strict=False):
            for allocator, line in lines.items():
                are_numbers = all(type(each) in (int, float) for each in line)
                places = sorted(line, key=float) if are_numbers else list(line)  # type: ignore[arg-type]
                mean, low, high = np.array([line[each] for each in places]).T
                across = np.array(places if are_numbers else [figures.plain(str(each), 14) for each in places])
                style = style_of(summary, allocator, are_numbers)
                axes.errorbar(across, mean, np.abs([mean - low, high - mean]), **style)
                if are_numbers and 0 < WIDE * across[0] <= across[-1]:
                    axes.set_xscale("log")
    text = f"The mean of {metric} against {name}, with 95% intervals. {scale.better.title()} is better."
    return caption_for(text, len(panels))


def sweep_plots(summary: Summary) -> Iterator[tuple[str, tuple[str, Callable[[Summary, Path], str | None]]]]:
    outcomes = summary.outcomes
    for name, (k, metric) in product(outcomes.swept, enumerate(dict.fromkeys([*outcomes.measures, COST, *METRICS]))):
        if any(sample_of(row.cell, row.scenario, metric) is not None for row in summary.rows):
            file = f"sweep-{name}-{metric if metric.isidentifier() else k}"
            yield file, (f"{metric} against {name}", partial(swept, name, metric))
