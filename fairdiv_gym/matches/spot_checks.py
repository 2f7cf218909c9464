"""Whether a user's rule has played as written in the games of one call."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import IN_TURN, Match
from fairdiv_gym.game.players import METHODS, BuiltIn, Mixture, Seat, name_of
from fairdiv_gym.user_code.checks import check_games_apart
from fairdiv_gym.user_code.compiling import CAUSES, UsersCompiled
from fairdiv_gym.user_code.fingerprints import outside_state
from fairdiv_gym.user_code.functions import check_copies_apart, function_of, own_terms_in
from fairdiv_gym.user_code.trials import first_difference, rules_in

_SHOWN_TOO = ("item_type", "advice")
_LEAST_ITEMS = 500
_ONE_IN = 10_000  # of the call's items. That takes a few hundredths of a long call's time


@contextmanager
def checked(match: Match, seed: int, numbers: range) -> Iterator[None]:
    """Around the play of those games. Code that changes a variable outside it is tried beside a copy of itself."""
    rules = match.rules if len(numbers) > 1 else []
    rules = [rule for rule in rules if not hasattr(rule.player, f"{METHODS[rule.seat]}_batch")]
    before = [outside_state(rule.player) for rule in rules]
    own_terms = own_terms_in(match.terms) if len(numbers) > 1 else []
    before_terms = [outside_state(function_of(term)) for term in own_terms]
    yield
    for rule, variables in zip(rules, before, strict=True):
        if outside_state(rule.player) != variables:
            check_games_apart(rule)
    for term, variables in zip(own_terms, before_terms, strict=True):
        changed = [name for name, now in outside_state(function_of(term)).items() if now != variables.get(name)]
        if changed:
            check_copies_apart(term, match.terms, changed)
    spot_check(match, seed, numbers)


def spot_check(match: Match, seed: int, numbers: range, items: int | None = None) -> None:
    """Replay the first items uncompiled. Raises `PlayerError` at the first difference."""
    horizon = match.terms.horizon
    items = items or max(_LEAST_ITEMS, len(numbers) * horizon // _ONE_IN)
    numbers = numbers[: min(-(-items // horizon), _LEAST_ITEMS)]
    length = min(horizon, items)
    for seat in IN_TURN:
        player = match.player(seat)
        source = _uncompiled(player)
        if source is not player and not (seat == "adversary" and match.asks):
            played = list(_moves(match, seed, numbers, length))
            again = _moves(dataclasses.replace(match, **{seat: source}), seed, numbers, len(played), seat, played)
            if (item := first_difference((move for move, _ in played), (move for move, _ in again))) is not None:
                names = " or ".join(name_of(rule.player) for rule in rules_in(player, seat, match.terms))
                raise PlayerError(
                    f"{names} plays differently when compiled, at item {item} of its first games.\n{CAUSES}"
                )


def _uncompiled(player: Any) -> Any:
    """The player itself, unless a compiled rule is in it."""
    if isinstance(player, UsersCompiled):
        return player.uncompiled
    if isinstance(player, Mixture) and any(_uncompiled(each) is not each for each in player.members):
        return Mixture(tuple(map(_uncompiled, player.members)), player.weights)
    inner = getattr(player, "inner", None) if isinstance(player, BuiltIn) else None
    source = None if inner is None else _uncompiled(inner)
    return player if source is inner else dataclasses.replace(player, inner=source)


def _moves(
    match: Match,
    seed: int,
    numbers: range,
    length: int,
    only: Seat | None = None,
    script: list[tuple[np.ndarray, list[np.ndarray]]] | None = None,
) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """Each move, and all that was shown with it. With a script, `only` that seat moves, and the other repeats it."""
    games = Games(dataclasses.replace(match, adversary=None) if only == "allocator" else match, len(numbers))
    games.start(seed, numbers[0])
    with suppress(PlayerError), np.errstate(all="ignore"):
        for t in range(length):
            if script and only == "allocator":
                games.memory["item"][:] = script[t][0][:, :-1]
                games.memory["item_type"][:] = script[t][1][0]
                games.memory["advice"][:] = script[t][1][1]
            else:
                games.next_items()
            if script and only == "adversary":
                winners = script[t][0][:, -1].astype(np.int64)
            else:
                winners = games.choose()
            yield np.column_stack([games.memory["item"], winners]), [games.memory[name].copy() for name in _SHOWN_TOO]
            games.give(winners)
