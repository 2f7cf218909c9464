"""`fairdiv solve` and `fairdiv check`."""

import math
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.base import files, limits, syntax
from fairdiv_gym.base.brackets import UnfinishedError
from fairdiv_gym.base.errors import CannotPlayError, InputError
from fairdiv_gym.base.notices import counted, log
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.base.slices import OutOfTimeError, clock, no_time_limit, time_limit
from fairdiv_gym.batches.match import Match
from fairdiv_gym.cli.output import print_json, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.game.kinds import CHORES, GOODS
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import with_grace
from fairdiv_gym.matches.replaying import replay
from fairdiv_gym.matches.simulation import simulate
from fairdiv_gym.proofs.proof import SUFFIX, Proof
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.theory import small
from fairdiv_gym.theory.questions import Question, Values
from fairdiv_gym.theory.small import Solution
from fairdiv_gym.theory.values import fast_reply, value_by_induction

_SMALL_HORIZON = 6  # by default, for a game that is searched
_LONGEST_PRINTED = 60  # cases of a proof
_SAMPLES = 100  # games from which the worst is saved, where the allocator is random


def solve(arguments: Namespace) -> None:
    items = _values(arguments.values), arguments.objective, arguments.waste_weight, terms_in(arguments)
    question = Question.of(arguments.horizon, arguments.agents, *items)
    if arguments.level is not None or arguments.proof or not question.is_for_induction:
        return _solve_small(arguments, question)
    try:
        with small.within(arguments.time_limit):
            _solve_long(arguments, question)
    except UnfinishedError as unfinished:
        low, high = unfinished.bracket
        if arguments.json:
            asked = {key: getattr(arguments, key) for key in ("allocator", "time_limit")}
            return print_json({"horizon": question.terms.horizon, **asked, "value": None, "low": low, "high": high})
        say(f"Time ran out. {unfinished.bracket}")


def _solve_long(arguments: Namespace, question: Question) -> None:
    cost, horizon, grid = question.cost, question.terms.horizon, question.terms.limits.grid
    seed = limits.seed(arguments.seed)
    allocator = specs.allocator(arguments.allocator) if arguments.allocator else None
    with progress_bar("Solving") as advance:
        reply = None if allocator is None else fast_reply(allocator, question, advance)
        with no_time_limit() if reply else nullcontext():  # it then takes far less time than the reply has
            optimal = value_by_induction(question)
    if allocator is not None and reply is None:
        return _solve_small(arguments, question)
    with no_time_limit():
        if reply:
            value, names = reply.value, (arguments.allocator, reply.name)
            played = simulate(Match.under(question.terms, allocator, reply), _SAMPLES, seed, record=True)
        else:
            minimax = f"minimax:grid={grid}" + (f",waste_weight={cost.waste_weight}" if cost.waste_weight else "")
            value, names = optimal, (minimax, minimax)
            match = Match.under(question.terms, specs.allocator(minimax), specs.adversary(minimax))
            played = simulate(match, 1, seed, record=True)
    costs = played.envy + cost.waste_weight * played.waste
    path = SavedGame.of(played, int(costs.argmax()), *names).save(files.make_folder(arguments.out) / "worst-game.json")
    if arguments.json:
        size = {"horizon": horizon, "grid": grid, "allocator": arguments.allocator, "waste_weight": cost.waste_weight}
        return print_json({**size, "value": value, "optimal": optimal, "instance": str(path)})
    values = {GOODS: "items, values on the grid 0", CHORES: "chores, costs on the grid 0"}.get(question.terms.kind)
    say(f"2 agents, {horizon:,} {values or 'mixed items, values on the grid −1, …, 0'}, 1/{grid}, …, 1.")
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


def _solve_small(arguments: Namespace, question: Question) -> None:
    if arguments.horizon is None:
        question = replace(question, terms=replace(question.terms, horizon=_SMALL_HORIZON))
    horizon, waste_weight = question.terms.horizon, question.waste_weight
    asked = {key: getattr(arguments, key) for key in ("objective", "allocator", "level", "time_limit", "entitlements")}
    asked["grid"] = question.terms.limits.grid
    proof, started = None, clock.now()
    with progress_bar("Solving"):
        with small.within(arguments.time_limit):
            solved = small.solved(question, arguments.allocator, arguments.level)
        try:
            with no_time_limit(), time_limit(with_grace(arguments.time_limit or math.inf) - (clock.now() - started)):
                proof = solved.proof
        except CannotPlayError as error:
            log.warning(str(error))
        except OutOfTimeError:
            log.warning("There was no time left to write a proof.\nRaise the time limit to get one.")
    folder, stored = files.make_folder(arguments.out), dict[str, str]()
    if proof:
        stored = {"proof": str(proof.save(folder / f"tree{SUFFIX}"))}
        stored["page"] = str(replay(proof).save(folder / "proof.html"))
        stored["latex"] = str(files.write(folder / "proof.tex", proof.latex()))
    if solved.sequence is not None:
        items = np.pad(solved.sequence, ((0, 0), (0, horizon - solved.sequence.shape[1])))
        with no_time_limit():
            game = _worst_game(arguments.allocator, question.terms, items, solved.sequence.shape[1])
        stored["instance"] = str(game.save(folder / "worst-game.json"))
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
        say("Where a value exceeds 1 in size, these figures take all values as divided by the largest.")


def _worst_game(allocator: str, terms: Terms, items: np.ndarray, length: int) -> SavedGame:
    """The allocator is told the whole horizon, as it was in the search."""
    match = Match.under(terms, specs.allocator(allocator), held_to(terms.limits, fixed_items(items.T)))
    game = SavedGame.played(match, 0, 0, allocator, "its worst case")
    marks = tuple(t for t in game.overruled if t < length)
    return replace(game, values=game.values[:, :length], owners=game.owners[:length], overruled=marks)


def check(arguments: Namespace) -> None:
    proof = Proof.load(arguments.file)
    if arguments.json:
        return print_json({"claim": proof.claim, "cases": len(proof.tree["cases"])})
    say(proof.latex() if arguments.latex else f"{proof}\n\nThe proof is right.")
