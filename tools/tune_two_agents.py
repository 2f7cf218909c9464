"""Tune a shipped value of the game for two agents, by CMA-ES on its player's exact worst case.

Run as `python -m tools.tune_two_agents allocator`, or `adversary`, after `tools.train_game_values`. With two agents,
play depends only on the gap between the envies, so one backward pass judges a player at every horizon. Figures are in
steps of the grid, and are measured from the second agent's envy.
"""

import sys
from collections.abc import Iterator
from typing import cast

import numpy as np
from cmaes import CMA

from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.agents.least_value import ValueAllocator
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.players import Seat
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.networks import value_files
from fairdiv_gym.networks.game_value import HIDDEN, INPUTS

SIZES = (10, 64), (20, 160)  # a grid, and the longest horizon
_WIDEST_GAP = 2.4  # times its root. The value is taken to be flat beyond, so a narrow one lets the adversary gain there
GENERATIONS = 22
SPREAD = 0.003


class Positions:
    """Each gap on a grid, with each number of items left."""

    def __init__(self, weights: np.ndarray, grid: int, longest: int) -> None:
        widest = round(_WIDEST_GAP * longest**0.5 * grid)
        self.grid = grid
        self.longest = longest
        self.gaps = np.arange(-widest, widest + 1)
        self.sums = np.arange(1, 2 * grid + 1)[:, None]  # of an item's two values
        self.stopped = np.maximum(self.gaps, 0)
        players = ValueAllocator(weights, is_guarded=False), fixed_items(np.zeros((longest, 2)))
        self.games = Games(Match(*players, Terms(2, longest)), longest * len(self.gaps))
        self.games.start(0)
        worth = np.zeros((self.games.count, 2, 2))
        worth[:, 0, 1] = np.tile(self.gaps / grid, longest)
        self.games.restore({"t": np.arange(longest)[::-1].repeat(len(self.gaps)), "worth": worth})

    def after_winners(self, figures: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(2, …): if either agent wins an item of each sum, which the second agent values at `second`."""
        gaps = self.gaps + np.array([-self.sums, self.sums])
        moved = (figures - self.stopped).take(gaps - self.gaps[0], mode="clip") + np.maximum(gaps, 0)
        return np.array([moved[0] + second, moved[1] - second])

    def hard_items(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """From the last item back: for each sum, the second agent's value on either side of the tie, and the harms."""
        self.games.choose()
        values = cast(CompiledSeat, self.games.seats["allocator"]).memory["harms"][:, 0] * self.grid
        for value in values.reshape(self.longest, -1):
            first_wins, second_wins = self.after_winners(value, np.array(0))
            tie = np.floor((second_wins - first_wins) / 2 + 1e-9)
            second = np.array([tie, tie + 1]).clip((self.sums - self.grid).clip(0), self.sums.clip(max=self.grid))
            yield second, np.array([first_wins + second, second_wins - second])

    def forced(self, seat: Seat) -> np.ndarray:
        """At each horizon, ÷ its root: the most on the value's allocator, or the least by its adversary."""
        figures = self.stopped
        forced = []
        for second, harms in self.hard_items():
            outcomes = self.after_winners(figures, second).reshape(2, -1, len(self.gaps))
            harms = harms.reshape(outcomes.shape)
            if seat == "allocator":
                played = np.where(harms[1] < harms[0] - 1e-9, outcomes[1], outcomes[0]).max(axis=0)
            else:
                played = outcomes.min(axis=0)[harms.min(axis=0).argmax(axis=0), np.arange(len(self.gaps))]
            figures = np.maximum(self.stopped, played)
            forced.append(figures[len(figures) // 2])
        return np.array(forced) / self.grid / np.sqrt(np.arange(1, self.longest + 1))


def tuned(seat: Seat, start: np.ndarray) -> np.ndarray:
    """Only the output's weights change."""
    weights = start.copy()
    output = slice(-HIDDEN - INPUTS, None)
    boards = [Positions(weights, *size) for size in SIZES]

    def loss(genes: np.ndarray) -> float:
        weights[output] = genes  # the games read this very array
        forced = float(np.mean([board.forced(seat).mean() for board in boards]))
        return forced if seat == "allocator" else -forced

    search = CMA(start[output], SPREAD, seed=1)
    tried = [(start[output], loss(start[output]))]
    for _ in range(GENERATIONS):
        tried += [(genes, loss(genes)) for genes in [search.ask() for _ in range(search.population_size)]]
        search.tell(tried[-search.population_size :])
    weights[output] = min(tried, key=lambda pair: pair[1])[0]
    return weights


if __name__ == "__main__":
    seat = cast(Seat, sys.argv[1])
    value = value_files.ValueFunction(tuned(seat, value_files.shipped(seat, 2)))
    print(value_files.save(value, value_files.shipped_path(seat, 2)))
