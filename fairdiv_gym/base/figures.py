"""The look that all our figures share: legible in grey print and to colour-blind readers."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairdiv_gym.base import files
from fairdiv_gym.base.notices import one_line
from fairdiv_gym.base.syntax import Keywords

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")  # Okabe and Ito's
_MARKERS = "os^DvP*X<>hpd+x12"
_DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 110,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "svg.hashsalt": "fairdiv",  # so that the same figure is the same file
}


def look(k: int, line: bool = True, **changes: object) -> Keywords:
    """Matplotlib's options for the k-th series. Marker and dashes differ too, so that colour is never the only sign."""
    dashes = _DASHES[k // len(COLOURS) % len(_DASHES)] if line else ""
    defaults = {"color": COLOURS[k % len(COLOURS)], "marker": _MARKERS[k % len(_MARKERS)], "markersize": 5}
    return {**defaults, "linestyle": dashes, **changes}


def plain(name: str, most: int = 48) -> str:
    """A user's name for something, as text that Matplotlib will neither typeset nor hide."""
    name = one_line(name)
    if not (len(name) <= most):
        name = "…" + name[1 - most :]
    return ("\u200b" if name.startswith("_") else "") + name.replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def _simplify_ticks(figure: "Figure") -> None:
    """On a short logarithmic axis, Matplotlib would write 30 as 3 × 10¹."""
    from matplotlib.ticker import LogFormatter, LogLocator

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and isinstance(axis.get_major_formatter(), LogFormatter) and high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter("")


@contextmanager
def drawing(path: files.PathLike, width: float, height: float, also: Sequence[str] = ()) -> Iterator["Figure"]:
    """Yields a figure, and saves it at `path` and under each suffix of `also`."""
    from matplotlib.figure import Figure

    with styled():
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        _simplify_ticks(figure)
        for suffix in (Path(path).suffix, *also):
            undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
            with files.atomically(Path(path).with_suffix(suffix)) as partial:
                figure.savefig(partial, format=suffix[1:], metadata=undated)
