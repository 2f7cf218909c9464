"""Checks a stored certificate in exact arithmetic. It imports nothing of ours, so it can be copied beside a paper.

Run as `python checker.py FILE`. There are four checks, for two sides in two models:

                                  the adversary's proof      the allocator's strategy
    an adaptive adversary         `_check_tree`              `_check_safe_set`
    one that is not adaptive      `_check_sequences`         `_check_lottery`
"""

import heapq
import itertools
import json
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

Stored = Mapping[str, Any]
Item = tuple[Fraction, ...]
Cell = tuple[int, ...]  # an agent; or an envier and the envied; or, under a cost, no one
RATIOS = ("ef1_ratio", "prop1_ratio", "mms_ratio")
_OBJECTIVES = ("envy", "cost", "ef1", "shortfall", "breach", *RATIOS)
_OF_ONE_AGENT = ("shortfall", "prop1_ratio", "mms_ratio")
_WITH_REMOVAL = ("ef1", "breach", "ef1_ratio", "prop1_ratio")
_FIELDS = {"kind", "format", "agents", "horizon", "objective", "waste_weight", "level", "cases"}
_FIELDS |= {"entitlements", "values", "types", "totals", "eligibility", "discard", "adaptive"}
_BRANCHES = [{"case"}, {"case", "renaming"}, {"agents", "amount"}, {"agents"}]
_MOST_AGENTS = 64
_MOST_TOTALS = 100
_MOST_DIGITS = 700  # in one number
_LONGEST_LOTTERY = 30  # items
MOST_STEPS = 10**8  # of a sum or a comparison of whole numbers: a minute or two
_LEDGER_STEPS = 20  # for work on a fraction


class WrongProofError(Exception):
    pass


class OversizedError(WrongProofError):
    pass


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise WrongProofError(otherwise)


class _Budget:
    """So that a small file cannot ask for an endless check."""

    def __init__(self) -> None:
        self.steps = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MOST_STEPS:
            raise OversizedError(f"checking it would take over {MOST_STEPS:,} steps")


# ---------------------------------------------------------------------------------------------------- the game


class Game(NamedTuple):
    agents: int
    objective: str
    waste_weight: Fraction
    entitlements: tuple[Fraction, ...]
    values: tuple[Fraction, ...]  # that each agent may have for an item; or else
    types: tuple[Item, ...]  # the items that may come
    totals: int  # what each agent's values sum to, which are then any whole numbers of that sign; or 0
    eligibility: bool  # an agent who values an item at 0 cannot take it
    discard: bool  # the winner n is no one
    adaptive: bool

    @property
    def numbers(self) -> set[Fraction]:
        return {*self.values, *itertools.chain(*self.types)}

    def items(self) -> list[Item]:
        """In lexicographic order, without the worthless one. Showing that is the same as stopping."""
        every = sorted(set(self.types)) or itertools.product(sorted(set(self.values)), repeat=self.agents)
        return [item for item in every if any(item)]

    def winners(self, item: Item) -> list[int]:
        agents = [i for i, value in enumerate(item) if value > 0 or not self.eligibility]
        return [*agents, self.agents] if self.discard else agents

    def cells(self) -> list[Cell]:
        if self.objective in _OF_ONE_AGENT:
            return [(i,) for i in range(self.agents)]
        return [*itertools.permutations(range(self.agents), 2), *([()] if self.objective == "cost" else [])]

    def harm(self, figure: Fraction) -> Fraction:
        """What the adversary wants high. It is its own inverse."""
        return 1 - figure if self.objective in RATIOS else figure


class Theorem(NamedTuple):
    """What `check` has checked, and so all that may be said of the certificate."""

    game: Game
    items: int | None  # the most that a proof takes; or that a strategy lasts for, which may be any number
    figure: Fraction  # of the objective: the best that a proof allows, or the worst that a strategy does


def _whole(given: object, least: int, what: str) -> int:
    _require(type(given) is int and given >= least, f"{what} is no whole number from {least} up")
    return cast(int, given)


def _number(text: object, signed: bool = False) -> Fraction:
    is_plain = isinstance(text, str) and re.fullmatch(r"-?" * signed + r"[0-9]+([./][0-9]+)?", text)
    is_short = len(str(text)) <= _MOST_DIGITS
    _require(is_plain and is_short, f"{text!r:.40} is no fraction{'' if signed else ' from 0 up'}, written as text")
    return Fraction(str(text))


