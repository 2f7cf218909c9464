"""An audit as one HTML page."""

from pathlib import Path

import numpy as np

from fairdiv_gym.base import figures, files
from fairdiv_gym.reports.audits import HOSTILE, MODELS, YARDSTICK, Audit
from fairdiv_gym.reports.templates import embedded, filled

LEGEND = (
    "Means of the final envy on fresh games, with 95% intervals, unless a row says otherwise. One item is worth at "
    "most 1. An attack's figure is a lower bound: a longer search may find more. Where values are made small, each "
    "agent's envy is divided by their own largest value."
)


def write_audit_page(audit: Audit, folder: Path) -> Path:
    picture = folder / "audit.svg"
    _draw(audit, picture)
    page = filled("audit.html", audit=audit, folder=folder, legend=LEGEND, yardstick=YARDSTICK, svg=embedded(picture))
    return files.write(folder / "audit.html", page)


def _draw(audit: Audit, path: Path) -> None:
    with figures.drawing(path, 10, 3.8) as figure:
        panels = figure.subplots(1, 2, width_ratios=(3, 2))
        for axes, section in zip(panels, (MODELS, HOSTILE), strict=True):
            checks = [each.name for each in audit.checks if each.section == section]
            for k, (allocator, own) in enumerate(audit.figures.items()):
                means = [measured.mean if (measured := own[name].measured) else np.nan for name in checks]
                width = 3 if allocator == audit.allocator else 1
                axes.plot(means, label=figures.plain(allocator), **figures.look(k) | {"linewidth": width})
            axes.set_xticks(
                range(len(checks)), [name.replace(": ", "\n").replace(" hostile ", "\n") for name in checks]
            )
            axes.set_yscale("symlog", linthresh=1)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(bottom=0)
        panels[0].set(title="By the adversary's model", ylabel="the worst envy found")
        panels[1].set(title="By the number of hostile items")
        figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=len(audit.figures))
