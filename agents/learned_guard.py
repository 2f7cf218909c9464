"""The learned guard: a rule plays freely, until the learned value of the game says that envy would pass a limit.

The *value* of a position is the envy that best play by both sides would end with. A winner is *allowed* if the tight
guard finds them safe, and they leave a value of at most the limit. If no one is, the safe winner with the least value
is. A rule that puts off repaying envy meets the limit on typical items too. Only the tight guard's bound is proved.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.agents.tight_guard import preferred_safe, safest
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.compiled_seats import CompiledSeat, inner_choice
from fairdiv_gym.game.players import Compiled, Setup
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Own, Struct
from fairdiv_gym.lookahead.tight_sums import add_up, is_far_from_the_bound, look_at_time, sum_if_won
from fairdiv_gym.networks import value_files
from fairdiv_gym.networks.game_value import (
    look_at_item,
    look_at_position,
    network_constants,
    network_memory,
    value_if_won,
)


@inlined
def _is_far_from_the_limit(game: Struct, me: Struct) -> bool:
    """No position is worse than one in which every envy equals the largest, and the network need not be asked."""
    return game.envy + 1 + me.first_value * math.sqrt((game.horizon - game.t - 1) / game.horizon) <= me.limit


@inlined
def _mark_allowed(game: Struct, me: Struct, choice: int) -> None:
    """Set `me.safe`. It stops at once if the choice, which comes first, is allowed; so −1 marks every winner."""
    look_at_time(game, me)
    n = game.n_agents
    are_all_safe = is_far_from_the_bound(game, me)
    is_far = _is_far_from_the_limit(game, me)
    whole = 0.0 if are_all_safe else add_up(game, me, False)
    least = -1
    if not is_far:
        look_at_position(game, me, game.horizon - game.t - 1)
        look_at_item(game, me, 0)
    for k in range(n):
        a = (max(choice, 0) + k) % n
        me.safe[a] = are_all_safe or sum_if_won(game, me, whole, a, False) <= 1
        if me.safe[a]:
            me.harms[a] = -np.inf if is_far else value_if_won(game, me, a)
            me.safe[a] = me.harms[a] <= me.limit
            if least < 0 or me.harms[a] < me.harms[least]:
                least = a
        if a == choice and me.safe[a]:
            return
    me.safe[least if least >= 0 else safest(game, me)] = True


@kernel
def learned_guarded(game: Struct, me: Struct) -> int:
    choice = inner_choice(game, me)
    if choice == game.n_agents:
        return choice
    _mark_allowed(game, me, choice)
    if me.safe[choice]:
        return choice
    me.overruled += 1
    return preferred_safe(game, me)


@kernel
def mark_allowed(game: Struct, me: Struct) -> int:
    _mark_allowed(game, me, -1)
    return 0


@kernel
def _first_value(game: Struct, me: Struct) -> int:
    look_at_position(game, me, game.horizon)
    look_at_item(game, me, 0)
    me.harms[0] = value_if_won(game, me, 0)
    return 0


def _value_at_the_start(n: int, horizon: int, weights: np.ndarray) -> float:
    board = Board(Terms(n, horizon), 1)
    setup = Setup(_first_value, network_constants(weights, 0.0), {}, network_memory(n))
    seat = CompiledSeat(board, Compiled(), setup, "allocator")
    seat.move(board)
    return float(seat.memory["harms"][0, 0])


def learned_memory(terms: Terms, weights: np.ndarray, room: float) -> tuple[dict[str, ArrayLike], dict[str, Own]]:
    """What the kernels share and their scratch, beside the tight guard's.

    The limit is `room` times the value of the game for two agents, who are the hardest to keep fair. The value for more
    is lower, but their cheapest allocations of typical items have more envy, and a lower limit would forbid those.
    """
    first = _value_at_the_start(terms.n_agents, terms.horizon, weights)
    limit = room * _value_at_the_start(2, terms.horizon, value_files.shipped("guard", 2))
    return network_constants(weights, 0.0) | {"first_value": first, "limit": limit}, network_memory(terms.n_agents)
