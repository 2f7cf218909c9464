"""`fairdiv solve`, for a small game: its value, and both sides' certificates."""

import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fairdiv_gym.adversaries.limited import held_to
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.base import files
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.locks import writing_in
from fairdiv_gym.base.notices import counted, log
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.base.slices import OutOfTimeError, clock, no_time_limit, time_limit
from fairdiv_gym.batches.match import Match
from fairdiv_gym.cli.output import explain, print_json, say
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import with_grace
from fairdiv_gym.matches.replaying import replay
from fairdiv_gym.solvers.proofs.certificate import OBJECTIVES_IN_WORDS
from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.strategy import Strategy
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.theory import small
from fairdiv_gym.theory.questions import ANY, Question
from fairdiv_gym.theory.solutions import Interrupted, Solution

Made = TypeVar("Made")
_SMALL_HORIZON = 6  # by default
_MODEL_FOUR_HORIZON = 3
_LONGEST_PRINTED = 60  # cases of a proof
_FILES = {"proof": "tree.proof", "strategy": "safe.strategy"}
_SECONDS_AFTER_CTRL_C = 1.5
_SECONDS_FOR_A_STRATEGY = 3  # unless --proof asks for the certificates


def solve_small(arguments: Namespace, question: Question) -> None:
    if arguments.horizon is None:
        horizon = _SMALL_HORIZON if question.adaptive else _MODEL_FOUR_HORIZON
        question = replace(question, terms=replace(question.terms, horizon=horizon))
    deadline = clock.now() + with_grace(arguments.time_limit or math.inf)
    was_interrupted = False
    with progress_bar("Solving"):
        try:
            with small.within(arguments.time_limit):
                solved = small.solved(question, arguments.allocator, arguments.level)
        except Interrupted as interrupted:
            solved = interrupted.solution
            was_interrupted = True
            deadline = min(deadline, clock.now() + _SECONDS_AFTER_CTRL_C)
        fix = "Raise the time limit"
        proof = _in_time(lambda: solved.proof, "proof", deadline, fix)
        if not arguments.proof:
            deadline = min(deadline, clock.now() + _SECONDS_FOR_A_STRATEGY)
            fix = "Add --proof"
        strategy = _in_time(lambda: solved.strategy, "strategy", deadline, fix)
    stored = _store(solved, proof, strategy, arguments, question)
    if arguments.proof and not proof:
        _say_why_there_is_no_proof(solved, arguments)
    for kind, name in _FILES.items():
        if kind not in stored and (earlier := files.expanded(arguments.out) / name).exists():
            log.warning(f"{earlier} is from an earlier run, and is left as it was. It proves nothing of this game.")
    if arguments.json:
        _print_json(solved, arguments, question, stored)
    else:
        if proof and len(proof.tree["cases"]) <= _LONGEST_PRINTED:
            say(f"{proof}\n")
        _tell(solved, arguments, question)
        _name_the_files(proof, strategy, stored)
    if was_interrupted:
        raise KeyboardInterrupt


def _in_time(make: Callable[[], Made], what: str, deadline: float, fix: str) -> Made | None:
    try:
        with no_time_limit(), time_limit(deadline - clock.now()):
            return make()
    except CannotPlayError as error:
        log.warning(str(error))
    except OutOfTimeError:
        log.warning(f"There was no time left to write a {what}.\n{fix} to get one.")
    return None


def _store(
    solved: Solution, proof: Proof | None, strategy: Strategy | None, arguments: Namespace, question: Question
) -> dict[str, str]:
    """Returns the files that it has written."""
    stored: dict[str, Path] = {}
    with writing_in(arguments.out, waits=True) as folder:
        if proof:
            stored["proof"] = proof.save(folder / _FILES["proof"])
            stored["latex"] = files.write(folder / "proof.tex", proof.latex())
        if proof and question.adaptive:
            stored["page"] = replay(proof).save(folder / "proof.html")
        if strategy:
            stored["strategy"] = strategy.save(folder / _FILES["strategy"])
        if solved.sequence is not None:
            with no_time_limit():
                game = _worst_game(arguments.allocator, question.terms, solved.sequence)
            stored["instance"] = game.save(folder / "worst-game.json")
    return {name: str(path) for name, path in stored.items()}


def _worst_game(allocator: str, terms: Terms, sequence: np.ndarray) -> SavedGame:
    """The allocator is told the whole horizon, as it was in the search."""
    length = sequence.shape[1]
    items = np.pad(sequence, ((0, 0), (0, terms.horizon - length)))
    match = Match.under(terms, specs.allocator(allocator), held_to(terms.limits, fixed_items(items.T)))
    return SavedGame.played(match, 0, 0, allocator, "its worst case").up_to(length)


