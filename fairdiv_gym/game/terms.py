"""A game's terms: all that both players know before the first item.

The *plain game* has a size and nothing more. Every other term is a departure from it, and has a name. Whatever plays,
bounds, solves or measures lists the names that it supports, and `Terms.require` refuses the rest.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, NewerFormatError, flag
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game import entitlements
from fairdiv_gym.game.distributions import Distribution, Panels, Table
from fairdiv_gym.game.entitlements import Entitlements, scaled
from fairdiv_gym.game.items import NO_LIMITS, ItemSpace, Limits, checked_limits
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.knowledge import FULL, NONE, Advice, Information

LIMITS = ("grid", "least", "table", "reorder")
KNOWLEDGE = ("information", "advice")
WINNERS = ("eligibility", "discard")  # these say who may get an item
IN_WORDS = {
    "entitlements": "unequal entitlements",
    "kind": "chores or mixed items (kind)",
    "information": "partial information",
    "advice": "advice",
    "eligibility": "agents who cannot take an item (eligibility)",
    "discard": "giving an item to no one (discard)",
    "open_ended": "a game with no horizon",
    "grid": "a grid of values (grid)",
    "least": "a least value (least)",
    "table": "a table of the items that may come (table)",
    "reorder": "items to reorder (reorder)",
}


@dataclass(frozen=True)
class Terms:
    """Made from a user's arguments by `resolver/resolve.py`, and from then on passed whole, or changed by `replace`."""

    n_agents: int
    horizon: int
    distribution: Distribution | Panels | None = None  # what the adversary publishes
    open_ended: bool = False  # no one knows how many items will come, and `horizon` is only the limit of all games
    limits: Limits = NO_LIMITS
    entitlements: Entitlements | None = None  # None if equal. Where games draw their agents, perhaps the whole table's
    records: bool = False  # whether games keep their items and owners, as a measure needs
    information: Information | None = None  # None if the allocator sees the values
    advice: Advice | None = None
    # The number of item types where no table has them: in a live game, and in a game that is seen under `bandit`.
    named_types: int = 0
    kind: Kind = GOODS
    # Whether some items do not come from the published distribution. No item's type is then known.
    has_strays: bool = field(default=False, metadata=LATER)
    eligibility: bool = field(default=False, metadata=LATER)  # a value of 0 means that the agent cannot take the item
    discard: bool = field(default=False, metadata=LATER)  # the allocator may give any item to no one

    @cached_property
    def departures(self) -> dict[str, object]:
        """By name, the terms in which this game differs from the plain one."""
        terms = {
            "entitlements": self.entitlements,
            "kind": self.is_signed and self.kind,
            "information": self.information,
            "advice": self.advice,
            "eligibility": self.eligibility,
            "discard": self.discard,
            "open_ended": self.open_ended,
            "grid": self.limits.grid,
            "least": self.limits.least,
            "reorder" if self.limits.reorder else "table": self.limits.table,
        }
        return {name: term for name, term in terms.items() if term}

    @property
    def later_departures(self) -> dict[str, object]:
        """As plain values, those that stored identities have no place of their own for."""
        return {
            name: _as_plain(term) for name, term in self.departures.items() if name not in ("entitlements", *LIMITS)
        }

    def unsupported(self, supports: Collection[str]) -> list[str]:
        return [name for name in self.departures if name not in supports]

    def require(self, part: str, supports: Collection[str], fix: str = "Leave that term out.") -> None:
        unsupported = self.unsupported(supports)
        if unsupported:
            name = unsupported[0]
            raise refusal(part, name, fix)

    def as_plain(self) -> dict[str, object]:
        """For a file: the size and the departures. The adversary publishes its distribution again."""
        size: dict[str, object] = {"n_agents": self.n_agents, "horizon": self.horizon}
        return size | {name: _as_plain(term) for name, term in self.departures.items()}

    @staticmethod
    def of_plain(stored: Stored, may_draw_agents: bool = False) -> "Terms":
        """A term that is missing takes its default. A damaged one raises one of `files.DAMAGE`."""
        strangers = sorted(stored.keys() - {"n_agents", "horizon", *IN_WORDS}, key=str)
        if strangers:
            name = strangers[0]
            raise NewerFormatError(f"The game has the term {name!r}, which this release lacks.\nUpgrade fairdiv-gym.")
        n = limits.agents(stored["n_agents"])
        owed = entitlements.of_plain(stored.get("entitlements"))
        if owed and len(owed) != n and not (may_draw_agents and len(owed) > n):
            raise ValueError(f"it has {len(owed)} entitlements for {n} agents")
        within = checked_limits(stored.get("grid"), stored.get("least"))
        kind = Kind.of(stored.get("kind", GOODS))
        if table := stored.get("reorder", stored.get("table")):
            within = Limits(table=Table.of_plain(table).first(n), reorder="reorder" in stored)
        terms = (
            Terms(
                n,
                limits.horizon(stored["horizon"]),
                open_ended=flag("open_ended", stored.get("open_ended", False)),
                information=Information.of_plain(stored.get("information")),
                advice=Advice.of_plain(stored.get("advice")),
                kind=kind,
                eligibility=flag("eligibility", stored.get("eligibility", False)),
                discard=flag("discard", stored.get("discard", False)),
            )
            .limited_to(within)
            .entitled(owed)
        )
        terms.check_winners()
        return terms

    def check_winners(self) -> None:
        """Refuses the terms that eligibility and discarding make no sense beside."""
        if self.eligibility and self.is_signed:
            raise refusal(
                "Eligibility", "kind", "A chore that costs 0 is the opposite of a forbidden one. Leave one term out."
            )
        if self.discard and self.is_signed:
            raise refusal("Discarding", "kind", "A chore must be done by someone. Leave one term out.")
        if self.eligibility and self.information:
            raise refusal(
                "Eligibility",
                "information",
                "What is seen would hide who is eligible, and state.eligible would reveal it. Leave one term out.",
            )
        if self.discard and self.information and self.information.kind == "bandit":
            raise refusal("The information bandit", "discard", "It learns from each item's winner. Leave one term out.")

    def as_keywords(self) -> dict[str, object]:
        """What a user would type to be sure of these terms, whatever a table or an attack brings. Not the limits."""
        owed = ",".join(map(str, self.entitlements or [1] * self.n_agents))
        known = {"information": str(self.information or FULL), "advice": str(self.advice or NONE)}
        winners = {"eligibility": self.eligibility, "discard": self.discard}
        return {"entitlements": owed, "kind": str(self.kind), **known, **winners}

    @cached_property
    def items(self) -> ItemSpace:
        return ItemSpace(self.kind, self.n_agents, self.limits)

    def limited_to(self, within: Limits) -> "Terms":
        """Limits enter the terms here, and only here is their table signed."""
        return replace(self, limits=self.items.within(within).limits)

    @property
    def without_limits(self) -> "Terms":
        return replace(self, limits=NO_LIMITS) if self.limits else self

    @property
    def n_types(self) -> int:
        """The number of item types, which is 0 unless `game.item_type` is sure to be one of them."""
        if self.has_strays:
            return 0
        published: Distribution | None
        if isinstance(self.distribution, Panels):
            published = self.distribution.population
        else:
            published = self.distribution
        table = published if isinstance(published, Table) else self.limits.table
        return len(table.items) if table else self.named_types

    @property
    def advice_shape(self) -> tuple[int, ...]:
        return self.advice.shape(self.n_agents, self.horizon, self.kind) if self.advice else (0,)

    @property
    def as_seen(self) -> "Terms":
        """Those of the game that the allocator plays. Under partial information it has no table of the values."""
        if not self.information:
            return self
        types = self.n_types if self.information.kind == "bandit" else 0
        return replace(self, information=None, distribution=None, limits=NO_LIMITS, records=False, named_types=types)

    @property
    def is_foretold(self) -> bool:
        """Whether the allocator is told something that depends on all the items, which must then be made first."""
        return self.advice is not None and not self.advice.given

    @property
    def is_signed(self) -> bool:
        """Whether a value may be negative."""
        return self.kind is not GOODS

    @property
    def has_discards(self) -> bool:
        """Whether an item may go to no one: by the allocator's choice, or because no one can take it."""
        return self.eligibility or self.discard

    @property
    def n_choices(self) -> int:
        """The allocator's: each agent, and then perhaps no one."""
        return self.n_agents + self.discard

    @property
    def is_weighted(self) -> bool:
        return self.entitlements is not None

    @property
    def entitlements_vary(self) -> bool:
        """Whether each game's agents bring their own."""
        panels = self.distribution
        return isinstance(panels, Panels) and len(self.entitlements or ()) == len(panels.population.agents)

    @cached_property
    def weights(self) -> np.ndarray:
        """(n,): the entitlements as floats. Where they vary, see `of_game`."""
        is_plain = self.entitlements is None or self.entitlements_vary
        return np.ones(self.n_agents) if is_plain else np.array(self.entitlements, float)

    @property
    def least_entitlement(self) -> float:
        """In any game."""
        owed = self.entitlements
        if owed and self.entitlements_vary:
            return float(min(owed) / max(owed))
        return float(self.weights.min())

    def entitled(self, entitlements: Entitlements | None) -> "Terms":
        return replace(self, entitlements=entitlements if entitlements and len(set(entitlements)) > 1 else None)

    def of_game(self, seed: int, game: int) -> "Terms":
        """Where each game draws its own agents, the terms with that game's table and entitlements."""
        if not isinstance(self.distribution, Panels):
            return self
        rows = self.distribution.rows_of(seed, game)
        owed = self.entitlements
        if owed and self.entitlements_vary:
            owed = scaled(owed[i] for i in rows)
        return replace(self, distribution=self.distribution.population.rows(rows), entitlements=owed)


