"""The guard: any allocator, overruled only when a proof of low envy demands it.

Let Φ = Σ_{i≠j} exp(s·E[i, j]). A uniformly random winner multiplies Φ by at most C(s) on average, so some winner
does no worse. The guard calls a winner *safe* if ln Φ / s stays under a limit that rises by ln C / s with each
item. A safe winner therefore always exists, and no envy exceeds ln Φ / s. `tight_guard.py` proves a lower bound
in the same way, with another potential. `learned_guard.py` adds a learned limit inside that one.
`unit_free_guard.py` measures each envy in that agent's own unit.

A discarded item moves no envy, and so is always safe. `discarding_guard.py` uses that to keep any bound at all.
"""

import math
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.agents.discarding_guard import guarded_by_discarding, mark_within_bound
from fairdiv_gym.agents.learned_guard import learned_guarded, learned_memory, mark_allowed
from fairdiv_gym.agents.tight_guard import mark_tightly_safe, tightly_guarded
from fairdiv_gym.agents.unit_free_guard import mark_unit_free_safe, unit_free_guarded, unit_free_memory
from fairdiv_gym.agents.welfare import Pace, Utilitarian
from fairdiv_gym.base.errors import CannotPlayError, InputError, flag, number, one_of
from fairdiv_gym.base.limits import GUARD_NAMES
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat, inner_choice, is_preferred
from fairdiv_gym.game.eligibility import is_eligible
from fairdiv_gym.game.players import AllocatorPlayer, CompiledAllocator, Setup, name_of
from fairdiv_gym.game.registry import register, require_support
from fairdiv_gym.game.terms import Terms, refusal
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.envy_bounds import least_bound, open_ended_bound, rise, rises
from fairdiv_gym.lookahead.potentials import (
    SLACK_OF_A_PROOF,
    Drift,
    open_ended_steepness,
    potential_memory,
    rise_at,
    set_changes,
    set_summands,
)
from fairdiv_gym.lookahead.tight_bounds import least_tight_bound
from fairdiv_gym.lookahead.tight_sums import tight_memory
from fairdiv_gym.networks import value_files

GuardOption = bool | float | str  # as envs and training take it: whether to guard; or the bound; or its name
LEARNED_ROOM = 1.05  # the learned limit, as a multiple of the value of the game for two agents
_PROVED_ROOM = 1.1  # under the least tight bound, the proved guard would overrule the learned one


@kernel
def guarded(game: Struct, me: Struct) -> int:
    """Keep the inner allocator's choice if it is safe; otherwise take the safe agent who is preferred."""
    choice = inner_choice(game, me)
    s, limit = advance_limit(game, me)
    if choice == game.n_agents:
        return choice
    if game.envy + 1 / game.least_entitlement + me.log_pairs / s <= limit:
        return choice  # so far from the limit, every winner is safe
    room = room_below(game, me, s, limit)
    if me.changes[choice] <= room:
        return choice
    winner = -1
    for a in range(game.n_agents):
        if me.changes[a] <= room and (winner < 0 or is_preferred(game, me, a, winner)):
            winner = a
    me.overruled += winner != choice
    return winner


@kernel
def mark_safe(game: Struct, me: Struct) -> int:
    s, limit = advance_limit(game, me)
    room = room_below(game, me, s, limit)
    for a in range(game.n_agents):
        me.safe[a] = me.changes[a] <= room
    return 0


@inlined
def advance_limit(game: Struct, me: Struct) -> tuple[float, float]:
    """The steepness s for this item, and the most that ln Φ / s may be after it."""
    if me.s:
        return me.s, me.bound - (game.horizon - game.t - 1) * me.rise
    s = open_ended_steepness(game)
    me.risen += rise_at(game, s)
    return s, me.risen + me.log_pairs / s


@inlined
def room_below(game: Struct, me: Struct, s: float, limit: float) -> float:
    """Set `me.changes`, each winner's change in Φ. Returns the largest change that is safe.

    The least change always is, unless a caller has given items past the limit. It then leads back towards it.
    """
    if len(me.rises):  # each pair's term then counts C[i, j] to the power of the items left
        limit = me.bound
        left = game.horizon - game.t - 1.0
        top = set_summands(game, me.summands, s, -1e300, None, None, Drift(me.rises, left))
    else:
        top = set_summands(game, me.summands, s, game.envy)
    room = math.exp(s * (limit - top) + SLACK_OF_A_PROOF) - set_changes(game, me, s)
    least = np.inf
    for a in range(game.n_agents):
        if not is_eligible(game, a):
            me.changes[a] = np.inf
        least = min(least, me.changes[a])
    return max(room, least)


