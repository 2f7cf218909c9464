"""A cell's *view*: all that its agent needs to remember, as the state of an automaton.

A *letter* is what one move enters in the cell's account. The views lie in layers: by the sum of the agent's values
under totals, and otherwise by the number of items. For one promise, views with the same future are merged.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import look
from fairdiv_gym.solvers.small.accounts import Accounts, Promise
from fairdiv_gym.solvers.small.cuts import Cuts
from fairdiv_gym.solvers.small.games import SmallGame

_CUTS, _HAS, _OWED, _RELIEF = range(4)  # the columns of a view. A letter has the size of the agent's value first
_SIZE = _CUTS
_MOST_MOVES = limits.SOLVER_BYTES // 16


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those rows, and each row's place among them. It is several times as fast as `np.unique` along an axis."""
    packed = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, places = np.unique(packed, return_index=True, return_inverse=True)
    return rows[first], places


class Merged(NamedTuple):
    """An automaton for one promise. View 0 stands for an item that cannot come, and the last view is the start."""

    next_view: np.ndarray  # (views, letters)
    is_breach: np.ndarray
    layers: list[range]  # of the views, from the last layer to the first


class Automaton:
    def __init__(self, game: SmallGame, letters: np.ndarray, horizon: int) -> None:
        """The letters are in order of size, so those that can still come are always the first few."""
        self._game = game
        self._letters = letters
        self._last = game.totals or horizon
        self.advances = letters[:, _SIZE] if game.totals else np.ones(len(letters), int)
        most: int = game.totals or horizon * int(letters[:, _SIZE].max())
        self._cuts = Cuts(game, most) if game.objective == "mms_ratio" else None
        self.layers = [np.zeros((1, 4), np.int64)]
        self.moves: list[np.ndarray] = []  # [layer][view, letter]: the next view's place in its own layer
        for layer in range(self._last + 1):
            if layer:
                self.layers.append(self._reach(layer))
            self._make_room(layer)

    def _make_room(self, layer: int) -> None:
        count = len(self.layers[layer])
        fitting = int(np.count_nonzero(self.advances <= self._last - layer))
        if sum(each.size for each in self.moves) + count * max(8, fitting) > _MOST_MOVES:
            raise CannotPlayError("An agent would have too much to remember.\nTake lower totals, or fewer items.")
        self.moves.append(np.repeat(np.arange(count, dtype=np.int32)[:, None], fitting, axis=1))

    def _reach(self, layer: int) -> np.ndarray:
        """Its views. The moves that lead there are filled in."""
        letters = np.flatnonzero((self.advances > 0) & (self.advances <= layer)).tolist()
        sources = layer - self.advances[letters]
        reached = [self._after(self.layers[source], letter) for source, letter in zip(sources, letters, strict=True)]
        views, places = distinct_rows(np.vstack(reached))
        first = 0
        for source, letter, part in zip(sources, letters, reached, strict=True):
            self.moves[source][:, letter] = places[first : first + len(part)]
            first += len(part)
        return views

    def _after(self, views: np.ndarray, letter: int) -> np.ndarray:
        look()
        entry = self._letters[letter]
        later = views + entry
        later[:, _RELIEF] = np.maximum(views[:, _RELIEF], entry[_RELIEF])
        later[:, _CUTS] = self._cuts.after(views[:, _CUTS], int(entry[_SIZE])) if self._cuts else 0
        return later

    @cached_property
    def accounts(self) -> dict[int, Accounts]:
        """Of each layer in which the game may end."""
        accounts = {}
        for layer in range(self._game.totals, self._last + 1):
            cuts, has, owed, relief = self.layers[layer].T
            accounts[layer] = Accounts(has, self._cuts.shares(cuts) if self._cuts else owed, relief)
        return accounts

    def merged(self, promise: Promise) -> Merged:
        """Backwards, two views of a layer are one if each letter leads both to the same view."""
        numbers: dict[int, np.ndarray] = {}  # of the merged view, by layer and view
        tables = [np.zeros((1, 1 + len(self._letters)), np.int32)]  # whether it is a breach, and the next views
        layers = [range(1)]
        for layer in range(self._last, -1, -1):
            look()
            moves = self.moves[layer]
            futures = np.zeros((len(moves), 1 + moves.shape[1]), np.int32)
            for letter in np.flatnonzero(self.advances[: moves.shape[1]]):
                futures[:, 1 + letter] = numbers[layer + self.advances[letter]][moves[:, letter]]
            if layer in self.accounts:
                futures[promise.is_breached(self.accounts[layer])] = np.eye(1, futures.shape[1])
            distinct, places = distinct_rows(futures)
            views = range(layers[-1].stop, layers[-1].stop + len(distinct))
            table = np.pad(distinct, ((0, 0), (0, len(self._letters) - moves.shape[1])))
            table[:, 1 + np.flatnonzero(self.advances == 0)] = np.array(views)[:, None]
            numbers[layer] = views.start + places
            tables.append(table)
            layers.append(views)
        whole = np.vstack(tables)
        return Merged(whole[:, 1:], whole[:, 0], layers[1:])


class Views:
    """Of all cells. Those with the same letters share an automaton, so that a renaming only reorders a position."""

    def __init__(self, game: SmallGame, entries: Accounts, horizon: int) -> None:
        self.letters = np.zeros(entries.has.shape, np.int32)  # (items, winners, cells)
        self.of_cell: list[Automaton] = []
        made: dict[bytes, Automaton] = {}
        for c, cell in enumerate(game.cells):
            sizes = np.abs(game.items[:, cell[:1]]).sum(axis=1, keepdims=True)
            columns = np.broadcast_arrays(sizes, *(each[..., c] for each in entries))
            letters, places = np.unique(np.stack(columns, axis=-1)[game.may_win], axis=0, return_inverse=True)
            self.letters[game.may_win, c] = places.ravel()
            if letters.tobytes() not in made:
                made[letters.tobytes()] = Automaton(game, letters, horizon)
            self.of_cell.append(made[letters.tobytes()])
