"""The terms as users name them, and for each entry point its default size and the terms that it supports.

This imports nothing heavy, so that `fairdiv --help` is instant.
"""

import functools
import inspect
from argparse import BooleanOptionalAction
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ParamSpec, TypedDict, TypeVar

from fairdiv_gym.base.errors import refuse_unknown_keywords

if TYPE_CHECKING:
    from fairdiv_gym.resolver.entitlements import EntitlementsLike
    from fairdiv_gym.resolver.knowledge import KnowledgeLike
    from fairdiv_gym.tables.reading import TableLike

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class OtherThanGrid(TypedDict, total=False):
    """For the functions in which `grid` has a place of its own."""

    entitlements: "EntitlementsLike | None"
    kind: str | None
    information: "KnowledgeLike | None"
    advice: "KnowledgeLike | None"
    eligibility: bool | None
    discard: bool | None
    least: float | None
    table: "TableLike | None"
    reorder: "TableLike | None"


class Given(OtherThanGrid, total=False):
    """The keywords that every entry point takes, or refuses by name. None means "not given"."""

    grid: int | None


KEYWORDS = tuple(Given.__annotations__)
FLAGS: dict[str, dict[str, object]] = {
    "entitlements": {"metavar": "E", "help": "what each agent is owed: 3,2,1 or North=3,South=2; or a table's column"},
    "kind": {"metavar": "K", "help": "of item: goods (the default), chores or mixed; a chore's value is negative"},
    "information": {"metavar": "I", "help": "what the allocator sees: noisy:sd=0.1, ranks, bandit, or FILE.py:NAME"},
    "advice": {"metavar": "A", "help": "what it is foretold: totals:error=1.25, largest, lookahead, or FILE.py:NAME"},
    "eligibility": {"action": BooleanOptionalAction, "help": "an agent who values an item at 0 cannot take it"},
    "discard": {"action": BooleanOptionalAction, "help": "the allocator may give an item to no one"},
    "grid": {"type": int, "metavar": "K", "help": "the adversary's values are multiples of 1/K"},
    "least": {"type": float, "metavar": "V", "help": "no value but 0 is smaller than V in size"},
    "table": {"metavar": "TABLE", "help": "only this table's item types may come"},
    "reorder": {"metavar": "TABLE", "help": "this table's items come once each, and only their order is chosen"},
}


@dataclass(frozen=True)
class EntryPoint:
    name: str
    supports: tuple[str, ...]
    n_agents: int | None = None  # with None, its table gives the size
    horizon: int | None = None  # with None, a game that is given none is open-ended

    def takes_terms(self, function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        """For a function that ends in `**terms`. Its signature then lists the supported ones."""
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        added = [name for name in KEYWORDS if name in self.supports and name not in signature.parameters]
        listed = [*named, *(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in added)]

        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            refuse_unknown_keywords(self.name, keywords.keys() - KEYWORDS, [each.name for each in listed])
            return function(*arguments, **keywords)

        vars(checked)["__signature__"] = signature.replace(parameters=listed)
        return checked


_BASIC = ("entitlements", "kind")
_KNOWLEDGE = ("information", "advice")
_WINNERS = ("eligibility", "discard")
PLAY = EntryPoint("play", (*_BASIC, *_KNOWLEDGE, *_WINNERS), 5, 10_000)
STUDY = EntryPoint("Study", (*_BASIC, *_KNOWLEDGE, *_WINNERS), 5, 10_000)
GAME = EntryPoint("Game", (*_BASIC, *_KNOWLEDGE, *_WINNERS, "open_ended"), 5)
EVALUATE = EntryPoint("evaluate", (*_BASIC, *_WINNERS))
HINDSIGHT = EntryPoint("hindsight", (*_BASIC, *_WINNERS))
ALLOCATOR_ENV = EntryPoint("AllocatorEnv", (*_BASIC, *_KNOWLEDGE, *_WINNERS), 5, 100)
ADVERSARY_ENV = EntryPoint("AdversaryEnv", (*_BASIC, "information", *_WINNERS, "grid", "table"), 2, 100)
CANDIDATES_ENV = EntryPoint("AdversaryEnv with candidates", (*ADVERSARY_ENV.supports, "least", "reorder"), 2, 100)
TWO_SEAT_ENV = EntryPoint("TwoSeatEnv", (*_BASIC, *_WINNERS, "grid", "table"), 2, 100)
STRESS = EntryPoint("stress", (*_BASIC, *_KNOWLEDGE, *_WINNERS, "grid", "least", "table", "reorder"), 2, 50)
AUDIT = EntryPoint("audit", (*_BASIC, "information"), 3, 300)
TRAIN = EntryPoint("train", (*_BASIC, *_KNOWLEDGE), 5, 100)
SELFPLAY = EntryPoint("selfplay", ("grid",), 2, 20)
SOLVER = EntryPoint("The solver", (*_BASIC, *_WINNERS, "grid", "table"), 2, 50)
BEST_ONLINE = EntryPoint("The best online allocator", ())
MARKET = EntryPoint("The market", ("entitlements",), 5, 10_000)
