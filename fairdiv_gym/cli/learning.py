"""`fairdiv train`, `stress`, `selfplay` and `probe`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fairdiv_gym import train as learning
from fairdiv_gym.cli.output import print_json, print_table, progress, say
from fairdiv_gym.cli.theory import print_placements
from fairdiv_gym.errors import InputError
from fairdiv_gym.intervals import figure
from fairdiv_gym.theory.frontier import Family


def _learn(job: Callable[..., Any], arguments: Namespace, *given: Any, **options: Any) -> Any:
    budget = {"minutes": arguments.minutes, "steps": arguments.steps, "seed": arguments.seed, "out": arguments.out}
    with progress("Training", 1) as advance:
        return job(*given, **options, **budget, advance=advance)


def _size(text: str) -> tuple[int, int]:
    try:
        n, horizon = map(int, text.lower().split("x"))
    except ValueError:
        raise InputError(f"--also-size is {text!r}.\nWrite agents x items, such as 20x500.") from None
    return n, horizon


def train(arguments: Namespace) -> int:
    options = {"waste_weight": arguments.waste_weight, "envy_only": arguments.envy_only, "games": arguments.games}
    given = arguments.adversary or ["identical"], arguments.agents, arguments.horizon
    trained = _learn(learning.train, arguments, *given, more_sizes=list(map(_size, arguments.also_size)), **options)
    if arguments.json:
        rows = [
            {
                "allocator": name,
                "adversary": adversary,
                "metrics": {key: found._asdict() for key, found in metrics.items()},
            }
            for adversary, table in trained.table.items()
            for name, metrics in table.items()
        ]
        print_json({"checkpoint": str(trained.checkpoint), "diverged": trained.diverged, "rows": rows})
        return int(trained.diverged)
    for adversary, table in trained.table.items():
        title = f"{adversary}: {arguments.games:,} fresh games; cost = envy + {arguments.waste_weight:g} × waste"
        cells = [(name, *(found.text() for found in metrics.values())) for name, metrics in table.items()]
        print_table(title, ("allocator", "cost", "envy", "waste"), cells)
    say(f"Checkpoint: {trained.checkpoint}")
    return int(trained.diverged)


def stress(arguments: Namespace) -> int:
    options = {"objective": arguments.objective, "grid": arguments.grid, "adaptive": not arguments.non_adaptive}
    given = arguments.allocator, arguments.agents, arguments.horizon
    attack = _learn(learning.stress, arguments, *given, games=arguments.games, **options)
    if arguments.json:
        print_json(
            {
                "learned": attack.learned.mean,
                "built_in": {name: found.mean for name, found in attack.built_in.items()},
                "random_search": attack.random_search.mean,
                "bound": attack.bound and attack.bound._asdict(),
                **{name: str(getattr(attack, name)) for name in ("instance", "checkpoint", "picture")},
                "diverged": attack.diverged,
            }
        )
        return int(attack.diverged)
    name, strongest = next(iter(attack.built_in.items()))
    rows = [
        ("this network", attack.learned.text()),
        (f"best built-in: {name}", strongest.text()),
        ("random search", attack.random_search.text()),
    ]
    rows += [(attack.bound.kind, figure(attack.bound.value))] if attack.bound else []
    title = "{allocator}: {agents} agents, {horizon:,} items, {games:,} fresh games".format(**vars(arguments))
    print_table(title, ("adversary", f"{arguments.objective} forced"), rows)
    say(f"Checkpoint: {attack.checkpoint}\nPicture: {attack.picture}\nWorst game: fairdiv replay {attack.instance}")
    return int(attack.diverged)


def selfplay(arguments: Namespace) -> int:
    options = {"grid": arguments.grid, "waste_weight": arguments.waste_weight}
    played = _learn(learning.selfplay, arguments, arguments.agents, arguments.horizon or [20], **options)
    if arguments.json:
        print_json({"checkpoint": str(played.checkpoint), "best_round": played.best_round, "rounds": played.rounds})
        return int(played.diverged)
    rows = [
        (
            f"{number}{' (kept)' * (number == played.best_round)}",
            row["horizon"],
            figure(row["learned"]),
            "" if row["exact"] is None else figure(row["exact"]),
        )
        for number, found in enumerate(played.rounds, 1)
        for row in found
    ]
    print_table("Exploitability", ("round", "horizon", "learned attack", "exact best reply"), rows)
    say(f"Checkpoint: {played.checkpoint}")
    return int(played.diverged)


def probe_frontier(arguments: Namespace) -> None:
    aims = {"waste_weights": arguments.waste_weight or [], "allowances": arguments.allowance or []}
    weights = aims if any(aims.values()) else {}
    size = {"n_agents": arguments.agents, "horizon": arguments.horizon, "epsilon": arguments.epsilon}
    placed, picture = (
        _learn(learning.probe_frontier, arguments, **weights, **size),
        Path(arguments.out) / "frontier.png",
    )
    if arguments.json:
        return print_json(
            {"allocators": {name: place.as_json() for name, place in placed.items()}, "picture": str(picture)}
        )
    print_placements(Family(**size), placed)
    say(f"Picture: {picture}")


def probe_growth(arguments: Namespace) -> None:
    horizons = {"horizons": arguments.horizon} if arguments.horizon else {}
    curves = _learn(learning.probe_growth, arguments, arguments.allocator, **horizons, grid=arguments.grid)
    picture = Path(arguments.out) / "growth.png"
    if arguments.json:
        return print_json({"envy": curves, "picture": str(picture)})
    rows = [
        (length, *(figure(curve[length]) if length in curve else "" for curve in curves.values()))
        for length in curves["game value"]
    ]
    print_table(f"Envy forced on {arguments.allocator}", ("horizon", *curves), rows)
    say(f"Picture: {picture}")