@dataclass(frozen=True)
class OwnTerms:
    """What an adversary or a table brings to a game. The user's own arguments win over it."""

    n_agents: int | None = None
    horizon: int | None = None
    names: tuple[str, ...] = ()  # of a table's agents, of whom a game takes the first n
    entitlements: Entitlements | None = None  # of those agents
    draws_agents: bool = False  # each game draws its own from them instead
    made_for: Terms | None = None  # the terms of an attack or a proof
    sizes_differ: bool = False  # between its instances. The size above is then the least
    kind: Kind | None = None

    @staticmethod
    def of_table(table: Table, horizon: int | None = None) -> "OwnTerms":
        return OwnTerms(len(table.agents), horizon, table.agents, table.entitlements, kind=table.kind)

    @staticmethod
    def of_limits(within: Limits) -> "OwnTerms":
        table = within.table
        if table:
            return OwnTerms.of_table(table, len(table.items) if within.reorder else None)
        return OwnTerms()

    @staticmethod
    def of_attack(terms: Terms) -> "OwnTerms":
        names = OwnTerms.of_limits(terms.limits).names
        return OwnTerms(terms.n_agents, terms.horizon, names, made_for=terms, kind=terms.kind)

    @property
    def departures(self) -> set[str]:
        """The names of those that it brings."""
        own = {"entitlements": bool(self.entitlements), "kind": self.kind not in (None, GOODS)}
        return {*(self.made_for.departures if self.made_for else ()), *filter(own.get, own)}


def refusal(part: str, term: str, fix: str) -> CannotPlayError:
    return CannotPlayError(f"{part} does not support {IN_WORDS[term]}.\n{fix}")


def _as_plain(term: object) -> object:
    if isinstance(term, Table | Information | Advice):
        return term.as_plain()
    if isinstance(term, Kind):
        return str(term)
    return entitlements.as_plain(term) if isinstance(term, tuple) else term
