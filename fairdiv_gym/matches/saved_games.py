"""One game as a JSON file: its items, who got each, and who played."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.game.board import Board, History
from fairdiv_gym.game.terms import Terms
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
    def of(results: Results, game: int, allocator: str, adversary: str) -> "SavedGame":
        """One of the recorded games."""
        assert results.values is not None
        assert results.owners is not None
        return SavedGame(allocator, adversary, results.values[game], results.owners[game])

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
        assert checked.values is not None
        assert checked.owners is not None
        return SavedGame(str(content.get("allocator")), str(content.get("adversary")), checked.values, checked.owners)

    def history(self) -> History:
        return Board(Terms(*self.values.shape), 1).give_in_order(self.values, self.owners, trace=True)
