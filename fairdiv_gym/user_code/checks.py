"""Whether a copy, a look-ahead, a stored form and a worker's form of a user's rule each play as the rule does.

Play decides. The walker only finds the name of the note to blame.
"""

import functools
import json
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from types import BuiltinMethodType, FunctionType
from typing import TypeVar, cast

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError, InputError, PlayerError
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.players import Player, name_of
from fairdiv_gym.game.seats import Seated
from fairdiv_gym.kernels.streams import COPY_OF_ALLOCATOR, Generators
from fairdiv_gym.user_code import copies
from fairdiv_gym.user_code.fingerprints import fingerprint, outside_state
from fairdiv_gym.user_code.seats import PythonSeat
from fairdiv_gym.user_code.snapshots import generator_states, undone
from fairdiv_gym.user_code.trials import Moves, Rule, first_difference
from fairdiv_gym.user_code.walker import Walker, attributes_of, is_ours

Answer = TypeVar("Answer")
_SHORT = 30
_FIRST = np.zeros(1, np.int64)
_CONTAINERS = (list, dict, set, deque, np.ndarray)
_KEEP_ON_SELF = "Write the rule as a class, keep its notes on self, and draw from state.rng."


class UntrueCopyError(CannotPlayError):
    """A search cannot use copies of this rule. Other searches may still attack it."""


def _once(check: Callable[[Rule], Answer]) -> Callable[[Rule], Answer]:
    """In each process, for each version of a rule that passes, and each size."""
    passed: dict[object, Answer] = {}

    @functools.wraps(check)
    def checked(rule: Rule) -> Answer:
        key = fingerprint(rule.player, True), rule.seat, fingerprint(rule.terms, True)
        if key not in passed:
            passed[key] = check(rule)
        return passed[key]

    return checked


def _differing(before: Mapping[str, object], after: Mapping[str, object]) -> list[str]:
    return [name for name in {**before, **after} if before.get(name) != after.get(name)]


def _changed_outside(rule: Rule, seated: Seated, board: Board, items: int) -> tuple[list[str], list[str]]:
    """The variables, and the generators, that this copy changes outside itself as it plays on."""
    seen: list[tuple[dict[str, str], dict[str, str]]] = []

    def look(seated: Seated, now: Board) -> None:
        if now.t in (first, first + 1, min(first + items, now.horizon) - 1):
            seen.append((outside_state(rule.player), generator_states(rule.player)))

    first = board.t
    rule.trial(seated, board, items, look)
    variables = {name: None for own, _ in seen for name in _differing(seen[0][0], own)}
    generators = {name: None for _, own in seen for name in _differing(seen[0][1], own)}
    return list(variables), list(generators)


def _notes_that_differ(first: Seated, second: Seated) -> list[str]:
    notes = [
        {f"self.{name}": fingerprint(note, True) for name, note in attributes_of(player).items()}
        for player in (cast(PythonSeat, seated).copies[0] for seated in (first, second))
    ]
    return _differing(*notes)


def check_first_copy(rule: Rule) -> None:
    """Only a rule that holds what `copy.deepcopy` leaves shared is tried, so that no other is called unasked."""
    if not is_ours(rule.player) and any(_left_shared(rule.player)):
        _compare_with_the_original(rule)


def _left_shared(player: object) -> Iterator[str]:
    for place, part in (walker := Walker(player)).walk(into_code=False):
        is_bound = isinstance(part, BuiltinMethodType) and isinstance(part.__self__, _CONTAINERS)
        has_a_closure = isinstance(part, FunctionType) and part.__closure__
        if (
            is_bound
            or has_a_closure
            or (hasattr(type(part), "__deepcopy__") and walker.is_users(type(part).__module__))
        ):
            yield place


@_once
def _compare_with_the_original(rule: Rule) -> None:
    def as_itself(player: Player) -> Moves:
        seated, board = rule.started()
        cast(PythonSeat, seated).copies = [player]
        with undone(player):
            return rule.trial(seated, board, _SHORT)

    twin = copies.for_a_batch(rule.player)
    before = fingerprint(twin, True)
    _ = as_itself(twin)
    if fingerprint(twin, True) != before or _changed_outside(rule, *rule.started(), _SHORT)[1]:
        return  # its play could not be undone, or depends on a generator that all games share
    own = as_itself(rule.player)
    copied = rule.trial(*rule.started((0, 0)), _SHORT)
    if first_difference([np.repeat(move, 2, axis=0) for move in own], copied) is not None:
        raise PlayerError(
            f"Each game plays a copy of {name_of(rule.player)}, and a copy plays differently, because all copies share "
            f"{' or '.join(_left_shared(rule.player))}.\nUse a method in its place, and keep notes as plain attributes."
        )


@_once
def check_games_apart(rule: Rule) -> tuple[list[str], list[str]]:
    """A game must go the same while a copy plays beside it. Returns what `_changed_outside` does."""

    def branch(seated: Seated, board: Board) -> None:
        with undone(rule.player, only_generators=True):
            seated.select(_FIRST).move(board.copy())

    variables, generators = _changed_outside(rule, *rule.started(), _SHORT)
    seated, board = rule.started()
    if first_difference(rule.trial(seated, board, _SHORT), rule.trial(*rule.started(), _SHORT, branch)) is not None:
        shared = variables or _left_shared(cast(PythonSeat, seated).copies[0])
        raise UntrueCopyError(
            f"{name_of(rule.player)} plays otherwise beside a copy, through "
            f"{' or '.join(shared) or 'something that changes outside it'}.\n{_KEEP_ON_SELF}"
        )
    return variables, generators


