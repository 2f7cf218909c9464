"""One seat of a batch of games, played from outside. Every env is a thin shell around one of these."""

import copy
import inspect
import pickle
import secrets
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from fairdiv_gym import limits, specs, user_code
from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.envs.rewards import Custom, Objective, RewardFunction, adversary_reward, allocator_reward
from fairdiv_gym.errors import FairDivError, InputError, flag, unknown, whole
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.moves import IllegalMoveError, as_indices
from fairdiv_gym.metrics.results import METRICS, measure

USUAL_HORIZON = 100

Options = Mapping[str, Any] | None


class GameOverError(FairDivError, ResetNeeded):
    def __init__(self, message: str = "No game is under way: it has ended, or not begun.\nCall reset() first.") -> None:
        super().__init__(message)


def illegal_action(games: Games, error: IllegalMoveError) -> InputError:
    return InputError(f"The action at item {games.t} is illegal: {error}.")


def _game_asked(options: Options) -> int | None:
    """PettingZoo demands that unknown options be accepted, so they get a warning and no error."""
    if unknown_options := [name for name in options or {} if name not in ("game", "reset_mask")]:
        warnings.warn(
            f"reset() ignores the option {', '.join(map(repr, unknown_options))}: its only option is 'game'. "
            "Settings such as the horizon are fixed when the env is made.",
            stacklevel=5,
        )
    return whole("The game's number", options["game"], 0, 2**62) if options and "game" in options else None


def _unpacked(core_type: type["Core"], packed: bytes) -> "Core":
    core = object.__new__(core_type)
    vars(core).update(pickle.loads(packed))
    return core


class SeededByGenerator:
    """Gymnasium's other way to seed an env is to set `env.np_random`. The games' seed is then drawn from it."""

    _core: "Core"

    @property
    def np_random(self) -> np.random.Generator:
        return super().np_random  # type: ignore[misc]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1
        self._core.reseed(int(copy.deepcopy(generator).integers(limits.SEED)))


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

    def __reduce__(self) -> tuple[Any, ...]:
        """A user's player or reward travels by value: another process may be unable to import it."""
        return _unpacked, (type(self), user_code.pack(vars(self)))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Core":
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def reseed(self, seed: Any) -> None:
        """The next reset starts game 0 of this seed."""
        self._seed, self._next_game = limits.seed(seed), 0

    def reset(self, seed: Any = None, options: Options | Sequence[Options] = None) -> np.ndarray:
        """`options` are for the whole batch, or are a list with those of each slot."""
        in_turn = isinstance(options, Sequence)
        asked = [_game_asked(each) for each in (options if isinstance(options, Sequence) else [options])]
        if seed is not None:
            self.reseed(seed)
        if not in_turn and asked[0] is not None:
            self._next_game = asked[0]
        numbers = self._next_game + np.arange(self.games.count)
        if in_turn:
            numbers = np.array([usual if own is None else own for usual, own in zip(numbers, asked, strict=True)])
        self.games.start(self._seed, numbers)
        self._next_game = int(numbers.max()) + 1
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
