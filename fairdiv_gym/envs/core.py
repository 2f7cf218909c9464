"""One seat of a batch of games, played from outside. Every env is a thin shell around one of these."""

import inspect
import secrets
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from fairdiv_gym import limits, specs
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import Custom, Objective, RewardFunction, adversary_reward, allocator_reward
from fairdiv_gym.errors import FairDivError, InputError, flag, unknown, whole
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.moves import IllegalMoveError, as_indices
from fairdiv_gym.metrics.results import METRICS, measure

USUAL_HORIZON = 100


class GameOverError(FairDivError, ResetNeeded):
    def __init__(self, message: str = "No game is under way: it has ended, or not begun.\nCall reset() first.") -> None:
        super().__init__(message)


def illegal_action(games: Games, error: IllegalMoveError) -> InputError:
    return InputError(f"The action at item {games.t} is illegal: {error}.")


class Core:
    """An action names the winner. Slot k plays games k, k + count, k + 2·count, … of the last seed given."""

    def __init__(self, match: Match, count: Any, observation: Any, viewer: str, reward: Objective | Custom) -> None:
        count = whole("num_envs", count, 1, limits.GAMES)
        limits.fits(f"{count:,} games at once", count * match.game_bytes, limits.ENV_BYTES, "Use fewer envs or agents.")
        self.games = Games(match, count)
        self.observer = Observer(observation, viewer, match.setting.n_agents, match.setting.horizon)
        self.observation_space = self.observer.space
        self.action_space: spaces.Space[Any] = spaces.Discrete(match.setting.n_agents)
        self.reward, self.playing = reward, False
        self._one = np.zeros(1, np.int64)
        self._seed, self._next_game = secrets.randbits(63), 0

    def reset(self, seed: Any = None, options: dict[str, Any] | None = None) -> np.ndarray:
        if seed is not None:
            self._seed, self._next_game = limits.seed(seed), 0
        if options and "game" in options:
            self._next_game = whole("The game's number", options["game"], 0, 2**62)
        self.games.start(self._seed, self._next_game)
        self._next_game += self.games.count
        if self.games.adversary:
            self.games.show()
        self.playing = True
        return self.observer(self.games)

    def step(self, actions: Any, batch: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Observations and rewards. `batch` is the actions' leading shape: () or (count,)."""
        games = self.games
        if not self.playing:
            raise GameOverError
        try:
            winners = self._winners(actions, batch)
        except IllegalMoveError as error:
            raise illegal_action(games, error) from None
        rewards = self.reward.give(games, winners)
        self.playing = games.t < games.horizon
        if games.adversary:
            if self.playing:
                games.show()
            else:
                games.memory["item"][:] = 0
        return self.observer(games), rewards

    def _winners(self, actions: Any, batch: tuple[int, ...]) -> np.ndarray:
        n = self.games.n_agents
        if not batch and type(actions) in (int, np.int64) and 0 <= actions < n:  # the single env's usual case
            self._one[0] = actions
            return self._one
        return np.ascontiguousarray(as_indices(actions, batch, n, "an agent"), np.int64)

    def metrics(self) -> dict[str, np.ndarray]:
        found = measure(self.games)
        return {name: found[name] for name in METRICS}

    def infos(self) -> list[dict[str, Any]]:
        columns = [column.tolist() for column in self.metrics().values()]
        return [dict(zip(METRICS, row, strict=True)) for row in zip(*columns, strict=True)]


class AllocatorCore(Core):
    def __init__(
        self,
        count: int,
        /,
        adversary: Any = "identical",
        n_agents: int | None = None,
        horizon: int | None = None,
        observation: str = "flat",
        waste_weight: float = 1.0,
        reward: RewardFunction | None = None,
    ) -> None:
        match = Match.of(None, specs.adversary(adversary), n_agents, horizon, USUAL_HORIZON)
        super().__init__(match, count, observation, "allocator", allocator_reward(waste_weight, reward))


class AdversaryCore(Core):
    def __init__(
        self,
        count: int,
        /,
        allocator: Any = "greedy-envy",
        n_agents: int | None = None,
        horizon: int | None = None,
        observation: str = "flat",
        objective: str = "envy",
        reward: RewardFunction | None = None,
        grid: int | None = None,
        table: Any = None,
        adaptive: bool = True,
    ) -> None:
        self._actions = ItemActions(n_agents, grid, table)
        match = Match.of(specs.allocator(allocator), None, self._actions.n_agents, horizon, USUAL_HORIZON)
        viewer = "adaptive" if flag("adaptive", adaptive) else "blind"
        super().__init__(match, count, observation, viewer, adversary_reward(objective, reward))
        self.action_space = self._actions.space

    def _winners(self, actions: Any, batch: tuple[int, ...]) -> np.ndarray:
        self.games.memory["item"][:] = self._actions.items(actions, batch)
        return self.games.choose()


def configured(core_type: Any, count: int, settings: dict[str, Any]) -> Core:
    known = list(inspect.signature(core_type).parameters)[1:]
    for name in settings.keys() - known:
        raise unknown("setting of this env", name, known)
    return core_type(count, **settings)
