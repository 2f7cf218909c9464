"""`fairdiv solve` and `fairdiv check`."""

import math
from argparse import Namespace
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.base import files, limits, syntax
from fairdiv_gym.base.errors import CannotPlayError, InputError
from fairdiv_gym.base.notices import counted, log
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import print_json, say
from fairdiv_gym.game.terms import Limits
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.entitled import match_of
from fairdiv_gym.matches.replaying import replay
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.minimax.optimal import optimal_value
from fairdiv_gym.proofs.proof import SUFFIX, Proof
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.tables.entitlements import is_column, with_column
from fairdiv_gym.tables.reading import as_table
from fairdiv_gym.theory.small import Solution, Values, solve_game
from fairdiv_gym.theory.values import fast_reply, has_fast_solver

_USUAL_SMALL_HORIZON = 6
_LONGEST_PRINTED = 60  # cases of a proof
_SAMPLES = 100  # games from which the worst is saved, where the allocator is random


def solve(arguments: Namespace) -> None:
    usual_weight = limits.DEFAULT_WASTE_WEIGHT if arguments.objective == "cost" else 0
    cost = Objective("envy", limits.waste_weight(arguments.waste_weight) or usual_weight)
    wants_proof = arguments.level is not None or arguments.proof
    owed = arguments.entitlements if is_column(arguments.entitlements) else with_column(None, arguments.entitlements)[1]
    if wants_proof or not has_fast_solver(arguments.agents, arguments.values, arguments.objective, owed):
        return _solve_small(arguments, cost.waste_weight)
    horizon, grid, seed = arguments.horizon, arguments.grid, limits.seed(arguments.seed)
    if arguments.allocator:
        allocator = specs.allocator(arguments.allocator)
        with progress_bar("Solving") as advance:
            reply = fast_reply(allocator, horizon, grid, cost, advance)
        if reply is None:
            return _solve_small(arguments, cost.waste_weight)
        value, names = reply.value, (arguments.allocator, reply.name)
        played = play(allocator, reply, 2, horizon, _SAMPLES, seed, record=True)
    else:
        minimax = f"minimax:grid={grid}" + (f",waste_weight={cost.waste_weight}" if cost.waste_weight else "")
        value, names = optimal_value(horizon, grid, cost), (minimax, minimax)
        played = play(minimax, minimax, 2, horizon, 1, seed, record=True)
    optimal, costs = optimal_value(horizon, grid, cost), played.envy + cost.waste_weight * played.waste
    path = SavedGame.of(played, int(costs.argmax()), *names).save(files.make_folder(arguments.out) / "worst-game.json")
    if arguments.json:
        size = {"horizon": horizon, "grid": grid, "allocator": arguments.allocator, "waste_weight": cost.waste_weight}
        return print_json({**size, "value": value, "optimal": optimal, "instance": str(path)})
    say(f"2 agents, {horizon:,} items, values on the grid 0, 1/{grid}, …, 1.")
    what = "cost" if cost.waste_weight else "envy"
    if cost.waste_weight:
        say(f"Optimal play by both ends with a cost, envy + {cost.waste_weight:g} × waste, of {optimal:g}.")
    else:
        say(f"Optimal play by both ends with envy {optimal:g}, which is {optimal / math.sqrt(horizon):.3f} √T.")
    if arguments.allocator:
        say(f"The best reply to {arguments.allocator} forces an expected {what} of {value:g}.")
    say(f"See the worst game ({what} {costs.max():g}) with: fairdiv replay {path}")


def _values(words: list[str] | None) -> Values | None:
    """Numbers, apart or joined by commas; or a table."""
    if words is None:
        return None
    try:
        return [Fraction(each) for each in " ".join(words).strip("[]").replace(",", " ").split()]
    except (ValueError, ZeroDivisionError):
        if len(words) == 1 and syntax.is_file(syntax.split(words[0])[0]):
            return words[0]
    raise InputError(f"--values is {' '.join(words)!r}.\nGive numbers, such as 1,2 or 0,1/3,1; or a table's file.")


