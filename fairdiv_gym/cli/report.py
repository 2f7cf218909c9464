"""`fairdiv report`."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from fairdiv_gym.base import syntax
from fairdiv_gym.base.errors import InputError, brief, unknown
from fairdiv_gym.cli.output import print_json, say
from fairdiv_gym.studies import load_study, paper_table, write_report

if TYPE_CHECKING:
    from pandas import DataFrame

_FOR_A_TABLE = ("rows", "columns", "where", "label", "format")


def run(arguments: Namespace) -> None:
    if arguments.table:
        return _print_table(arguments)
    misplaced = [flag for flag in _FOR_A_TABLE if getattr(arguments, flag)]
    if misplaced:
        flag = misplaced[0]
        raise InputError(f"--{flag} is for a table.\nAdd --table METRIC, or leave it out.")
    page = write_report(arguments.folder, arguments.games_csv).resolve()
    return print_json({"report": str(page)}) if arguments.json else say(f"Report: {page}")


def _print_table(arguments: Namespace) -> None:
    if arguments.games_csv:
        raise InputError("--table prints a table, and writes no file.\nAsk for --games-csv in another call.")
    games = load_study(arguments.folder)
    for name, _, value in (each.partition("=") for each in arguments.where or ()):
        games = _where(games, name, value)
    labels = {syntax.literal(name): text for name, _, text in (each.rpartition("=") for each in arguments.label or ())}
    rows, columns = (text.split(",") if text else [] for text in (arguments.rows or "allocator", arguments.columns))
    text = paper_table(games, arguments.table, rows, columns, format=arguments.format or "latex", labels=labels)
    print_json({"table": text}) if arguments.json else sys.stdout.write(text)


def _where(games: "DataFrame", name: str, value: str) -> "DataFrame":
    if name not in games.columns:
        raise unknown("column of the games", name, list(games.columns))
    kept = games[games[name].isin([value, syntax.literal(value)])]
    if not len(kept):
        raise InputError(f"No game has {name}={value}.\nTake one of {brief(games[name].unique().tolist())}.")
    return kept
