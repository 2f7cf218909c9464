"""Policy iteration against the best reply, for two agents on a grid.

Backward induction gives the most that an adversary can force on the network from each state. That shows, for each state
and item, which winner would have been better, given how the network goes on. The network is fitted to those winners,
chiefly where play is near its worst case, and the two steps repeat. It is never shown optimal play.

Such a network learns to use the grid, which the smooth value function of `bellman.py` cannot.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairdiv_gym.agents.learned import NetworkAllocator
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.kinds import GOODS
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.networks.network import SHARPNESS, Network
from fairdiv_gym.networks.simple_rules import simple_rules
from fairdiv_gym.networks.value_files import ValueFunction
from fairdiv_gym.solvers.minimax.best_reply import grid_items
from fairdiv_gym.solvers.minimax.oracle import oracle_for
from fairdiv_gym.solvers.minimax.sizes import is_solved_by_induction

_BLANK = Network("allocator", "envy", np.zeros(0, np.float32))
_MOST_CHOICES = 10**7  # times × states × items, for one horizon
_NEARNESS = 0.3  # a choice counts e times less for each so much that its games fall short of the worst case
_DETOUR = 0.3  # a choice that the network does not make counts as this much of a shortfall
_MISTAKE_WEIGHT = 10  # a choice that it now gets wrong counts so many times more
_EXAMPLES = 30_000  # drawn in each iteration, at most
_REMEMBERED = 8  # iterations, so that mended mistakes do not come back
_UPDATES = 200
_BATCH = 512
_LEARNING_RATE = 1e-2


def is_small_enough(terms: Terms) -> bool:
    grid = terms.limits.grid or 1
    return is_solved_by_induction(terms) and 2 * (terms.horizon * grid * (grid + 1)) ** 2 <= _MOST_CHOICES


class Examples(NamedTuple):
    rows: np.ndarray  # (choices, 2, features)
    winners: np.ndarray


class Review(NamedTuple):
    """A network's choices. Arrays are (T, states, items), after an axis for the winner where there are four."""

    forced: float  # the worst case, from the start
    gives_to_second: np.ndarray
    harms: np.ndarray  # the worst case after that item and winner, less the state's own worst case


class Window:
    """The states in which both envies lie within ±√T, where good play stays.

    Beyond it, a worst case is estimated from the nearest state inside. The network treats the agents alike, so a state
    and its mirror image count as one.
    """

    def __init__(self, start: Network, terms: Terms, waste_weight: float) -> None:
        horizon = terms.horizon
        grid = terms.limits.grid or 1
        self.network = start
        self.terms = terms
        self.horizon = horizon
        reach = math.ceil(grid * math.sqrt(horizon))
        items = grid_items(grid, GOODS)
        larger, smaller = np.tril_indices(2 * reach + 1)
        places = np.zeros((2 * reach + 1, 2 * reach + 1), np.int64)
        places[larger, smaller] = places[smaller, larger] = np.arange(len(larger))
        states = np.column_stack([larger, smaller]) - reach
        after = np.array([states[:, None] + items * signs for signs in ([-1, 1], [1, -1])])
        inside = after.clip(-reach, reach)
        beyond = (after - inside).max(axis=3).clip(0)
        waste = (items.max(axis=1) - items.T)[:, None]
        self.envies = states / grid
        self.items = items / grid
        self.start = places[reach, reach]
        # Both are (winner, states, items).
        self.successors = places[inside[..., 0] + reach, inside[..., 1] + reach]
        self.costs = (beyond + waste_weight * waste) / grid

    def review(self, weights: np.ndarray) -> Review:
        ask = oracle_for(NetworkAllocator(replace(self.network, weights=weights)), self.terms)
        gives_to_second = np.array([ask(t, self.envies, self.items) > 0.5 for t in range(self.horizon)])
        harms = np.empty((2, *gives_to_second.shape), np.float32)
        worst = self.envies.max(axis=1).clip(0)
        for t in reversed(range(self.horizon)):
            after = worst[self.successors] + self.costs
            worst = np.where(gives_to_second[t], after[1], after[0]).max(axis=1)
            harms[:, t] = after - worst[:, None]
        return Review(float(worst[self.start]), gives_to_second, harms)

    def _shortfalls(self, review: Review) -> np.ndarray:
        """(T, states): by how much the worst game through each state falls short of the worst of all."""
        shortfalls = np.full((self.horizon, len(self.envies)), np.inf)
        shortfalls[0, self.start] = 0
        for t in range(self.horizon - 1):
            second = review.gives_to_second[t]
            harms = review.harms[:, t]
            as_played = np.where(second, harms[1], harms[0])
            is_detour = np.array([second, ~second])
            later = shortfalls[t, :, None] - np.minimum(harms, as_played) + _DETOUR * is_detour
            np.minimum.at(shortfalls[t + 1], self.successors.ravel(), later.ravel())
        return shortfalls

    def examples(self, review: Review, rng: np.random.Generator) -> Examples:
        """Choices with their better winners, drawn by how much the worst case depends on them."""
        dangers = np.exp(np.minimum(review.harms / _NEARNESS, 1))
        stakes = np.abs(dangers[0] - dangers[1]) * np.exp(-self._shortfalls(review) / _NEARNESS)[..., None]
        is_second_better = review.harms[1] < review.harms[0]
        stakes[is_second_better != review.gives_to_second] *= _MISTAKE_WEIGHT
        count = min(_EXAMPLES, stakes.size)
        drawn = rng.choice(stakes.size, count, p=stakes.ravel() / stakes.sum())
        t, state, item = np.unravel_index(drawn, stakes.shape)
        worth = np.zeros((count, 2, 2))
        worth[:, [0, 1], [1, 0]] = self.envies[state]
        board = Board(self.terms, count)
        board.restore({"t": t, "item": self.items[item], "worth": worth, "envy": worth.max(axis=(1, 2))})
        rows = Observer("agents", "allocator", board.terms)(board)
        return Examples(rows, is_second_better[t, state, item].astype(np.int64))


