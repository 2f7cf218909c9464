"""What `play` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fairdiv_gym.base.figures import COLOURS
from fairdiv_gym.game.batch import Games
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.declarations import METRICS, Metrics, measure
from fairdiv_gym.metrics.intervals import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

CHANCE = "has_chance"
_MOST_LINES = 20


@dataclass(frozen=True, repr=False)
class Results(Metrics[np.ndarray, np.ndarray]):
    """The outcome of many games. Each metric, such as `envy` or `welfare`, is an array with one entry a game.

    Attributes:
        utilities: (games, n), each agent's value for their own bundle.
        worth: (games, n, n), agent i's value for j's bundle. This and the next two are None unless recorded.
        values: (games, n, T), agent i's value for item t.
        owners: (games, T), the agent who got item t.
        overruled: (games,), under a guard, how many of the allocator's choices it overruled; otherwise None.
        envy_bound: the envy that the allocator is proved never to exceed at this size, or None.
        has_chance: whether a player drew from its random stream. If not, every seed gives these same games.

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

    def __repr__(self) -> str:
        games, n = self.utilities.shape
        means = f"envy {figure(self.envy.mean())}, welfare {self.welfare.mean():.1%}, EF1 in {self.ef1.mean():.0%}"
        return f"<Results of {games:,} games with {n} agents: on average, {means}>"

    def to_frame(self) -> "DataFrame":
        """A pandas data frame with one row a game, and one column a metric."""
        from pandas import DataFrame

        return DataFrame({name: getattr(self, name) for name in METRICS}).rename_axis("game")

    def plot(self) -> "Figure":
        """A Matplotlib figure of each game's envy and welfare; and if the games were recorded, of envy over time."""
        from matplotlib import pyplot

        drawn = pyplot.figure(figsize=(9, 3.4), layout="constrained")
        left, right = drawn.subplots(1, 2)
        left.scatter(self.envy, self.welfare, s=14, alpha=0.5, color=COLOURS[0], linewidths=0)
        left.set(title="Each game", xlabel="final envy", ylabel="welfare")
        if self.values is None or self.owners is None:
            right.hist(self.envy, bins=20, color=COLOURS[0])
            right.set(title="Final envy", xlabel="final envy", ylabel="games")
            return drawn
        for values, owners in zip(self.values[:_MOST_LINES], self.owners, strict=False):
            history = Board(Terms(*values.shape), 1).give_in_order(values, owners, trace=True)
            right.plot(np.append(0, history.envy), color=COLOURS[0], alpha=0.4, linewidth=0.8)
        right.set(title=f"The first {len(right.lines)} games", xlabel="items given", ylabel="largest envy")
        return drawn


def chance_of(games: Games) -> dict[str, np.ndarray]:
    return {CHANCE: np.full(games.count, games.has_chance())}


def result_columns(games: Games) -> dict[str, np.ndarray]:
    """The fields of `Results` for these games as they stand."""
    columns = measure(games) | chance_of(games) | {"utilities": games.memory["utilities"].copy()}
    if (overruled := games.overruled()) is not None:
        columns["overruled"] = overruled
    if games.owners.size:
        columns |= {"worth": games.memory["worth"].copy(), "values": games.values, "owners": games.owners}
    return columns
