"""The planner: an adaptive adversary that looks one item ahead, with a learned value of the position.

It knows the allocator's code, so it need not learn what the allocator does: it asks a copy. For each item it makes
candidates, gets the odds of each, and shows the one with the largest Σ_a odds[a] · V(the envies if a wins).
`lookahead/questions.py` makes the candidates.
"""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.adversaries.most_value import ValueAdversary
from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import one_of
from fairdiv_gym.game import foresight
from fairdiv_gym.game.foresight import ask, begin_asking, chance_of_discard
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.players import Asking, CompiledAdversary, Setup
from fairdiv_gym.game.registry import register
from fairdiv_gym.game.terms import OwnTerms, Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.lanes import LANES, store
from fairdiv_gym.kernels.streams import uniform
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.potentials import first_least, highest_value, item_size
from fairdiv_gym.lookahead.questions import default_candidates, note_shown, question_memory, show_best, show_question
from fairdiv_gym.networks import value_files
from fairdiv_gym.networks.planner_value import (
    harm_if_won,
    look_at_item,
    look_at_position,
    soft_maxima_if_discarded,
    soft_maxima_if_won,
    value_constants,
    value_memory,
    value_of,
)

OPPONENTS = "deterministic", "randomised"  # the planner ships with a value function for each
DETERMINISTIC, RANDOMISED = range(len(OPPONENTS))
# The columns of a trace, after the soft maxima: the value that an item brought, and the harm that was expected of it.
VALUE = LANES
EXPECTED = LANES + 1


@inlined
def _expected_harm(game: Struct, me: Struct) -> float:
    """Of the item on show."""
    look_at_item(game, me, 0)
    expected = 0.0
    for a in range(game.n_agents):
        if me.odds[a]:
            expected += me.odds[a] * harm_if_won(game, me, a)
            me.meets_chance |= me.asked <= 2 and me.odds[a] < 1
    discarded = chance_of_discard(game, me)
    if discarded:
        harm = value_of(me, soft_maxima_if_discarded(game, me)) + me.waste_weight * highest_value(game)
        expected += discarded * harm
    return expected


@inlined
def _keep_if_best(game: Struct, me: Struct, expected: float) -> None:
    is_idle = game.envy == 0 and item_size(game) == 0  # a poor value function would wait for ever
    if me.asked == 1 or (expected > me.expected and not is_idle):
        me.expected = expected
        me.best_type = game.item_type
        for i in range(game.n_agents):
            me.best[i] = game.item[i]


@inlined
def _follow_opening(game: Struct, me: Struct) -> None:
    me.best_type = me.opening_types[game.t]
    for i in range(game.n_agents):
        me.best[i] = me.opening[game.t, i]


@inlined
def _trace(game: Struct, me: Struct) -> None:
    """For learning. What each winner of this item would bring is kept, until the next move shows who won."""
    if game.t:
        for k in range(EXPECTED):
            me.trace[game.t - 1, k] = me.outcomes[game.last_winner, k]
    if me.exploring and uniform(me.rng) < me.exploring:
        show_question(game, me, -1)
    look_at_item(game, me, 0)
    for a in range(len(me.outcomes)):
        soft_maxima = soft_maxima_if_won(game, me, a) if a < game.n_agents else soft_maxima_if_discarded(game, me)
        store(me.outcomes[a], 0, soft_maxima)
        me.outcomes[a, VALUE] = value_of(me, soft_maxima)


@kernel
def begin(game: Struct, me: Struct) -> int:
    facing = RANDOMISED if me.meets_chance else DETERMINISTIC
    look_at_position(game, me, me.weights[facing if me.by_opponent else me.member])
    begin_asking(me)
    me.meets_chance = me.asked = 0
    return 0


@kernel
def next_question(game: Struct, me: Struct) -> int:
    """A traced game asks about its best candidate once more, with other streams, so that luck is not learned."""
    if game.t < len(me.opening) or me.asked == me.candidates + (len(me.trace) > 0):
        return 0
    if me.asked < me.candidates:
        show_question(game, me, me.asked)
    else:
        show_best(game, me)
        begin_asking(me)
    me.asked += 1
    return 1


@kernel
def weigh(game: Struct, me: Struct) -> int:
    expected = _expected_harm(game, me)
    if me.asked <= me.candidates:
        _keep_if_best(game, me, expected)
    else:
        me.trace[game.t, EXPECTED] = expected
    return 0


@kernel
def finish(game: Struct, me: Struct) -> int:
    if game.t < len(me.opening):
        _follow_opening(game, me)
    show_best(game, me)
    if len(me.trace):
        _trace(game, me)
    note_shown(game, me)
    return 0


