"""What a learned attack is held against: built-in adversaries, random search, and the exact optimum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fairdiv_gym import specs
from fairdiv_gym.adversaries import Identical, Sequence
from fairdiv_gym.adversaries.adaptive import Minimax, Walk
from fairdiv_gym.adversaries.non_adaptive import Segments
from fairdiv_gym.agents.envy import Potential
from fairdiv_gym.errors import CannotPlayError
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.players import Compiled
from fairdiv_gym.intervals import Interval, interval
from fairdiv_gym.metrics.results import Results
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.saved_games import SavedGame
from fairdiv_gym.simulation import simulate
from fairdiv_gym.train.training import derived_seed, fresh_seed, validation_seed


def is_affordable(horizon: int, grid: int, compiled: bool = True) -> bool:
    """Whether the exact best reply takes no more than a minute or two."""
    return horizon**3 * (grid * (grid + 1)) ** 2 <= (5 * 10**8 if compiled else 5 * 10**7)


class Bound(NamedTuple):
    kind: str  # "exact best reply" or "proved bound"
    value: float


@dataclass(frozen=True)
class Yardsticks:
    allocator: Any
    n_agents: int
    horizon: int
    objective: str
    grid: int | None
    games: int
    seed: int

    def _play(self, adversary: Any, games: int, seed: int, **options: Any) -> Results:
        return simulate(Match.of(self.allocator, adversary, self.n_agents, self.horizon), games, seed, **options)

    def _best_of(self, adversaries: list[Any]) -> Interval:
        """Chosen on validation games, and reported on fresh ones."""

        def forced(adversary: Any) -> float:
            return getattr(self._play(adversary, 20, validation_seed(self.seed)), self.objective).mean()

        best = max(adversaries, key=forced) if len(adversaries) > 1 else adversaries[0]
        return interval(getattr(self._play(best, self.games, fresh_seed(self.seed)), self.objective), self.horizon)

    def built_in(self) -> dict[str, Interval]:
        """Strongest first. Those that can stop early do so at their best point."""
        found = {}
        for card in specs.cards("adversary"):
            try:
                if card.name != "sequence":
                    found[card.name] = self._best_of(list(self._variants(card.player())))
            except CannotPlayError:
                continue
        return dict(sorted(found.items(), key=lambda row: -row[1].mean))

    def _variants(self, adversary: Any) -> Iterator[Any]:
        yield Minimax(self.grid) if isinstance(adversary, Minimax) and self.grid else adversary
        if isinstance(adversary, Segments):
            yield from (Segments(stop=int(stop)) for stop in np.unique(np.geomspace(1, self.n_agents - 1, 6).round()))
        if isinstance(adversary, Walk) and self.objective == "envy":
            peaks = self._play(adversary, 20, validation_seed(self.seed)).peak_envy
            yield from (replace(adversary, target=peak) for peak in np.unique(np.quantile(peaks, [0, 0.25, 0.5, 0.75])))

    def random_search(self, items: int) -> Interval:
        """Play that many uniform items, in whole games, and keep the best of the ten worst sequences.

        For envy, a sequence is judged by its peak, and may turn to worthless items there.
        """
        uniform, seed = Identical(grid=self.grid or 100), derived_seed(self.seed, 3)
        metric = "peak_envy" if self.objective == "envy" else self.objective
        count, batch = max(10, items // self.horizon), 10**5
        outcomes = [
            getattr(self._play(uniform, min(batch, count - first), seed, first=first), metric)
            for first in range(0, count, batch)
        ]
        sequences = []
        for number in np.argsort(np.concatenate(outcomes))[-10:]:
            game = SavedGame.worst_of(self._play(uniform, 1, seed, first=int(number), record=True), metric, "", "")
            peak = game.history()[0].max(axis=1).argmax()
            sequences += [Sequence(game.values), Sequence(game.values * (np.arange(self.horizon) <= peak))]
        return self._best_of(sequences)

    def bound(self) -> Bound | None:
        if self.objective != "envy":
            return None
        if (
            self.n_agents == 2
            and self.grid
            and is_affordable(self.horizon, self.grid, isinstance(self.allocator, Compiled))
        ):
            try:
                return Bound("exact best reply", best_reply(self.allocator, self.horizon, self.grid).value)
            except CannotPlayError:
                return None
        if isinstance(self.allocator, Potential):
            return Bound("proved bound", self.allocator.envy_bound(self.n_agents, self.horizon))
        return None
