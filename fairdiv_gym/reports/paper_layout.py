"""How a table for a paper looks: its figures, its labels, and its form in LaTeX and in Markdown."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fairdiv_gym.metrics.intervals import Interval, figure
from fairdiv_gym.reports.typesetting import heading_lines, in_latex, in_markdown, latex_tabular, markdown_table, stacked

Key = tuple[object, ...]  # of a row or a column
# In characters.
_LONGEST_LABEL = 60
_ROW_LABEL_WIDTH = 24
# In points, at \small: an article's text, a digit, and the space between columns.
_TEXT_WIDTH = 345
_CHARACTER = 4.7
_GAP = 8
_MOST_LINES = 32  # of one float


class Entry(NamedTuple):
    ends: Interval
    is_best: bool

    @property
    def rounded(self) -> tuple[str, str, str]:
        """To the first digit of the interval's longer arm; or to its second, if the first is a 1 or a 2."""
        mean, low, high = self.ends
        if (arm := max(high - mean, mean - low)) <= 1e-12 * abs(mean) or not arm:
            return (figure(mean),) * 3
        decimals = -math.floor(math.log10(arm / 3))
        mean, low, high = (round(each, decimals) + 0 for each in self.ends)
        return tuple(f"{each:,.{max(0, decimals)}f}" for each in (mean, low, high))  # type: ignore[return-value]

    @property
    def arms(self) -> tuple[str, str]:
        """Down and up, between the rounded ends."""
        mean, low, high = (float(each.replace(",", "")) for each in self.rounded)
        decimals = len(self.rounded[0].partition(".")[2])
        return f"{mean - low:,.{decimals}f}", f"{high - mean:,.{decimals}f}"

    @property
    def markdown(self) -> str:
        mean, low, high = self.rounded
        ends = "" if low == high else f" ({low}{' to ' if self.ends.low < 0 else '–'}{high})"
        return (f"**{mean}**" if self.is_best else mean) + ends

    @property
    def latex(self) -> str:
        mean, low, high = self.rounded
        down, up = self.arms
        if low == high:
            arms = ""
        elif down == up:
            arms = rf"{{\scriptstyle\,\pm\,{up}}}"
        else:
            arms = f"^{{+{up}}}_{{-{down}}}"
        mean = re.sub(r"e([-+]\d+)", r"{\\times}10^{\1}", mean)
        return (
            ("${" + (rf"\mathbf{{{mean}}}" if self.is_best else mean) + f"}}{arms}$")
            .replace(",", "{,}")
            .replace("\\{,}", "\\,")
        )

    @property
    def characters(self) -> float:
        """Its width. A point or a comma is half a digit, and the arms are small."""
        mean, *arms = (len(text) - (text.count(".") + text.count(",")) / 2 for text in (self.rounded[0], *self.arms))
        return 1.14 * mean + 2 + 0.8 * max(arms)


def _width(text: str) -> float:
    """In digits, roughly."""
    narrow, usual = (len(re.findall(signs, text)) for signs in (r"[fijlrt.,:;'_ -]", r"[0-9a-eghknopqsuvxyz]"))
    return 0.7 * narrow + usual + 1.6 * (len(text) - narrow - usual)


def short_labels(values: Iterable[object], given: Mapping[object, str]) -> dict[object, str]:
    """The user's; or else without folders, and cut short. No two are the same."""
    labels: dict[object, str] = {}
    for value in values:
        if isinstance(value, float):
            text = f"{value:g}"
        else:
            text = re.sub(r"(?:[A-Za-z]:(?=\\))?[^\s:=,(]*[/\\](?=[^\s:=,]*\.[A-Za-z])", "", str(value))
        text = re.sub(r"(?<![^\s:=,(])(?:~|\.{0,2})/(?:[^\s:=,/]+/)*", "", text)  # of a folder, which has no suffix
        if not (len(text) <= _LONGEST_LABEL):
            text = f"{text[: _LONGEST_LABEL // 3]}…{text[-_LONGEST_LABEL // 2 :]}"
        copies = sum(each.partition(" #")[0] == text for each in labels.values())
        labels.setdefault(value, given.get(value) or (f"{text} #{copies + 1}" if copies else text))
    return labels


@dataclass(frozen=True)
class PaperTable:
    name: str  # for its \label
    caption: str
    corner: list[str]  # the headings of the columns that label the rows
    rows: dict[Key, list[str]]
    columns: dict[Key, str]
    entries: dict[tuple[Key, Key], Entry]

    def markdown(self) -> str:
        header = list(map(in_markdown, [*self.corner, *self.columns.values()]))
        body = [
            [*map(in_markdown, labels), *(each.markdown if each else "–" for each in self._entries(row, self.columns))]
            for row, labels in self.rows.items()
        ]
        return f"{markdown_table([header, *body], are_escaped=True)}\n\n{in_markdown(self.caption)}\n"

    def latex(self) -> str:
        """What is too wide or too long for a page goes on in further tables."""
        floats = []
        parts = [(rows, columns) for columns in self._column_groups() for rows in self._row_groups()]
        for k, (rows, columns) in enumerate(parts):
            header = [
                *map(in_latex, self.corner),
                *(stacked(heading_lines(self.columns[each]), "r") for each in columns),
            ]
            body = [
                [
                    *(stacked(heading_lines(label, _ROW_LABEL_WIDTH), "l") for label in self.rows[row]),
                    *(each.latex if each else "--" for each in self._entries(row, columns)),
                ]
                for row in rows
            ]
            caption = in_latex(self.caption)
            if len(parts) > 1:
                caption += f" Part {k + 1} of {len(parts)}."
            label = "tab:" + re.sub("[^a-z0-9]+", "-", self.name.lower()).strip("-")
            if k:
                label += f":{k + 1}"
            opening = [r"\begin{table}[htp]", r"\centering\small\renewcommand{\arraystretch}{1.2}"]
            opening += [rf"\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}"]
            opening += [rf"\caption{{{caption}}}", rf"\label{{{label}}}", r"\smallskip"]
            floats.append("\n".join([*opening, latex_tabular(header, body, len(self.corner)), r"\end{table}", ""]))
        return "\n".join(floats)

    def _entries(self, row: Key, columns: Iterable[Key]) -> list[Entry | None]:
        return [self.entries.get((row, column)) for column in columns]

    def _column_groups(self) -> Iterator[list[Key]]:
        labels = zip(self.corner, *self.rows.values(), strict=True)
        first = sum(
            _GAP + _CHARACTER * max(_width(line) for each in own for line in heading_lines(each, _ROW_LABEL_WIDTH))
            for own in labels
        )
        group = list[Key]()
        width = first - _GAP
        for column, heading in self.columns.items():
            entries = filter(None, (self.entries.get((row, column)) for row in self.rows))
            own = _GAP + _CHARACTER * max(
                *map(_width, heading_lines(heading)), 2, *(each.characters for each in entries)
            )
            if group and width + own > _TEXT_WIDTH:
                yield group
                group = []
                width = first - _GAP
            group = [*group, column]
            width = width + own
        yield group

    def _row_groups(self) -> Iterator[list[Key]]:
        group = list[Key]()
        lines = 0
        for row, labels in self.rows.items():
            own = max(len(heading_lines(each, _ROW_LABEL_WIDTH)) for each in labels)
            if lines + own > _MOST_LINES:
                yield group
                group = []
                lines = 0
            group = [*group, row]
            lines = lines + own
        yield group
