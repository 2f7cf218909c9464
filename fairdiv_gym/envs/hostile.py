"""The adversary's seat with few hostile items. At each item, the policy spends one of its own, or lets chance move."""

import numpy as np
from gymnasium import spaces

from fairdiv_gym.adversaries.hostile import Hostile
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.core import Core
from fairdiv_gym.envs.observations import Observer, with_advice
from fairdiv_gym.envs.rewards import Reward
from fairdiv_gym.envs.trained_terms import labelled
from fairdiv_gym.game.moves import as_finite, as_indices
from fairdiv_gym.game.players import facing
from fairdiv_gym.matches.threats import Threat


class HostileCore(Core):
    """An action is the plain env's, with one more part. An observation ends with the share of the budget left."""

    opposite = "allocator"

    def __init__(self, match: Match, count: int, observer: Observer, reward: Reward, threat: Threat) -> None:
        assert threat.hostile is not None
        assert threat.background is not None
        chance = Hostile.of_background(threat.background)
        terms = facing(match.terms.without_limits, chance)
        super().__init__(Match(match.allocator, None, terms), count, observer, reward)
        self._chance = Match(None, chance, terms).seated("adversary", self.games)
        self._actions = ItemActions(match.terms.items)
        self._budget = threat.hostile
        self._left = np.full(self.games.count, threat.hostile)
        self.action_space = _with_a_choice(self._actions.space)
        low, high = (with_advice(end[None], np.full((1, 1), k))[0] for k, end in enumerate(_ends(observer)))
        self.observation_space = labelled(spaces.Box(low, high), terms)

    def _start_players(self) -> None:
        self._chance.start(self.games)
        self._left[:] = self._budget

    def observe(self) -> np.ndarray:
        return with_advice(super().observe(), self._left[:, None] / self._budget)

    def _winners(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        """With no item left to spend, chance moves whatever the action is."""
        items, wants_to_spend = self._read(actions, batch)
        spends = wants_to_spend & (self._left > 0)
        self._chance.move(self.games)
        self.games.show(np.where(spends[:, None], items, self.games.memory["item"]))
        self._left -= spends
        return self.games.choose()

    def _read(self, actions: object, batch: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Each game's item, and whether to show it."""
        space = self.action_space
        shape = *batch, self.games.n_agents + 1
        if isinstance(space, spaces.Discrete):
            by_chance = int(space.n) - 1
            picks = as_indices(actions, batch, int(space.n), "an item type, or one past the last to let chance move")
            return self._actions.items(picks % by_chance, batch), picks != by_chance
        if isinstance(space, spaces.MultiDiscrete):
            steps = as_indices(actions, shape, int(space.nvec.max()), "a step of the grid")
            choices = as_indices(steps[..., -1], batch, 2, "a choice between chance and spending")
            return self._actions.items(steps[..., :-1], batch), choices == 1
        numbers = as_finite(actions, shape)
        return self._actions.items(numbers[..., :-1], batch), numbers[..., -1] > 0


def _ends(observer: Observer) -> tuple[np.ndarray, np.ndarray]:
    return observer.space.low, observer.space.high


def _with_a_choice(space: spaces.Space) -> spaces.Space:
    if isinstance(space, spaces.Discrete):
        return spaces.Discrete(space.n + 1)
    if isinstance(space, spaces.MultiDiscrete):
        return spaces.MultiDiscrete([*space.nvec, 2])
    assert space.shape is not None
    return spaces.Box(-1, 1, (space.shape[0] + 1,))
