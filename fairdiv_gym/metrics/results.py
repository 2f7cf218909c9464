"""What `play` returns."""

from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.game.board import Board
from fairdiv_gym.metrics.declarations import Metrics, measure


@dataclass(frozen=True)
class Results(Metrics[np.ndarray, np.ndarray]):
    """The outcome of many games. Each metric, such as `envy` or `welfare`, is an array with one entry a game.

    Attributes:
        utilities: (games, n), each agent's value for their own bundle.
        worth: (games, n, n), agent i's value for j's bundle. This and the next two are None unless recorded.
        values: (games, n, T), agent i's value for item t.
        owners: (games, T), the agent who got item t.

    Example:
        >>> results = fd.play("pace", "food-bank", horizon=100, games=50)
        >>> results.envy.shape
        (50,)
    """

    utilities: np.ndarray = field(repr=False)
    worth: np.ndarray | None = field(default=None, repr=False)
    values: np.ndarray | None = field(default=None, repr=False)
    owners: np.ndarray | None = field(default=None, repr=False)


def result_columns(games: Board) -> dict[str, np.ndarray]:
    """The fields of `Results` for these games as they stand."""
    columns = measure(games) | {"utilities": games.memory["utilities"].copy()}
    if games.owners.size:
        columns |= {"worth": games.memory["worth"].copy(), "values": games.values, "owners": games.owners}
    return columns
