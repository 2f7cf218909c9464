"""Saved and live games of older formats.

A saved game of format 1 had only the players, the values and the owners. Format 2 had entitlements in place of the
terms. Of what the allocator was told, format 3 had only what was seen, and the advice.

A live game of format 1 had no entitlements, and could not say that two notes are one object. Format 2 had its terms in
parts, and did not store the last winner. Until format 4, the scale was always 1.
"""

import numpy as np

from fairdiv_gym.base import limits, plain
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.metrics.evaluate import as_matrix
from fairdiv_gym.user_code.compiled_seats import as_attributes


def saved_game(content: Stored) -> Stored:
    """In today's format."""
    if content["format"] >= 3:
        return content
    n, horizon = as_matrix(content.get("values", [])).shape
    return {**content, "terms": {"n_agents": n, "horizon": horizon, "entitlements": content.get("entitlements")}}


def live_game(game: Stored, stored_format: int) -> Stored:
    """In today's format, but for the allocator's notes: see `notes_for`."""
    if stored_format < 4:
        game = {**game, "scale": 1}
    if stored_format >= 3:
        return game
    settings = game["settings"]
    terms = {
        "n_agents": settings["n_agents"],
        "entitlements": game.get("entitlements"),
        "horizon": settings["horizon"] or limits.HORIZON,
        "open_ended": settings["horizon"] is None,
    }
    board = dict(game["board"])
    winners = (game["record"] or [])[-1:]
    notes = game["notes"]
    while notes:
        notes.pop("member", None)  # an idle note of format 1
        if "attributes" in notes:  # format 1 stored `state.rng` as a copy
            kept = ["Generator", notes["stream"]]
            attributes = notes["attributes"].items()
            notes["attributes"] = {name: ["same", 0] if note == kept else note for name, note in attributes}
        if "liked_last" in notes:  # the one rule that needed the last winner kept what it takes to tell
            winners = np.flatnonzero(plain.from_plain(board["counts"]) > plain.from_plain(notes.pop("held")))
        notes = notes.get("inner")
    if len(winners):
        board["last_winner"] = plain.as_plain(np.array(winners, np.int64))
    return {**game, "terms": terms, "seed": settings["seed"], "agents": settings["agents"], "board": board}


def notes_for(seated: Seated | None, notes: Stored) -> Stored:
    """Until format 3, a user's compiled rule stored its memory as our own kernels do."""
    if type(seated) is CompiledSeat:
        if notes.get("inner"):
            return {**notes, "inner": notes_for(seated.inner, notes["inner"])}
        return notes
    if "rng" in notes and all(name in ("rng", "inner") or name.startswith("note_") for name in notes):
        return as_attributes({name: plain.from_plain(note) for name, note in notes.items() if name != "inner"})
    return notes
