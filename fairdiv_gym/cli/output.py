"""Tables, JSON and progress bars. Every cell is plain text, never markup."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fairdiv_gym.base.notices import printable

JSON_FORMAT = 1
_FIGURE = r"^([\d.,%]+) (?:\((.*)\)|(in all [\d,]+) games)$"


def print_json(content: Mapping[str, object]) -> None:
    print(json.dumps({"format": JSON_FORMAT, **content}, indent=1, allow_nan=False))


def say(text: str = "") -> None:
    print(printable(text))


def explain(text: str) -> None:
    """Like `say`, but broken between words to fit a terminal. Not for paths, which must stay whole."""
    say(textwrap.fill(text, shutil.get_terminal_size().columns) if sys.stdout.isatty() else text)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]], prose: bool = False) -> None:
    """`prose` is for long cells: they wrap, with a line between the rows."""
    width_in_a_file = 120 if prose else 400
    console = Console(width=None if sys.stdout.isatty() else width_in_a_file)
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    tight = not prose and sum(max(map(len, column)) + 3 for column in zip(*lines, strict=True)) > console.width
    if tight:  # each interval goes below its mean
        lines[1:] = [[re.sub(_FIGURE, r"\1\n\2\3", cell) for cell in row] for row in lines[1:]]
        lines[0] = [heading.replace(" ", "\n", 1) if len(heading) > 10 else heading for heading in lines[0]]
    style = box.HORIZONTALS if prose else box.SIMPLE_HEAD
    table = Table(box=style, show_lines=prose, show_edge=False, pad_edge=False, padding=(0, 0 if tight else 1))
    for k, heading in enumerate(lines[0]):
        table.add_column(Text(heading), overflow="fold", no_wrap=prose and k == 0)
    for row in lines[1:]:
        cells = [Text(cell) for cell in row]
        if tight:
            for cell in cells:
                cell.highlight_regex(r"\n.*", "dim")
        table.add_row(*cells)
    console.print(Text(printable(title), style="bold"), soft_wrap=True)
    console.print(table)
    say()
