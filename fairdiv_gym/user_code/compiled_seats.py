"""The seat of a user's compiled rule. It stores its notes as the rule's source would, so either can open the game."""

from collections.abc import Mapping

import numpy as np

from fairdiv_gym.base import plain
from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.moves import blame
from fairdiv_gym.kernels.streams import generator, words_of
from fairdiv_gym.user_code.numba_views import IS_SET
from fairdiv_gym.user_code.seats import PythonSeat
from fairdiv_gym.user_code.walker import attributes_of


def as_attributes(memory: Mapping[str, np.ndarray]) -> dict[str, object]:
    """From the stream and the notes of one game, to what a `PythonSeat` stores."""
    notes = {name.removeprefix("note_"): note[0] for name, note in memory.items() if name.startswith("note_")}
    held = {name: note for name, note in notes.items() if not name.startswith(IS_SET) and notes.get(IS_SET + name, 1)}
    attributes = {name: plain.as_plain(note if note.ndim else note.item()) for name, note in held.items()}
    return {"stream": plain.as_plain(generator(memory["rng"][0]).bit_generator.state), "attributes": attributes}


class UsersCompiledSeat(CompiledSeat):
    def blamed(self, board: Board, error: Exception) -> PlayerError | None:
        moving = np.flatnonzero(self.memory["is_moving"])
        if len(moving):
            g = moving[0]
            return blame(self.player, f"item {board.memory['t'][g]} of game {board.numbers[g]}", error)
        return None

    def notes(self) -> dict[str, object]:
        """Those that have changed, or that have been set."""
        first = self.setup.initial
        memory = {name: self.memory[name] for name in ("rng", *self.setup.notes)}
        return as_attributes({name: note for name, note in memory.items() if np.any(note != first.get(name))})

    def restore(self, stored: Stored, board: Board) -> None:
        source = PythonSeat(vars(self.player)["uncompiled"], self.seat)
        source.start(board)
        source.restore(stored, board)
        self.memory["rng"][:] = words_of(source.generators[0])
        for name, note in attributes_of(source.copies[0]).items():
            if name in stored["attributes"] and note is not None:
                if f"note_{name}" not in self.memory:
                    raise ValueError(f"{name} is no note of the compiled rule")
                self.memory[f"note_{name}"][0] = note
                if np.any(self.memory[f"note_{name}"][0] != note) and not np.isnan(note).any():
                    raise ValueError(f"{name} has another type in the compiled rule")
                if f"note_{IS_SET}{name}" in self.memory:
                    self.memory[f"note_{IS_SET}{name}"][0] = 1
