"""The allocator's certificate: as text, and as a player."""

import textwrap
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, TypedDict

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, brief
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.moves import DISCARD
from fairdiv_gym.game.players import BuiltIn
from fairdiv_gym.game.state import State
from fairdiv_gym.game.terms import IN_WORDS, Terms, refusal
from fairdiv_gym.solvers.proofs.certificate import (
    Certificate,
    in_words,
    items_in_words,
    kind_of,
    objective_in_words,
    scale_of,
    terms_of,
)
from fairdiv_gym.solvers.proofs.checker import RATIOS, Item, game_of

SUFFIX = ".strategy"
_ROUNDING = 1e-6  # of a value, as a share of it: a float32 is this close


@dataclass(frozen=True, eq=False)
class Strategy(Certificate):
    """The allocator's certificate: a way to keep a promise against every adversary. Making one checks it.

    Attributes:
        tree: its stored form.

    Example:
        >>> strategy = fd.theory.solve_game("any", n_agents=3, values=[0, 1], objective="ef1").strategy
        >>> print(strategy.claim)
        With 3 agents and values in {0, 1}, an online allocator can keep EF1 for any number of items.
    """

    KIND = "strategy"
    FORMAT = 1

    @property
    def claim(self) -> str:
        """What it proves, in the numbers that were given."""
        game, items, figure = self._theorem
        lasts = "for any number of items" if items is None else f"for {counted(items, 'item')}"
        mean = "" if game.adaptive else "the expected "
        if game.objective == "breach":
            mean = "the "
        kept = f"{mean}{objective_in_words(game)} at {'least' if game.objective in RATIOS else 'most'} {figure}"
        if game.objective in ("ef1", "breach") and not figure:
            kept = "EF1"
        if game.totals:
            return f"{in_words(game)}, an online allocator can end with {kept}, {lasts}."
        if game.adaptive:
            return f"{in_words(game)}, an online allocator can keep {kept} {lasts}."
        return (
            f"{in_words(game)}, an online allocator who draws at random can keep {kept} {lasts}, "
            "if they are all fixed in advance."
        )

    def __str__(self) -> str:
        return textwrap.fill(f"{self.claim} The strategy has {counted(len(self.tree['cases']), 'case')}.", 80)

    @property
    def allocator(self) -> "StrategyAllocator":
        """A player that follows the strategy. Its values are divided by the largest, and it refuses any others."""
        return StrategyAllocator(self.tree)


class _Book:
    """What all copies of the player share."""

    def __init__(self, tree: Stored) -> None:
        self.tree = tree
        self.game = game_of(tree)
        self.horizon = None if tree["horizon"] == "any" else tree["horizon"]
        self._numbers = sorted({Fraction(0), *self.game.numbers})
        self._played = np.array([number / scale_of(self.game) for number in self._numbers], float)
        self._places: dict[tuple[tuple[int, ...], bool], dict[Item, int]] = {}

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _Book, (self.tree,)

    @cached_property
    def _items(self) -> list[Item]:
        return self.game.items()

    def exact(self, item: np.ndarray) -> Item | None:
        """In the strategy's own numbers, if it has them."""
        nearest = np.abs(item[:, None] - self._played).argmin(axis=1)
        if (np.abs(item - self._played[nearest]) > _ROUNDING * np.abs(item)).any():
            return None
        return tuple(self._numbers[k] for k in nearest)

    def places(self, remaining: tuple[int, ...], is_last: bool) -> dict[Item, int]:
        """The items that may come, each with its place among a case's moves."""
        key = remaining, is_last and bool(self.game.totals)
        if key not in self._places:
            items = self._items
            if self.game.totals:
                items = [item for item in items if all(abs(x) <= abs(r) for x, r in zip(item, remaining, strict=True))]
            self._places[key] = {
                item: k for k, item in enumerate([tuple(map(Fraction, remaining))] if key[1] else items)
            }
        return self._places[key]


class _Place(TypedDict):
    """Where the strategy stands, as plain values, so that a live game can store them."""

    case: int
    real: tuple[int, ...]  # the agent in each of the case's parts
    remaining: tuple[int, ...]  # of each part's total
    items: int  # so far, without the worthless ones


