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
from fairdiv_gym.game.layout import FIELDS, check_ranges
from fairdiv_gym.legacy import games as legacy

FORMAT = 4
_KIND = "live game"


def write(path: files.PathLike, games: Games, record: bytearray | None, about: Mapping[str, object]) -> Path:
    seated = games.seats.get("allocator")
    game = {
        **about,
        "terms": games.terms.as_plain(),
        "seed": int(games.seeds[0]),
        "board": {name: plain.as_plain(games.memory[name]) for name in FIELDS},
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
    return legacy.live_game(game, content["format"])


def restore(games: Games, stored: Stored, is_same_allocator: bool) -> None:
    """Into a game that has just begun. A field that the file lacks keeps its first value.

    So does a note, if the allocator is the one that played. Otherwise a missing note shows that this is another rule.
    """
    games.restore(_checked_board(stored["board"], games))
    if (notes := stored["notes"]) is not None:
        seated = games.seats["allocator"]
        notes = legacy.notes_for(seated, notes)
        seated.restore(_filled(notes, seated.notes()) if is_same_allocator else notes, games)


def record_of(stored: Stored, games: Games, scale: float) -> bytearray | None:
    """Its values are in the user's units, and the board's are divided by the scale."""
    if stored["record"] is None:
        return None
    rows = np.array(stored["record"], float).reshape(games.t, games.n_agents + 1)
    winners = range(games.n_agents + games.terms.has_discards)
    if not (games.terms.items.contains(rows[:, :-1] / scale) and np.isin(rows[:, -1], winners).all()):
        raise ValueError("its record is not of items and their owners")
    return bytearray(rows.tobytes())


def _filled(notes: Stored, first: Stored) -> Stored:
    if notes.get("inner") and first.get("inner"):
        inner = {"inner": _filled(notes["inner"], first["inner"])}
    else:
        inner = {}
    return {**first, **notes, **inner}


def _checksum(game: Mapping[str, object]) -> str:
    return hashlib.sha256(json.dumps(game, sort_keys=True).encode()).hexdigest()


def _checked_board(stored: Mapping[str, object], games: Games) -> dict[str, np.ndarray]:
    """Compiled code trusts every field, and uses some as indices."""
    board = {name: games.memory[name] for name in FIELDS}
    board |= {name: plain.like(board[name], field, name) for name, field in stored.items()}
    t = board["t"][0]
    discarded = t - board["counts"].sum()
    if not 0 <= t <= games.horizon or not 0 <= discarded <= t * games.terms.has_discards:
        raise ValueError(f"it has given {t:,} items, which its horizon or its bundles deny")
    check_ranges(board, games.terms, t)
    return board
