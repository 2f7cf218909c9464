"""`fairdiv frontier` and `fairdiv reproduce`."""

from argparse import Namespace

from fairdiv_gym.base import figures, files, limits
from fairdiv_gym.base.errors import InputError, whole
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import explain, print_json, print_table, say
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches.budgets import Budget
from fairdiv_gym.metrics.intervals import figure
from fairdiv_gym.theory import bracket, experiments, tightness
from fairdiv_gym.theory.frontier import Family, Placement


def frontier(arguments: Namespace) -> None:
    family = Family(arguments.agents, arguments.epsilon, arguments.horizon)
    path = files.make_folder(arguments.out) / "frontier.png"
    placed = family.place_all({spec: spec for spec in arguments.allocator or ()}, arguments.games, arguments.seed)
    with figures.drawing(path, 9, 5) as drawn:
        family.draw(drawn.subplots(), placed)
    if arguments.json:
        return print_json(
            {"allocators": {name: place.as_json() for name, place in placed.items()}, "picture": str(path)}
        )
    print_placements(family, placed)
    say(f"Picture: {path}")


def print_placements(family: Family, placed: dict[str, Placement]) -> None:
    rows = [
        (name, place.envy.text(), place.welfare.text(percent=True), f"{place.ceiling:.1%}", figure(place.alpha))
        for name, place in sorted(placed.items(), key=lambda pair: pair[1].envy)
    ]
    header = (
        "allocator",
        "envy on the worst I_k",
        "welfare on I_n",
        "frontier",
        f"alpha (1/n = {1 / family.n_agents:.3f})",
    )
    print_table(family.title, header, rows)


def probe_tightness(arguments: Namespace) -> None:
    weights = sorted(map(limits.waste_weight, arguments.waste_weight or tightness.WEIGHTS))
    measured = list(map(tightness.rates, weights))
    path = files.make_folder(arguments.out) / "tightness.png"
    tightness.draw(weights, measured, path)
    if arguments.json:
        rows = [{"waste_weight": weight, **each._asdict()} for weight, each in zip(weights, measured, strict=True)]
        return print_json({"rates": rows, "picture": str(path)})
    cells = [(f"{weight:g}", *map(figure, each)) for weight, each in zip(weights, measured, strict=True)]
    print_table(
        "Cost forced an item, two agents", ("waste weight", "exact game", "lopsided", "segments", "its ε"), cells
    )
    say(f"Picture: {path}")


def probe_bracket(arguments: Namespace) -> None:
    counts = arguments.agents or bracket.AGENTS
    horizons = arguments.horizon or bracket.HORIZONS
    sizes = [
        Terms(limits.agents(n), limits.horizon(length)) for n in sorted({*counts}) for length in sorted({*horizons})
    ]
    budget = Budget.of(arguments.minutes, arguments.steps, 0.5)
    width = whole("--width", arguments.width, 1, 10**5)
    folder = files.make_folder(arguments.out)
    rows = []
    with progress_bar("Bracketing") as advance:
        for terms in sizes:
            rows.append(bracket.bracket(terms, arguments.allocator, width, budget, limits.seed(arguments.seed), folder))
            advance(1 / len(sizes))
    picture = folder / "bracket.png"
    bracket.draw(rows, picture)
    fits = {
        n: {name: bracket.per_root(curve) for name, curve in bracket.curves(rows, n).items()} for n in sorted(counts)
    }
    if arguments.json:
        return print_json({"rows": [row._asdict() for row in rows], "per_root": fits, "picture": str(picture)})
    header = "proved low", "on the defender", "exact", f"on {arguments.allocator}", "proved high"
    cells = [
        (
            row.n_agents,
            row.horizon,
            figure(row.lower_bound),
            figure(row.defended) + (" *" if row.is_exhaustive else ""),
            *("" if each is None else figure(each) for each in (row.exact, row.attacked, row.proved)),
        )
        for row in rows
    ]
    print_table("Envy forced by an adaptive adversary", ("agents", "items", *header), cells)
    order = "lower_bound", "defended", "exact", "attacked", "proved"
    by_agents = [(n, *(f"{fit[name]:.2f}" if name in fit else "" for name in order)) for n, fit in fits.items()]
    print_table("The c of the best fit to c·√T", ("agents", *header), by_agents)
    explain(
        f"The exact value is for values on grid {bracket.EXACT_GRID}. A * marks a defender that tried every reply, so "
        "that every allocator yields as much. The other figures for the defender and the allocator are measured."
    )
    say(f"Picture: {picture}")


def reproduce(arguments: Namespace) -> int:
    if any("=" not in swap for swap in arguments.swap):
        raise InputError("--swap takes NAME=SPEC.\nFor example: --swap clique-rounding=random")
    swaps = dict(swap.split("=", 1) for swap in arguments.swap)
    with progress_bar("Reproducing") as advance:
        findings = experiments.reproduce(arguments.out, arguments.seed, arguments.only, swaps, advance)
    if arguments.json:
        print_json({"claims": [finding.as_json() for finding in findings]})
    else:
        rows = [
            (
                finding.name,
                finding.claim,
                "\n".join(check.text for check in finding.checks),
                "holds" if finding.holds else "FAILS",
            )
            for finding in findings
        ]
        print_table(
            "Zeng and Psomas, measured (95% intervals)",
            ("Experiment", "Claim", "Measured", "Verdict"),
            rows,
            prose=True,
        )
        say(f"{sum(finding.holds for finding in findings)} of {len(findings)} claims hold. Figures: {arguments.out}")
    return int(not all(finding.holds for finding in findings))
