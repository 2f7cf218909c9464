"""`fairdiv table`."""

from argparse import Namespace

import numpy as np

from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.tables.reading import load, parse, source_of

# The corner that is shown.
_AGENTS = 8
_ITEMS = 6


def run(arguments: Namespace) -> None:
    source = source_of(arguments.file, {})
    table, notes = parse(load(source), source)
    n, m = table.raw.shape
    corner = table.raw[:_AGENTS, :_ITEMS].astype(float)
    if arguments.json:
        names = {"agents": table.agents, "items": table.items}
        return print_json({**names, "corner": corner.tolist(), "scale": table.scale, "notes": notes})
    more = ["…"] if m > _ITEMS else []
    rows = [
        [name[:24], *(f"{value:g}" for value in row), *more] for name, row in zip(table.agents, corner, strict=False)
    ]
    if n > _AGENTS:
        rows.append(["…", *[""] * (len(rows[0]) - 1)])
    if np.ptp(table.probabilities) > 0:
        rows.append(["(frequency)", *(f"{share:.1%}" for share in table.probabilities[:_ITEMS]), *more])
    if table.entitlements:
        for row, owed in zip(rows[:_AGENTS], table.entitlements, strict=False):
            row[0] += f" (owed {float(owed):.3g})"
    title = f"{source.path}: {n:,} agents (rows) × {m:,} item types (columns)"
    print_table(title, ["", *(name[:16] for name in table.items[:_ITEMS]), *more], rows)
    say("As read: " + "; ".join(notes) + ".")
