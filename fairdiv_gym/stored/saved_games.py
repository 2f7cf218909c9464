"""One game as a JSON file: its items, who got each, and who played."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError, number, whole
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.board import Board, History
from fairdiv_gym.game.entitlements import Entitlements
from fairdiv_gym.game.players import envy_bound_of
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.legacy import games as legacy
from fairdiv_gym.metrics.declarations import undefined_under
from fairdiv_gym.metrics.evaluate import Evaluation, as_matrix, evaluation_of
from fairdiv_gym.metrics.results import CHANCE, Results, result_columns
from fairdiv_gym.stored.briefings import Briefing

FORMAT = 4


@dataclass(frozen=True)
class SavedGame:
    allocator: str  # names only: opening a game runs no code
    adversary: str
    values: np.ndarray  # (n, T)
    owners: np.ndarray  # (T,)
    terms: Terms
    briefing: Briefing
    envy_bound: float | None = None  # what the allocator is proved to keep
    overruled: tuple[int, ...] = ()  # the items at which a guard changed the allocator's choice
    agents: tuple[str, ...] = ()  # their names, if a table gave any

    def __post_init__(self) -> None:
        over = replace(self.terms, horizon=len(self.owners), distribution=None, records=False)
        object.__setattr__(self, "terms", over.entitled(over.entitlements))

    @property
    def entitlements(self) -> Entitlements | None:
        return self.terms.entitlements

    @property
    def seen(self) -> np.ndarray | None:
        """(n, T), under partial information."""
        return self.briefing.seen

    @property
    def advice(self) -> np.ndarray | None:
        """What the allocator was told before the first item."""
        return self.briefing.advice

    def up_to(self, length: int) -> "SavedGame":
        """Its first so many items."""
        return replace(
            self,
            values=self.values[:, :length],
            owners=self.owners[:length],
            briefing=self.briefing.up_to(length),
            overruled=tuple(t for t in self.overruled if t < length),
        )

    @staticmethod
    def of(results: Results, game: int, allocator: str, adversary: str) -> "SavedGame":
        """One of the recorded games."""
        assert results.values is not None
        assert results.owners is not None
        moves = results.values[game], results.owners[game]
        briefing = Briefing.of(results, game)
        if results.overruled_items is None:
            marks = []
        else:
            marks = np.flatnonzero(results.overruled_items[game]).tolist()
        names = () if results.agents is None else results.agents[game]
        terms = results.terms_of(game)
        return SavedGame(allocator, adversary, *moves, terms, briefing, results.envy_bound, (*marks,), (*names,))

    @staticmethod
    def played(match: Match, seed: int, number: int = 0, allocator: str = "", adversary: str = "") -> "SavedGame":
        """That game of the match."""
        games = Games(match, 1, record=True)
        games.start(seed, number)
        games.run(games.horizon)
        terms = games.terms_of(0)
        columns = result_columns(games, with_record=True) | {CHANCE: games.has_chance()}
        results = Results(**columns, **undefined_under(terms), terms=terms)  # type: ignore[arg-type]
        return SavedGame.of(replace(results, envy_bound=envy_bound_of(match.allocator, terms)), 0, allocator, adversary)

    def save(self, path: files.PathLike) -> Path:
        players = {"allocator": self.allocator, "adversary": self.adversary, "agents": self.agents}
        moves = {"values": self.values.tolist(), "owners": self.owners.tolist(), "overruled": self.overruled}
        game = {**players, "terms": self.terms.as_plain(), "envy_bound": self.envy_bound, **moves}
        game |= self.briefing.as_plain()
        return files.write(path, json.dumps({"kind": "saved game", "format": FORMAT, **game}) + "\n")

    @staticmethod
    def load(path: files.PathLike) -> "SavedGame":
        content = files.read_json(path, "saved game", FORMAT)
        try:
            content = legacy.saved_game(content)
            values = as_matrix(content.get("values", []))
            bound = content.get("envy_bound")
            terms = Terms.of_plain(content["terms"])
            owners = cast(np.ndarray, evaluation_of(values, content.get("owners", []), terms).owners)
            bound = None if bound is None else number("Its bound", bound, 0)
            marks = tuple(whole("An overruled item", t, 0, terms.horizon - 1) for t in content.get("overruled", ()))
            if len(names := tuple(map(str, content.get("agents", ())))) not in (0, terms.n_agents):
                raise ValueError("it has not one name for each agent.")
            briefing = Briefing.of_plain(content, terms)
        except KeyError as error:
            raise InputError(f"{path} is damaged: it lacks the entry {error}.") from None
        except files.DAMAGE as error:
            raise InputError(f"{path}: {error}") from None
        players = str(content.get("allocator")), str(content.get("adversary"))
        return SavedGame(*players, values, owners, terms, briefing, bound, marks, names)

    def evaluation(self) -> Evaluation:
        return evaluation_of(self.values, self.owners, self.terms)

    def history(self) -> History:
        return Board(self.terms, 1).give_in_order(self.values, self.owners, trace=True)