def _listed(given: object) -> Sequence[Any]:
    _require(isinstance(given, list | tuple), f"{given!r:.40} is no list")
    return cast(Sequence[Any], given)


def _numbers(texts: object) -> tuple[Fraction, ...]:
    return tuple(_number(each, signed=True) for each in _listed(texts))


def _agents(given: object, n: int, where: str) -> tuple[int, ...]:
    named = tuple(_listed(given))
    are_agents = all(type(each) is int and 0 <= each < n for each in named) and len(set(named)) == len(named)
    _require(are_agents, f"{where} names an agent twice, or one who is not there")
    return named


def _renaming(given: object, game: Game, where: str) -> tuple[int, ...]:
    """Part k of the next case is played by the agent who now has part `renaming[k]`."""
    parts = _agents(given, game.agents, where)
    owed = game.entitlements
    _require(tuple(owed[i] for i in parts) == owed, f"{where} swaps agents who are owed unlike shares")
    return parts


def game_of(stored: Stored) -> Game:
    _require(stored.keys() <= _FIELDS, f"it has the unknown fields {sorted(stored.keys() - _FIELDS)!r:.80}")
    n = _whole(stored["agents"], 2, "its number of agents")
    _require(n <= _MOST_AGENTS, "it has too many agents")
    objective = stored["objective"]
    _require(objective in _OBJECTIVES, "its objective is unknown")
    weight = _number(stored["waste_weight"])
    _require(objective == "cost" or not weight, "only a cost has a waste weight")
    owed = _numbers(stored.get("entitlements", ["1"] * n))
    _require(len(owed) == sum(owed) == n and min(owed) > 0, "its entitlements have no mean of 1")
    _require(len(stored.keys() & {"values", "types", "totals"}) == 1, "it must give one of values, types and totals")
    types = tuple(map(_numbers, _listed(stored.get("types", ()))))
    _require(all(len(item) == n for item in types), "one of its types has not one value for each agent")
    totals = _number(stored.get("totals", "0"), signed=True)
    _require(totals.denominator == 1 and abs(totals) <= _MOST_TOTALS, "its totals are no small whole number")
    values = _numbers(stored.get("values", ()))
    if totals:
        values = tuple(map(Fraction, range(min(0, int(totals)), max(0, int(totals)) + 1)))
    flags = stored.get("eligibility", False), stored.get("discard", False), stored.get("adaptive", True)
    _require(all(type(each) is bool for each in flags), "one of its terms is neither true nor false")
    game = Game(n, objective, weight, owed, values, types, int(totals), *flags)
    _require(any(game.numbers), "it has no value but 0")
    has_chores = min(game.numbers) < 0
    _require(not (has_chores and (game.eligibility or game.discard)), "a chore cannot be forbidden or discarded")
    _require(not (has_chores and max(game.numbers) > 0 and objective in RATIOS), "a ratio needs values of one sign")
    _require(not totals or (game.adaptive and objective != "cost"), "totals do not go with its other terms")
    return game


# ---------------------------------------------------------------------------------------------------- the objectives

Rows = tuple[tuple[Fraction, ...], ...]


def _waste(item: Item, winner: int) -> Fraction:
    return max(item) - (item[winner] if winner < len(item) else 0)