def _say_why_there_is_no_proof(solved: Solution, arguments: Namespace) -> None:
    if arguments.allocator:
        log.warning("A proof is against every allocator, so none was written. To get one, leave --allocator out.")
    elif not solved.fewest_items:
        what = "breach" if arguments.objective == "ef1" and arguments.level is None else "such harm"
        found = "There is no" if solved.value is not None else "The search has found no"
        log.warning(f"{found} {what} to prove, so no proof was written.")


def _print_json(solved: Solution, arguments: Namespace, question: Question, stored: dict[str, str]) -> None:
    flags = "objective", "allocator", "level", "time_limit", "entitlements", "totals", "model"
    figures = "value", "low", "high", "level", "fewest_items", "sequences"
    content = {
        "horizon": ANY if question.is_for_ever else question.terms.horizon,
        **{flag: getattr(arguments, flag) for flag in flags},
        "grid": question.terms.limits.grid,
        "waste_weight": question.waste_weight,
        **{name: getattr(solved, name) for name in figures},
        "exact": None if solved.exact is None else str(solved.exact),
    }
    if solved.high == math.inf:
        content["high"] = None
    print_json(content | stored)


def _tell(solved: Solution, arguments: Namespace, question: Question) -> None:
    """Every amount is in the values' own units, as in the proof. The solution's are shares of the largest value."""
    game = question.small_game()
    say(_value_in_words(solved, arguments, question, game))
    if of_the_level := _level_in_words(solved, arguments, game):
        say(of_the_level)
    largest = float(game.divisor)
    if largest > 1 and solved.high:
        explain(
            f"These figures are in the values' own units. --level, --json and played games count in shares of the "
            f"largest value, {largest:g}; so the {largest * solved.low:g} above is {solved.low:g} there."
        )


def _value_in_words(solved: Solution, arguments: Namespace, question: Question, game: SmallGame) -> str:
    low = float(game.divisor) * solved.low
    high = float(game.divisor) * solved.high
    items = "any number of items" if question.is_for_ever else counted(question.terms.horizon, "item")
    objective = question.objective if question.waste_weight else arguments.objective
    who = arguments.allocator or "the best allocator"
    what = OBJECTIVES_IN_WORDS.get(objective, objective)
    if not question.adaptive:
        who += " in model 4"
        what = what if objective == "breach" else f"expected {what}"
    worst = f"worst {what} of {who}"

    if solved.value is None:
        bracket = f"lies between {low:g} and {high:g}"
        if question.totals or not question.is_for_ever:
            return f"Time ran out. The {worst} {bracket}."
        if high == math.inf:
            bracket = f"is at least {low:g}, and no upper bound was found"
        return f"This is a bracket, and no exact value. With {items}, the {worst} {bracket}."

    played = f" on all {solved.sequences:,} sequences" if solved.sequences else ""
    if objective in ("ef1", "breach") and not solved.value:
        when = " at the end" if question.totals else " throughout"
        return f"With {who}, EF1 holds{played or when}, for {items}."

    figure = f"{low:g}"
    exact = (solved.exact or 0) * game.divisor
    if exact.denominator > 1 and (game.is_ratio or not question.adaptive):
        figure = f"{exact}, or {low:.4g}"
    return f"{'With' if question.is_for_ever else 'Within'} {items}, the {worst}{played} is {figure}."


def _level_in_words(solved: Solution, arguments: Namespace, game: SmallGame) -> str:
    """How many items it takes to force the level, or that none will do. Empty if neither is known."""
    aim = f"{float(game.divisor) * solved.level:g}"
    if arguments.level is not None:
        if game.divisor > 1:
            aim += f" (--level {arguments.level:g} of the largest value)"
    elif game.is_ratio:
        aim = "that"
    elif game.objective in ("ef1", "breach"):
        aim = "a breach of EF1"

    if solved.fewest_items:
        return f"It takes {counted(solved.fewest_items, 'item')} to force {aim}, and no fewer will do."
    is_out_of_reach = solved.low > solved.level if game.is_ratio else solved.high < solved.level
    return f"No adversary can force {aim}." if arguments.level is not None and is_out_of_reach else ""


def _name_the_files(proof: Proof | None, strategy: Strategy | None, stored: dict[str, str]) -> None:
    if proof:
        say(f"The proof has {counted(len(proof.tree['cases']), 'case')}: {stored['proof']}, and {stored['latex']}")
    if "page" in stored:
        say(f"Walk through it: {stored['page']}")
    if strategy:
        say(f"The allocator's strategy has {counted(len(strategy.tree['cases']), 'case')}: {stored['strategy']}")
    if "instance" in stored:
        say(f"See a shortest worst game with: fairdiv replay {stored['instance']}")
