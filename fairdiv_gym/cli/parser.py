"""Every command and flag. This imports nothing heavy, so that `--help` is instant."""

import argparse
import difflib
import re
import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn, cast

from fairdiv_gym.base import limits
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.base.version import LATEST_SUITE, VERSION
from fairdiv_gym.resolver.entry_points import (
    AUDIT,
    FLAGS,
    MARKET,
    SELFPLAY,
    SOLVER,
    STRESS,
    STUDY,
    TRAIN,
    EntryPoint,
    Given,
)

_FLAGS: dict[str, Keywords] = {
    "--agents": {"type": int, "metavar": "N", "help": "the number of agents"},
    "--horizon": {"type": int, "metavar": "T", "help": "the number of items in a game"},
    "--games": {"type": int, "metavar": "G", "help": "the number of games for each figure"},
    "--seed": {"type": int, "metavar": "S", "help": "the random seed"},
    "--seeds": {"type": int, "metavar": "K", "help": "repeat with K seeds, and report the median and range"},
    "--jobs": {"type": int, "metavar": "J", "help": "work on J local processes"},
    "--scheduler": {"metavar": "ADDRESS", "help": "work on this Dask cluster"},
    "--epsilon": {"type": float, "metavar": "E", "help": "in segments, an agent's value outside their own part"},
    "--waste-weight": {"type": float, "metavar": "W", "help": "cost = envy + W x waste"},
    "--minutes": {"type": float, "metavar": "M", "help": "the time to spend (default 1; a probe: 0.5 a point)"},
    "--steps": {"type": int, "metavar": "N", "help": "a budget in place of --minutes; a seed then fixes the result"},
    "--out": {"metavar": "DIR", "help": "the folder to write to"},
    "--json": {"action": "store_true", "help": "print JSON instead of a table"},
}
_ABOUT = (
    "Online fair division as a game. Items arrive one at a time, an adversary sets each agent's value for them, and an "
    "allocator gives each away at once. To begin, try `fairdiv list`, `fairdiv bench` or `fairdiv audit pace`."
)
_JOBS = {
    "train": ("train", "selfplay"),
    "stress-test": ("audit", "stress", "replay"),
    "benchmark": ("bench", "report"),
    "look things up": ("list", "table"),
    "exact answers": ("solve", "check", "gallery", "market"),
    "experiments": ("reproduce", "frontier", "probe"),
}
_RUN = "--minutes --steps --seed --out --json"
_SPECS = {"action": "append", "metavar": "SPEC"}
_COUNTS = {"action": "append", "type": int, "metavar": "N"}
_WEIGHTS = {"action": "append", "type": float, "metavar": "W"}
_HORIZONS = {"action": "append", "type": int, "metavar": "T"}

_AddArgument = Callable[..., argparse.Action]
_NewCommand = Callable[..., _AddArgument]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-[\d.]")  # so that -1,-2 is a list of values, and no flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee `{self.prog} --help`.\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        if extra:
            nearest = difflib.get_close_matches(extra[0].split("=")[0], self._option_string_actions, n=1)
            self.error(f"unknown argument {extra[0]!r}." + (f" Did you mean {nearest[0]}?" if nearest else ""))
        return parsed, extra


def numbers(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def grid(text: str) -> int | None:
    return None if text.lower() == "none" else int(text)


def horizon(text: str) -> int | str:
    return text if text == "any" else int(text)


def _described(summary: str) -> Keywords:
    return {"help": summary, "description": f"{summary[0].upper()}{summary[1:]}."}


def _by_job(commands: Mapping[str, argparse.ArgumentParser]) -> str:
    """The list of commands in `--help`, which argparse cannot group."""
    groups = []
    for job, names in _JOBS.items():
        lines = [f"{job}:"]
        for name in names:
            sentence = str(commands[name].description)
            lines.append(f"  {name:<11}{sentence[0].lower()}{sentence[1:-1]}")
        groups.append("\n".join(lines))
    return "\n\n".join(groups)


def _command(
    commands: "argparse._SubParsersAction[_Parser]",
    name: str,
    run: str,
    summary: str,
    flags: str,
    entry: EntryPoint | None = None,
    **defaults: object,
) -> _AddArgument:
    """Adds a command with these common flags, and returns its `add_argument`.

    An entry point has a flag for every term. Those that it refuses are left out of its help.
    """
    command = commands.add_parser(
        name,
        conflict_handler="resolve",
        allow_abbrev=False,
        **_described(summary),
    )
    command.set_defaults(run=run)
    for flag in flags.split():
        options = _FLAGS[flag]
        if (default := defaults.get(flag[2:].replace("-", "_"))) is not None:
            options = options | {"default": default, "help": f"{options['help']} (default {default})"}
        elif entry and flag in ("--agents", "--horizon"):  # the resolver gives them
            size = entry.n_agents if flag == "--agents" else entry.horizon
            options = options | {"help": f"{options['help']} (default {size}, or the table's)"}
        command.add_argument(flag, **options)
    if entry:
        for term, declared in FLAGS.items():
            shown: Keywords = declared if term in entry.supports else declared | {"help": argparse.SUPPRESS}
            command.add_argument(f"--{term}", **shown)
    return command.add_argument


def terms_in(arguments: argparse.Namespace) -> Given:
    return cast(Given, {term: given for term in FLAGS if (given := getattr(arguments, term)) is not None})


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fairdiv",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fairdiv-gym {VERSION}")
    commands = parser.add_subparsers(prog="fairdiv", metavar="COMMAND", required=True, help=argparse.SUPPRESS)
    _add_benchmarking(partial(_command, commands))
    _add_learning(partial(_command, commands, seed=0))
    probe = commands.add_parser("probe", **_described("see how close training and attacks come to the exact limits"))
    _add_probes(partial(_command, probe.add_subparsers(metavar="PROBE", required=True), seed=0, out="runs/probe"))
    _add_theory(partial(_command, commands, seed=0))
    parser.description = f"{textwrap.fill(_ABOUT, 79)}\n\n{_by_job(commands.choices)}"
    return parser


