"""`fairdiv bench`."""

from argparse import Namespace
from typing import Any

from fairdiv_gym import limits, specs
from fairdiv_gym.cli.output import print_json, print_table, progress, say
from fairdiv_gym.errors import CannotPlayError
from fairdiv_gym.game.batch import Match
from fairdiv_gym.intervals import Interval, interval
from fairdiv_gym.metrics.results import METRICS, RATES
from fairdiv_gym.simulation import simulate

_MODELS = ("identical:grid=4", "independent", "food-bank", "segments", "staircase")
_SHOWN = ("envy", "peak_envy", "envy_free", "ef1", "pareto_optimal", "welfare")


def run(arguments: Namespace) -> None:
    names = arguments.allocator or [card.name for card in specs.cards("allocator")]
    allocators = {spec: specs.allocator(spec) for spec in names}
    adversaries = {spec: specs.adversary(spec) for spec in arguments.adversary or _MODELS}
    games, seed = (limits.games(100 if arguments.games is None else arguments.games), limits.seed(arguments.seed or 0))
    sizes = {
        spec: Match.of(None, player, arguments.agents, arguments.horizon).setting
        for spec, player in adversaries.items()
    }
    rows: list[dict[str, Any]] = []
    with progress("Playing", games * len(allocators) * sum(size.horizon for size in sizes.values())) as advance:
        for against, size in sizes.items():
            for name, allocator in allocators.items():
                row = {
                    "allocator": name,
                    "adversary": against,
                    "n_agents": size.n_agents,
                    "horizon": size.horizon,
                    "games": games,
                }
                try:
                    results = simulate(Match(allocator, adversaries[against], size), games, seed, advance=advance)
                    rows.append(
                        row | {"metrics": {metric: interval(getattr(results, metric))._asdict() for metric in METRICS}}
                    )
                except CannotPlayError as error:
                    rows.append(row | {"skipped": str(error)})
    if arguments.json:
        return print_json({"rows": rows})
    for against, size in sizes.items():
        played = [row for row in rows if row["adversary"] == against and "metrics" in row]
        played.sort(key=lambda row: (row["metrics"]["envy"]["mean"], row["metrics"]["waste"]["mean"]))
        cells = [
            [row["allocator"], *(Interval(**row["metrics"][m]).text(m in (*RATES, "welfare")) for m in _SHOWN)]
            for row in played
        ]
        print_table(
            f"{against}: {size.n_agents} agents, {size.horizon:,} items, {games:,} games", ["allocator", *_SHOWN], cells
        )
        for row in rows:
            if row["adversary"] == against and "skipped" in row:
                say(f"Skipped {row['allocator']}: {row['skipped']}")