_begin, _next_question, _weigh, _finish = (step.inlined() for step in (begin, next_question, weigh, finish))


@kernel
def planner(game: Struct, me: Struct) -> int:
    _begin(game, me)
    while _next_question(game, me):
        ask(game, me)
        _weigh(game, me)
    return _finish(game, me)


@kernel
def planner_or_guesser(game: Struct, me: Struct) -> int:
    """For signed items, which `_for_all` cannot make. With no allocator to ask, it assumes the least harmful winner."""
    _begin(game, me)
    while _next_question(game, me):
        if len(me.chain):
            ask(game, me)
        else:
            look_at_item(game, me, 0)
            for a in range(game.n_agents):
                me.odds[a] = harm_if_won(game, me, a)
            winner = first_least(me.odds, 0.0)
            for a in range(game.n_agents):
                me.odds[a] = a == winner
        _weigh(game, me)
    return _finish(game, me)


def shipped_weights(opponent: int) -> np.ndarray:
    return value_files.planners_weights(OPPONENTS[opponent])


def _for_all(terms: Terms, waste_weight: float) -> Setup:
    return ValueAdversary(value_files.shipped("adversary", terms.n_agents), waste_weight).setup(terms)


def _types_of(items: np.ndarray, listed: np.ndarray, once: bool) -> np.ndarray:
    """The nearest listed item to each. With `once`, the nearest that is not yet taken."""
    types = np.zeros(len(items), np.int64)
    taken = np.zeros(len(listed))
    if len(listed):
        for t, item in enumerate(items):
            types[t] = (np.abs(listed - item).sum(axis=1) + taken).argmin()
            taken[types[t]] = np.inf if once else 0
    return types


@dataclass(frozen=True, eq=False)
class Planning(CompiledAdversary):
    """The planner with these weights. Of a population of them, each game plays its `me.member`."""

    weights: np.ndarray
    waste_weight: float = 0.0
    candidates: int | None = None  # for each item
    by_opponent: bool = False  # the population is one member for each of `OPPONENTS`
    opening: np.ndarray | None = None  # (t, n): items to show first
    is_traced: bool = False
    exploring: float = 0.0  # the share of a traced game's items that are random

    name = "planner"
    adaptive = True

    def setup(self, terms: Terms) -> Setup:
        n = terms.n_agents
        shared, notes, scratch = question_memory(terms, self.candidates)
        opening = np.zeros((0, n)) if self.opening is None else self.opening
        shared |= {
            **value_constants(self.weights),
            **foresight.UNLINKED,
            "by_opponent": int(self.by_opponent),
            "waste_weight": float(self.waste_weight),
            "opening": opening,
            "opening_types": _types_of(opening, shared["listed"], once=terms.limits.reorder),
            "exploring": float(self.exploring),
        }
        notes |= {
            "trace": Own((terms.horizon if self.is_traced else 0, EXPECTED + 1), row_major=True),
            "outcomes": Own((n + terms.has_discards, EXPECTED), row_major=True),
        }
        scratch |= {**value_memory(n), **foresight.foresight_memory(n), "member": Own((), np.int64), "expected": Own()}
        if terms.is_signed:
            return Setup(planner_or_guesser, shared, notes, scratch, asks=Asking(begin, next_question, weigh, finish))
        asking = Asking(begin, next_question, weigh, finish, with_no_one_to_ask=_for_all(terms, self.waste_weight))
        return Setup(planner, shared, notes, scratch, asks=asking)


@register(
    "planner",
    "Asks a copy of the allocator about many items, and shows the one that a learned value of the position rates "
    "worst. With against=all, or with no allocator to ask, it assumes the best reply.",
    model=5,
)
@dataclass(frozen=True)
class Planner(CompiledAdversary):
    against: str = "opponent"
    waste_weight: float = 0.0

    adaptive = True

    def __post_init__(self) -> None:
        one_of("planner's against", self.against, ("opponent", "all"))
        limits.waste_weight(self.waste_weight)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return (GOODS,) if self.against == "all" else tuple(Kind)

    def own_terms(self) -> OwnTerms:
        return OwnTerms(horizon=200)

    def setup(self, terms: Terms) -> Setup:
        if self.against == "all":
            return _for_all(terms, self.waste_weight)
        weights = np.array([shipped_weights(opponent) for opponent in range(len(OPPONENTS))])
        candidates = 2 * default_candidates(terms.n_agents)  # it has no learning to spend its time on
        return Planning(weights, self.waste_weight, candidates, by_opponent=True).setup(terms)
