"""A Stable-Baselines3 model, trained on one of our envs, as a player for `play` and the other env."""

from typing import Any

import numpy as np

from fairdiv_gym.envs.actions import ItemActions
from fairdiv_gym.envs.observations import Observer
from fairdiv_gym.errors import InputError
from fairdiv_gym.game.batch import Games, Match
from fairdiv_gym.game.players import Setting
from fairdiv_gym.game.state import BlindState


class _Policy:
    def __init__(self, model: Any, viewer: str) -> None:
        if not hasattr(model, "predict") or not hasattr(model, "observation_space"):
            raise InputError(f"{type(model).__name__} is not a Stable-Baselines3 model or policy.")
        self.model, self.name, self._viewer = model, type(model).__name__, viewer
        self._size: tuple[int, int, int] | None = None

    def _observe(self, state: BlindState) -> np.ndarray:
        """What the env would have shown in this state."""
        count, n, horizon = size = len(state.item), state.n_agents, state.horizon
        if size != self._size:
            shape = self.model.observation_space.shape
            self._observer = Observer("flat" if len(shape) == 1 else "agents", self._viewer, n, horizon)
            if shape != self._observer.space.shape:
                raise InputError(f"it observes shape {shape}, and {n} agents give {self._observer.space.shape}")
            self._games, self._size = Games(Match(None, None, Setting(n, horizon)), count), size
        for name in ("t", "item", "offered", "worth", "utilities", "counts"):
            self._games.memory[name][:] = getattr(state, name, 0)
        return self._observer(self._games)


class PolicyAllocator(_Policy):
    """Draws from the policy's probabilities with each game's own stream, unless `deterministic`."""

    def __init__(self, model: Any, deterministic: bool = False) -> None:
        super().__init__(model, "allocator")
        self._deterministic = deterministic

    def allocate_batch(self, state: BlindState) -> np.ndarray:
        observations, policy = self._observe(state), getattr(self.model, "policy", self.model)
        if self._deterministic or not hasattr(policy, "get_distribution"):
            return self.model.predict(observations, deterministic=True)[0]
        odds = policy.get_distribution(policy.obs_to_tensor(observations)[0]).distribution.probs
        return odds.detach().cpu().numpy()


class PolicyAdversary(_Policy):
    """Plays the policy's likeliest action. Give `grid`, `table` and `adaptive` as the env had them."""

    def __init__(self, model: Any, grid: int | None = None, table: Any = None, adaptive: bool = True) -> None:
        super().__init__(model, "adaptive" if adaptive else "blind")
        self.adaptive, self._values = adaptive, (grid, table)
        self._actions: ItemActions | None = None

    def next_item_batch(self, state: BlindState) -> np.ndarray:
        observations = self._observe(state)
        self._actions = self._actions or ItemActions(state.n_agents, *self._values)
        return self._actions.items(self.model.predict(observations, deterministic=True)[0], (len(observations),))
