"""Asking an allocator what it would do in states of our choosing."""

from collections.abc import Callable
from typing import cast

import numpy as np

from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat
from fairdiv_gym.game.layout import GAME
from fairdiv_gym.game.loop import SEAT
from fairdiv_gym.game.players import AllocatorPlayer, BuiltIn, CompiledAllocator, Mixture, as_it_plays
from fairdiv_gym.game.registry import require_support
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.intrinsics import row_at
from fairdiv_gym.kernels.jit import jitted
from fairdiv_gym.solvers.minimax.sizes import SUPPORTED
from fairdiv_gym.solvers.minimax.watching import PythonOracle, chance_of_second, oracle_of_compiled, refuse
from fairdiv_gym.user_code.compiling import UsersAllocator

# (t, states (s, 2), items (k, 2)), both as values, to the chance (s, k) that agent 1 gets the item.
Oracle = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


def oracle_for(allocator: AllocatorPlayer, terms: Terms) -> Oracle:
    terms.require("The exact best reply", SUPPORTED)
    if isinstance(allocator, UsersAllocator):
        return oracle_of_compiled(allocator, terms)
    if isinstance(allocator, BuiltIn) and allocator.is_frozen:
        require_support(allocator, terms)
        allocator = cast(AllocatorPlayer, as_it_plays(allocator, terms))
    if isinstance(allocator, Mixture):
        refuse(allocator, "it is a list of allocators")
    if not isinstance(allocator, CompiledAllocator):
        return PythonOracle(allocator, terms)
    if allocator.unsolvable_because:
        refuse(allocator, allocator.unsolvable_because)
    require_support(allocator, terms)
    setup = allocator.setup(terms)
    if setup.inner is None:
        inner = None
    else:
        inner = oracle_for(cast(AllocatorPlayer, setup.inner), terms)
    board = Board(terms, 1)
    seat = CompiledSeat(board, allocator, setup, "allocator")
    seat.start(board)

    def ask(t: int, states: np.ndarray, items: np.ndarray) -> np.ndarray:
        chances = np.empty((len(states), len(items)))
        _ask_kernel(board.memory.words, seat.memory.words, seat.entry.address, t, states, items, chances)
        return chances

    def ask_through_guard(t: int, states: np.ndarray, items: np.ndarray) -> np.ndarray:
        assert inner
        chooses_second = inner(t, states, items)
        answers = []
        for choice in (0, 1):
            seat.memory["choice"][:] = choice
            answers.append(ask(t, states, items))
        return answers[0] + chooses_second * (answers[1] - answers[0])

    return ask_through_guard if inner else ask


@jitted
def _ask_kernel(
    games: np.ndarray,
    seats: np.ndarray,
    address: int,
    t: int,
    states: np.ndarray,
    items: np.ndarray,
    chances: np.ndarray,
) -> None:
    game = row_at(GAME, games, 0)
    me = row_at(SEAT, seats, 0)
    game.t = t
    for s in range(len(states)):
        for k in range(len(items)):
            chances[s, k] = chance_of_second(address, game, me, (states[s, 0], states[s, 1]), items[k])
