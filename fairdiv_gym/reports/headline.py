"""The picture that opens a report: cost on typical items, against envy under attack."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fairdiv_gym.base import figures
from fairdiv_gym.metrics.intervals import Interval, figure
from fairdiv_gym.outcomes.scenarios import Scenario
from fairdiv_gym.reports.panels import FORMATS, style_of
from fairdiv_gym.reports.statistics import Summary
from fairdiv_gym.reports.tracks import TYPICAL, forced, leading_figure, tracks


@dataclass(frozen=True)
class Headline:
    """Typical cost against envy under the strongest model. The cost is whatever the typical track is ranked by."""

    scenario: Scenario  # the longest attack for envy
    points: dict[str, tuple[Interval, Interval]]  # each allocator's envy there, and its typical cost
    bounds: dict[str, float]
    cost: str  # its name

    @staticmethod
    def of(summary: Summary) -> "Headline | None":
        typical = next((track for track in tracks(summary) if track.name == TYPICAL), None)
        for_envy = [track for track in tracks(summary) if track.attacked_for == "envy"]
        if not typical or not for_envy or summary.outcomes.scale_of(typical.ranked_by).better == "higher":
            return None
        attacked = max(for_envy, key=lambda track: (track.scenarios[0].may_stop, track.scenarios[0].model))
        rows = {name: own[attacked.series[-1]] for name, own in attacked.rows.items() if name in typical.rows}
        cost, excess = leading_figure(summary, typical)
        points = {name: (forced(row).value, typical.mean(name, excess)) for name, row in rows.items()}
        bounds = {name: row.cell.envy_bound for name, row in rows.items() if row.cell.envy_bound}
        if points:
            return Headline(attacked.scenarios[attacked.series[-1]], points, bounds, cost)
        return None

    @property
    def undominated(self) -> list[str]:
        """Least envy first. Envies within 1% count as equal, or luck would part rules with one bound."""
        means = {name: (envy.mean, cost.mean) for name, (envy, cost) in self.points.items()}

        def is_dominated(own: tuple[float, float]) -> bool:
            return any(
                (envy <= 1.01 * own[0] and cost < own[1]) or (1.01 * envy < own[0] and cost <= own[1])
                for envy, cost in means.values()
            )

        return sorted((name for name, own in means.items() if not is_dominated(own)), key=means.__getitem__)

    @property
    def story(self) -> str:
        told = "; ".join(
            f"{name} (envy {figure(self.points[name][0].mean)}, cost {figure(self.points[name][1].mean)})"
            for name in self.undominated
        )
        if self.bounds:
            proved = f" Only {', '.join(self.bounds)} can promise that no attack does much worse."
        else:
            proved = ""
        return (
            f"Each allocator's {self.cost} on typical items is set against the envy that an attack forces on it, with "
            f"{self.scenario.n_agents} agents and {self.scenario.horizon:,} items. The bottom left corner is best. "
            f"No other allocator does better on both counts than these: {told}.{proved}"
        )


def draw_headline(summary: Summary, shown: Headline, path: Path) -> None:
    from matplotlib.ticker import LogLocator

    undominated = shown.undominated
    with figures.drawing(path, 9, 4.8, FORMATS) as drawing:
        axes = drawing.subplots()
        front = np.array([[each.mean for each in shown.points[name]] for name in undominated])
        axes.step(*front.T, where="post", color="0.8", zorder=0)
        for name, (envy, cost) in sorted(shown.points.items(), key=lambda pair: pair[1][1].mean):
            style = style_of(summary, name, line=False)
            style["markersize"] = 8
            axes.plot(envy[1:], [cost.mean] * 2, color=style["color"], linewidth=0.8)
            axes.plot(envy.mean, cost.mean, label=figures.plain(name, 30), **style)
        size = f"{shown.scenario.n_agents} agents, {shown.scenario.horizon:,} items"
        axes.set(xlabel=f"envy under attack ({size})", ylabel=f"{shown.cost}, on typical items")
        axes.set(xscale="log" if front[:, 0].min() > 0 else "symlog")
        axes.set(yscale="log" if front[:, 1].min() > 0 else "linear")
        axes.margins(0.08, 0.2)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:,.4g}")
            axis.set_minor_formatter("")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
        axes.plot(*front.T, "o", color="0.85", markersize=16, zorder=0)
        axes.autoscale_view()
        sides = _labelled_above(axes.transData.transform(front))
        for name, point, is_above in zip(undominated, front, sides, strict=True):
            beside = -8, 12 if is_above else -19
            axes.annotate(figures.plain(name, 30), point, beside, textcoords="offset points", size=9)


def _labelled_above(front: np.ndarray) -> np.ndarray:
    """The front falls to the right, and its points are often close. A label goes away from the nearer neighbour."""
    gaps = np.linalg.norm(np.diff(front, axis=0), axis=1)
    to_the_higher = np.concatenate([[np.inf], gaps])
    to_the_lower = np.concatenate([gaps, [np.inf]])
    return to_the_lower <= to_the_higher
