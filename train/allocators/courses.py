"""Costs that depend on the whole course of a game: one that may end at any item, mean envy, and envy in own units."""

from dataclasses import dataclass

import numpy as np

from fairdiv_gym.batches.games import Games
from fairdiv_gym.game.envy import envy_between
from fairdiv_gym.metrics.objectives import Objective

MEAN_ENVY = "mean-envy"
UNIT_FREE_AIMS = ("cost", "peak-envy", MEAN_ENVY)


@dataclass(frozen=True)
class Course:
    """How a game is scored. If nothing is set, that is by the objective after the last item."""

    open_ended: bool = False  # the game ends after any of its items, each as likely
    unit_free: bool = False  # each value is divided by the largest size among that agent's so far
    is_of_mean_envy: bool = False  # the mean of the envy after each item stands for the last

    def __bool__(self) -> bool:
        return self.open_ended or self.unit_free or self.is_of_mean_envy

    def heading(self, plain: str) -> str:
        """Of the objective's column."""
        words = [plain]
        if self.unit_free:
            words.append("in own units")
        if self.open_ended:
            words.append("at a random stop")
        return " ".join(words)

    def costs(self, games: Games, objective: Objective) -> np.ndarray:
        """Play the games. Returns (games, T): what each item adds to the expected cost."""
        return self.expected(np.diff(self._harms(games, objective), axis=1, prepend=0))

    def expected(self, by_item: np.ndarray) -> np.ndarray:
        """Amounts (games, T), each times the chance that its item comes."""
        if self.open_ended:
            horizon = by_item.shape[1]
            return by_item * np.arange(horizon, 0, -1) / horizon
        return by_item

    def _harms(self, games: Games, objective: Objective) -> np.ndarray:
        """(games, T): the cost, were the game to end after each item."""
        if not (self.unit_free or self.is_of_mean_envy):
            harms = np.empty((games.count, games.horizon))
            for t in range(games.horizon):
                games.run(t + 1)
                harms[:, t] = objective.of_games(games)
            return harms
        envy, waste = self._envy_and_waste(games)
        if self.is_of_mean_envy:
            envy = envy.cumsum(axis=1) / np.arange(1, games.horizon + 1)
        elif objective.name == "peak-envy":
            envy = np.maximum.accumulate(envy, axis=1)
        return envy + objective.waste_weight * waste

    def _envy_and_waste(self, games: Games) -> tuple[np.ndarray, np.ndarray]:
        """(games, T) each, after each item."""
        memory = games.memory
        values = np.empty((games.count, games.horizon, games.n_agents))
        felt = np.empty_like(values)
        winners = np.empty((games.count, games.horizon, 1), np.int64)
        for t in range(games.horizon):
            games.run(t + 1)
            values[:, t] = memory["item"]
            felt[:, t] = envy_between.py_func(memory["best_bundle"], memory["utilities"])
            winners[:, t, 0] = memory["last_winner"]
        if self.unit_free:
            units = np.maximum.accumulate(np.abs(values), axis=1)
            units[units == 0] = 1
            values /= units
            felt /= units
        wasted = values.max(axis=2) - np.take_along_axis(values, winners, axis=2)[..., 0]
        return felt.max(axis=2), wasted.cumsum(axis=1)
