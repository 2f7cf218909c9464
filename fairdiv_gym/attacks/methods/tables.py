"""Evolving a small table, under the models that leave something to chance; and at the end, making it simple.

Each try is a match of its own, since the allocator may be told the table. Games are noisy, so a generation is a race:
all children play a few games, and the best of them then play many against their parent.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.attacks.methods.interface import Arrays, Found, Method, Round
from fairdiv_gym.attacks.recipes import Recipe
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import OutOfTimeError, look
from fairdiv_gym.matches.budgets import validation_seed
from fairdiv_gym.stored.saved_attacks import Strategy

_LINES = 4  # of descent, which are kept apart
_CHILDREN = 8
_FINALISTS = 2
_HEAT_GAMES = 8
_FINAL_GAMES = 48
_PATIENCE = 15  # generations with no record, after which a line that does not lead begins again
_GAIN = 0.02  # the least that counts as a record
_LEAST_ROUND = 3  # times the work of one validation, which ends each round
_DENOMINATORS = (1, 2, 4, 10, 20, 100, 1000)
_PRICE_OF_SIMPLICITY = 0.01  # the share of the harm that a simpler table may lose


@dataclass
class _Line:
    recipe: Recipe
    harm: float  # in its last race
    record: float = -1e300  # the most harm in any race of this line
    idle: float = 0  # generations since then


class _Race:
    def __init__(self, turn: Round) -> None:
        self.turn = turn
        self.recipes = turn.target.recipes
        self.items = 0.0  # played so far

    def harm(self, recipe: Recipe, games: int, seed: int) -> float:
        target = self.turn.target
        look()
        try:
            harms = target.harms(self.recipes.player(recipe), games, seed)
        except CannotPlayError:  # as when its market is too large
            harms = np.array([-np.inf])
        self.items += target.work_of(len(harms))
        return float(harms.mean())

    def best(self, entrants: list[Recipe], count: int, games: int) -> list[_Line]:
        """The first of those that tie wins."""
        seed = self.turn.next_seed()
        lines = [_Line(recipe, self.harm(recipe, games, seed)) for recipe in entrants]
        return sorted(lines, key=lambda line: -line.harm)[:count]

    def first_lines(self) -> list[_Line]:
        entrants = [*self.recipes.simple(), *(self.recipes.any(self.turn.rng) for _ in range(_CHILDREN))]
        finalists = [line.recipe for line in self.best(entrants, 2 * _LINES, _HEAT_GAMES)]
        return self.best(finalists, _LINES, _FINAL_GAMES)

    def next_of(self, line: _Line) -> _Line:
        children = [self.recipes.varied(line.recipe, self.turn.rng) for _ in range(_CHILDREN)]
        finalists = [each.recipe for each in self.best(children, _FINALISTS, _HEAT_GAMES)]
        (winner,) = self.best([*finalists, line.recipe], 1, _FINAL_GAMES)
        if winner.harm > line.record + _GAIN * abs(line.record):
            return replace(winner, record=winner.harm)
        return replace(winner, record=line.record, idle=line.idle + 1)

    def newcomer(self) -> _Line:
        entrants = [self.recipes.any(self.turn.rng) for _ in range(3 * _CHILDREN)]
        finalists = [each.recipe for each in self.best(entrants, _FINALISTS, _HEAT_GAMES)]
        return self.best(finalists, 1, _FINAL_GAMES)[0]


def evolve(turn: Round) -> Found:
    target = turn.target
    race = _Race(turn)
    kept = turn.kept
    if kept and kept["horizon"] == target.horizon:
        champion = _Line(kept["champion"], float(kept["champion_harm"]))
        lines = [_Line(kept[f"line {k}"], *figures) for k, figures in enumerate(kept["lines"])]
    else:
        lines = race.first_lines()
        if kept:  # from a shorter game
            lines[-1] = race.next_of(_Line(kept["champion"], 0))
        champion = _validated(race, max(lines, key=lambda line: line.harm).recipe)
    work = max(turn.items, _LEAST_ROUND * target.work_of(target.validation_games))
    while race.items < work:
        lines.sort(key=lambda line: -line.harm)
        place = turn.rng.integers(_LINES)
        has_stalled = place > 0 and lines[place].idle > _PATIENCE
        lines[place] = race.newcomer() if has_stalled else race.next_of(lines[place])
    challenger = _validated(race, max(lines, key=lambda line: line.harm).recipe)
    if challenger.harm > champion.harm:
        champion = challenger
    state = {f"line {k}": line.recipe for k, line in enumerate(lines)}
    state["lines"] = np.nan_to_num([(line.harm, line.record, line.idle) for line in lines])
    state |= {
        "champion": champion.recipe,
        "champion_harm": np.array(champion.harm),
        "horizon": np.array(target.horizon),
    }
    player = race.recipes.player(champion.recipe)
    return Found(Strategy(chosen=player), race.items, state, tuple(player.words(target.horizon)), champion.harm)


def _validated(race: _Race, recipe: Recipe) -> _Line:
    turn = race.turn
    return _Line(recipe, race.harm(recipe, turn.target.validation_games, validation_seed(turn.run_seed)))


def simplified(strategy: Strategy, target: Target, seed: int) -> Strategy:
    """With as few columns and as round numbers as keep nearly all of its harm, on games that the search never met."""
    best = strategy.chosen
    assert best is not None

    def harm(player: Chosen) -> float:
        look()
        return float(target.harms(player, 2 * target.validation_games, validation_seed(seed + 1)).mean())

    def first_good(simpler: Iterable[Chosen]) -> Chosen | None:
        return next((each for each in simpler if harm(each) >= least), None)

    with suppress(OutOfTimeError):
        reached = harm(best)
        least = reached - _PRICE_OF_SIMPLICITY * abs(reached)
        while shorter := first_good(_with_fewer_columns(best)):
            best = shorter
        best = first_good(best.with_rounder_weights()) or best
        best = first_good(_with_rounder_values(best, target)) or best
    return Strategy(chosen=best)


def _with_fewer_columns(player: Chosen) -> list[Chosen]:
    """The newest column goes first."""
    count = player.values.shape[1]
    return [player.without(column) for column in reversed(range(count))] if count > 1 else []


def _with_rounder_values(player: Chosen, target: Target) -> Iterator[Chosen]:
    """Roundest first, and within the limits."""
    if target.limits.table:
        return
    for denominator in _DENOMINATORS:
        values = target.items.clip(np.rint(player.values * denominator) / denominator)
        if np.array_equal(values, player.values):
            return
        yield player.with_values(values)


def _check(kept: Arrays, target: Target) -> None:
    for name in ("champion", *(f"line {k}" for k in range(_LINES))):
        target.recipes.check(kept[name])
    if kept["lines"].shape != (_LINES, 3) or kept["champion_harm"].shape or kept["horizon"].shape:
        raise ValueError("its tables have no figures")


METHOD = Method(
    "tables",
    evolve,
    place=6,
    longest_round=8,
    serves=lambda threat: not threat.sets_every_item,
    takes_advice=True,
    check=_check,
    simplify=simplified,
)
