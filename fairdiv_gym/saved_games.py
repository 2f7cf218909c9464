"""One game as a JSON file: its items, who got each, and who played."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fairdiv_gym import files
from fairdiv_gym.errors import InputError
from fairdiv_gym.metrics.evaluation import evaluate
from fairdiv_gym.metrics.results import Results

FORMAT = 1


@dataclass(frozen=True)
class SavedGame:
    allocator: str  # names only: opening a game runs no code
    adversary: str
    values: np.ndarray  # (n, T)
    owners: np.ndarray  # (T,)

    @staticmethod
    def worst_of(results: Results, metric: str, allocator: str, adversary: str) -> "SavedGame":
        """The recorded game in which that metric is highest."""
        assert results.values is not None
        assert results.owners is not None
        worst = getattr(results, metric).argmax()
        return SavedGame(allocator, adversary, results.values[worst], results.owners[worst])

    def save(self, path: files.PathLike) -> Path:
        players = {"allocator": self.allocator, "adversary": self.adversary}
        moves = {"values": self.values.tolist(), "owners": self.owners.tolist()}
        return files.write(path, json.dumps({"kind": "saved game", "format": FORMAT, **players, **moves}) + "\n")

    @staticmethod
    def load(path: files.PathLike) -> "SavedGame":
        content = files.read_json(path, "saved game", FORMAT)
        try:
            checked = evaluate(content.get("values", []), content.get("owners", []))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return SavedGame(str(content.get("allocator")), str(content.get("adversary")), checked.values, checked.owners)

    def history(self) -> tuple[np.ndarray, np.ndarray]:
        """After each item: the largest envy that each agent feels (T, n), and the waste (T,)."""
        n, horizon = self.values.shape
        worth, felt = np.zeros((n, n)), np.empty((horizon, n))
        for t, owner in enumerate(self.owners):
            worth[:, owner] += self.values[:, t]
            felt[t] = worth.max(axis=1) - worth.diagonal()
        return felt, np.cumsum(self.values.max(axis=0) - self.values[self.owners, np.arange(horizon)])