def _add_benchmarking(command: _NewCommand) -> None:
    add = command(
        "list", "players:run", "show the players, what each needs and guarantees, and the objectives", "--json"
    )
    add("--all", action="store_true", help="also show the players that newer ones have superseded")

    add = command("table", "table:run", "show how a table of valuations is read", "--json")
    add("file", metavar="FILE", help="options may follow it, as in ratings.csv:missing=0")

    summary = "play allocators against adversaries, and rank them"
    flags = "--games --seed --jobs --scheduler --out --json"
    add = command("bench", "bench:run", summary, flags, STUDY)
    add("study", nargs="?", metavar="STUDY.toml", help="a study to run; --allocator adds to it")
    suite = {"nargs": "?", "type": int, "choices": range(1, LATEST_SUITE + 1), "const": 1, "default": False}
    add(
        "--suite",
        **suite,
        help=f"run a standard suite. {LATEST_SUITE} is the latest. With no number it is 1, of fixed scripts",
    )
    add("--waste-weight", type=float, metavar="W", help=f"cost = envy + W x waste (default {DEFAULT_WASTE_WEIGHT})")
    add("--measure", **_SPECS, help="also compute this: a name such as regret, or file.py:function; repeat for more")
    add(
        "--at",
        type=numbers,
        action="extend",
        metavar="T,T",
        help="also read every metric and measure after these numbers of items",
    )
    add("--sweep", action="append", metavar="NAME=A,B,C", help="fill {NAME} in any spec or term; repeat for a grid")
    add("--report", action="store_true", help="also write the report, and a page that steps through a game")
    add("--ranks", action="store_true", help="for a study with tracks, also print each track's ranks and intervals")
    add("--tables", action="store_true", help="for a study, also print each scenario's table")
    add("--allocator", **_SPECS, help="a name, a checkpoint or file.py:Name; repeat for more (default: all)")
    add("--adversary", **_SPECS, help="a name or a table's file; repeat for more (default: one of each kind)")
    add(
        "--agents",
        **_COUNTS,
        help=f"the number of agents; repeat for more (default {STUDY.n_agents}, or a table's rows)",
    )
    add("--horizon", **_HORIZONS, help=f"the number of items; repeat for more (default {STUDY.horizon})")

    add = command("report", "report:run", "draw a stored study as one HTML page, or print a table of it", "--json")
    add("folder", metavar="DIR", help="the folder that bench --out wrote")
    add("--games-csv", action="store_true", help="also write games.csv, with one row a game")
    add("--table", metavar="METRIC", help="instead, print one table for a paper: of cost, welfare, a measure, ...")
    add("--rows", metavar="A,B", help="what labels its rows (default allocator)")
    add("--columns", metavar="A,B", help="and its columns, such as adversary, horizon, scenario or a name of the sweep")
    add("--where", action="append", metavar="NAME=VALUE", help="keep only these games; repeat for more")
    add("--label", action="append", metavar="NAME=TEXT", help="print this text for a name or a value; repeat for more")
    add("--format", choices=("latex", "markdown"), help="of the table (default latex)")


