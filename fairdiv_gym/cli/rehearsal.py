"""The second process of `kernels/ahead.py`. It plays built-in players in tiny games, and only the cache is kept."""

import sys
from contextlib import suppress
from typing import cast

from fairdiv_gym.adversaries.candidates import Candidates
from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.batches.games import Games
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.players import Compiled
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.ahead import ATTACKS, GUARD_OF
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.simulation import play

_TERMS = Terms(2, 4)


def _rehearse_attacks() -> None:
    """The two slowest to compile, which a search needs last."""
    for adversary in (Candidates(), specs.adversary("planner")):
        Games(Match(None, adversary, _TERMS), 1)


def _rehearse_guard(name: str) -> None:
    """And the rest of a game, but not the allocator behind the guard, which the first process has begun."""
    player = cast(Compiled, specs.allocator(name))
    CompiledSeat(Board(_TERMS, 1), player, player.setup(_TERMS), "allocator")
    play("round-robin", "identical", 2, 4, games=2)


def _rehearse(job: str) -> None:
    if job == ATTACKS:
        _rehearse_attacks()
    elif job.startswith(GUARD_OF):
        _rehearse_guard(job.removeprefix(GUARD_OF))
    else:
        Games(Match(specs.allocator(job), None, _TERMS), 1)


if __name__ == "__main__":
    for each in sys.argv[1:]:
        with suppress(FairDivError):
            _rehearse(each)
