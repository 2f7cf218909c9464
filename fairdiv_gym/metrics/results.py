"""What `play` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.batches.foretold_seats import ForetoldSeat
from fairdiv_gym.batches.games import Games
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.entitlements import checked_entitlements
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.declarations import Metrics, measure, metrics_under
from fairdiv_gym.metrics.drawing import draw_results
from fairdiv_gym.metrics.intervals import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

CHANCE = "has_chance"
_MOST_TRACED = 1000
_MOST_TIMES = 400


@dataclass(frozen=True, repr=False)
class Results(Metrics[np.ndarray, np.ndarray]):
    """The outcome of many games. Each metric, such as `envy` or `welfare`, is an array with one entry a game.

    Attributes:
        utilities: (games, n), each agent's value for their own bundle.
        worth: (games, n, n), agent i's value for j's bundle. This and the next two are None unless recorded.
        values: (games, n, T), agent i's value for item t.
        owners: (games, T), the agent who got item t; or n, if it was discarded.
        overruled: (games,), under a guard, how many of the allocator's choices it overruled; otherwise None.
        overruled_items: (games, T), under a guard and if recorded, whether it overruled each choice.
        agents: (games, n), if recorded, the agents' names from a table.
        players: the names of the allocator and the adversary.
        envy_bound: the envy that the allocator is proved never to exceed at this size, or None.
        has_chance: whether a player drew from its random stream. If not, every seed gives these same games.
        measures: for each measure that was asked for, (games,).
        at, curves: the numbers of items that were asked for; and for each metric and measure, (games, len(at)).
        entitlements: (games, n), with a mean of 1; or None if they are equal.
        seen, advice: if recorded, the values (games, n, T) that the allocator saw; and what it was foretold, once.
        instances: (games,), the name of each game's instance, where the adversary has a set of them.
        terms: all that both players knew, such as `.information` and `.advice`.

    Example:
        >>> results = fd.play("pace", "food-bank", horizon=100, games=50)
        >>> results.envy.shape
        (50,)
    """

    utilities: np.ndarray = field(repr=False)
    worth: np.ndarray | None = field(default=None, repr=False)
    values: np.ndarray | None = field(default=None, repr=False)
    owners: np.ndarray | None = field(default=None, repr=False)
    overruled: np.ndarray | None = None
    envy_bound: float | None = None
    has_chance: bool = True
    measures: dict[str, np.ndarray] = field(default_factory=dict)
    at: tuple[int, ...] = ()
    curves: dict[str, np.ndarray] = field(default_factory=dict)
    entitlements: np.ndarray | None = None
    seen: np.ndarray | None = None
    advice: np.ndarray | None = None
    instances: np.ndarray | None = None
    overruled_items: np.ndarray | None = None
    agents: np.ndarray | None = None
    # With `seen` and `advice`, all that the allocator was told, so that `replay` can tell another rule the same.
    item_types: np.ndarray | None = None  # (games, T)
    rewards: np.ndarray | None = None  # (games, T), under bandit
    advice_errors: np.ndarray | None = None  # (games, n), under a lookahead
    distributions: np.ndarray | None = field(default=None, compare=False)  # (games,)
    players: tuple[str, str] = field(default=("the allocator", ""), compare=False)
    terms: Terms = field(kw_only=True, compare=False)

    def __repr__(self) -> str:
        games, n = self.utilities.shape
        means = f"envy {figure(self.envy.mean())}, welfare {self.welfare.mean():.1%}, EF1 in {self.ef1.mean():.0%}"
        return f"<Results of {games:,} games with {n} agents: on average, {means}>"

    def to_frame(self) -> "DataFrame":
        """A pandas data frame with one row a game, and one column a metric or measure."""
        from pandas import DataFrame

        named = {} if self.instances is None else {"instance": self.instances}
        metrics = {name: getattr(self, name) for name in metrics_under(self.terms)}
        return DataFrame(named | metrics | self.measures).rename_axis("game")

    def plot(self) -> "Figure":
        """A Matplotlib figure: how envy and welfare are spread; and envy over time, given `at` or recorded games."""
        return draw_results(self.envy, self.welfare, *self._envy_over_time())

    def terms_of(self, game: int) -> Terms:
        """With that game's own entitlements, where each game has drawn its agents."""
        if self.entitlements is None or not self.terms.entitlements_vary:
            return self.terms
        return replace(self.terms, distribution=None).entitled(checked_entitlements(self.entitlements[game].tolist()))

    def _envy_over_time(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of items, and the envy after each, (games, times)."""
        if self.values is None or self.owners is None:
            return np.array(self.at), self.curves.get("envy", np.zeros((0, 0)))
        horizon = self.owners.shape[1]
        traces = []
        times = np.unique(np.linspace(1, horizon, _MOST_TIMES).astype(int))
        for g, (values, owners) in enumerate(zip(self.values[:_MOST_TRACED], self.owners, strict=False)):
            board = Board(replace(self.terms_of(g), records=False), 1)
            traces.append(board.give_in_order(values, owners, trace=True).envy[times - 1])
        return times, np.array(traces)


def chance_of(games: Games) -> dict[str, np.ndarray]:
    return {CHANCE: np.full(games.count, games.has_chance())}


def result_columns(games: Games, with_record: bool = False) -> dict[str, np.ndarray]:
    """The fields of `Results` for these games as they stand."""
    columns = measure(games) | chance_of(games) | {"utilities": games.utilities()}
    if (overruled := games.overruled()) is not None:
        columns["overruled"] = overruled
    if games.terms.is_weighted:
        columns["entitlements"] = games.entitlements
    return columns | _record_of(games) if with_record else columns


def _record_of(games: Games) -> dict[str, np.ndarray]:
    record = {"worth": games.worth(), "values": games.values, "owners": games.owners}
    if games.item_types.size:
        record["item_types"] = games.item_types
    if games.eyes:
        record["seen"] = games.eyes.memory["record"]
        if games.eyes.information.kind == "bandit":
            games.eyes.caught_up(games)
            record["rewards"] = games.eyes.memory["reward_record"]
    if (told := games.advice_told_once()) is not None:
        record["advice"] = told
    elif isinstance(foretold := games.seats.get("adversary"), ForetoldSeat):
        record["advice_errors"] = foretold.memory["errors"]
    if (marks := games.overruled_items()) is not None:
        record["overruled_items"] = marks
    each_terms = [games.terms_of(g) for g in range(games.count)]
    if games.terms.distribution is not None:
        record["distributions"] = np.fromiter((terms.distribution for terms in each_terms), object)
    if all(names := list(map(_agents_of, each_terms))):
        record["agents"] = np.array(names, object)
    return record


def _agents_of(terms: Terms) -> tuple[str, ...]:
    return terms.distribution.agents if isinstance(terms.distribution, Table) else ()


def joined(parts: Sequence[Results]) -> Results:
    """Of games that differ in size, and were not recorded. An agent whom a game lacks has the utility NaN."""
    widest = max(parts, key=lambda part: part.utilities.shape[1])
    utilities = np.full((len(parts), widest.utilities.shape[1]), np.nan)
    for row, part in zip(utilities, parts, strict=True):
        row[: part.utilities.size] = part.utilities
    names = list(metrics_under(widest.terms))
    if widest.overruled is not None:
        names.append("overruled")
    bounds = [part.envy_bound for part in parts]
    columns: Keywords = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(
        widest,
        **columns,
        utilities=utilities,
        entitlements=None if widest.entitlements is None else widest.entitlements.repeat(len(parts), axis=0),
        envy_bound=None if None in bounds else max(cast(list[float], bounds)),
        has_chance=any(part.has_chance for part in parts),
        measures={name: np.concatenate([part.measures[name] for part in parts]) for name in widest.measures},
    )
