"""What a learned attack is held against: built-in adversaries, random search, and the exact optimum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fairdiv_gym.adversaries import Identical, Sequence
from fairdiv_gym.adversaries.adaptive import Minimax, Walk
from fairdiv_gym.adversaries.non_adaptive import Segments
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.batch import Match
from fairdiv_gym.game.objectives import ENVY, Objective
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, Compiled, envy_bound_of
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.budgets import derived_seed, fresh_seed, validation_seed
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.matches.simulation import scores, simulate
from fairdiv_gym.metrics.intervals import Interval, interval
from fairdiv_gym.minimax.best_reply import best_reply


def is_affordable(horizon: int, grid: int, compiled: bool = True) -> bool:
    """Whether the exact best reply takes no more than a minute or two."""
    return horizon**3 * (grid * (grid + 1)) ** 2 <= (5 * 10**8 if compiled else 5 * 10**7)


class Bound(NamedTuple):
    kind: str  # "exact best reply" or "proved bound"
    value: float


@dataclass(frozen=True)
class Yardsticks:
    allocator: AllocatorPlayer
    n_agents: int
    horizon: int
    objective: Objective
    grid: int | None
    games: int
    seed: int

    def _match(self, adversary: AdversaryPlayer) -> Match:
        return Match.of(self.allocator, adversary, self.n_agents, self.horizon)

    def _best_of(self, adversaries: list[AdversaryPlayer]) -> Interval:
        """Chosen on validation games, and reported on fresh ones."""

        def mean_forced(adversary: AdversaryPlayer) -> float:
            return scores(self._match(adversary), self.objective, 20, validation_seed(self.seed)).mean()

        best = max(adversaries, key=mean_forced) if len(adversaries) > 1 else adversaries[0]
        return interval(scores(self._match(best), self.objective, self.games, fresh_seed(self.seed)), self.horizon)

    def built_in(self) -> dict[str, Interval]:
        """Strongest first. Those that can stop early do so at their best point."""
        forced = {}
        for card in specs.cards("adversary"):
            try:
                if card.name != "sequence":
                    forced[card.name] = self._best_of(list(self._variants(card.player())))
            except CannotPlayError:
                continue
        return dict(sorted(forced.items(), key=lambda row: -row[1].mean))

    def _variants(self, adversary: AdversaryPlayer) -> Iterator[AdversaryPlayer]:
        yield Minimax(self.grid) if isinstance(adversary, Minimax) and self.grid else adversary
        if isinstance(adversary, Segments):
            yield from (Segments(stop=int(stop)) for stop in np.unique(np.geomspace(1, self.n_agents - 1, 6).round()))
        if isinstance(adversary, Walk) and self.objective == ENVY:
            peaks = simulate(self._match(adversary), 20, validation_seed(self.seed)).peak_envy
            yield from (replace(adversary, target=peak) for peak in np.unique(np.quantile(peaks, [0, 0.25, 0.5, 0.75])))

    def random_search(self, items: int) -> Interval:
        """Play that many uniform items, in whole games, and keep the best of the ten worst sequences.

        For envy, a sequence is judged by its peak, and may turn to worthless items there.
        """
        uniform, seed = self._match(Identical(grid=self.grid or 100)), derived_seed(self.seed, 3)
        count = max(10, items // self.horizon)
        outcomes = scores(uniform, Objective("peak-envy") if self.objective == ENVY else self.objective, count, seed)
        sequences: list[AdversaryPlayer] = []
        for number in np.argsort(outcomes)[-10:]:
            game = SavedGame.of(simulate(uniform, 1, seed, record=True, first=int(number)), 0, "", "")
            peak = game.history().envy.argmax()
            sequences += [Sequence(game.values), Sequence(game.values * (np.arange(self.horizon) <= peak))]
        return self._best_of(sequences)

    def bound(self) -> Bound | None:
        if self.objective != ENVY:
            return None
        if (
            self.n_agents == 2
            and self.grid
            and is_affordable(
                self.horizon,
                self.grid,
                isinstance(self.allocator, Compiled) and not hasattr(self.allocator, "uncompiled"),
            )
        ):
            try:
                return Bound("exact best reply", best_reply(self.allocator, self.horizon, self.grid).value)
            except CannotPlayError:
                return None
        if proved := envy_bound_of(self.allocator, self.n_agents, self.horizon):
            return Bound("proved bound", proved)
        return None