class StrategyAllocator(BuiltIn):
    name = "strategy"
    supports = ("entitlements", "kind", "eligibility", "open_ended")

    def __init__(self, tree: Stored) -> None:
        self._book = _Book(tree)
        n = self._book.game.agents
        # The game as it was last shown, with that item counted as offered.
        self._t = 0
        self._counts = np.zeros(n, int)
        self._offered = np.zeros(n)
        self._place = _Place(case=0, real=tuple(range(n)), remaining=(self._book.game.totals,) * n, items=0)
        self._next: dict[int, _Place | None] = {n: None}  # by the winner of that item. With None, it stays

    @property
    def kinds(self) -> set[Kind]:
        return {kind_of(self._book.game), Kind.MIXED}

    def check_terms(self, terms: Terms) -> None:
        book = self._book
        own = terms_of(book.game, terms.horizon)
        if terms.n_agents != own.n_agents:
            raise CannotPlayError(f"The strategy is for {own.n_agents} agents, not {terms.n_agents}.")
        if book.horizon and terms.horizon > book.horizon:
            raise CannotPlayError(
                f"The strategy lasts for {counted(book.horizon, 'item')}.\n"
                "Give a horizon of at most that, or solve the game for any horizon."
            )
        if terms.information:
            raise refusal("A strategy", "information", "It needs the true values. Leave that term out.")
        for term in ("entitlements", "eligibility"):
            if getattr(terms, term) != getattr(own, term):
                raise CannotPlayError(
                    f"The strategy's game differs from this one in {IN_WORDS[term]}.\nSolve it again, with these terms."
                )
        if own.discard and not terms.discard:
            raise CannotPlayError("The strategy may discard an item.\nGive the game discard=True.")

    def allocate(self, state: State) -> int | np.ndarray:
        self._catch_up(state)
        self._t = state.t
        self._counts = state.counts.copy()
        self._offered = state.offered + state.item
        if state.item.any():
            moves = self._moves(state.item)
            self._next = {winner: place for _, winner, place in moves}
        else:
            moves = [(1, 0, self._place)]
            self._next = dict.fromkeys(range(state.n_agents + 1))
        if len(moves) == 1:
            return DISCARD if moves[0][1] == state.n_agents else moves[0][1]
        odds = np.zeros(state.n_agents + state.discard)
        for chance, winner, _ in moves:
            odds[winner] = chance
        return odds

    def _catch_up(self, state: State) -> None:
        """Follows the winner of the last item that it was shown. It is shown none that no one can take."""
        if state.t == self._t:
            return
        winner = int(np.append(state.counts > self._counts, True).argmax())
        is_all_seen = np.allclose(state.offered, self._offered, rtol=1e-12, atol=0)
        if not is_all_seen or winner not in self._next:
            raise CannotPlayError(
                f"Item {self._t} did not go where the strategy chose, so it has no case for this game.\n"
                "Let it give every item, with no guard."
            )
        self._place = self._next[winner] or self._place

    def _moves(self, shown: np.ndarray) -> list[tuple[float, int, _Place]]:
        """Each chance, with its winner and what follows."""
        book = self._book
        game = book.game
        now = self._place
        item = book.exact(shown[list(now["real"])])
        places = book.places(now["remaining"], now["items"] + 1 == book.horizon)
        if item is None or item not in places:
            raise CannotPlayError(
                f"The strategy has no move for the item {brief(shown.tolist())}. "
                f"It is for {items_in_words(game)}, divided by {scale_of(game)}.\n"
                "Hold the adversary to those, as with a grid or a table; or solve the game for these values."
            )
        case = book.tree["cases"][now["case"]]
        drawn: list[list[Any]]
        if "all_to" in case:
            winners = game.winners(item)
            drawn = [[1, case["all_to"] if case["all_to"] in winners else winners[0], now["case"]]]
        elif game.adaptive:
            drawn = [[1, *case["moves"][places[item]]]]
        else:
            drawn = case["draws"][places[item]]
        moves = []
        for chance, winner, later, *renaming in drawn:
            parts = renaming[0] if renaming else range(game.agents)
            place = _Place(
                case=later,
                real=tuple(now["real"][i] for i in parts),
                remaining=tuple(now["remaining"][i] - int(item[i]) if game.totals else 0 for i in parts),
                items=now["items"] + 1,
            )
            moves.append((float(Fraction(chance)), (*now["real"], game.agents)[winner], place))
        return moves
