"""A deterministic allocator's exact worst case, by playing it every sequence of a short list of items.

Games that share a start share its work, and nothing is assumed of the rule: each copy has its own state and notes.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fairdiv_gym.adversaries.limited import Limited
from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.attacks.target import Target
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import look
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.players import name_of
from fairdiv_gym.matches.simulation import games_differ

_BATCH = 2**13  # games that are played at once
_MOST_ITEMS = 200


def seconds_for(target: Target, kinds: int, horizon: int | None = None) -> float:
    """Roughly, for all sequences of so many kinds of item."""
    sequences = float(kinds) ** min(horizon or target.horizon, 600 // math.log(kinds + 1))
    each = (4e-7 if target.is_compiled else 1e-4) + (1e-7 * target.measure.work if target.measure else 0)
    return math.inf if (horizon or target.horizon) > _MOST_ITEMS else sequences * each


@dataclass
class Sweep:
    """If the time runs out, its attributes hold the worst so far."""

    target: Target
    items: np.ndarray  # (m, n)
    may_stop: bool = True  # whether every start of a sequence counts too
    level: float = math.inf
    worst: float = -math.inf
    sequence: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # (t, n): a shortest that attains it
    fewest: int | None = None  # items that reach `level`
    count: int = 0  # of the whole sequences that were played

    @cached_property
    def _unit(self) -> float:
        """Rounding errors are in proportion to the values, however small those are."""
        if self.target.objective.function:
            return 1.0
        return 2.0 ** math.ceil(math.log2(abs(self.items).max() or 1))

    def run(self) -> "Sweep":
        target = self.target
        target.check_branching()
        drawn = self.items[np.random.default_rng(0).integers(len(self.items), size=target.horizon)]
        self._refuse_if(games_differ(target.match(fixed_items(drawn))))  # it may have a generator of its own
        games = Games(
            Match.under(target.terms, target.allocator, Limited(target.limits) if target.limits.table else None), 1
        )
        games.start(0)
        self._extend(games, np.zeros((1, 0), np.int32))
        return self

    def _extend(self, games: Games, paths: np.ndarray) -> None:
        size = _BATCH if self.target.is_compiled else _BATCH // 16
        count = games.count * len(self.items)
        for first in range(0, count, size):
            look()
            parents, kinds = np.divmod(np.arange(first, min(first + size, count)), len(self.items))
            children = games.copy(parents)
            longer = np.column_stack([paths[parents], kinds])
            children.show(self.items[kinds])
            if "adversary" in children.seats:  # a table, which the allocator is told of
                children.next_items()
            children.give(children.choose())
            self._refuse_if(children.has_chance())
            if self.may_stop or children.t == children.horizon:
                self._score(children, longer)
            if children.t < children.horizon:
                self._extend(children, longer)
            else:
                self.count += children.count
                stage(f"{self.count / len(self.items) ** children.t:.0%} of the sequences are played")

    def _score(self, games: Games, paths: np.ndarray) -> None:
        unit = self._unit
        harm = (self.target.objective.of_games(games) / unit).round(12) * unit
        if (harm.max(), -games.t) > (self.worst, -len(self.sequence)):
            self.worst = float(harm.max())
            self.sequence = self.items[paths[harm.argmax()]]
        if harm.max() >= self.level - 1e-12 * unit:
            self.fewest = min(games.t, self.fewest or games.t)

    def _refuse_if(self, has_chance: bool) -> None:
        if has_chance:
            raise CannotPlayError(
                f"{name_of(self.target.allocator)} draws at random, so no one sequence is its worst case.\n"
                "The best reply to a randomised rule is solved for two agents on a grid. Otherwise use stress."
            )
