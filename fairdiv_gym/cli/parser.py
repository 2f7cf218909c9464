"""Every command and flag. This imports nothing heavy, so that `--help` is instant."""

import argparse
import difflib
from typing import Any, NoReturn

from fairdiv_gym.version import VERSION

_FLAGS: dict[str, dict[str, Any]] = {
    "--agents": {"type": int, "metavar": "N", "help": "the number of agents"},
    "--horizon": {"type": int, "metavar": "T", "help": "the number of items in a game"},
    "--games": {"type": int, "metavar": "G", "help": "the number of games for each figure"},
    "--grid": {"type": int, "metavar": "K", "help": "the adversary's values are 0, 1/K, ..., 1"},
    "--seed": {"type": int, "metavar": "S", "help": "the random seed (default 0)"},
    "--out": {"metavar": "DIR", "help": "the folder to write to"},
    "--json": {"action": "store_true", "help": "print JSON instead of a table"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee `{self.prog} --help`.\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        if extra:
            nearest = difflib.get_close_matches(extra[0].split("=")[0], self._option_string_actions, n=1)
            self.error(f"unknown argument {extra[0]!r}." + (f" Did you mean {nearest[0]}?" if nearest else ""))
        return parsed, extra


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fairdiv", description="Online fair division as a game.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"fairdiv-gym {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: str, summary: str, flags: str, **defaults: Any) -> Any:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        sub.set_defaults(run=run)
        for flag in flags.split():
            options = _FLAGS[flag]
            if (default := defaults.get(flag[2:])) is not None:
                options = options | {
                    "default": default,
                    "help": f"{options['help'].split(' (')[0]} (default {default})",
                }
            sub.add_argument(flag, **options)
        return sub.add_argument

    command("list", "players:run", "show the players, and what each needs and guarantees", "--json")

    add = command(
        "bench", "bench:run", "play allocators against adversaries", "--agents --horizon --games --seed --json"
    )
    add("--allocator", action="append", metavar="SPEC", help="repeat for more (default: all)")
    add("--adversary", action="append", metavar="SPEC", help="repeat for more (default: one for each model)")

    add = command(
        "market",
        "market:run",
        "solve a table's market exactly, and find its cliques",
        "--agents --out --json",
        out="runs/market",
    )
    add("table", metavar="TABLE", help="a valuation table, or an adversary of models 1 to 3")

    add = command(
        "solve",
        "games:solve",
        "solve the two-agent game exactly",
        "--horizon --grid --seed --out --json",
        horizon=50,
        grid=4,
        seed=0,
        out="runs/solve",
    )
    add("--allocator", metavar="SPEC", help="find the best reply to this allocator (default: optimal play by both)")

    add = command("replay", "games:replay", "show a saved game step by step", "--seed --json", seed=0)
    add("file", metavar="FILE", help="a game that solve or stress saved")
    add("--allocator", metavar="SPEC", help="play the same items against this allocator")

    add = command(
        "frontier",
        "theory:frontier",
        "place allocators against the best welfare that their envy allows",
        "--agents --horizon --games --seed --out --json",
        agents=3,
        horizon=3000,
        games=100,
        seed=0,
        out="runs/frontier",
    )
    add("--allocator", action="append", metavar="SPEC", help="repeat for more (default: all)")
    add("--epsilon", type=float, default=0.1, help="the low value of the segments (default 0.1)")

    add = command(
        "reproduce",
        "theory:reproduce",
        "measure each claim of Zeng and Psomas",
        "--seed --out --json",
        seed=0,
        out="runs/reproduce",
    )
    add("--only", action="append", metavar="CLAIM", help="repeat for more (default: all)")
    add("--swap", action="append", default=[], metavar="NAME=SPEC", help="play SPEC wherever a claim names NAME")
    return parser
