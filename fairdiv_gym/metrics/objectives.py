"""What a game is played for: a metric, as a harm. The adversary wants it high, and the allocator low."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import number, one_of
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.rules import give
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import call_formula, row_at
from fairdiv_gym.kernels.jit import Kernel, jitted
from fairdiv_gym.metrics.declarations import METRICS, Metric

OBJECTIVES = {name.replace("_", "-"): metric for name, metric in METRICS.items() if isinstance(metric.formula, Kernel)}


@dataclass(frozen=True)
class Objective:
    """The metric of that name, plus `waste_weight` × waste. Or a user's `function`, which scores a `Board`."""

    name: str = "envy"
    waste_weight: float = 0.0
    function: Callable[[Board], np.ndarray] | None = None

    @staticmethod
    def of(name: object, waste_weight: object = 0.0) -> "Objective":
        """From unchecked input."""
        return Objective(one_of("objective", name, OBJECTIVES), number("waste_weight", waste_weight, 0))

    @property
    def metric(self) -> Metric:
        """Beside a user's function, compiled code follows envy."""
        return OBJECTIVES["envy" if self.function else self.name]

    def is_won_by_worthless_items(self, terms: Terms) -> bool:
        return self.metric.sign < 0 and not terms.is_signed

    def of_games(self, games: Board) -> np.ndarray:
        if self.function:
            return self.function(games)
        return self.metric.sign * self.metric.amounts(games) + self.waste_weight * games.memory["waste"]

    def of_giving(self, games: Board, winners: np.ndarray, scale: float) -> np.ndarray:
        """Give each game's item to its winner. Returns `scale` × the rise; a function's comes with the last item."""
        if self.function:
            games.give(winners)
            return scale * self.function(games) if games.t == games.horizon else np.zeros(games.count)
        rises = np.empty(games.count)
        metric = self.metric
        games.t += 1
        _give_and_score(games.memory.words, winners, metric.address, metric.sign, self.waste_weight, scale, rises)
        return rises


@jitted
def _give_and_score(
    games: np.ndarray, winners: np.ndarray, formula: int, sign: float, weight: float, scale: float, rises: np.ndarray
) -> None:
    for g in range(len(games)):
        game = row_at(GAME, games, g)
        before = sign * call_formula(formula, game) + weight * game.waste
        give(game, winners[g])
        rises[g] = scale * (sign * call_formula(formula, game) + weight * game.waste - before)


def waste_weight_for(objective: object, given: object) -> float:
    """From an unchecked weight, where None means "not given": only the objective "cost" has one by default."""
    if given is None:
        return limits.DEFAULT_WASTE_WEIGHT if objective == "cost" else 0.0
    return limits.waste_weight(given)


ENVY = Objective("envy")