@_once
def check_branching(rule: Rule) -> bool:
    """A copy that is made in mid-game must go on as the game would, and leave that game alone.

    Returns whether the rule draws from a generator outside itself, which no copy can repeat.
    """
    variables, generators = check_games_apart(rule)
    if not generators and not variables:
        seated, board = rule.started(range(3))
        rows = np.array([2, 0, 2])
        rule.trial(seated, board, min(_SHORT, board.horizon // 2))
        twin = seated.select(rows)
        copied = rule.trial(twin, board.copy(rows), _SHORT)
        own = rule.trial(seated, board, _SHORT)
        if first_difference([move[rows] for move in own], copied) is not None:
            notes = ", ".join(f"self.{name}" for name in attributes_of(cast(PythonSeat, twin).copies[0]))
            raise UntrueCopyError(
                f"A copy of one game of {name_of(rule.player)} goes on otherwise, through one of {notes}.\n"
                "In a batch, keep each note as an array or a list whose first axis is the game."
            )
    return bool(generators)


@_once
def check_look_ahead(rule: Rule) -> bool:
    """Where two seeds have led to the same allocation, a copy with other dice must give the same odds under both.

    If it does not, it knows something of the real draws. Returns what `check_branching` does.
    """
    count = min(16 * rule.terms.n_agents, 256)
    draws_outside = check_branching(rule)

    def asked(seed: int) -> tuple[Seated, Moves, list[np.ndarray]]:
        def ask(seated: Seated, board: Board) -> None:
            with undone(rule.player, only_generators=True):
                odds.append(seated.foresee(board, Generators.seeded(board.t, board.numbers, COPY_OF_ALLOCATOR)))

        seated, board = rule.started(range(count), seed)
        odds = list[np.ndarray]()
        return seated, rule.trial(seated, board, 6, ask), odds

    first, moves, odds = asked(1)
    second, other_moves, other_odds = asked(2)
    is_alike = np.ones(count, bool)
    for move, other_move, own, others in zip(moves, other_moves, odds, other_odds, strict=False):
        if np.abs(own - others)[is_alike].max(initial=0) > 1e-5:
            raise UntrueCopyError(
                f"An adversary that asks a copy of {name_of(rule.player)} would see its coins, which it keeps in "
                f"{' or '.join(_notes_that_differ(first, second))}.\n"
                "Draw from state.rng when a choice is made, or attack it by a method that asks no copy."
            )
        is_alike &= move[:, -1] == other_move[:, -1]
    return draws_outside


class _Reordered(set[object]):
    """A set as another process may hold it: its order depends on its history, and on the process's hashes."""

    def __iter__(self) -> Iterator[object]:
        return reversed(list(super().__iter__()))

    def pop(self) -> object:
        last = next(iter(self), None)
        self.remove(last)
        return last


def check_stored(rule: Rule, seated: Seated, board: Board, outside_at_start: Mapping[str, str]) -> None:
    """A live game's allocator, restored from its stored notes, must go on as it does itself."""
    stored = json.loads(json.dumps(seated.notes()))
    variables, generators = _changed_outside(rule, seated.select(_FIRST), Board.copy(board), _SHORT)
    outside = generators or [*_differing(outside_at_start, outside_state(rule.player)), *variables]
    if outside:
        name = outside[0]
        raise InputError(
            f"The game cannot be saved, because {name}, which {name_of(rule.player)} reads, changes as the game goes "
            f"on, and lives outside the player.\n{_KEEP_ON_SELF}"
        )
    twin = seated.select(_FIRST)
    sets = dict[str, set[object]]()
    twin.start(Board.copy(board))
    twin.restore(stored, board)
    if players := getattr(twin, "copies", None):
        sets = {place: part for place, part in Walker(players[0]).walk(into_code=False) if type(part) is set}
        memo: copies.Memo = {id(part): _Reordered(part) for part in sets.values()}
        stream = twin.generators[0]  # type: ignore[attr-defined]
        players[0] = copies.for_a_batch(players[0], memo | {id(stream): stream})
    own = rule.trial(seated.select(_FIRST), Board.copy(board))
    if first_difference(own, rule.trial(twin, Board.copy(board))) is not None:
        notes = list(sets) or list(stored["attributes"]) or ["something outside it"]
        raise InputError(
            f"The game cannot be saved, because {name_of(rule.player)} would go on otherwise, through "
            f"{' or '.join(notes)}.\n{'Iterate over sorted(…) of a set, or keep a list.' if sets else _KEEP_ON_SELF}"
        )


@_once
def moves_of(rule: Rule) -> Moves:
    """For a worker to send back. There, notes outside the rule would start again with each task."""
    if _changed_outside(rule, *rule.started(), _SHORT)[0]:
        check_games_apart(rule)
    return rule.trial(*rule.started(), _SHORT)


def check_workers_moves(rule: Rule, moves: Moves) -> None:
    if (item := first_difference(moves_of(rule), moves)) is not None:
        raise PlayerError(
            f"On a worker, {name_of(rule.player)} plays differently from item {item} of a trial game on. A file that "
            "it imports or reads may have changed since it was loaded here.\nStart Python again, or use one job."
        )