def _add_learning(command: _NewCommand) -> None:
    flags = f"--agents --horizon --games {_RUN} --seeds --jobs --scheduler"
    defaults = {"waste_weight": DEFAULT_WASTE_WEIGHT, "games": 500, "out": "runs/train-{id}"}
    add = command(
        "train",
        "learning:train",
        "train an allocator by reinforcement learning",
        f"--waste-weight {flags}",
        TRAIN,
        **defaults,
    )
    add("--adversary", **_SPECS, help="whom to train against; repeat for a mix (default: identical)")
    add(
        "--also-size",
        action="append",
        default=[],
        metavar="NxT",
        help="also train with N agents and T items; repeatable",
    )
    add("--also-weight", **_WEIGHTS, help="also train for this waste weight; repeatable")
    add("--objective", metavar="NAME", help="cost (the default), peak-envy, mean-envy, nash-welfare, ...")
    add("--reward", metavar="FILE.py:NAME", help="maximise your own reward(before, after) instead")
    add("--start-from", metavar="CHECKPOINT", help="go on from this network, such as learned-v2")
    add("--width", type=int, metavar="U", help="the number of units in each layer (default 32)")
    guard = {"nargs": "?", "choices": limits.GUARD_NAMES, "const": True, "default": False}
    add("--guard", **guard, help="train and play behind the guard, or the one of that name")
    add("--open-ended", action="store_true", help="a game may end at any item, and the network is told no horizon")
    add("--unit-free", action="store_true", help="read and score each agent's values in their own unit")
    add("--lazy", action="store_true", help="plan seldom, and leave clear choices to envy-prices-v2; for long games")
    add("--envy-only", action="store_true", help="read only the envies, the item and the time, as solve needs")

    defaults = {"games": 200, "out": "runs/stress-{id}"}
    summary = "search for an allocator's worst case"
    add = command("stress", "stress:run", summary, f"--waste-weight {flags}", STRESS, **defaults)
    add("allocator", metavar="ALLOCATOR", help="a name, a checkpoint, or file.py:Name")
    harms = (
        "envy (the default), peak-envy, waste, cost, ef1, shortfall, a measure such as prop1_ratio, or file.py:function"
    )
    add("--objective", default="envy", metavar="NAME", help=f"the harm to maximise: {harms}")
    models = "1 identical, 2 independent, 3 correlated, random-order, 4 non-adaptive or 5 adaptive"
    add("--model", metavar="M", help=f"what the adversary chooses: {models} (default 5)")
    add("--hostile", type=int, metavar="K", help="the adversary sets only K items, and their places")
    add(
        "--background",
        metavar="SPEC",
        help="where the rest come from: a table, or such as food-bank (default correlated)",
    )
    methods = "built-in, beam, programs, climb, planner, learned, tables or ambush"
    add(
        "--method",
        action="append",
        metavar="NAME",
        help=f"use only {methods}; repeat for more (default: all that serve)",
    )
    add("--non-adaptive", action="store_true", help="model 4: the adversary sees nothing of the allocation")
    add("--smallest", action="store_true", help="find a breach of EF1, and shrink it to few items and round values")
    add("--above", type=float, default=0, metavar="X", help="with --smallest, seek an objective above X instead")
    add("--no-growth", action="store_true", help="do not repeat the attack at 4 and 16 times the horizon")

    summary = "find where an allocator breaks: under each threat model, and on typical items"
    flags = "--agents --horizon --games --seed --jobs --scheduler --out --json"
    add = command("audit", "audit:run", summary, flags, AUDIT, games=200, out="runs/audit-{id}")
    add("allocator", metavar="ALLOCATOR", help="a name, a checkpoint, or file.py:Name")
    add("--typical", metavar="TABLE", help="the typical items: a table, or an adversary of model 3 (default food-bank)")
    add("--steps", type=int, default=limits.AUDIT_STEPS, metavar="N", help="for each search (default %(default)s)")

    flags = f"--agents --waste-weight {_RUN}"
    defaults = {"agents": SELFPLAY.n_agents, "waste_weight": 0, "out": "runs/selfplay-{id}"}
    add = command(
        "selfplay",
        "learning:selfplay",
        "train an allocator for its worst case, against attacks on it",
        flags,
        SELFPLAY,
        **defaults,
    )
    add("--horizon", **_HORIZONS, help="the number of items; repeat for more (default 20)")
    add("--grid", type=grid, default=4, metavar="K", help="values are 0, 1/K, ..., 1; with none, any (default 4)")


