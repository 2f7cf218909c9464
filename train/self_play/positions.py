"""The positions that a value of the game is learned from: games that are steered to where the value errs most.

The hardest item is a tie. So either player can pick the winner at no cost, and a value is only as good as its worst
position. Random games would seldom find that. Some errors lie at the end of a long road, which only an opponent with a
plan takes. So the games also take up positions from real ones.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from fairdiv_gym.game.envy import envy_matrix

_MOST_WINNERS = 4  # that each game tries
_MOST_EAGERNESS = 60
_MOST_BIAS = 3
# Shares of the games, in each step.
_TURNING = 0.04
_EXPLORING = 0.06
_COPYING = 0.04
# Left alone, most games end with one envy far above the rest, where little is left to learn. So most are pulled
# together, until the gaps between their envies shrink like one of these powers of the items left.
_PULLS = 0, 0, 0.75, 2, 6, 20
_REMEMBERED = 12  # real games
_WIDEST_GAP = 15  # times √(items left). Copying would otherwise widen some without end
_SHORT = 30  # items left. With more, a game takes longer strides, so that long games get as far afield as short ones


def stride(left: np.ndarray) -> np.ndarray:
    """How many items one step stands for. It moves the envies by the root of that."""
    return np.maximum(1, left // _SHORT)


def steps_in(left: int) -> int:
    return 1 + steps_in(left - int(stride(np.array(left)))) if left else 0


class SteeredGames:
    """Call `after_winners` and `go_on` in turn. About `positions` are tried in each step."""

    def __init__(self, n: int, horizons: Sequence[int], positions: int, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.tries = min(n, _MOST_WINNERS)
        self.pairs = ~np.eye(n, dtype=bool)
        self.count = count = max(len(horizons), positions // self.tries)
        self.horizons = np.resize(horizons, count)
        self.pulls = self.rng.permutation(np.resize(_PULLS, count))
        self.steps = np.resize([*map(steps_in, horizons)], count)
        self.left = self.rng.integers(1, self.horizons + 1)
        self.envies = self.rng.normal(size=(count, n, n)) * np.sqrt(self.left / n)[:, None, None] * self.pairs
        self.items = np.ones((count, n))
        self.bias = np.zeros((count, n, n))
        self.met: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_REMEMBERED)  # real games' envies and items
        self.eagerness = _MOST_EAGERNESS * self.rng.random(count)

    def after_winners(self) -> np.ndarray:
        """The envies (games, tries, n, n) after several winners of each game's item. A finished game begins again."""
        won = np.eye(len(self.pairs))[self.rng.random(self.items.shape).argsort(axis=1)[:, : self.tries]]
        items = self.items * np.sqrt(stride(self.left))[:, None]
        tried = self.envies[:, None] + envy_matrix(items[:, None, :, None] * won[:, :, None, :])
        tried[self.left == 1] = 0
        self.left = np.where(self.left == 1, self.horizons, self.left - stride(self.left))
        return tried

    def go_on(self, tried: np.ndarray, errors: np.ndarray, items: np.ndarray) -> None:
        """From one of the positions tried: towards large errors, and with a bias that takes each game far afield."""
        rng = self.rng
        games = np.arange(self.count)
        strides = stride(self.left)
        leaning = (tried * self.bias[:, None]).sum(axis=(2, 3)) / np.sqrt(strides)[:, None]
        appeal = self.eagerness[:, None] * errors + leaning
        chosen = games, (appeal + rng.gumbel(size=appeal.shape)).argmax(axis=1)
        self.envies = tried[chosen]
        self.items = items[chosen]
        turns = rng.random(self.count) < _TURNING
        strengths = _MOST_BIAS * rng.random((self.count, 1, 1)) ** 4
        self.bias[turns] = (strengths * rng.normal(size=self.bias.shape))[turns]
        self._spread_the_worst(errors[chosen])
        explores = (rng.random(self.count) < _EXPLORING) | ~self.items.any(axis=1)
        self.items[explores] = np.sqrt(rng.random(self.items.shape))[explores]
        largest = self.envies[:, self.pairs].max(axis=1)[:, None, None]
        closer = ((self.left / (self.left + strides)) ** self.pulls)[:, None, None]
        widest = _WIDEST_GAP * np.sqrt(self.left)[:, None, None]
        self.envies = np.maximum((self.envies - largest) * closer, -widest) * self.pairs  # only the gaps matter

    def remember(self, values: np.ndarray, owners: np.ndarray) -> None:
        """A real game, of values (n, T)."""
        changes = envy_matrix(values.T[:, :, None] * np.eye(len(values))[owners][:, None])
        self.met.append((np.cumsum(changes, axis=0) - changes, values.T))

    def _spread_the_worst(self, errors: np.ndarray) -> None:
        appeal = _MOST_EAGERNESS / 2 * errors + self.rng.gumbel(size=self.count)
        worst = np.argsort(-appeal)[: math.ceil(_COPYING * self.count)]
        self._take_up(self.envies[worst], self.items[worst], self.left[worst])
        if self.met:
            envies, items = self.met[self.rng.integers(len(self.met))]
            times = self.rng.integers(len(items), size=2 * len(worst))
            self._take_up(envies[times], items[times], len(items) - times)

    def _take_up(self, envies: np.ndarray, items: np.ndarray, left: np.ndarray) -> None:
        """Some games go on from these positions, each on its own scale."""
        takers = self.rng.choice(self.count, len(items), replace=False)
        self.envies[takers] = envies * np.sqrt(self.left[takers] / left)[:, None, None]
        self.items[takers] = items
