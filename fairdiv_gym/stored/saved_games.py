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
from fairdiv_gym.measures.evaluate import Evaluation, as_matrix, evaluation_of
from fairdiv_gym.metrics.declarations import undefined_under
from fairdiv_gym.metrics.results import CHANCE, Results, result_columns

FORMAT = 3  # format 2 had entitlements in place of the terms. Format 1 had only the players, the values and the owners


@dataclass(frozen=True)
class SavedGame:
    allocator: str  # names only: opening a game runs no code
    adversary: str
    values: np.ndarray  # (n, T)
    owners: np.ndarray  # (T,)
    terms: Terms
    envy_bound: float | None = None  # what the allocator is proved to keep
    overruled: tuple[int, ...] = ()  # the items at which a guard changed the allocator's choice
    agents: tuple[str, ...] = ()  # their names, if a table gave any
    seen: np.ndarray | None = None  # (n, T), under partial information
    advice: np.ndarray | None = None  # what the allocator was told before the first item

    def __post_init__(self) -> None:
        over = replace(self.terms, horizon=len(self.owners), distribution=None, records=False)
        object.__setattr__(self, "terms", over.entitled(over.entitlements))

    @property
    def entitlements(self) -> Entitlements | None:
        return self.terms.entitlements

    @staticmethod
    def of(results: Results, game: int, allocator: str, adversary: str) -> "SavedGame":
        """One of the recorded games."""
        assert results.values is not None
        assert results.owners is not None
        moves = results.values[game], results.owners[game]
        seen, advice = (None if each is None else each[game] for each in (results.seen, results.advice))
        marks = () if results.overruled_items is None else np.flatnonzero(results.overruled_items[game]).tolist()
        names, terms = () if results.agents is None else results.agents[game], results.terms_of(game)
        return SavedGame(allocator, adversary, *moves, terms, results.envy_bound, (*marks,), (*names,), seen, advice)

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
        game |= {name: each.tolist() for name in ("seen", "advice") if (each := getattr(self, name)) is not None}
        return files.write(path, json.dumps({"kind": "saved game", "format": FORMAT, **game}) + "\n")

    @staticmethod
    def load(path: files.PathLike) -> "SavedGame":
        content = files.read_json(path, "saved game", FORMAT)
        try:
            values, bound = as_matrix(content.get("values", [])), content.get("envy_bound")
            in_format_2 = {
                "n_agents": len(values),
                "horizon": values.shape[1],
                "entitlements": content.get("entitlements"),
            }
            terms = Terms.of_plain(content["terms"] if content["format"] > 2 else in_format_2)
            owners = cast(np.ndarray, evaluation_of(values, content.get("owners", []), terms).owners)
            bound = None if bound is None else number("Its bound", bound, 0)
            marks = tuple(whole("An overruled item", t, 0, terms.horizon - 1) for t in content.get("overruled", ()))
            if len(names := tuple(map(str, content.get("agents", ())))) not in (0, terms.n_agents):
                raise ValueError("it has not one name for each agent.")
            seen, advice = (np.array(content[name], float) if name in content else None for name in ("seen", "advice"))
            if seen is not None and (seen.shape != values.shape or not terms.kind.holds(seen)):
                raise ValueError("what it has seen does not fit its values.")
            if advice is not None and not np.isfinite(advice).all():
                raise ValueError("its advice is not finite.")
        except files.DAMAGE as error:
            raise InputError(f"{path}: {error}") from None
        players = str(content.get("allocator")), str(content.get("adversary"))
        return SavedGame(*players, values, owners, terms, bound, marks, names, seen, advice)

    def evaluation(self) -> Evaluation:
        return evaluation_of(self.values, self.owners, self.terms)

    def history(self) -> History:
        return Board(self.terms, 1).give_in_order(self.values, self.owners, trace=True)