def _solve_small(arguments: Namespace, waste_weight: float) -> None:
    horizon = _USUAL_SMALL_HORIZON if isinstance(arguments.horizon, limits.Usual) else arguments.horizon
    asked = {
        key: getattr(arguments, key)
        for key in ("grid", "objective", "allocator", "level", "time_limit", "entitlements")
    }
    solved = solve_game(horizon, arguments.agents, values=_values(arguments.values), waste_weight=waste_weight, **asked)
    folder, stored = files.make_folder(arguments.out), dict[str, str]()
    try:
        proof = solved.proof
    except CannotPlayError as error:
        proof = None
        log.warning(str(error))
    if proof:
        stored = {"proof": str(proof.save(folder / f"tree{SUFFIX}"))}
        stored["page"] = str(replay(proof).save(folder / "proof.html"))
        stored["latex"] = str(files.write(folder / "proof.tex", proof.latex()))
    if solved.sequence is not None:
        items = np.pad(solved.sequence, ((0, 0), (0, horizon - solved.sequence.shape[1])))
        stored["instance"] = str(
            _worst_game(arguments, items, solved.sequence.shape[1]).save(folder / "worst-game.json")
        )
    if arguments.json:
        figures = {key: getattr(solved, key) for key in ("value", "low", "high", "level", "fewest_items", "sequences")}
        return print_json({"horizon": horizon, **asked, "waste_weight": waste_weight, **figures, **stored})
    if proof and len(proof.tree["cases"]) <= _LONGEST_PRINTED:
        say(f"{proof}\n")
    _tell(solved, arguments, horizon, "cost" if waste_weight else arguments.objective)
    if proof:
        say(f"The proof has {counted(len(proof.tree['cases']), 'case')}: {stored['proof']}, and {stored['latex']}")
        say(f"Walk through it: {stored['page']}")
    if "instance" in stored:
        say(f"See a shortest worst game with: fairdiv replay {stored['instance']}")


def _tell(solved: Solution, arguments: Namespace, horizon: int, objective: str) -> None:
    who, what = arguments.allocator or "the best allocator", "envy beyond EF1" if objective == "ef1" else objective
    played = f" on all {solved.sequences:,} sequences" if solved.sequences else ""
    if solved.value is None:
        say(f"Time ran out. The worst {what} of {who} lies between {solved.low:g} and {solved.high:g}.")
    elif objective == "ef1" and not solved.value:
        say(f"With {who}, EF1 holds{played or ' throughout'}, for {counted(horizon, 'item')}.")
    else:
        say(f"Within {counted(horizon, 'item')}, the worst {what} of {who}{played} is {solved.value:g}.")
    aim = "a breach of EF1" if objective == "ef1" and arguments.level is None else f"{solved.level:g}"
    if solved.fewest_items:
        say(f"It takes {counted(solved.fewest_items, 'item')} to force {aim}, and no fewer will do.")
    elif arguments.level is not None and solved.high < solved.level:
        say(f"No adversary can force {aim}.")
    if arguments.values and solved.low:
        say("Where a value exceeds 1, these figures take all values as divided by the largest.")


def _worst_game(arguments: Namespace, items: np.ndarray, length: int) -> SavedGame:
    """The allocator is told the whole horizon, as it was in the search."""
    values, owed = with_column(_values(arguments.values), arguments.entitlements)
    within = Limits(table=as_table(values)) if isinstance(values, str) else Limits()
    players = specs.allocator(arguments.allocator), held_to(within, fixed_items(items.T))
    game = SavedGame.played(
        match_of(*players, len(items), items.shape[1], owed), 0, 0, arguments.allocator, "its worst case"
    )
    marks = tuple(t for t in game.overruled if t < length)
    return replace(game, values=game.values[:, :length], owners=game.owners[:length], overruled=marks)


def check(arguments: Namespace) -> None:
    proof = Proof.load(arguments.file)
    if arguments.json:
        return print_json({"claim": proof.claim, "cases": len(proof.tree["cases"])})
    say(proof.latex() if arguments.latex else f"{proof}\n\nThe proof is right.")
