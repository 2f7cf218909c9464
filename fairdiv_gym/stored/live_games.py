"""A live game as a JSON file: its terms, its board, and the allocator's notes. Opening one runs no code."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fairdiv_gym.base import files, limits, plain
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.batches.games import Games
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.rules import NO_ONE, game_memory
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.user_code.compiled_seats import as_attributes

# Format 2 had its terms in parts. Format 1 had no entitlements, and could not say that two notes are one object.
FORMAT = 3
_KIND = "live game"
_OF_VALUES = ("item", "utilities", "offered", "best_bundle", "worth", "advice")  # which a chore makes negative


def write(path: files.PathLike, games: Games, record: bytearray | None, about: Mapping[str, object]) -> Path:
    seated = games.seats.get("allocator")
    game = {
        **about,
        "terms": games.terms.as_plain(),
        "seed": int(games.seeds[0]),
        "board": {name: plain.as_plain(games.memory[name]) for name in game_memory(games.n_agents)},
        "notes": seated and seated.notes(),
        "record": None if record is None else np.frombuffer(bytes(record)).tolist(),
    }
    text = json.dumps({"kind": _KIND, "format": FORMAT, "checksum": _checksum(game), "game": game}) + "\n"
    limits.fits("The saved game", len(text), limits.FILE_BYTES, "Play with fewer agents, or without record=True.")
    return files.write(path, text)


def read(path: files.PathLike) -> Stored:
    """In today's format. Whoever uses it must expect `files.DAMAGE`."""
    content = files.read_json(path, _KIND, FORMAT)
    game = content.get("game")
    if not isinstance(game, dict) or content.get("checksum") != _checksum(game):
        raise InputError(f"{path} has been changed or damaged since it was saved.\nRestore it from a copy.")
    return game if content["format"] > 2 else _migrated(game)


def restore(games: Games, stored: Stored, is_same_allocator: bool) -> None:
    """Into a game that has just begun. A field that the file lacks keeps its first value.

    So does a note, if the allocator is the one that played. Otherwise a missing note shows that this is another rule.
    """
    games.restore(_checked_board(stored["board"], games))
    if (notes := stored["notes"]) is not None:
        seated = games.seats["allocator"]
        notes = _as_source(notes, seated)
        seated.restore(_filled(notes, seated.notes()) if is_same_allocator else notes, games)


def record_of(stored: Stored, games: Games) -> bytearray | None:
    if stored["record"] is None:
        return None
    rows = np.array(stored["record"], float).reshape(games.t, games.n_agents + 1)
    if not (games.terms.kind.holds(rows[:, :-1]) and np.isin(rows[:, -1], range(games.n_agents)).all()):
        raise ValueError("its record is not of items and their owners")
    return bytearray(rows.tobytes())


def _as_source(notes: Stored, seated: Seated | None) -> Stored:
    """Until format 3, a user's compiled rule stored its memory as our own kernels do."""
    if type(seated) is CompiledSeat:
        return (
            {**notes, "inner": notes["inner"] and _as_source(notes["inner"], seated.inner)}
            if "inner" in notes
            else notes
        )
    if "rng" in notes and all(name in ("rng", "inner") or name.startswith("note_") for name in notes):
        return as_attributes({name: plain.from_plain(note) for name, note in notes.items() if name != "inner"})
    return notes


def _filled(notes: Stored, first: Stored) -> Stored:
    inner = {"inner": _filled(notes["inner"], first["inner"])} if notes.get("inner") and first.get("inner") else {}
    return {**first, **notes, **inner}


def _checksum(game: Mapping[str, object]) -> str:
    return hashlib.sha256(json.dumps(game, sort_keys=True).encode()).hexdigest()


def _checked_board(stored: Mapping[str, object], games: Games) -> dict[str, np.ndarray]:
    """Compiled code trusts every field, and uses some as indices."""
    board = {name: games.memory[name] for name in game_memory(games.n_agents)}
    board |= {name: plain.like(board[name], field, name) for name, field in stored.items()}
    t = board["t"][0]
    if not 0 <= t <= games.horizon or board["counts"].sum() != t:
        raise ValueError(f"it has given {t:,} items, which its horizon or its bundles deny")
    most_gain = (1 + 1e-9 * games.terms.is_weighted) / games.terms.weights.min()
    highest = {"item_type": max(0, games.terms.n_types - 1), "item": 1, "best_item": most_gain, "best_rate": np.inf}
    highest |= {
        "number": 0,
        "last_winner": games.n_agents - 1,
        "last_reward": 1,
        "advice": np.inf,
        "worst_chore": most_gain,
    }
    highest |= {"waste": 2 * t * most_gain} if games.terms.is_signed else {}
    for name, field in board.items():
        most = highest.get(name, t * most_gain)
        is_signed = games.terms.is_signed and name in _OF_VALUES
        lowest = NO_ONE if name in ("last_winner", "last_reward") else -most if is_signed else 0
        if not np.all((field >= lowest) & (field <= most)):
            raise ValueError(f"{name} is out of range")
    return board


def _migrated(game: Stored) -> Stored:
    """The last winner was not stored. The record has it, and so do the notes of the one rule that needed it."""
    settings, board = game["settings"], dict(game["board"])
    terms = {"n_agents": settings["n_agents"], "entitlements": game.get("entitlements")}
    terms |= {"horizon": settings["horizon"] or limits.HORIZON, "open_ended": settings["horizon"] is None}
    winners, notes = (game["record"] or [])[-1:], game["notes"]
    while notes:
        notes.pop("member", None)  # an idle note of format 1
        if "attributes" in notes:  # format 1 stored `state.rng` as a copy
            kept = ["Generator", notes["stream"]]
            notes["attributes"] = {
                name: ["same", 0] if note == kept else note for name, note in notes["attributes"].items()
            }
        if "liked_last" in notes:
            winners = np.flatnonzero(plain.from_plain(board["counts"]) > plain.from_plain(notes.pop("held")))
        notes = notes.get("inner")
    board |= {"last_winner": plain.as_plain(np.array(winners, np.int64))} if len(winners) else {}
    return {**game, "terms": terms, "seed": settings["seed"], "agents": settings["agents"], "board": board}
