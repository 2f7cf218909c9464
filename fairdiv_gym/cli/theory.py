"""`fairdiv frontier` and `fairdiv reproduce`."""

from argparse import Namespace

from fairdiv_gym.attacks.frontier import Family, Placement
from fairdiv_gym.base import figures, files, limits
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.metrics.intervals import figure
from fairdiv_gym.theory import experiments, tightness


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
    measured, path = list(map(tightness.rates, weights)), files.make_folder(arguments.out) / "tightness.png"
    tightness.draw(weights, measured, path)
    if arguments.json:
        rows = [{"waste_weight": weight, **each._asdict()} for weight, each in zip(weights, measured, strict=True)]
        return print_json({"rates": rows, "picture": str(path)})
    cells = [(f"{weight:g}", *map(figure, each)) for weight, each in zip(weights, measured, strict=True)]
    print_table(
        "Cost forced an item, two agents", ("waste weight", "exact game", "lopsided", "segments", "its ε"), cells
    )
    say(f"Picture: {path}")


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
