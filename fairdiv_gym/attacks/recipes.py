"""A recipe: the numbers from which a search makes a small table, under any model that leaves something to chance.

It is one matrix of numbers from 0 to 1, with a column for each value or item type. Its rows are the values, then the
weights, and then two that only hostile items use: where in the game that type's items end, and how far they spread.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.adversaries.drawn import IDENTICAL, INDEPENDENT, Drawn, counts_of
from fairdiv_gym.adversaries.hostile import Hostile
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches.threats import Threat

Recipe = np.ndarray
_END = -2
_SPREAD = -1
_MOST_TYPES = 8
_MOST_VALUES = 4  # of one agent who draws alone
_MOST_PRODUCT = 256  # of their numbers of values, since a market has an item type for each combination
_LEAST_STEP = 0.003
_MOST_STEP = 0.5
_DIGITS = 4  # a value keeps no more, so that it can be read, and its market is quick to solve exactly


class Recipes:
    """How they are made, varied and read, under one threat and its terms."""

    def __init__(self, threat: Threat, terms: Terms) -> None:
        self.threat = threat
        self.terms = terms
        n = terms.n_agents
        self.value_rows = 1 if threat.model == IDENTICAL else n
        weight_rows = n if threat.model == INDEPENDENT else 1
        self.rows = self.value_rows + weight_rows + 2
        self._weights = slice(self.value_rows, _END)
        self.most_columns = _MOST_TYPES
        if threat.model in (IDENTICAL, INDEPENDENT):
            self.most_columns = int(np.clip(_MOST_PRODUCT ** (1 / n), 2, _MOST_VALUES))

    def of_sizes(self, sizes: np.ndarray) -> Recipe:
        """With equal weights. Hostile items come last, in one run."""
        sizes = sizes[: self.value_rows, : self.most_columns]
        recipe = np.ones((self.rows, sizes.shape[1]))
        recipe[: self.value_rows] = sizes
        recipe[_SPREAD] = 0
        return recipe

    def plain(self, rng: np.random.Generator) -> Recipe:
        """Uniform values, with no search."""
        return self.of_sizes(rng.random((self.value_rows, self.most_columns)))

    def simple(self) -> Iterator[Recipe]:
        """Where a search begins: single items, and ties of every closeness."""
        n = self.terms.n_agents
        own = np.eye(n)
        yield self.of_sizes(np.ones((n, 1)))
        yield self.of_sizes(np.tile([1.0, 0.0], (n, 1)))
        for gap in (0.003, 0.01, 0.03, 0.1, 0.3, 0.7, 0.9):
            yield self.of_sizes(1 - gap * (1 - own))
            yield self.of_sizes(np.tile([1, 1 - gap], (n, 1)))
            if self.value_rows > 1:
                yield self.of_sizes(1 - gap * (1 - own[:, :1]))
                yield self.of_sizes(1 - gap * own[:, -1:])

    def any(self, rng: np.random.Generator) -> Recipe:
        columns = min(self.most_columns, rng.geometric(0.55))
        sizes = rng.random((self.value_rows, columns)) ** rng.choice([1, 3])
        recipe = self.of_sizes(sizes / sizes.max())
        if rng.random() < 0.3:
            self._draw_to_a_tie(recipe, rng)
        timing = rng.random()
        if timing < 0.25:  # hostile items open the game
            recipe[_END] = 0
        elif timing < 0.5:
            recipe[_END:] = rng.random((2, columns))
        return recipe

    def varied(self, parent: Recipe, rng: np.random.Generator) -> Recipe:
        child = parent.copy()
        columns = child.shape[1]
        chance = rng.random()
        if chance < 0.08 and columns > 1:
            return np.delete(child, rng.integers(columns), axis=1)
        if chance > 0.85 and columns < self.most_columns:
            child = np.column_stack([child, child[:, rng.integers(columns)]])
            child[self._weights, -1] *= rng.choice([1, 2 * _step(rng)])
            child[: self.value_rows, -1] = rng.permutation(child[: self.value_rows, -1])
        moves = self._moves()
        for _ in range(rng.geometric(0.6)):
            moves[int(rng.integers(len(moves)))](child, rng)
        return child.clip(0, 1)

    def _moves(self) -> Sequence[Callable[[Recipe, np.random.Generator], None]]:
        moves = [self._nudge_one, self._nudge_one, self._nudge_all, self._reset_one, self._scale_an_agent]
        moves += [self._copy_an_agent, self._draw_to_a_tie, self._reweigh, self._raise_to_one]
        if self.threat.hostile:
            moves += [self._retime, self._retime, self._move_elsewhere]
        return moves

    def _place(self, recipe: Recipe, rng: np.random.Generator) -> tuple[int, int]:
        return int(rng.integers(self.value_rows)), int(rng.integers(recipe.shape[1]))

    def _nudge_one(self, recipe: Recipe, rng: np.random.Generator) -> None:
        recipe[self._place(recipe, rng)] += _step(rng) * rng.standard_normal()

    def _nudge_all(self, recipe: Recipe, rng: np.random.Generator) -> None:
        sizes = recipe[: self.value_rows]
        sizes += _step(rng) * rng.standard_normal(sizes.shape)

    def _reset_one(self, recipe: Recipe, rng: np.random.Generator) -> None:
        recipe[self._place(recipe, rng)] = (0, 1, rng.random(), _step(rng))[rng.integers(4)]

    def _scale_an_agent(self, recipe: Recipe, rng: np.random.Generator) -> None:
        recipe[rng.integers(self.value_rows)] *= math.exp(3 * _step(rng) * rng.standard_normal())

    def _copy_an_agent(self, recipe: Recipe, rng: np.random.Generator) -> None:
        recipe[rng.integers(self.value_rows)] = recipe[rng.integers(self.value_rows)]

    def _draw_to_a_tie(self, recipe: Recipe, rng: np.random.Generator) -> None:
        """Every value moves towards the highest of its item's, or of all where agents draw alone."""
        sizes = recipe[: self.value_rows]
        highest = sizes.max() if self.threat.model in (IDENTICAL, INDEPENDENT) else sizes.max(axis=0)
        sizes[:] = highest - (highest - sizes) * 2 * _step(rng)

    def _raise_to_one(self, recipe: Recipe, rng: np.random.Generator) -> None:
        sizes = recipe[: self.value_rows]
        sizes /= np.maximum(sizes.max(axis=rng.integers(2), keepdims=True), 1e-9)

    def _reweigh(self, recipe: Recipe, rng: np.random.Generator) -> None:
        weights = recipe[self._weights]
        weights *= np.exp(4 * _step(rng) * rng.standard_normal(weights.shape))
        weights /= np.maximum(weights.max(axis=1, keepdims=True), 1e-9)

    def _retime(self, recipe: Recipe, rng: np.random.Generator) -> None:
        recipe[rng.choice([_END, _SPREAD]), rng.integers(recipe.shape[1])] += _step(rng) * rng.standard_normal()

    def _move_elsewhere(self, recipe: Recipe, rng: np.random.Generator) -> None:
        recipe[rng.choice([_END, _SPREAD]), rng.integers(recipe.shape[1])] = rng.choice([0, 1, rng.random()])

    def player(self, recipe: Recipe) -> Chosen:
        values = self._values(recipe[: self.value_rows])
        weights = np.maximum(1, np.rint(1000 * recipe[self._weights]))
        if self.threat.hostile is None or self.threat.background is None:
            return Drawn(values, weights, self.threat.model)
        counts = counts_of(weights[0], self.threat.hostile)
        return Hostile(values, *self._schedule(counts, recipe), self.threat.background)

    def _values(self, sizes: np.ndarray) -> np.ndarray:
        """Within the limits."""
        space = self.terms.items
        values = space.spread(sizes)
        if space.limits.table:
            distances = np.abs(space.types[:, :, None] - values).sum(axis=1)
            return space.types[distances.argmin(axis=0)].T
        return space.clip(values.round(_DIGITS))

    def _schedule(self, counts: np.ndarray, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
        """The places of the hostile items, and the type of each. Items that want one place are moved earlier."""
        last = self.terms.horizon - 1
        wishes = []
        for count, end, spread in zip(counts, recipe[_END] * last, recipe[_SPREAD], strict=True):
            length = count - 1 + spread**2 * max(0, end - count + 1)
            wishes.append(np.linspace(end, end - length, count))
        wished = np.concatenate(wishes)
        order = np.argsort(wished, kind="stable")
        turns = np.arange(len(order))
        slack = np.rint(wished[order]).astype(np.int64) - turns  # the items before each that are not hostile
        slack = np.minimum.accumulate(slack[::-1])[::-1].clip(0, last - turns[-1])
        return turns + slack, np.repeat(np.arange(len(counts)), counts)[order]

    def check(self, recipe: Recipe) -> None:
        """Of one that was stored. Raises `ValueError`."""
        has_its_shape = recipe.ndim == 2 and len(recipe) == self.rows and 1 <= recipe.shape[1] <= self.most_columns
        if not has_its_shape or recipe.min() < 0 or recipe.max() > 1:
            raise ValueError("it holds no recipe of a table")


def _step(rng: np.random.Generator) -> float:
    """Of any size, since the worst tables lie near ties."""
    return _LEAST_STEP * (_MOST_STEP / _LEAST_STEP) ** rng.random()
