"""What a live game does not know: the true values of some items, and the rewards that are still to be reported."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.base.errors import InputError, flag, number, whole
from fairdiv_gym.base.files import Stored
from fairdiv_gym.batches.games import Games
from fairdiv_gym.game.fields import NO_ONE


@contextmanager
def telling(games: Games, is_unknown: bool, seen: np.ndarray | None, item_type: object) -> Iterator[None]:
    """While one item is on show, the allocator is told what the caller has said of it. `item_type` is unchecked."""
    eyes = games.eyes
    is_bandit = eyes is not None and eyes.information.kind == "bandit"
    if (seen is not None and not eyes) or (item_type is not None and not is_bandit):
        raise InputError("seen= is for partial information, and item_type= for bandit.\nGive Game information=.")
    if not eyes:
        yield
        return
    if is_unknown and seen is None and not is_bandit:
        raise InputError("The item has no values.\nGive the true ones, or what is seen=.")
    if is_bandit:
        games.memory["item_type"][:] = whole("bandit's item_type", item_type, 0, games.terms.n_types - 1)
    if seen is not None:
        eyes.seen.show(seen)
    eyes.memory["is_unknown"][:] = is_unknown
    eyes.memory["is_told"][:] = seen is not None
    try:
        yield
    finally:
        eyes.memory["is_told"][:] = 0


@dataclass
class Unseen:
    lacks_truth: bool = False
    awaited: dict[int, tuple[int, int]] = field(default_factory=dict)  # by the item's number: its type and its winner

    def copy(self) -> "Unseen":
        return Unseen(self.lacks_truth, dict(self.awaited))

    @contextmanager
    def giving(self, games: Games, is_unknown: bool, seen: np.ndarray | None, item_type: object) -> Iterator[None]:
        """Around the giving of one item. `item_type` is unchecked."""
        with telling(games, is_unknown, seen, item_type):
            yield
        if not games.eyes:
            return
        self.lacks_truth |= is_unknown
        board = games.eyes.caught_up(games)
        if games.eyes.information.kind == "bandit" and is_unknown:
            self.awaited[games.t - 1] = int(games.memory["item_type"][0]), int(games.memory["last_winner"][0])
            board.memory["last_reward"][:] = NO_ONE

    def report(self, games: Games, reward: object, t: object) -> None:
        if not games.eyes or t not in self.awaited:
            raise InputError(
                f"No reward is awaited for item {t}.\nUnder bandit, one is for each item that came with no true values."
            )
        amount = number("The reward", reward, 0, 1)
        games.eyes.report(*self.awaited.pop(t), amount)
        if t == games.t - 1:
            games.eyes.seen.memory["last_reward"][:] = amount

    def as_plain(self) -> dict[str, object]:
        return {"lacks_truth": self.lacks_truth, "awaited": [[t, *rest] for t, rest in self.awaited.items()]}

    @staticmethod
    def of_plain(stored: Stored, games: Games) -> "Unseen":
        awaited = {
            t: (whole("A type", kind, 0, games.terms.n_types - 1), whole("A winner", winner, 0, games.n_agents - 1))
            for t, kind, winner in stored.get("awaited", ())
        }
        return Unseen(flag("lacks_truth", stored.get("lacks_truth", False)), awaited)
