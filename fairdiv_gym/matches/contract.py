"""The contract that every player keeps. Our own players pass these checks in our tests."""

from collections.abc import Iterable

import numpy as np

from fairdiv_gym.adversaries import Correlated, Identical
from fairdiv_gym.base.errors import CannotPlayError, PlayerError
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.players import Player, name_of
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import match_of, simulate
from fairdiv_gym.resolver.entry_points import PLAY

_SIZES = ((2, 1), (2, 20), (3, 2), (3, 20), (5, 23))


def check_allocator(
    allocator: specs.AllocatorSpec, sizes: Iterable[tuple[int, int]] = _SIZES, kind: str = "goods"
) -> None:
    """Raise `PlayerError` unless the allocator moves legally and reproducibly, on awkward items too.

    It also warns if the allocator draws from a generator of its own.

    Args:
        allocator: a spec or a player.
        sizes: the (agents, horizon) pairs to try.
        kind: of the items in those games.

    Example:
        >>> fd.check_allocator(lambda state: state.item.argmax())
    """
    player = specs.allocator(allocator)
    spread = Kind.of(kind).spread
    trials = {}
    for n, horizon in sizes:
        adversaries = {
            "random values": Identical(spread(np.array([0, 0.3, 1]))),
            "nothing but ties": Identical([1]),
            "worthless items": Identical([0]),
            "an agent who values nothing": Correlated(np.arange(n)[:, None] * spread(np.array([0, 0.5, 1])) / n),
            "an adaptive adversary": specs.adversary("envy-walk"),
        }
        for what, adversary in adversaries.items():
            trials[f"{what}, {n} agents, {horizon} items"] = match_of(
                PLAY, player, adversary, n, horizon, {"kind": kind}
            )
    _check(player, trials)


def check_adversary(
    adversary: specs.AdversarySpec, sizes: Iterable[tuple[int, int]] = _SIZES, kind: str | None = None
) -> None:
    """Raise `PlayerError` unless the adversary shows legal items, reproducibly.

    Args:
        adversary: a spec or a player.
        sizes: the (agents, horizon) pairs to try.
        kind: of the items in those games. By default the adversary's own, or else goods.

    Example:
        >>> fd.check_adversary(lambda state: state.rng.random(state.n_agents))
    """
    player = specs.adversary(adversary)
    trials = {}
    for n, horizon in sizes:
        for name in ("random", "greedy-envy"):
            try:
                trials[f"{name}, {n} agents, {horizon} items"] = match_of(
                    PLAY, specs.allocator(name), player, n, horizon, {"kind": kind}
                )
            except CannotPlayError:
                break
    _check(player, trials)


def _check(player: Player, trials: dict[str, Match]) -> None:
    refusals = []
    for what, match in trials.items():
        try:
            together = simulate(match, 3, seed=1, record=True)
            alone = simulate(match, 1, seed=1, record=True, first=2)
        except CannotPlayError as error:
            refusals.append(str(error))
            continue
        except PlayerError as error:
            raise PlayerError(f"{error}\nThe game: {what}.") from error
        for record in ("values", "owners"):
            if not np.array_equal(getattr(together, record)[2], getattr(alone, record)[0]):
                raise PlayerError(
                    f"{name_of(player)} played one game in two ways ({what}).\n"
                    "Draw randomness from state.rng, and keep notes on self, not in the class or in globals."
                )
    if len(refusals) == len(trials):
        raise PlayerError(f"{name_of(player)} could play none of the trial games. {' '.join(refusals[:1])}")
