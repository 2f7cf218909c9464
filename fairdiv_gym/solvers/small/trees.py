"""The adversary's certificate: a small tree, with a case for each position, shared up to a renaming of the agents."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import look
from fairdiv_gym.solvers.and_or.positions import ABSENT, BARRED, BREACHED, OPEN
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.solver import Asked

_RIVALS = 8  # of the items that win soonest, so many are worked out to the end, and the smallest proof is kept
_MOST_COMPARED = 40_000  # items, over all positions. From then on, the roundest that wins is taken
_MOST_CASES = 30_000
Position = tuple[int, ...]


class _Plan(NamedTuple):
    item: int  # for the canonical position
    cases: frozenset[Position]  # all that its proof needs


class Tree:
    """Of a promise that the adversary can break within so many items. Under totals, it need not be the shortest."""

    def __init__(self, game: SmallGame, asked: Asked, items: int, is_shortest: bool) -> None:
        self._game = game
        self._search = asked.search
        self._start = asked.start
        self._plans: dict[Position, _Plan] = {}
        self._compared = 0
        self._numbers: dict[Position, tuple[int, tuple[int, ...]]] = {}  # each case's, and its renaming to canonical
        self.cases: list[dict[str, object]] = []  # as `docs/formats.md` describes them
        start = self._canonical(asked.start)[0]
        if is_shortest or not game.totals:
            self.items = self._search.fewest(asked.start, items) or items
            self._plan(start, self.items)
        else:
            self.items = self._plan_as_found(start, items, {})
        self._branch(asked.start)

    def _canonical(self, position: np.ndarray) -> tuple[Position, tuple[int, ...]]:
        """And the renaming that gives it."""
        renamed = map(tuple, position[self._search.rules.renamings].tolist())
        return min(zip(renamed, self._game.renamings, strict=True))

    def _plan(self, key: Position, most: int) -> _Plan:
        """For a canonical position that is lost within `most` items."""
        if key in self._plans:
            return self._plans[key]
        self._check_size()
        position = np.array(key, np.int32)
        left = (self._search.fewest(position, most) or most) - 1
        winning = self._winning(position, left)

        def guess(keys: frozenset[Position]) -> float:
            return sum(2.0 ** (self._search.fewest(np.array(each, np.int32), left) or left) for each in keys)

        rivals = sorted(winning, key=guess)[:_RIVALS]
        plans = [
            _Plan(winning[keys], frozenset([key]).union(*(self._plan(each, left).cases for each in sorted(keys))))
            for rank, keys in enumerate(rivals)
            if rank == 0 or self._compared < _MOST_COMPARED
        ]
        self._plans[key] = min(plans, key=lambda plan: (len(plan.cases), plan.item))
        return self._plans[key]

    def _plan_as_found(self, key: Position, most: int, depths: dict[Position, int]) -> int:
        """From what the search has already found to win, however long that is. Returns the most items that it takes."""
        if key not in depths:
            self._check_size()
            position = np.array(key, np.int32)
            self._search.is_lost(position, most)
            winning = self._winning(position, most - 1, may_search=False)
            winning = winning or self._winning(position, most - 1)  # the table has forgotten
            remaining = self._search.rules.remaining
            keys = min(winning, key=lambda keys: sum(int(remaining[list(each)].sum()) ** 2 for each in keys))
            self._plans[key] = _Plan(winning[keys], keys)
            depths[key] = 1 + max((self._plan_as_found(each, most - 1, depths) for each in keys), default=0)
        return depths[key]

    def _check_size(self) -> None:
        if len(self._plans) > _MOST_CASES:
            raise CannotPlayError(f"The proof has over {_MOST_CASES:,} cases.\nAsk for a lower level, or fewer values.")

    def _winning(self, position: np.ndarray, left: int, may_search: bool = True) -> dict[frozenset[Position], int]:
        """The positions that a winning item leaves, and the roundest such item."""
        is_lost = self._search.is_lost if may_search else self._search.is_known_lost
        moves = self._search.moves(position, left)
        has_no_escape = ~((moves.status == ABSENT) | (moves.heirs >= 0)).any(axis=1)
        winning: dict[frozenset[Position], int] = {}
        for item in np.flatnonzero(has_no_escape).tolist():
            look()
            self._compared += 1
            if may_search and winning and self._compared > _MOST_COMPARED:
                break
            open_ones = moves.children[item, moves.status[item] == OPEN]
            if all(left and is_lost(child, left) for child in open_ones):
                winning.setdefault(frozenset(self._canonical(child)[0] for child in open_ones), item)
        return winning

    def _ending(self, position: np.ndarray) -> dict[str, object]:
        """With the amount, wherever the position tells it."""
        game = self._game
        if not game.is_linear:
            return {"agents": list(game.cells[self._search.rules.is_breach[position].argmax()])}
        cell = int(position[: len(game.cells)].argmin())
        ending: dict[str, object] = {"agents": list(game.cells[cell])}
        if game.has_units:
            ending["amount"] = str(int(self._start[cell] - position[cell]) * game.unit)
        return ending

    def _branch(self, position: np.ndarray, status: int = OPEN) -> dict[str, object] | None:
        """A case is written in the names that its agents have where it first arises."""
        if status == BARRED:
            return None
        if status == BREACHED:
            return self._ending(position)
        game = self._game
        key, renaming = self._canonical(position)
        if key not in self._numbers:
            self._numbers[key] = len(self.cases), renaming
            planned = game.item(self._plans[key].item)
            item = tuple(planned[renaming.index(agent)] for agent in range(game.n_agents))
            case: dict[str, object] = {"item": list(map(str, item))}
            self.cases.append(case)
            moves = self._search.moves(position, 0)
            index = game.index_of(item)
            case["branches"] = list(map(self._branch, moves.children[index].copy(), moves.status[index].tolist()))
        number, theirs = self._numbers[key]
        if np.array_equal(position[self._search.rules.renamings[game.renamings.index(theirs)]], key):
            return {"case": number}
        return {"case": number, "renaming": [renaming[theirs.index(agent)] for agent in range(game.n_agents)]}
