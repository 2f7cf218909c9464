"""`fairdiv solve`. Two agents' envy on a grid is solved for long games, and any other game must be small."""

import math
from argparse import Namespace
from contextlib import nullcontext
from fractions import Fraction

from fairdiv_gym.base import limits, syntax
from fairdiv_gym.base.brackets import UnfinishedError
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.locks import writing_in
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.base.slices import no_time_limit
from fairdiv_gym.batches.match import Match
from fairdiv_gym.cli.output import print_json, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.cli.solve_small import solve_small
from fairdiv_gym.game.kinds import CHORES, GOODS
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import simulate
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.theory import small
from fairdiv_gym.theory.questions import ANY, Question, Values
from fairdiv_gym.theory.values import fast_reply, value_by_induction

_SAMPLES = 100  # games from which the worst is saved, where the allocator is random


def solve(arguments: Namespace) -> None:
    items = _values(arguments.values), arguments.objective, arguments.waste_weight, terms_in(arguments)
    if arguments.horizon is None and arguments.totals is not None:
        arguments.horizon = ANY
    question = Question.of(arguments.horizon, arguments.agents, *items, arguments.totals, arguments.model == 5)
    if arguments.level is not None or arguments.proof or not question.is_for_induction:
        return solve_small(arguments, question)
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
        return solve_small(arguments, question)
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
