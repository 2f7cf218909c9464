"""The allocator's certificate: a set of safe positions, with a winner for each item that leads back into the set.

A position with more slack than a listed one may stand in for it, so few need listing. With a horizon, the search says
which positions are safe. With none, each is taken to be safe until some item leaves it no safe winner. It is then lost,
and those that led to it choose again. What is left at the end is closed, and so keeps the promise for ever.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.slices import look
from fairdiv_gym.solvers.and_or.listing import NONE, Moves
from fairdiv_gym.solvers.and_or.positions import ABSENT, NEVER, OPEN
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.solver import Asked

_MOST_MOVES = 2 * 10**6
_MOST_MOVES_UNDER_TOTALS = 8 * _MOST_MOVES  # there, most items no longer fit
_WINNER, _CASE, _RENAMING = range(3)  # the columns of a case's choices


class TooManyCasesError(CannotPlayError):
    pass


class _Rows:
    """A list of positions that the compiled scan can read."""

    def __init__(self, width: int) -> None:
        self._room = np.zeros((16, width), np.int32)
        self.cases: list[int] = []

    @property
    def array(self) -> np.ndarray:
        return self._room[: len(self.cases)]

    def add(self, position: np.ndarray, case: int) -> None:
        if len(self.cases) == len(self._room):
            self._room = np.vstack([self._room, self._room])
        self._room[len(self.cases)] = position
        self.cases.append(case)

    def remove(self, case: int) -> None:
        row = self.cases.index(case)
        self._room[row : len(self.cases) - 1] = self._room[row + 1 : len(self.cases)]
        del self.cases[row]


@dataclass
class _Case:
    position: np.ndarray
    left: int | None  # items
    choices: np.ndarray  # (items, 3). The winner is NONE where the item cannot come, or has not been looked at
    users: set[int] = field(default_factory=set)  # the cases that lead here
    is_lost: bool = False


class SafeSet:
    """The first cases are one for each winner, who takes all the rest. The start comes after those."""

    def __init__(self, game: SmallGame, asked: Asked, horizon: int | None) -> None:
        self._game = game
        self._search = asked.search
        self._horizon = horizon
        self._start = game.may_win.shape[1]
        self._cases: dict[int, _Case] = {}
        self._moves = 0
        self._listed: defaultdict[int | None, _Rows] = defaultdict(lambda: _Rows(len(asked.start)))
        self._lost = _Rows(len(asked.start))  # negated, so that they cover what has less slack
        self._waiting: list[int] = []
        self._add(asked.start, horizon)

    def close(self) -> bool:
        """Returns whether the start is safe. If the time runs out, another call goes on from there."""
        while self._waiting and not self._cases[self._start].is_lost:
            look()
            number = self._waiting[-1]
            first_new = len(self._waiting)
            is_safe = self._cases[number].is_lost or self._choose_for(number)
            del self._waiting[first_new - 1]
            if not is_safe:
                self._lose(number)
        return not self._cases[self._start].is_lost

    def _add(self, position: np.ndarray, left: int | None) -> int:
        number = self._start + len(self._cases)
        self._cases[number] = _Case(position.copy(), left, np.full((len(self._game.items), 3), NONE, np.int32))
        self._listed[left].add(position, number)
        self._waiting.append(number)
        self._moves += len(self._game.items)
        if self._moves > (_MOST_MOVES_UNDER_TOTALS if self._game.totals else _MOST_MOVES):
            raise TooManyCasesError(
                f"The strategy has over {len(self._cases):,} cases.\nTake fewer values or items, or lower totals."
            )
        return number

    def _lose(self, number: int) -> None:
        case = self._cases[number]
        case.is_lost = True
        self._listed[case.left].remove(number)
        self._lost.add(-case.position, number)
        for user in case.users:
            choices = self._cases[user].choices
            choices[choices[:, _CASE] == number] = NONE
            self._waiting.append(user)

    def _choose_for(self, number: int) -> bool:
        """Returns whether every item has a winner that is not known to lose."""
        case = self._cases[number]
        left = None if case.left is None else case.left - 1
        moves = self._search.moves(case.position, NEVER if left is None else left)
        is_wanted = self._can_come(case, moves) & (case.choices[:, _WINNER] == NONE)
        has_heir = moves.heirs != NONE
        ending = np.flatnonzero(is_wanted & has_heir.any(axis=1))
        winners = has_heir[ending].argmax(axis=1)
        case.choices[ending] = np.column_stack([winners, moves.heirs[ending, winners], np.zeros_like(winners)])
        is_wanted[ending] = False
        is_open = moves.status == OPEN
        if not is_open[is_wanted].any(axis=1).all():
            return False
        listed = self._listed[left]
        for item in np.flatnonzero(is_wanted).tolist():
            winner, row, renaming = self._search.cover(listed.array, moves.children[item], is_open[item])
            if winner != NONE:
                case.choices[item] = winner, listed.cases[row], renaming
            elif not self._list_a_child(case, moves, item, left):
                return False
            self._cases[case.choices[item, _CASE]].users.add(number)
        return True

    def _can_come(self, case: _Case, moves: Moves) -> np.ndarray:
        """(items,). Under totals, the last item is all that remains."""
        fits = ~(moves.status == ABSENT).any(axis=1)
        if self._game.totals and case.left == 1:
            sizes = np.abs(self._game.items).sum(axis=1)
            return fits & (sizes == sizes[fits].max())
        return fits

    def _list_a_child(self, case: _Case, moves: Moves, item: int, left: int | None) -> bool:
        for winner in np.argsort(moves.dangers[item], kind="stable"):
            child = moves.children[item, winner]
            if moves.status[item, winner] == OPEN and not self._is_lost(child, left):
                case.choices[item] = winner, self._add(self._with_least_slack(child, left), left), 0
                return True
        return False

    def _is_lost(self, position: np.ndarray, left: int | None) -> bool:
        if left is not None or self._game.totals:
            return self._search.is_lost(position, left or self._game.n_agents * self._game.totals)
        return self._search.cover(self._lost.array, -position[None], np.ones(1, bool))[0] != NONE

    def _with_least_slack(self, position: np.ndarray, left: int | None) -> np.ndarray:
        """Without what the items that are left cannot use up."""
        if left is None or not self._game.is_linear:
            return position
        enough = np.resize(left * self._search.rules.reach + 1, len(position))
        return np.minimum(position, enough).astype(np.int32)

    def cases(self) -> list[dict[str, object]]:
        """Those that play reaches, as a strategy stores them. The start is the first."""
        order = np.lexsort(self._game.items.T[::-1])
        numbers = {self._start: 0}
        reached = [self._start]
        stored: list[dict[str, object]] = []
        shared: dict[tuple[int, ...], list[object]] = {}  # equal moves are one list, which saves most of the memory
        for number in reached:
            if number < self._start:
                stored.append({"all_to": number})
                continue
            choices = self._cases[number].choices[order]
            moves = []
            for choice in map(tuple, choices[choices[:, _WINNER] != NONE].tolist()):
                if choice not in shared:
                    winner, later, renaming = choice
                    if numbers.setdefault(later, len(reached)) == len(reached):
                        reached.append(later)
                    parts = [list(self._game.renamings[renaming])] if renaming else []
                    shared[choice] = [winner, numbers[later], *parts]
                moves.append(shared[choice])
            stored.append({"moves": moves})
        return stored
