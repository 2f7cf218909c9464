"""`fairdiv train`, `selfplay` and `probe`."""

import statistics
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from fairdiv_gym import train as learning
from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, whole
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.cli.theory import print_placements
from fairdiv_gym.matches.workers import Workers
from fairdiv_gym.metrics.intervals import figure
from fairdiv_gym.theory.frontier import Family
from fairdiv_gym.train.allocators.comparison import TRAINED


def _learn(job: Callable[..., object], arguments: Namespace, *given: object, **options: object) -> Any:
    budget = {"minutes": arguments.minutes, "steps": arguments.steps, "seed": arguments.seed, "out": arguments.out}
    with progress_bar("Attacking" if job is learning.stress else "Training") as advance:
        return job(*given, **options, **budget, advance=advance)


def _size(text: str) -> tuple[int, int]:
    try:
        n, horizon = map(int, text.lower().split("x"))
    except ValueError:
        raise InputError(f"--also-size is {text!r}.\nWrite agents x items, such as 20x500.") from None
    return n, horizon


def each_seed(
    job: Any, arguments: Namespace, opponent: Any, as_json: Any, show: Any, headline: str = "learned", **options: Any
) -> int:
    """One run, or with --seeds one for each, followed by the median and range of the headline figure."""
    given = (opponent, arguments.agents, arguments.horizon)
    options = {**options, "games": arguments.games}
    options |= terms_in(arguments)
    if arguments.seeds is None and not Workers(arguments.jobs, arguments.scheduler).are_elsewhere:
        results = {arguments.seed: _learn(job, arguments, *given, **options)}
    else:
        seeds = range(
            arguments.seed,
            arguments.seed + whole("--seeds", 1 if arguments.seeds is None else arguments.seeds, 1, 10_000),
        )
        options |= {key: getattr(arguments, key) for key in ("minutes", "steps", "out", "jobs", "scheduler")}
        with progress_bar("Attacking" if job is learning.stress else "Training") as advance:
            results = learning.over_seeds(job, *given, seeds=seeds, **options, advance=advance)
    reports = {seed: as_json(result) | {"diverged": result.diverged} for seed, result in results.items()}
    figures = [report[headline] for report in reports.values()]
    spread = {"median": statistics.median(figures), "low": min(figures), "high": max(figures)}
    if arguments.json:
        runs = {"runs": [{"seed": seed, **report} for seed, report in reports.items()], **spread}
        print_json(runs if arguments.seeds else reports[arguments.seed])
    else:
        for result in results.values():
            show(result, arguments)
        if arguments.seeds:
            say("Over the seeds: median {}, range {} to {}.".format(*map(figure, spread.values())))
    return int(any(result.diverged for result in results.values()))


def train(arguments: Namespace) -> int:
    options = {
        "waste_weight": arguments.waste_weight,
        "envy_only": arguments.envy_only,
        "more_sizes": list(map(_size, arguments.also_size)),
    }
    names = ("objective", "reward", "start_from", "width", "guard", "lazy", "open_ended", "unit_free")
    later = {name: getattr(arguments, name) for name in names}
    options |= {name: value for name, value in later.items() if value is not None and value is not False}
    if arguments.also_weight:
        options["more_weights"] = arguments.also_weight
    return each_seed(
        learning.train, arguments, arguments.adversary or ["identical"], _trained_json, _show_trained, **options
    )


def _trained_json(trained: learning.Trained) -> dict[str, object]:
    rows = [
        {
            "allocator": name,
            "adversary": adversary,
            "metrics": {key: measured._asdict() for key, measured in metrics.items()},
        }
        for adversary, table in trained.table.items()
        for name, metrics in table.items()
    ]
    return {
        "learned": statistics.mean(next(iter(table[TRAINED].values())).mean for table in trained.table.values()),
        "checkpoint": str(trained.checkpoint),
        "rows": rows,
        "best_online_cost": trained.limits,
        "hindsight": {adversary: cost._asdict() for adversary, cost in trained.hindsight.items()},
        "lost_to": trained.lost_to,
        "games": trained.games,
    }


def _show_trained(trained: learning.Trained, arguments: Namespace) -> None:
    for adversary, table in trained.table.items():
        title = f"{adversary}: {trained.games[adversary]:,} fresh games; "
        title += f"cost = envy + {arguments.waste_weight:g} × waste"
        cells = [(name, *(measured.text() for measured in metrics.values())) for name, metrics in table.items()]
        print_table(
            f"{title}; all behind the guard" if arguments.guard else title, ("allocator", *table[TRAINED]), cells
        )
        if adversary in trained.lost_to:
            say(f"The network lost: {trained.lost_to[adversary]} does better here.")
        elif (first := next(iter(table))) != TRAINED:
            say(f"The network did not win: {first} is ahead, though these games do not prove it the better.")
        if adversary in trained.hindsight:
            say(f"With hindsight and divisible items, the first games cost {trained.hindsight[adversary].text()}.")
        if adversary in trained.limits:
            say(f"No online allocator can expect a cost below {trained.limits[adversary]:.4g}.")
    say(f"Checkpoint: {trained.checkpoint}\n")


def selfplay(arguments: Namespace) -> int:
    options = {**terms_in(arguments), "grid": arguments.grid, "waste_weight": arguments.waste_weight}
    played = _learn(learning.selfplay, arguments, arguments.agents, arguments.horizon, **options)
    if arguments.json:
        kept = {"checkpoint": str(played.checkpoint), "best_round": played.best_round}
        print_json({**kept, "rounds": played.rounds, "grid": arguments.grid})
        return int(played.diverged)
    rows = [
        (
            f"{number} (kept)" if number == played.best_round else number,
            row["horizon"],
            figure(row["learned"]),
            figure(row["attack"]),
            "" if row["exact"] is None else figure(row["exact"]),
        )
        for number, horizons in enumerate(played.rounds, 1)
        for row in horizons
    ]
    title = f"Exploitability, by values on grid {arguments.grid} only. Off that grid, an attack may force far more"
    if not arguments.grid:
        title = "Exploitability. A better attack may force more"
    print_table(title, ("round", "horizon", "planner", "best attack", "exact best reply"), rows)
    say(f"Checkpoint: {played.checkpoint}")
    return int(played.diverged)


def probe_frontier(arguments: Namespace) -> None:
    aims = {"waste_weights": arguments.waste_weight or [], "allowances": arguments.allowance or []}
    weights = aims if any(aims.values()) else {}
    size = {"n_agents": arguments.agents, "horizon": arguments.horizon, "epsilon": arguments.epsilon}
    placed = _learn(learning.probe_frontier, arguments, **weights, **size)
    picture = files.expanded(arguments.out) / "frontier.png"
    if arguments.json:
        return print_json(
            {"allocators": {name: place.as_json() for name, place in placed.items()}, "picture": str(picture)}
        )
    print_placements(Family(**size), placed)
    say(f"Picture: {picture}")


def probe_growth(arguments: Namespace) -> None:
    horizons = {"horizons": arguments.horizon} if arguments.horizon else {}
    curves = _learn(learning.probe_growth, arguments, arguments.allocator, **horizons, grid=arguments.grid)
    picture = files.expanded(arguments.out) / "growth.png"
    if arguments.json:
        return print_json({"envy": curves, "picture": str(picture)})
    rows = [
        (length, *(figure(curve[length]) if length in curve else "" for curve in curves.values()))
        for length in curves["game value"]
    ]
    print_table(f"Envy forced on {arguments.allocator}", ("horizon", *curves), rows)
    say(f"Picture: {picture}")