def _add_probes(command: _NewCommand) -> None:
    summary = "train allocators on the paper's hardest instance, and draw them beside the best trade-off"
    flags = f"--agents --horizon --epsilon {_RUN}"
    add = command("frontier", "learning:probe_frontier", summary, flags, agents=3, horizon=300, epsilon=0.1)
    add("--waste-weight", **_WEIGHTS, help="a weight to train for; repeat for more (default 0.005, 0.04, 0.3)")
    add("--allowance", action="append", type=float, metavar="E", help="an envy to aim at; repeat for more (default 5)")

    summary = "draw how the envy that attacks force grows with the number of items"
    add = command("growth", "learning:probe_growth", summary, _RUN)
    add("--grid", type=int, default=4, metavar="K", help="the adversary's values are 0, 1/K, ..., 1 (default 4)")
    add("--allocator", default="potential", metavar="SPEC", help="whom to attack (default potential)")
    add("--horizon", **_HORIZONS, help="the number of items; repeat for more (default 10, 20, 50, 100)")

    summary = "bracket the envy that the best adaptive adversary can force on the best allocator"
    add = command("bracket", "theory:probe_bracket", summary, _RUN, out="runs/bracket")
    add("--agents", **_COUNTS, help="the number of agents; repeat for more (default 2, 3, 5, 10)")
    add("--horizon", **_HORIZONS, help="the number of items; repeat for more (default 10, 25, 50, 100, 200)")
    add("--allocator", default="learned-robust-v2", metavar="SPEC", help="whom to attack (default %(default)s)")
    add("--width", type=int, default=300, metavar="B", help="the games in the defender's beam (default 300)")

    summary = "compare the cost that the paper's instance forces with the exact worst case"
    add = command("tightness", "theory:probe_tightness", summary, "--out --json")
    add("--waste-weight", **_WEIGHTS, help="a weight to compare at; repeat for more (default 0.05 to 4)")


def _add_theory(command: _NewCommand) -> None:
    summary = "divide a table's item types fairly, at exact market prices"
    add = command("market", "market:run", summary, "--agents --out --json", MARKET, out="runs/market")
    add("valuations", metavar="TABLE", help="a table of valuations, or an adversary that draws i.i.d. items")

    flags = "--agents --waste-weight --seed --out --json"
    add = command(
        "solve", "solve:solve", "solve the two-agent game, or any small game, exactly", flags, SOLVER, out="runs/solve"
    )
    items = "the most items, or any (default 50 for two agents' envy on a grid, any with totals, 3 in model 4, or 6)"
    add("--horizon", type=horizon, metavar="T", help=items)
    add("--allocator", metavar="SPEC", help="find the best reply to this allocator (default: optimal play by both)")
    add("--values", nargs="+", metavar="V", help="in place of grid 4: numbers such as 1,2; or a table of item types")
    add("--totals", type=int, metavar="S", help="in place of those: each agent's values are whole, and sum to S")
    objectives = "envy (the default), cost, ef1, breach, shortfall, ef1_ratio, prop1_ratio or mms_ratio"
    add("--objective", default="envy", metavar="NAME", help=objectives)
    models = "4: the items are fixed in advance, and the allocator may draw at random; 5: they adapt (the default)"
    add("--model", type=int, choices=(4, 5), default=5, metavar="M", help=models)
    add(
        "--level",
        type=float,
        metavar="X",
        help="find the fewest items that force X: a ratio, or a share of the largest value",
    )
    add(
        "--proof",
        action="store_true",
        help="write both certificates, for two agents on a grid too, however long it takes",
    )
    add("--time-limit", type=float, metavar="S", help="after so many seconds, give the bracket that is proved")

    add = command("check", "certificates:check", "check a stored proof or strategy in exact arithmetic", "--json")
    add("file", metavar="FILE", help="a .proof or .strategy file that solve saved")
    add("--latex", action="store_true", help="print a proof as LaTeX")

    summary = "solve small games from the literature, with both sides' certificates"
    command("gallery", "certificates:gallery", summary, "--out --json", out="runs/gallery")

    summary = "show a saved game step by step, and its best allocation in hindsight"
    add = command("replay", "replay:replay", summary, "--waste-weight --seed --json", waste_weight=DEFAULT_WASTE_WEIGHT)
    add("--time-limit", type=float, default=3, metavar="S", help="seconds to search for that allocation (default 3)")
    add("file", metavar="FILE", help="a game or a proof that solve or stress saved")
    add("--html", metavar="FILE", help="write a page that steps through it; with --allocator, both side by side")
    add("--allocator", metavar="SPEC", help="play the same items against this allocator")

    summary = "place allocators against the best welfare that their envy allows"
    flags = "--agents --horizon --epsilon --games --seed --out --json"
    defaults = {"agents": 3, "horizon": 3000, "games": 100, "epsilon": 0.1, "out": "runs/frontier"}
    add = command("frontier", "theory:frontier", summary, flags, **defaults)
    add("--allocator", **_SPECS, help="an allocator to place; repeat for more (default: all)")

    summary = "measure each claim of Zeng and Psomas"
    add = command("reproduce", "theory:reproduce", summary, "--seed --out --json", out="runs/reproduce")
    add("--only", action="append", metavar="CLAIM", help="measure only this claim; repeat for more (default: all)")
    add(
        "--swap",
        action="append",
        default=[],
        metavar="NAME=SPEC",
        help="play SPEC in place of NAME, to see a claim fail",
    )
