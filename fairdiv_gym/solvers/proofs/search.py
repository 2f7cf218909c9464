"""Questions about a small game: whether a level can be forced, with how few items, and the highest that can."""

import math
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.brackets import Bracket
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.progress import stage
from fairdiv_gym.base.slices import seconds_left, slices
from fairdiv_gym.kernels.structs import Structs
from fairdiv_gym.lookahead.tight_bounds import least_tight_bound
from fairdiv_gym.solvers.proofs import kernels
from fairdiv_gym.solvers.proofs.kernels import LOST, NEVER, UNKNOWN
from fairdiv_gym.solvers.proofs.small_games import SmallGame

_STEPS = 256  # in the shortest slice
_CAPS = (1, 3)  # in items' worth above the level
# Amounts of `_work`.
_EASY = 1e10
_HOPELESS = 1e14
_MOST_ITEMS = 1000


class Search:
    """A table of positions, and the compiled search that fills it."""

    def __init__(self, game: SmallGame, horizon: int, cap: int = NEVER - 1) -> None:
        self.game = game
        cells = game.renamed_cells
        if game.objective == "ef1":
            renamings = np.hstack([cells, cells + len(game.cells)])
        else:
            renamings = cells
        self.renamings = renamings
        shared = kernels.shared_memory(game.rises, renamings, cap)
        self._structs = Structs(1, kernels.own_memory(renamings.shape[1], horizon), shared)
        self._table = np.zeros((2**14, renamings.shape[1] + 2), np.int32)

    def start(self, level: int) -> np.ndarray:
        """The position before the first item."""
        return np.array([level * (c < len(self.game.cells)) for c in range(self._table.shape[1] - 2)], np.int32)

    def is_lost(self, position: np.ndarray, items: int) -> bool:
        """Whether the adversary can force the level from there, within so many items."""
        self._structs["depth"][0] = -1
        for piece in slices(2**62, most=2**12):
            steps = min(_STEPS * len(piece), 16 * len(self._table))  # so that the table grows before it is full
            outcome = kernels.search(self._structs.words, self._table, position, items, steps)
            if outcome != UNKNOWN:
                break
            self._grow()
        return bool(outcome == LOST)

    def _grow(self) -> None:
        """Two tables, and one that is being left, stay within the limit. A full table forgets cheap entries."""
        is_crowded = self._structs["entries"][0] > 0.4 * len(self._table)
        if is_crowded and 2 * self._table.nbytes <= limits.SOLVER_BYTES / 2.5:
            old = self._table
            self._table = np.zeros((2 * len(self._table), self._table.shape[1]), np.int32)
            for rows in slices(len(old)):
                kernels.copy_entries(old[rows.start : rows.stop], self._table)

    def fewest(self, position: np.ndarray, most: int) -> int | None:
        return next((items for items in range(1, most + 1) if self.is_lost(position, items)), None)


@dataclass
class Solver:
    """Levels are in the game's units. If the time runs out, its attributes hold what has been proved."""

    game: SmallGame
    horizon: int
    too_few: int = 0  # so many items cannot force the level that `fewest_items` was last asked about
    low: int = 0  # can be forced
    fewest_for_low: int | None = None
    high: int = 0  # no more can

    def __post_init__(self) -> None:
        self._step = int(self.game.rises.max())
        self.high = self.horizon * self._step
        if not self.game.waste_weight and not self.game.is_weighted:  # a bound on envy bounds the other two as well
            proved = least_tight_bound(self.game.n_agents, self.horizon) * (self.game.largest / self.game.unit)
            self.high = min(self.high, math.floor(proved))
        self.exact = Search(self.game, min(self.horizon, _MOST_ITEMS))

    def fewest_items(self, level: int) -> int | None:
        """With which the adversary forces the level. What an allocator survives under a cap, it survives with none."""
        if level > self.high:
            return None
        self.too_few = 0
        for cap in (*(level + items * self._step for items in _CAPS), None):
            search = Search(self.game, min(self.horizon, _MOST_ITEMS), cap) if cap else self.exact
            while self.too_few < self.horizon:
                self.refuse_if_hopeless(self.too_few + 1)
                stage(f"{self.bracket().low:g} to {self.bracket().high:g} can be forced")
                if search.is_lost(search.start(level), self.too_few + 1):
                    break
                self.too_few += 1
        if self.too_few == self.horizon:
            self.high = min(self.high, level - 1)
            return None
        if level > self.low:
            self.fewest_for_low = self.too_few + 1
            self.low = level
        return self.too_few + 1

    def close_the_bracket(self) -> None:
        """Upwards in small steps, since a level that cannot be forced costs the most; and then by halves."""
        self.refuse_if_hopeless(self.horizon)
        while self.low < self.high:
            self.fewest_items(self.low + max(1, min(self._step // 4, (self.high - self.low + 1) // 2)))

    def bracket(self) -> Bracket:
        return Bracket(self.scaled(self.low), self.scaled(self.high))

    def scaled(self, level: int) -> float:
        return float(level * self.game.unit / self.game.scale)

    def _work(self, horizon: int) -> float:
        """The logarithm of a rough count of the steps: by the sequences of items, or by the positions, if fewer."""
        game = self.game
        span = math.log(self._step * (2 + math.sqrt(horizon / game.n_agents)))
        positions = min((horizon - 2) * math.log(len(game.items)), len(game.cells) * span + math.log(horizon))
        return positions + math.log(len(game.items) / len(game.renamings))

    def refuse_if_hopeless(self, horizon: int) -> None:
        is_hopeless = seconds_left() == math.inf and self._work(horizon) > math.log(_HOPELESS)
        if is_hopeless or horizon > _MOST_ITEMS:
            tried = range(1, min(horizon, _MOST_ITEMS) + 1)
            easy = max((items for items in tried if self._work(items) < math.log(_EASY)), default=1)
            raise CannotPlayError(
                f"{self.game.n_agents} agents, {len(self.game.items):,} kinds of item and {horizon:,} items are too "
                f"many to solve.\nA horizon of {easy} would work. Or take fewer agents or values; or, for up to "
                f"{_MOST_ITEMS:,} items, give a time limit, and get a bracket."
            )