@register(
    "guarded",
    "The inner allocator (by default pace, or with chores utilitarian), unless its choice would break the proof; then "
    "the safe agent who values the item most. With learned=true, it also keeps the learned value of the game under a "
    "limit, and falls back on the inner allocator's ranking. With unit_free=true, it ignores the horizon, and measures "
    "each envy in that agent's own unit. Other options go to the inner allocator.",
    guarantee="Envy is at most the bound after every item, against any adversary. By default that is the least proved, "
    "about 2√(T ln(n(n−1)) / n); with tight=true, a fifth to two fifths less. With learned=true, attacks have forced "
    "about half of the default: measured, and not proved. With unit_free=true, the bound is about half as high "
    "again, and holds for relative envy. Where items may be discarded, it keeps any bound.",
)
@dataclass(frozen=True)
class Guarded(CompiledAllocator):
    inner: AllocatorPlayer | None = None
    bound: float | None = None
    tight: bool = field(default=False, metadata=LATER)
    learned: bool | float = field(default=False, metadata=LATER)
    unit_free: bool = field(default=False, metadata=LATER)
    name: str = field(init=False, default="guarded")

    def __post_init__(self) -> None:
        if self.bound is not None:
            number("The guard's bound", self.bound, 0)
        flag("The guard's tight", self.tight)
        if not isinstance(self.learned, bool):
            number("The learned guard's limit", self.learned, 0.01, 100)
        if flag("The guard's unit_free", self.unit_free) and (self.bound is not None or self.tight or self.learned):
            raise InputError(
                "The unit-free guard has a bound of its own, which grows with the items.\n"
                "Leave out bound, tight and learned; or else unit_free."
            )
        if self.inner is not None:
            if self.unit_free:
                how = "unit-free-"
            elif self.learned:
                how = "learned-"
            elif self.tight:
                how = "tightly "
            else:
                how = ""
            object.__setattr__(self, "name", f"{how}guarded {name_of(self.inner)}")

    @staticmethod
    def of(option: GuardOption, inner: AllocatorPlayer | None = None) -> "Guarded":
        """For a `guard=` that is not False."""
        if isinstance(option, str):
            one_of("guard", option, GUARD_NAMES)
            return Guarded(inner, None, option == "tight", option == "learned", option == "unit-free")
        return Guarded(inner, None if option is True else option)

    @property
    def is_unit_free(self) -> bool:
        return self.unit_free

    @property
    def unsolvable_because(self) -> str | None:
        """The inner allocator must be solvable too."""
        return "it remembers each agent's largest value" if self.unit_free else None

    @property
    def supports(self) -> tuple[str, ...]:
        if self.learned:
            return ()
        if self.tight:
            return ("kind", "eligibility")
        return ("entitlements", "kind", "open_ended", "eligibility")

    def check_terms(self, terms: Terms) -> None:
        if terms.open_ended and self.bound is not None and not terms.discard:
            raise refusal(self.name, "open_ended", self.fix_for("open_ended"))

    def fix_for(self, term: str) -> str:
        if term == "open_ended":
            return "Give a horizon, or take the default guard: a fixed bound holds for ever only with discard=True."
        if self.learned:
            return "Take the default guard: the learned one knows only goods that all can take, and equal entitlements."
        if self.tight:
            return "Take the default guard: the tight one is proved for equal entitlements only."
        return ""

    def envy_bound(self, n_agents: int, horizon: int, open_ended: bool = False) -> float:
        return self.proved_bound(Terms(n_agents, horizon, open_ended=open_ended))

    def proved_bound(self, terms: Terms) -> float:
        require_support(self, terms)
        if self.must_discard(terms):
            return float(cast(float, self.bound))
        if terms.open_ended or self.unit_free:
            return open_ended_bound(terms, self.unit_free)
        least = self._least_proved(terms)
        if self.bound is not None and self.bound < least:
            fix = "Raise the bound, or leave it out."
            if not (terms.is_signed or self.learned):
                fix += " With discard=True, any bound can be kept."
            raise CannotPlayError(
                f"With {terms.n_agents} agents and {terms.horizon:,} items, the least bound that is proved is "
                f"{math.ceil(least * 1000) / 1000:,}, and not {self.bound:g}.\n{fix}"
            )
        return least if self.bound is None else float(self.bound)

    def _least_proved(self, terms: Terms) -> float:
        """In a game with a horizon, and with no need to discard."""
        least = least_bound(terms)[0]
        if self.learned:
            tightest = _least_tight_bound(terms)
            return tightest if self.tight or self.bound is not None else max(least, _PROVED_ROOM * tightest)
        if not terms.is_weighted and (self.tight or (self.bound is not None and self.bound < least)):
            return min(least, _least_tight_bound(terms))
        return least

    def must_discard(self, terms: Terms) -> bool:
        """Whether the game allows that, and no other proof reaches the bound."""
        if not terms.discard or self.bound is None or self.learned:
            return False
        return terms.open_ended or self.bound < self._least_proved(terms)

    def is_tight(self, terms: Terms) -> bool:
        """Whether it takes the tight proof. For very many agents in a long game, that is not the better one."""
        if terms.open_ended or terms.is_weighted or self.unit_free:
            return False
        bound = self.proved_bound(terms)
        if self.learned or bound < least_bound(terms)[0]:
            return True
        return self.tight and bound >= _least_tight_bound(terms)

    def setup(self, terms: Terms) -> Setup:
        default = Utilitarian() if terms.is_signed else Pace()
        inner = default if self.inner is None else self.inner
        always_ranks = isinstance(inner, CompiledAllocator) and inner.ranks_for_any_guard
        by_ranking = bool(self.learned) or self.unit_free or always_ranks or self.must_discard(terms)
        return self.checking(terms, inner, by_ranking=by_ranking)

    def value_weights(self, n: int) -> np.ndarray | None:
        return value_files.shipped("guard", n) if self.learned else None

    def checking(
        self, terms: Terms, inner: AllocatorPlayer | None = None, only_marks: bool = False, by_ranking: bool = False
    ) -> Setup:
        """With no inner allocator, choices come from outside. `only_marks` sets `me.safe`, and names no winner."""
        n = terms.n_agents
        notes = {"overruled": Own((), np.int64), "risen": Own()}
        shared: dict[str, ArrayLike] = {}
        scratch: dict[str, Own] = {}
        bound = 0.0 if (terms.open_ended and self.bound is None) or self.unit_free else self.proved_bound(terms)
        if self.must_discard(terms):
            check = mark_within_bound if only_marks else guarded_by_discarding
            shared = {"bound": bound}
        elif self.unit_free:
            check = mark_unit_free_safe if only_marks else unit_free_guarded
            of_units, scratch = unit_free_memory(n)
            notes |= of_units
        elif self.is_tight(terms):
            check = mark_tightly_safe if only_marks else tightly_guarded
            shared, scratch = tight_memory(terms, bound)
            if (weights := self.value_weights(n)) is not None:
                room = LEARNED_ROOM if self.learned is True else float(self.learned)
                check = mark_allowed if only_marks else learned_guarded
                of_value, for_value = learned_memory(terms, weights, room)
                shared = shared | of_value
                scratch = scratch | for_value
        else:
            check = mark_safe if only_marks else guarded
            scratch = potential_memory(n)
            s = 0.0 if terms.open_ended else least_bound(terms)[1]
            shared = {
                "s": s,
                "bound": bound,
                "rise": float(rise(s, terms)) if s else 0.0,
                "rises": rises(s, terms) if s and terms.is_weighted else np.zeros((0, 0)),
                "log_pairs": math.log(n * (n - 1)),
            }
        return Setup(
            check,
            shared,
            notes,
            {**scratch, "safe": Own((n,), np.bool_)},
            inner=inner,
            reviews=True,
            follows_ranking=by_ranking,
        )


def _least_tight_bound(terms: Terms) -> float:
    return least_tight_bound(terms.n_agents, terms.horizon, terms.eligibility)


class GuardAlone:
    """The guard alone, for a board whose winners are named from outside, as in an env."""

    def __init__(self, board: Board, option: GuardOption = True) -> None:
        guard = Guarded.of(option)
        terms = board.terms_of(0)
        self.seat = CompiledSeat(board, guard, guard.checking(terms), "allocator")
        self._marker = CompiledSeat(board, guard, guard.checking(terms, only_marks=True), "allocator")

    def start(self, board: Board) -> None:
        self.seat.start(board)
        self._marker.start(board)

    def safe_agents(self, board: Board) -> np.ndarray:
        """(games, n): who may get the item on show."""
        for name in self.seat.setup.notes:
            self._marker.memory[name][:] = self.seat.memory[name]
        self._marker.move(board)
        return self._marker.memory["safe"].copy()