class PolicyIteration:
    def __init__(self, sizes: Sequence[Terms], objective: Objective, state: Mapping[str, np.ndarray]) -> None:
        self.windows = [Window(_BLANK, each, objective.waste_weight) for each in sizes]
        self.state = {name: replace(_BLANK, weights=weights).weights for name, weights in state.items()}

    def first(self, seed: int) -> Network:
        return replace(_BLANK, weights=self._best_of(simple_rules(_BLANK, seed)))

    def improved(self, best: Network | ValueFunction, seed: int, progress: float) -> Network:
        """From the last round's network or the best one, whichever is better."""
        start = self._best_of([*self.state.values(), best.weights])
        self.state = {"weights": self._iterated(start, seed, progress)}
        return replace(_BLANK, weights=self.state["weights"])

    def _reviewed(self, weights: np.ndarray) -> tuple[float, list[Review]]:
        """The worst case is in units of √T, and summed over the horizons."""
        reviews = [window.review(weights) for window in self.windows]
        return sum(review.forced / math.sqrt(len(review.gives_to_second)) for review in reviews), reviews

    def _best_of(self, candidates: Sequence[np.ndarray]) -> np.ndarray:
        return min(candidates, key=lambda weights: self._reviewed(weights)[0])

    def _iterated(self, weights: np.ndarray, seed: int, progress: float) -> np.ndarray:
        """The best weights of all iterations."""
        import torch

        from fairdiv_gym.networks.actor import Actor

        rng = np.random.default_rng(seed)
        actor = Actor(_BLANK.layout)
        actor.adopt(weights)
        optimizer = torch.optim.Adam(actor.parameters(), betas=(0.9, 0.99), fused=True)
        remembered: deque[Examples] = deque(maxlen=_REMEMBERED * len(self.windows))
        least, reviews = self._reviewed(weights)
        for _ in range(min(24, 1 + self.windows[-1].horizon // 2)):
            remembered += (window.examples(review, rng) for window, review in zip(self.windows, reviews, strict=True))
            rows, winners = (torch.from_numpy(np.concatenate(part)) for part in zip(*remembered, strict=True))
            for update, batch in enumerate(torch.from_numpy(rng.integers(len(rows), size=(_UPDATES, _BATCH)))):
                optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1.05 - progress) * (1 - update / _UPDATES)
                optimizer.zero_grad()
                torch.nn.functional.cross_entropy(SHARPNESS * actor(rows[batch]), winners[batch]).backward()
                optimizer.step()
            forced, reviews = self._reviewed(actor.weights)
            if forced <= least:
                least = forced
                weights = actor.weights
        return weights