def _centred(worth: tuple[Fraction, ...], i: int, entitlements: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
    """With agent i's own bundle at 0. No amount changes if each bundle loses the same multiple of its entitlement."""
    multiple = worth[i] / entitlements[i]
    return tuple(bundle - multiple * owed for bundle, owed in zip(worth, (*entitlements, Fraction(0)), strict=True))


class _Ledger(NamedTuple):
    """All that any objective needs of the items so far. Bundle n is what was discarded.

    It keeps no more than its game needs, so that many lines of play share one.
    """

    worth: Rows  # [i][j]: i's value for bundle j
    best: Rows  # [i][j]: i's value for the best good of that bundle; and [i][i], the cost of i's own worst chore
    waste: Fraction
    values: Rows  # [i]: all of i's, in order, where the maximin share needs them

    @staticmethod
    def empty(n: int) -> "_Ledger":
        nothing = ((Fraction(0),) * (n + 1),) * n
        return _Ledger(nothing, nothing, Fraction(0), ((),) * n)

    def after(self, game: Game, item: Item, winner: int) -> "_Ledger":
        def with_entry(row: tuple[Fraction, ...], entry: Fraction) -> tuple[Fraction, ...]:
            return *row[:winner], entry, *row[winner + 1 :]

        removable = [-value if i == winner else value for i, value in enumerate(item)]
        worth = tuple(with_entry(row, row[winner] + value) for row, value in zip(self.worth, item, strict=True))
        best = tuple(with_entry(row, max(row[winner], each)) for row, each in zip(self.best, removable, strict=True))
        if game.objective not in _WITH_REMOVAL:
            best = self.best
        if game.objective not in RATIOS and not game.totals:
            worth = tuple(_centred(row, i, game.entitlements) for i, row in enumerate(worth))
        waste = self.waste + _waste(item, winner) if game.waste_weight else self.waste
        values = self.values
        if game.objective == "mms_ratio":
            values = tuple(tuple(sorted(filter(None, (*row, each)))) for row, each in zip(values, item, strict=True))
        return _Ledger(worth, best, waste, values)

    def renamed(self, parts: Sequence[int]) -> "_Ledger":
        worth, best = (tuple(tuple(rows[i][j] for j in (*parts, -1)) for i in parts) for rows in self[:2])
        return _Ledger(worth, best, self.waste, tuple(self.values[i] for i in parts))


Cuts = frozenset[tuple[Any, ...]]  # the ways to cut some items into n bundles, each as the bundles' values


def _cuts_with(cuts: Cuts, value: Fraction | int, game: Game, budget: _Budget) -> Cuts:
    """With one more item. Among agents who are owed the same, the bundles' order is of no account."""
    budget.spend(len(cuts) * game.agents**2)
    later = ((*cut[:j], cut[j] + value, *cut[j + 1 :]) for cut in cuts for j in range(game.agents))
    return frozenset((tuple(sorted(cut)) for cut in later) if len(set(game.entitlements)) == 1 else later)


def _maximin_share(cuts: Cuts, game: Game) -> Fraction:
    return max(min(bundle / owed for bundle, owed in zip(cut, game.entitlements, strict=True)) for cut in cuts)


def _ratio(has: Fraction, owed: Fraction) -> Fraction:
    """For costs, which are negative, it is turned over."""
    if has >= owed:
        return Fraction(1)
    return has / owed if owed > 0 else owed / has


def _figure(game: Game, cell: Cell, ledger: _Ledger, budget: _Budget) -> Fraction:
    """The objective in one cell, by its definition."""
    if not cell:
        return game.waste_weight * ledger.waste
    i = cell[0]
    owed = game.entitlements
    worth = ledger.worth[i]
    best = ledger.best[i]
    if game.objective == "mms_ratio":
        cuts: Cuts = frozenset([(0,) * game.agents])
        for value in ledger.values[i]:
            cuts = _cuts_with(cuts, value, game, budget)
        return _ratio(worth[i] / owed[i], _maximin_share(cuts, game))
    if game.objective in _OF_ONE_AGENT:
        share = sum(worth) * owed[i] / game.agents
        return share - worth[i] if game.objective == "shortfall" else _ratio(worth[i] + max(best), share)
    j = cell[1]
    own = worth[i] / owed[i]
    theirs = worth[j] / owed[j]
    if game.objective in ("envy", "cost"):
        return theirs - own + game.waste_weight * ledger.waste
    if game.objective == "ef1_ratio":
        return _ratio(own + best[i] / owed[i], theirs - best[j] / owed[j])
    remains = theirs - own - max(best[j] / owed[j], best[i] / owed[i])
    return remains if game.objective == "ef1" else Fraction(remains > 0)


# ---------------------------------------------------------------------------------------------------- adaptive


def _check_tree(stored: Stored, game: Game, budget: _Budget) -> Theorem:
    """Plays every winner of every item. Each line of play must end with at least the level of harm."""
    level = game.harm(_number(stored["level"]))
    horizon = _whole(stored["horizon"], 1, "its horizon")
    _require(level > 0, "its level is no harm")
    cases = _listed(stored["cases"])
    agents = range(game.agents)
    values = set(game.values)
    types = set(game.types)
    # A case; the real agent in each of its parts; the items so far; and the game as it stands, in the case's names.
    waiting = [(0, tuple(agents), 0, _Ledger.empty(game.agents))]
    seen = set()
    harms = set()
    while waiting:
        if (state := waiting.pop()) in seen:
            continue
        seen.add(state)
        budget.spend(_LEDGER_STEPS * game.agents**2)
        number, real, t, ledger = state
        where = f"case {number + 1}"
        item = _numbers(cases[number]["item"])
        branches = _listed(cases[number]["branches"])
        _require(t < min(horizon, len(cases)), f"{where} comes after the last item")
        _require(len(item) == len(branches) - game.discard == game.agents, f"{where} lacks a value or a branch")
        is_allowed = set(item) <= values or tuple(item[real.index(i)] for i in agents) in types
        _require(is_allowed and any(item), f"the item of {where} is not allowed")
        winners = [winner for winner, branch in enumerate(branches) if branch is not None]
        _require(winners == game.winners(item), f"{where} has not one branch for each who may get its item")
        for winner in winners:
            branch = branches[winner]
            now = ledger.after(game, item, winner)
            _require(set(branch) in _BRANCHES, f"a branch of {where} neither ends nor goes on")
            if "case" in branch:
                parts = _renaming(branch.get("renaming", list(agents)), game, where)
                named = tuple(real[i] for i in parts) if types else real
                waiting.append((_whole(branch["case"], 0, f"the case after {where}"), named, t + 1, now.renamed(parts)))
                continue
            cell = _agents(branch["agents"], game.agents, where)
            _require(cell in game.cells(), f"{where} ends with the wrong number of agents")
            _require(not game.totals or {sum(row) for row in now.worth} == {game.totals}, f"{where} misses the totals")
            figure = _figure(game, cell, now, budget)
            harms.add(game.harm(figure))
            holds = game.harm(figure) >= level and ("amount" not in branch or figure == _number(branch["amount"]))
            _require(holds, f"in {where}, giving the item to agent {winner} leaves {figure}")
    _all_are_reached({state[0] for state in seen}, cases)
    return Theorem(game, 1 + max(state[2] for state in seen), game.harm(min(harms)))


def _all_are_reached(reached: Iterable[int], cases: Sequence[object]) -> None:
    unreached = set(range(len(cases))).difference(reached)
    if unreached:
        raise WrongProofError(f"play never reaches case {min(unreached) + 1}")


def _entry(game: Game, cell: Cell, item: Item, winner: int, level: Fraction) -> tuple[Fraction, Fraction]:
    """A promise holds in a cell just if the moves' *rises*, less their largest *relief*, sum to at most a limit.

    For an amount, that is its definition. For a ratio of `level`, multiply out: level × owed − has ≤ 0 for goods, and
    owed − level × has ≤ 0 for chores. The maximin share is no sum, and is added by the caller.
    """
    if game.objective == "breach" and level >= 1:  # which promises nothing
        return Fraction(0), Fraction(0)
    waste = game.waste_weight * _waste(item, winner)
    if not cell:
        return waste, Fraction(0)
    i = cell[0]
    value = item[i]
    entitled = game.entitlements
    of_has = of_owed = Fraction(1)
    if game.objective in RATIOS:
        of_has, of_owed = (level, of_owed) if value < 0 else (of_has, level)
    if game.objective in ("shortfall", "prop1_ratio"):
        has = of_has * value * (winner == i)
        rise = of_owed * value * entitled[i] / game.agents - has
        relief = -has if winner == i else of_has * value
    else:
        has = of_has * value * (winner == i) / entitled[i]
        rise = waste - has + sum(of_owed * value / entitled[j] for j in cell[1:] if j == winner)
        relief = rise
    return rise, max(Fraction(0), relief if game.objective in _WITH_REMOVAL else Fraction(0))


Letter = tuple[int, int, int]  # of a move in a cell: the agent's value where that matters, the rise and the relief
Steps = dict[tuple[int, Cell], set[Letter]]  # from one cell of a case: the letters that lead to each case and cell


class _Machine:
    """A strategy's cases, as steps from cell to cell."""

    def __init__(self, stored: Stored, game: Game, horizon: int | None, level: Fraction, budget: _Budget) -> None:
        self.game = game
        self.cases = _listed(stored["cases"])
        self.horizon = horizon
        self.budget = budget
        cells = game.cells()
        kinds = len(game.types) or len(game.values) ** game.agents
        budget.spend(_LEDGER_STEPS * kinds * (game.agents + 1) * len(cells))
        self.items = game.items()
        entries = [
            {winner: [_entry(game, cell, item, winner, level) for cell in cells] for winner in game.winners(item)}
            for item in self.items
        ]
        fractions = [part for item in entries for move in item.values() for entry in move for part in entry]
        # What all amounts are multiplied by, to be whole.
        self.scale = math.lcm(*{each.denominator for each in (*fractions, *game.numbers)})
        needs_values = bool(game.totals) or game.objective == "mms_ratio"
        self.letters = [
            {
                winner: [
                    (int(item[cell[0]] * self.scale) if needs_values else 0, *(int(x * self.scale) for x in entry))
                    for cell, entry in zip(cells, move, strict=True)
                ]
                for winner, move in moves.items()
            }
            for item, moves in zip(self.items, entries, strict=True)
        ]
        self.sizes = [tuple(abs(int(value)) for value in item) for item in self.items]
        # Each case's items so far, if there is a horizon; and what remains of each total.
        self.clocks = {0: (0, (abs(game.totals),) * game.agents)}
        self.steps = cache(self._steps)
        self._renamed = cache(self._renamed_cells)
        self._fitting = cache(self._fitting_items)

    def _renamed_cells(self, given: tuple[int, ...]) -> list[Cell]:
        parts = _renaming(given, self.game, "a move")
        types = set(self.game.types)
        _require({tuple(item[i] for i in parts) for item in types} == types, "a renaming changes which items may come")
        return [tuple(parts.index(i) for i in cell) for cell in self.game.cells()]

    def _fitting_items(self, remaining: tuple[int, ...], is_last: bool) -> Sequence[int]:
        if not self.game.totals:
            return range(len(self.items))
        self.budget.spend(len(self.items))
        if is_last:
            return [k for k, sizes in enumerate(self.sizes) if sizes == remaining]
        return [k for k, sizes in enumerate(self.sizes) if all(map(int.__le__, sizes, remaining))]

    def _steps(self, number: int) -> dict[Cell, Steps]:
        game = self.game
        case = self.cases[number]
        where = f"case {number + 1}"
        cells = game.cells()
        steps: list[Steps] = [defaultdict(set) for _ in cells]
        _require(set(case) in ({"all_to"}, {"moves"}), f"{where} has neither moves nor one winner")
        if "all_to" in case:
            heir = _heir(case, game, where)
            for moves in self.letters:
                for c, letter in enumerate(moves[heir if heir in moves else min(moves)]):
                    steps[c][number, cells[c]].add(cast(Letter, letter))
            return dict(zip(cells, steps, strict=True))
        t, remaining = self.clocks[number]
        fitting = self._fitting(remaining, t + 1 == self.horizon)
        _require(len(_listed(case["moves"])) == len(fitting), f"{where} has not one move for each item that may come")
        self.budget.spend(4 * len(fitting) * len(cells))
        for k, (winner, later, *renaming) in zip(fitting, case["moves"], strict=True):
            _require(type(winner) is int and winner in self.letters[k], f"{where} has a winner who may not win")
            _require(type(later) is int and later >= 0 and len(renaming) <= 1, f"{where} has a move that is damaged")
            parts = _agents(renaming[0], game.agents, where) if renaming else tuple(range(game.agents))
            if "all_to" not in self.cases[later]:
                left = tuple(remaining[i] - self.sizes[k][i] for i in parts) if game.totals else remaining
                clock = t + (self.horizon is not None), left
                _require(self.clocks.setdefault(later, clock) == clock, f"case {later + 1} comes at two times")
            for c, (cell, letter) in enumerate(zip(self._renamed(parts), self.letters[k][winner], strict=True)):
                steps[c][later, cell].add(cast(Letter, letter))
        return dict(zip(cells, steps, strict=True))


def _heir(case: Stored, game: Game, where: str) -> int:
    """Who gets all the items from this case on. One that they may not get goes to the first who may."""
    heir = _whole(case["all_to"], 0, f"the winner of {where}")
    _require(heir < game.agents + game.discard, f"{where} has a winner who is not there")
    return heir


def _check_safe_set(stored: Stored, game: Game, budget: _Budget) -> Theorem:
    """The strategy's moves do not depend on the bundles, so each cell can be followed alone.

    A cell's *view* is its largest relief, and where they matter the sum of its agent's values and the ways to cut them.
    For each time, case, cell and view, this finds the largest sum of rises that any items lead to. If no sum breaks
    the promise and none can grow any more, the promise holds for ever.
    """
    level = _number(stored["level"])
    horizon = None if stored["horizon"] == "any" else _whole(stored["horizon"], 1, "its horizon")
    is_maximin = game.objective == "mms_ratio"
    _require(horizon or game.totals or not is_maximin, "a maximin share needs a horizon or totals")
    _require(game.objective not in RATIOS or level <= 1, "its ratio is above 1")
    machine = _Machine(stored, game, horizon, level, budget)
    total = game.totals * machine.scale
    cuts_with = cache(lambda cuts, value: _cuts_with(cuts, value, game, budget) if value else cuts)

    @cache
    def limit(cuts: Cuts) -> int:
        if not is_maximin:
            return 0 if game.objective in ("breach", *RATIOS) else math.floor(level * machine.scale)
        share = _maximin_share(cuts, game)
        return math.floor(-share * (level if share > 0 else 1))

    no_cuts: Cuts = frozenset([(0,) * game.agents])
    # By the items so far, the sum of the agent's values, the case and the cell; and then by the rest of the view.
    worst: dict[tuple[int, int, int, Cell], dict[tuple[Cuts, int], int]] = defaultdict(dict)
    waiting: list[tuple[int, int, int, tuple[int, int, int, Cell]]] = []  # the earliest first, so that few come twice
    queued = set()
    turns = itertools.count()

    def reach(place: tuple[int, int, int, Cell], views: Iterable[tuple[Cuts, int, int]]) -> None:
        known = worst[place]
        for cuts, relief, rises in views:
            if known.get((cuts, relief), rises - 1) < rises:
                known[cuts, relief] = rises
                if place not in queued:
                    queued.add(place)
                    heapq.heappush(waiting, (place[0], abs(place[1]), next(turns), place))

    for cell in game.cells():
        reach((0, 0, 0, cell), [(no_cuts, 0, 0)])
    while waiting:
        place = heapq.heappop(waiting)[-1]
        queued.remove(place)
        t, so_far, number, cell = place
        views = list(worst[place].items())
        if so_far == total or not total:
            holds = all(rises - relief <= limit(cuts) for (cuts, relief), rises in views)
            _require(holds, f"in case {number + 1}, the promise may fail for {' and '.join(map(str, cell)) or 'waste'}")
        steps = machine.steps(number)[cell]
        if t == horizon:
            continue
        for (later, renamed), letters in steps.items():
            budget.spend((4 + len(views)) * len(letters))
            for value, rise, removed in letters:
                if total and abs(so_far + value) > abs(total):
                    continue
                reach(
                    (t + (horizon is not None), so_far + value, later, renamed),
                    [
                        (cuts_with(cuts, value) if is_maximin else cuts, max(relief, removed), rises + rise)
                        for (cuts, relief), rises in views
                    ],
                )
    _all_are_reached({place[2] for place in worst}, machine.cases)
    return Theorem(game, horizon, level)


# ---------------------------------------------------------------------------------------------------- not adaptive


class _Ledgers:
    """Numbers the ledgers as they arise, since many lines of play share one. Number 0 is that of no items."""

    def __init__(self, game: Game, budget: _Budget) -> None:
        ledgers = [_Ledger.empty(game.agents)]
        numbers = {ledgers[0]: 0}
        budget.spend(len(game.types) or len(game.values) ** game.agents)
        self.items = game.items()

        def after(number: int, item: int, winner: int) -> int:
            budget.spend(_LEDGER_STEPS * game.agents**2)
            ledger = ledgers[number].after(game, self.items[item], winner)
            if numbers.setdefault(ledger, len(ledgers)) == len(ledgers):
                ledgers.append(ledger)
            return numbers[ledger]

        def harm(number: int) -> Fraction:
            return max(Fraction(0), *(game.harm(_figure(game, cell, ledgers[number], budget)) for cell in game.cells()))

        self.after: Callable[[int, int, int], int] = cache(after)
        self.harm: Callable[[int], Fraction] = cache(harm)


def _lottery_horizon(stored: Stored) -> int:
    horizon = _whole(stored["horizon"], 1, "its horizon")
    _require(horizon <= _LONGEST_LOTTERY, "its horizon is too long")
    return horizon


def _check_sequences(stored: Stored, game: Game, budget: _Budget) -> Theorem:
    """The best reply to a lottery over sequences, by working backwards. Chance cannot improve on it."""
    horizon = _lottery_horizon(stored)
    ledgers = _Ledgers(game, budget)
    places = {item: k for k, item in enumerate(ledgers.items)}
    chances: defaultdict[tuple[int, ...], Fraction] = defaultdict(Fraction)  # that the game ends with these items
    following = defaultdict(set)
    for case in _listed(stored["cases"]):
        items = list(map(_numbers, _listed(case["items"])))
        _require(set(case) == {"chance", "items"} and 0 < len(items) <= horizon, "a sequence is damaged or too long")
        _require(all(item in places for item in items), "a sequence has an item that is not allowed")
        sequence = tuple(places[item] for item in items)
        chances[sequence] += _number(case["chance"])
        for t, item in enumerate(sequence):
            following[sequence[:t]].add(item)
    _require(sum(chances.values()) == 1, "its chances do not sum to 1")
    longest = max(map(len, chances))

    @cache
    def least(start: tuple[int, ...], ledger: int) -> Fraction:
        """The expected harm, from the sequences that start so."""
        budget.spend(_LEDGER_STEPS * (1 + len(following[start])))
        harm = chances[start] * ledgers.harm(ledger)
        for item in following[start]:
            winners = game.winners(ledgers.items[item])
            harm += min(least((*start, item), ledgers.after(ledger, item, winner)) for winner in winners)
        return harm

    forced = least((), 0)
    _require(forced >= game.harm(_number(stored["level"])) > 0, f"the best reply has {game.harm(forced)}")
    return Theorem(game, longest, game.harm(forced))


def _check_lottery(stored: Stored, game: Game, budget: _Budget) -> Theorem:
    """Plays a randomised strategy every sequence, and follows the chance of each outcome."""
    horizon = _lottery_horizon(stored)
    ledgers = _Ledgers(game, budget)
    cases = _listed(stored["cases"])
    reached = {0}

    @cache
    def draws(number: int, item: int) -> list[tuple[Fraction, int, int]]:
        """Each chance, with its winner and the next case."""
        case = cases[number]
        where = f"case {number + 1}"
        winners = game.winners(ledgers.items[item])
        _require(set(case) in ({"all_to"}, {"draws"}), f"{where} has neither draws nor one winner")
        if "all_to" in case:
            return [(Fraction(1), heir if (heir := _heir(case, game, where)) in winners else winners[0], number)]
        _require(len(_listed(case["draws"])) == len(ledgers.items), f"{where} has not one draw for each item")
        drawn = [
            (_number(chance), _whole(winner, 0, f"a winner of {where}"), _whole(later, 0, f"the case after {where}"))
            for chance, winner, later in _listed(case["draws"][item])
        ]
        counts = Counter(winner for _, winner, _ in drawn)
        _require(counts <= Counter(winners), f"{where} has a winner twice, or one who may not win")
        _require(sum(chance for chance, _, _ in drawn) == 1, f"the chances of {where} do not sum to 1")
        reached.update(later for _, _, later in drawn)
        return drawn

    def worst(chances: Mapping[tuple[int, int], Fraction], left: int) -> Fraction:
        """Over the sequences from here. `chances` is by case and ledger."""
        budget.spend(_LEDGER_STEPS * len(chances))
        harms = [sum((chance * ledgers.harm(ledger) for (_, ledger), chance in chances.items()), Fraction(0))]
        for item in range(len(ledgers.items) if left else 0):
            following: defaultdict[tuple[int, int], Fraction] = defaultdict(Fraction)
            for (number, ledger), chance in chances.items():
                for share, winner, later in draws(number, item):
                    following[later, ledgers.after(ledger, item, winner)] += chance * share
            harms.append(worst(following, left - 1))
        return max(harms)

    allowed = worst({(0, 0): Fraction(1)}, horizon)
    _require(allowed <= game.harm(_number(stored["level"])), f"some sequence leaves {game.harm(allowed)}")
    _require(max(reached) < len(cases), "it leads to a case that is not there")
    _all_are_reached(reached, cases)
    return Theorem(game, horizon, game.harm(allowed))


def check(stored: Stored) -> Theorem:
    """Raises `WrongProofError` unless the certificate does what it says."""
    game = game_of(stored)
    _require(stored["kind"] in ("proof", "strategy"), "it is neither a proof nor a strategy")
    if stored["kind"] == "proof":
        return (_check_tree if game.adaptive else _check_sequences)(stored, game, _Budget())
    return (_check_safe_set if game.adaptive else _check_lottery)(stored, game, _Budget())


if __name__ == "__main__":
    certificate = json.loads(Path(sys.argv[1]).read_text())
    check(certificate)
    print(f"The {certificate['kind']} is right.")
