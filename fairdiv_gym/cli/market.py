"""`fairdiv market`."""

from argparse import Namespace
from pathlib import Path

import numpy as np
from gmpy2 import mpq

from fairdiv_gym.base import figures, files
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.game.distributions import Marginals, Table
from fairdiv_gym.game.entitlements import as_plain
from fairdiv_gym.market.margins import exact_margins, indifference_graph, safe_horizon
from fairdiv_gym.market.plans import make_plan, solve_table, type_table
from fairdiv_gym.market.solutions import Solved
from fairdiv_gym.matches.simulation import match_of
from fairdiv_gym.resolver.entry_points import MARKET

_MOST_TYPES_SHOWN = 60


def run(arguments: Namespace) -> None:
    terms = match_of(MARKET, None, arguments.valuations, arguments.agents, None, terms_in(arguments)).terms
    if not isinstance(terms.distribution, Table | Marginals):
        raise InputError(
            f"{arguments.valuations} has no one distribution of items.\nName a table, without pick=random."
        )
    table = type_table(terms.distribution)
    before, after = (solve_table(table, as_cisef, terms.entitlements) for as_cisef in (False, True))
    margins = exact_margins(after).astype(float) / table.scale
    horizon = None if terms.is_weighted else safe_horizon(make_plan(table, after), margins)
    closest = min(np.argwhere(margins > 0).tolist(), key=lambda pair: margins[*pair], default=None)
    picture = files.expanded(arguments.out) / "indifference.png"
    _draw(picture, table.agents, indifference_graph(before), indifference_graph(after), terms.is_weighted)
    if arguments.json:
        return print_json(
            {
                "agents": table.agents,
                "items": table.items,
                "entitlements": as_plain(terms.entitlements),
                "equal_budgets": _as_json(before),
                **_as_json(after),
                "cliques": [[table.agents[i] for i in clique] for clique in after.cliques],
                "smallest_margin": margins[*closest] if closest else None,
                "horizon_95": horizon,
                "picture": str(picture),
            }
        )
    _print_allocation(table, after)
    if closest:
        agent, other = (table.agents[i] for i in closest)
        say(f"Smallest margin: {margins[*closest]:.3g} an item, by which {agent} prefers their share to {other}'s.")
    if terms.is_weighted:
        say("Budgets start at the entitlements, and shares are compared for each unit of them.")
        say("There is no horizon to give: the tail bound is proved for equal entitlements only.")
    elif closest:
        if horizon is None:
            start = "beyond 10^300"
        elif horizon < 10**15:
            start = f"{horizon:,}"
        else:
            start = f"{horizon:.3g}"
        say(f"From T = {start}, the tail bound gives clique-rounding a 95% chance of no envy between cliques.")
    if any(len(clique) > 1 for clique in after.cliques):
        say("Members of one clique are EF1 towards each other after every item.")
    say(f"Indifference graph, before and after: {picture}")


def _as_json(solved: Solved) -> dict[str, object]:
    return {name: np.frompyfunc(str, 1, 1)(getattr(solved, name)).tolist() for name in ("shares", "prices", "budgets")}


def _text(number: mpq) -> str:
    return str(number) if number.denominator < 10_000 else f"≈{float(number):.4g}"


def _print_allocation(table: Table, solved: Solved) -> None:
    home = {agent: c + 1 for c, clique in enumerate(solved.cliques) for agent in clique}
    agents = [
        (name, home[i], _text(solved.budgets[i]) if solved.multipliers[i] else "values nothing")
        for i, name in enumerate(table.agents)
    ]
    print_table("The CISEF allocation (--json gives every number exactly)", ("agent", "clique", "budget"), agents)
    items = []
    for k, name in enumerate(table.items[:_MOST_TYPES_SHOWN]):
        holders = ", ".join(f"{table.agents[i]} {_text(share)}" for i, share in enumerate(solved.shares[:, k]) if share)
        items.append((name, _text(solved.prices[k]), holders if solved.prices[k] else "anyone"))
    if len(items) < len(table.items):
        shown = f", the first {len(items)} of {len(table.items):,}"
    else:
        shown = ""
    print_table(f"Item types{shown}", ("item", "price", "shares"), items)


def _draw(path: Path, names: tuple[str, ...], before: np.ndarray, after: np.ndarray, is_weighted: bool) -> None:
    places = 1j * np.exp(-2j * np.pi * np.arange(len(names)) / len(names))
    titles = "Entitlements as budgets" if is_weighted else "Equal budgets", "CISEF"
    with figures.drawing(path, 10, 4.9) as figure:
        figure.suptitle("Indifference graph: an arrow from i to j if i values j's share just as their own")
        for axes, edges, title in zip(figure.subplots(1, 2), (before, after), titles, strict=True):
            axes.set(title=f"{title}: {edges.sum()} edges", xlim=(-1.7, 1.7), ylim=(-1.45, 1.45), aspect="equal")
            axes.axis("off")
            axes.scatter(places.real, places.imag, s=min(120, 2000 / len(names)), color="black", zorder=3)
            if len(names) <= 60:
                for name, place in zip(names, places * 1.12, strict=True):
                    if abs(place.real) < 0.01:
                        side = "center"
                    elif place.real > 0:
                        side = "left"
                    else:
                        side = "right"
                    axes.text(
                        place.real,
                        place.imag,
                        figures.plain(name, 18),
                        ha=side,
                        va="center",
                        size=9 if len(names) <= 20 else 6,
                    )
            for i, j in np.argwhere(edges & ~np.tril(edges.T))[:3000]:
                both = bool(edges[j, i])
                arrow = {
                    "arrowstyle": "<|-|>" if both else "-|>",
                    "color": figures.COLOURS[not both],
                    "shrinkA": 7,
                    "shrinkB": 7,
                }
                axes.annotate("", (places[j].real, places[j].imag), (places[i].real, places[i].imag), arrowprops=arrow)
