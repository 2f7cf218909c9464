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
from fairdiv_gym.base.locks import writing_in
from fairdiv_gym.base.notices import counted, log
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.base.slices import OutOfTimeError, clock, no_time_limit, time_limit
from fairdiv_gym.batches.match import Match
from fairdiv_gym.cli.output import explain, print_json, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.game.kinds import CHORES, GOODS
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import with_grace
from fairdiv_gym.matches.replaying import replay
from fairdiv_gym.matches.simulation import simulate
from fairdiv_gym.solvers.proofs.proof import SUFFIX, Proof
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.theory import small
from fairdiv_gym.theory.questions import Question, Values
from fairdiv_gym.theory.small import Solution
from fairdiv_gym.theory.values import fast_reply, value_by_induction

_SMALL_HORIZON = 6  # by default, for a game that is searched
_LONGEST_PRINTED = 60  # cases of a proof
_PROOF = f"tree{SUFFIX}"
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
    cost = question.cost
    horizon = question.terms.horizon
    grid = question.terms.limits.grid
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
            value = reply.value
            names = (arguments.allocator, reply.name)
            played = simulate(Match.under(question.terms, allocator, reply), _SAMPLES, seed, record=True)
        else:
            minimax = f"minimax:grid={grid}" + (f",waste_weight={cost.waste_weight}" if cost.waste_weight else "")
            value = optimal
            names = (minimax, minimax)
            match = Match.under(question.terms, specs.allocator(minimax), specs.adversary(minimax))
            played = simulate(match, 1, seed, record=True)
    costs = played.envy + cost.waste_weight * played.waste
    with writing_in(arguments.out, waits=True) as folder:
        path = SavedGame.of(played, int(costs.argmax()), *names).save(folder / "worst-game.json")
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
    horizon = question.terms.horizon
    waste_weight = question.waste_weight
    asked = {key: getattr(arguments, key) for key in ("objective", "allocator", "level", "time_limit", "entitlements")}
    asked["grid"] = question.terms.limits.grid
    proof = None
    started = clock.now()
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
    stored = _store(solved, proof, arguments, question)
    if arguments.proof and not proof:
        _say_why_there_is_no_proof(solved, arguments)
    if not proof and (earlier := files.expanded(arguments.out) / _PROOF).exists():
        log.warning(f"{earlier} is from an earlier run, and is left as it was. It proves nothing of this game.")
    if arguments.json:
        figures = {key: getattr(solved, key) for key in ("value", "low", "high", "level", "fewest_items", "sequences")}
        return print_json({"horizon": horizon, **asked, "waste_weight": waste_weight, **figures, **stored})
    if proof and len(proof.tree["cases"]) <= _LONGEST_PRINTED:
        say(f"{proof}\n")
    _tell(solved, arguments, question)
    if proof:
        say(f"The proof has {counted(len(proof.tree['cases']), 'case')}: {stored['proof']}, and {stored['latex']}")
        say(f"Walk through it: {stored['page']}")
    if "instance" in stored:
        say(f"See a shortest worst game with: fairdiv replay {stored['instance']}")


def _store(solved: Solution, proof: Proof | None, arguments: Namespace, question: Question) -> dict[str, str]:
    """Returns the files that it has written."""
    stored = {}
    with writing_in(arguments.out, waits=True) as folder:
        if proof:
            stored["proof"] = proof.save(folder / _PROOF)
            stored["page"] = replay(proof).save(folder / "proof.html")
            stored["latex"] = files.write(folder / "proof.tex", proof.latex())
        if solved.sequence is not None:
            length = solved.sequence.shape[1]
            items = np.pad(solved.sequence, ((0, 0), (0, question.terms.horizon - length)))
            with no_time_limit():
                game = _worst_game(arguments.allocator, question.terms, items, length)
            stored["instance"] = game.save(folder / "worst-game.json")
    return {name: str(path) for name, path in stored.items()}


def _say_why_there_is_no_proof(solved: Solution, arguments: Namespace) -> None:
    if arguments.allocator:
        log.warning("A proof is against every allocator, so none was written. To get one, leave --allocator out.")
    elif not solved.fewest_items:
        what = "breach" if arguments.objective == "ef1" and arguments.level is None else "such harm"
        found = "There is no" if solved.value is not None else "The search has found no"
        log.warning(f"{found} {what} to prove, so no proof was written.")


def _tell(solved: Solution, arguments: Namespace, question: Question) -> None:
    """Every figure is in the values' own units, as in the proof. The solution's are shares of the largest value."""
    largest = float(question.small_game().scale)
    low, high, level = (largest * each for each in (solved.low, solved.high, solved.level))
    items = counted(question.terms.horizon, "item")
    objective = question.objective if question.waste_weight else arguments.objective
    who = arguments.allocator or "the best allocator"
    what = "envy beyond EF1" if objective == "ef1" else objective
    played = f" on all {solved.sequences:,} sequences" if solved.sequences else ""
    if solved.value is None:
        say(f"Time ran out. The worst {what} of {who} lies between {low:g} and {high:g}.")
    elif objective == "ef1" and not solved.value:
        say(f"With {who}, EF1 holds{played or ' throughout'}, for {items}.")
    else:
        say(f"Within {items}, the worst {what} of {who}{played} is {low:g}.")
    aim = "a breach of EF1" if objective == "ef1" and arguments.level is None else f"{level:g}"
    if arguments.level is not None and largest > 1:
        aim += f" (--level {arguments.level:g} of the largest value)"
    if solved.fewest_items:
        say(f"It takes {counted(solved.fewest_items, 'item')} to force {aim}, and no fewer will do.")
    elif arguments.level is not None and high < level:
        say(f"No adversary can force {aim}.")
    if largest > 1 and high:
        explain(
            f"These figures are in the values' own units. --level, --json and played games count in shares of the "
            f"largest value, {largest:g}; so the {low:g} above is {solved.low:g} there."
        )


def _worst_game(allocator: str, terms: Terms, items: np.ndarray, length: int) -> SavedGame:
    """The allocator is told the whole horizon, as it was in the search."""
    match = Match.under(terms, specs.allocator(allocator), held_to(terms.limits, fixed_items(items.T)))
    return SavedGame.played(match, 0, 0, allocator, "its worst case").up_to(length)


def check(arguments: Namespace) -> None:
    proof = Proof.load(arguments.file)
    if arguments.json:
        return print_json({"claim": proof.claim, "cases": len(proof.tree["cases"])})
    say(proof.latex() if arguments.latex else f"{proof}\n\nThe proof is right.")
