"""One game as a JSON file: its items, who got each, and who played."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, number, whole
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.board import Board, History
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.entitlements import Entitlements, as_plain, checked_entitlements, of_plain
from fairdiv_gym.game.players import envy_bound_of
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.measures.evaluate import evaluate
from fairdiv_gym.metrics.results import Results

FORMAT = 2  # format 1 had only the players, the values and the owners


@dataclass(frozen=True)
class SavedGame:
    allocator: str  # names only: opening a game runs no code
    adversary: str
    values: np.ndarray  # (n, T)
    owners: np.ndarray  # (T,)
    entitlements: Entitlements | None = None
    envy_bound: float | None = None  # what the allocator is proved to keep
    overruled: tuple[int, ...] = ()  # the items at which a guard changed the allocator's choice
    agents: tuple[str, ...] = ()  # their names, if a table gave any

    @property
    def terms(self) -> Terms:
        return Terms(len(self.values), len(self.owners)).entitled(self.entitlements)

    @staticmethod
    def of(results: Results, game: int, allocator: str, adversary: str) -> "SavedGame":
        """One of the recorded games."""
        assert results.values is not None
        assert results.owners is not None
        owed = None if results.entitlements is None else checked_entitlements(results.entitlements[game].tolist())
        return SavedGame(allocator, adversary, results.values[game], results.owners[game], owed, results.envy_bound)

    @staticmethod
    def played(match: Match, seed: int, number: int = 0, allocator: str = "", adversary: str = "") -> "SavedGame":
        """That game of the match. Under a guard it is played item by item, to see where the guard overrules."""
        games, counts = Games(match, 1, record=True), [0]
        games.start(seed, number)
        while games.t < games.horizon and games.overruled() is not None:
            games.run(games.t + 1)
            counts += cast(np.ndarray, games.overruled()).tolist()
        games.run(games.horizon)
        terms, marks = games.terms_of(0), tuple(np.flatnonzero(np.diff(counts)).tolist())
        moves, bound = (games.values[0], games.owners[0]), envy_bound_of(match.allocator, terms)
        names = terms.distribution.agents if isinstance(terms.distribution, Table) else ()
        return SavedGame(allocator, adversary, *moves, terms.entitlements, bound, marks, names)

    def save(self, path: files.PathLike) -> Path:
        players: dict[str, object] = {"allocator": self.allocator, "adversary": self.adversary}
        moves = {"values": self.values.tolist(), "owners": self.owners.tolist(), "overruled": self.overruled}
        players |= {"entitlements": as_plain(self.entitlements), "envy_bound": self.envy_bound, "agents": self.agents}
        return files.write(path, json.dumps({"kind": "saved game", "format": FORMAT, **players, **moves}) + "\n")

    @staticmethod
    def load(path: files.PathLike) -> "SavedGame":
        content = files.read_json(path, "saved game", FORMAT)
        try:
            owed, bound = of_plain(content.get("entitlements")), content.get("envy_bound")
            checked = evaluate(content.get("values", []), content.get("owners", []), entitlements=owed)
            bound = None if bound is None else number("Its bound", bound, 0)
            marks = tuple(
                whole("An overruled item", t, 0, len(content["owners"]) - 1) for t in content.get("overruled", ())
            )
            if len(names := tuple(map(str, content.get("agents", ())))) not in (0, len(checked.utilities)):
                raise ValueError("it has not one name for each agent.")
        except (InputError, ValueError, TypeError) as error:
            raise InputError(f"{path}: {error}") from None
        assert checked.values is not None
        assert checked.owners is not None
        players = str(content.get("allocator")), str(content.get("adversary"))
        return SavedGame(*players, checked.values, checked.owners, owed, bound, marks, names)

    def history(self) -> History:
        return Board(self.terms, 1).give_in_order(self.values, self.owners, trace=True)
