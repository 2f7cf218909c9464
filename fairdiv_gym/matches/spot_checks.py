"""Replaying some of a call's games uncompiled, to see whether a user's compiled rule played as its source does."""

import dataclasses
import time
import warnings
from typing import TypeVar

import numpy as np

from fairdiv_gym.base.errors import PlayerError
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.players import Mixture, Player, name_of
from fairdiv_gym.matches.compiling import CAUSES_OF_DIFFERENCES, StandIn, UsersAdversary, UsersAllocator

_SHARE = 0.05  # of the time that games with such a rule take
_LEAST_SECONDS = 0.1  # of one replay. Short calls pay for it together, and so only some of them are replayed
_debts: dict[object, float] = {}  # by kernel: the seconds of replaying that its calls have not yet earned

Held = TypeVar("Held", bound=Player | None)


class PlaysDifferentlyWarning(UserWarning):
    """A compiled rule made another move than its source."""


def _uncompiled(player: Held, found: list[UsersAllocator | UsersAdversary]) -> Held:
    """The player with each compiled rule's source in its place. The rules are added to `found`."""
    twin: object = player
    if isinstance(player, UsersAllocator | UsersAdversary):
        found.append(player)
        twin = player.uncompiled
    elif isinstance(player, Mixture):
        twin = Mixture(tuple(_uncompiled(member, found) for member in player.members))
    elif type(player).__module__.startswith("fairdiv_gym") and getattr(player, "inner", None):
        twin = dataclasses.replace(player, inner=_uncompiled(player.inner, found))  # type: ignore[type-var, union-attr]
    return twin  # type: ignore[return-value]


def spot_check(match: Match, seed: int, numbers: range, seconds: float) -> None:
    """Warn at the first difference, in as many of these games as a share of the call's `seconds` allows."""
    rules: list[UsersAllocator | UsersAdversary] = []
    source = Match(_uncompiled(match.allocator, rules), _uncompiled(match.adversary, rules), match.terms)
    if all(isinstance(rule, StandIn) for rule in rules):
        return
    started, kernel = time.monotonic(), rules[0].setup(match.terms.of_game(seed, 0)).kernel
    debt = _debts[kernel] = _debts.get(kernel, 0.0) - _SHARE * seconds
    if debt >= 0:
        return
    deadline = started + max(-debt, _LEAST_SECONDS)
    for number in numbers:
        if (item := _first_difference(match, source, seed, number, deadline)) is not None:
            names = " or ".join(map(name_of, rules))
            message = f"{names} plays differently when compiled, at item {item} of game {number}, so these results are"
            warnings.warn(f"{message} not those of its source. {CAUSES_OF_DIFFERENCES}", PlaysDifferentlyWarning, 5)
            return  # at no cost, so that the next call is checked too
        if time.monotonic() > deadline:
            break
    _debts[kernel] = max(0.0, debt + time.monotonic() - started)


def _first_difference(match: Match, source: Match, seed: int, number: int, deadline: float) -> int | None:
    pair = Games(match, 1), Games(source, 1)
    for games in pair:
        games.start(seed, number)
    for t in range(match.terms.horizon):
        try:
            with np.errstate(all="ignore"):
                for games in pair:
                    games.run(t + 1)
        except PlayerError:
            return t
        (counts, item), (true_counts, true_item) = ((each.memory["counts"], each.memory["item"]) for each in pair)
        if (counts != true_counts).any() or np.abs(item - true_item).max() > 1e-9 * true_item.max():
            return t
        if time.monotonic() > deadline:
            break
    return None
