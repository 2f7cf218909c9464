"""The kernels of the tight guard. A winner is safe if afterwards Σ_{i≠j} h(B − E[i, j]) is at most 1."""

import numpy as np

from fairdiv_gym.game.compiled_seats import inner_choice, is_preferred
from fairdiv_gym.kernels.jit import inlined, kernel
from fairdiv_gym.kernels.structs import Struct
from fairdiv_gym.lookahead.tight_sums import add_up, is_far_from_the_bound, look_at_time, sum_if_won


@kernel
def tightly_guarded(game: Struct, me: Struct) -> int:
    """Keep the inner allocator's choice if it is safe; otherwise take the safe agent who is preferred."""
    n = game.n_agents
    choice = inner_choice(game, me)
    look_at_time(game, me)
    if choice == n or is_far_from_the_bound(game, me):
        return choice
    whole = add_up(game, me, False)
    if sum_if_won(game, me, whole, choice, False) <= 1:
        return choice
    for a in range(n):
        me.safe[a] = a != choice  # not yet found unsafe
    for _ in range(n - 1):
        winner = preferred_safe(game, me)
        if sum_if_won(game, me, whole, winner, False) <= 1:
            me.overruled += 1
            return winner
        me.safe[winner] = False
    winner = safest(game, me)
    me.overruled += winner != choice
    return winner


@kernel
def mark_tightly_safe(game: Struct, me: Struct) -> int:
    look_at_time(game, me)
    whole = add_up(game, me, False)
    is_any_safe = False
    for a in range(game.n_agents):
        me.safe[a] = sum_if_won(game, me, whole, a, False) <= 1
        is_any_safe |= me.safe[a]
    if not is_any_safe:
        me.safe[safest(game, me)] = True
    return 0


@inlined
def preferred_safe(game: Struct, me: Struct) -> int:
    winner = -1
    for a in range(game.n_agents):
        if me.safe[a] and (winner < 0 or is_preferred(game, me, a, winner)):
            winner = a
    return winner


@inlined
def safest(game: Struct, me: Struct) -> int:
    """For when rounding leaves no one safe, or a caller has given items past the bound. It leads back towards it."""
    whole = add_up(game, me, True)
    winner = 0
    least = np.inf
    for a in range(game.n_agents):
        after = sum_if_won(game, me, whole, a, True)
        if after < least:
            winner = a
            least = after
    return winner
